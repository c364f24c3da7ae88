"""Tables, figures and pages. Nothing here starts a simulation or locks a folder."""
