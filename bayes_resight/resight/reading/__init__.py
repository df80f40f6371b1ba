"""From files and DataFrames to sightings."""
