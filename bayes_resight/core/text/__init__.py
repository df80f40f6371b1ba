"""Results as plain text, and as tables for Jupyter."""
