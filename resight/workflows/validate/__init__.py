"""Measure a fit's bias and coverage on data simulated to resemble the user's."""
