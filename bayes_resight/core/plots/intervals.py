"""Posterior and classical intervals on one axis."""

import warnings
from collections.abc import Sequence

import arviz_plots
import numpy as np
import xarray as xr
from arviz_base.labels import NoVarLabeller
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayes_resight.core.alignment import labelled_rows
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots.style import (
    AXIS_LABELS,
    CLASSICAL,
    POSTERIOR,
    mark_known_alive,
    plain,
    scale_axis,
)
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import limits, number, percent

# ArviZ still calls a method that xarray has deprecated; users can do nothing about it.
warnings.filterwarnings("ignore", "Dataset.to_array", FutureWarning, "arviz_plots")


def intervals(results: Sequence[ResultRecord], parameter: str = "N") -> Figure:
    """A forest plot of the intervals exactly as they are reported."""
    labelled = labelled_rows(results, parameter)
    rows = [row for _, row in labelled.values()]
    values = np.array([(row.lower, row.estimate, row.upper) for row in rows], dtype=float)
    if np.isnan(values).all():
        raise UnsuitableDataError(f"No result has an estimate or a limit of {parameter} to plot.")
    names = [
        plain(f"{label} ({row.interval})" if row.interval else label)
        for label, row in zip(labelled, rows, strict=True)
    ]
    colours = [POSTERIOR if result.is_bayesian else CLASSICAL for result, _ in labelled.values()]

    points = xr.Dataset({parameter: ("method", values[:, 1])}, coords={"method": names})
    bounds = xr.Dataset(
        {parameter: (("method", "ci_bound"), values[:, [0, 2]])},
        coords={"method": names, "ci_bound": ["lower", "upper"]},
    )
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ's own calls.
        collection = arviz_plots.plot_forest(
            points.expand_dims(chain=[0], draw=[0]),
            combined=True,
            labels=["method"],
            labeller=NoVarLabeller(),
            backend="matplotlib",
            stats={"twig": bounds, "point_estimate": points},
            visuals={
                "trunk": False,
                "twig": {"width": 2.5},
                "point_estimate": {"size": 45},
                "labels": {"size": 10},
                "ticklabels": False,
            },
            aes={"color": ["method"]},
            color=colours,
            figure_kwargs={
                "figsize": (10, 1.7 + 0.42 * len(rows)),
                "width_ratios": [max(map(len, names)), 85],
                "layout": "constrained",
            },
        )
    collection.get_target(None, {"column": "labels"}).set_axis_off()
    axes: Axes = collection.get_target(None, {"column": "forest"})
    heights = collection.get_aes_as_dataset("y")[parameter].to_numpy()
    scale_axis(axes, np.nanmin(values), np.nanmax(values))
    axes.set_ylim(heights.min() - 0.6, heights.max() + 0.6)
    axes.set_xlabel(AXIS_LABELS.get(parameter, parameter))
    axes.set_title(f"Estimates with {percent(results[0].level)} intervals", loc="left")

    legend = [
        Line2D([], [], color=colour, linewidth=2.5, label=label)
        for colour, label in ((CLASSICAL, "classical"), (POSTERIOR, "posterior"))
        if colour in colours
    ]
    if parameter == "N":
        legend += mark_known_alive(axes, results)
    for row, height, colour in zip(rows, heights, colours, strict=True):
        _annotate(axes, row, height, colour)
    figure: Figure = collection.viz["figure"].item()
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _annotate(axes: Axes, row: Estimate, height: float, colour: str) -> None:
    """Print the figures beside the row, and draw an interval with no upper limit as an arrow."""
    margin = axes.get_yaxis_transform()
    estimate = "no estimate" if row.estimate is None else number(row.estimate, row.parameter)
    text = f"{estimate}  ({'no interval' if row.lower is None else limits(row)})"
    axes.text(1.02, height, text, transform=margin, va="center", fontsize=9)
    if row.lower is not None and row.upper is None:
        arrow = {"arrowstyle": "->", "color": colour, "linewidth": 2, "shrinkA": 0}
        axes.annotate(
            "",
            (1, height),
            (row.lower, height),
            xycoords=margin,
            textcoords="data",
            arrowprops=arrow,
        )
