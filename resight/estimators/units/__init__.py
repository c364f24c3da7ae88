"""Mortality from a hidden Markov model over social units."""
