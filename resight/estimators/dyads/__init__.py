"""Association of dyads under imperfect detection (Klaich et al. 2011)."""
