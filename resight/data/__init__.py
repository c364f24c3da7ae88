"""Sightings, the summaries made from them, and file readers."""
