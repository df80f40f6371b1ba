"""What the PyMC models of capture histories share."""
