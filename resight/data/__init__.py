"""Sightings, their occasions, and the summaries made from them."""
