"""Scenarios, the runner, the store, performance measures, validation and planning."""
