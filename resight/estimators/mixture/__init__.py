"""Two-class mixture models of identifiability and mortality (Whitehead & Wimmer 2005)."""
