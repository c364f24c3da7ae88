"""Cormack-Jolly-Seber and POPAN models, and their goodness of fit."""
