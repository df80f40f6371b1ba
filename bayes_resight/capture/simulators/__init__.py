"""Simulated trapping studies."""
