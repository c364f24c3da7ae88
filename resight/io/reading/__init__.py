"""The one path by which files and DataFrames become data."""
