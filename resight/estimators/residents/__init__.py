"""A population of uneven residents and passing transients, and the evidence for each."""
