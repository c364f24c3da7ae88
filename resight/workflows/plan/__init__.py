"""Find the fieldwork that a target needs."""
