"""Fits, the optimiser, intervals, resampling and model selection, for any model."""
