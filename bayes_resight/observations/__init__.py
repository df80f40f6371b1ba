"""Validated data containers, file readers and the bundled data sets."""
