"""Hydra config groups: simulator, estimator and experiment."""
