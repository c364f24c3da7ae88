"""The parts of a figure in Matplotlib. Only `resight.reports.figures` uses them."""
