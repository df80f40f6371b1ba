"""Simulated sighting surveys."""
