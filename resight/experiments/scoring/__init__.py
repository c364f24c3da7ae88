"""Stored estimates, and the measures of their performance."""
