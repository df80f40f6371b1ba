"""Simulators of populations and surveys."""
