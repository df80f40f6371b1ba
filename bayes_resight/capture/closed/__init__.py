"""Closed populations, which no animal enters or leaves."""
