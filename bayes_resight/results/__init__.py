"""The result type and the comparison of results."""
