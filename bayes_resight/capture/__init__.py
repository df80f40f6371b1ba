"""Capture-recapture: what the closed, open and robust designs share, and then each of them."""
