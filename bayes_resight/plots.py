"""Plots of results. Each returns a Matplotlib figure; `compare(...).plot()` draws intervals."""

from bayes_resight.report.curve_plots import curves, likelihood_contours

__all__ = ["curves", "likelihood_contours"]
