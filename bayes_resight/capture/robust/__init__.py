"""Pollock's robust design: short closed periods, far apart."""
