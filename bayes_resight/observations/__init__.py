"""Validated data containers, and what methods need of them."""
