"""Scenarios, the workers that simulate and fit them, and the store of their estimates."""
