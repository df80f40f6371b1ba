"""Plots that suit any result. They import Matplotlib, so they are imported on first use."""
