"""Plots of results. Each returns a Matplotlib figure; `compare(...).plot()` draws intervals."""

from bayes_resight.core.plots.curves import curves
from bayes_resight.core.plots.series import over_time
from bayes_resight.resight.plots import likelihood_contours

__all__ = ["curves", "likelihood_contours", "over_time"]
