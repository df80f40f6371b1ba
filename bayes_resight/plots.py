"""Plots of results. Each returns a Matplotlib figure; `compare(...).plot()` draws intervals."""

from bayes_resight.report.curve_plots import curves, likelihood_contours
from bayes_resight.report.series_plot import over_time

__all__ = ["curves", "likelihood_contours", "over_time"]
