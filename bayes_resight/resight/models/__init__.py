"""The PyMC models of sightings. `methods.py` specifies them without importing PyMC."""
