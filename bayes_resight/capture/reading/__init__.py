"""From files and DataFrames to capture histories."""
