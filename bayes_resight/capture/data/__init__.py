"""The containers for capture histories and their summary tables."""
