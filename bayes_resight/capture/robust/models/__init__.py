"""The PyMC models. `methods.py` specifies them without importing PyMC."""
