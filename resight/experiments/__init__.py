"""Simulation studies: their settings, their running and their scores."""
