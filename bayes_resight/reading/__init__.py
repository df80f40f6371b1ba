"""The one reading layer: from files and DataFrames to the containers of `observations`."""
