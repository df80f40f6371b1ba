"""Posterior and classical intervals on one axis."""

import warnings
from collections.abc import Sequence

import arviz_plots
import numpy as np
import xarray as xr
from arviz_base.labels import NoVarLabeller
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayes_resight.core.alignment import labelled_rows
from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots import style
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import limits, percent, point_estimate

_LINE_WIDTH = 2.5
_SHADE = "#FFF0B8"
_FOREST_WIDTH = 50  # In characters of the labels beside it.


def intervals(
    results: Sequence[ResultRecord], parameter: str = "N", recommended: ResultRecord | None = None
) -> Figure:
    """A forest plot of the intervals exactly as they are reported."""
    rows, names, colours, looks = [], [], [], []
    for label, (result, row) in labelled_rows(results, parameter).items():
        rows.append(row)
        names.append(style.plain(f"{label} ({row.interval})" if row.interval else label))
        looks.append(style.Look.of(label, result, recommended))
        colours.append(style.POSTERIOR if result.is_bayesian else style.CLASSICAL)
    values = style.interval_values(rows)
    if np.isnan(values).all():
        raise UnsuitableDataError(f"No result has an estimate or a limit of {parameter} to plot.")

    # ArviZ calls methods that xarray has deprecated, and users can do nothing about it.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        figure, axes, heights = _forest(values, names, colours)
    style.scale_axis(axes, np.nanmin(values), np.nanmax(values))
    axes.set_ylim(heights.min() - 0.6, heights.max() + 0.6)
    axes.set_xlabel(style.axis_label(parameter))
    axes.set_title(f"Estimates with {percent(results[0].level)} intervals", loc="left")

    legend: list[Artist] = [
        Line2D([], [], color=colour, linewidth=_LINE_WIDTH, label=label)
        for colour, label in ((style.CLASSICAL, "classical"), (style.POSTERIOR, "posterior"))
        if colour in colours
    ]
    if parameter == "N":
        legend += style.mark_known_alive(axes, results)
    for row, height, colour, look in zip(rows, heights, colours, looks, strict=True):
        _annotate(axes, row, height, colour, is_bold=look.is_recommended)
        if look.is_recommended:
            legend.insert(0, _highlight(figure, axes, height))
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _forest(values: Floats, names: list[str], colours: list[str]) -> tuple[Figure, Axes, Floats]:
    """ArviZ's figure, the axes that hold its intervals, and the height of each row.

    ArviZ expects draws. It gets each estimate as a single draw, with the limits ready made.
    """
    lower, estimate, upper = values
    points = xr.Dataset({"value": ("method", estimate)}, coords={"method": names})
    bounds = xr.Dataset(
        {"value": (("method", "ci_bound"), np.column_stack([lower, upper]))},
        coords={"method": names, "ci_bound": ["lower", "upper"]},
    )
    collection = arviz_plots.plot_forest(
        points.expand_dims(chain=[0], draw=[0]),
        combined=True,
        labels=["method"],
        labeller=NoVarLabeller(),
        backend="matplotlib",
        stats={"twig": bounds, "point_estimate": points},
        visuals={
            "trunk": False,
            "twig": {"width": _LINE_WIDTH},
            "point_estimate": {"size": 45},
            "labels": {"size": 10},
            "ticklabels": False,
        },
        aes={"color": ["method"]},
        color=colours,
        figure_kwargs={
            "figsize": (8.5, 1.5 + 0.38 * len(names)),
            "width_ratios": [max(map(len, names)), _FOREST_WIDTH],
            "layout": "constrained",
        },
    )
    collection.get_target(None, {"column": "labels"}).set_axis_off()
    figure = collection.viz["figure"].item()
    axes = collection.get_target(None, {"column": "forest"})
    heights = collection.get_aes_as_dataset("y")["value"].to_numpy()
    return figure, axes, heights


def _highlight(figure: Figure, axes: Axes, height: float) -> Artist:
    """Shade a row, and set its name in bold."""
    for name in figure.axes[0].texts:
        if name.get_position()[1] == height:
            name.set_fontweight("bold")
    return axes.axhspan(height - 0.45, height + 0.45, color=_SHADE, zorder=0, label="recommended")


def _annotate(axes: Axes, row: Estimate, height: float, colour: str, *, is_bold: bool) -> None:
    """Print the figures beside the row, and draw an interval with no upper limit as an arrow."""
    across_the_axes = axes.get_yaxis_transform()  # The right edge is at 1.
    estimate = point_estimate(row, missing="no estimate")
    text = f"{estimate}  ({limits(row, missing='no interval')})"
    weight = "bold" if is_bold else "normal"
    axes.text(1.02, height, text, transform=across_the_axes, va="center", weight=weight)
    if row.lower is not None and row.upper is None:
        axes.annotate(
            "",
            xy=(1, height),
            xycoords=across_the_axes,
            xytext=(row.lower, height),
            textcoords="data",
            arrowprops={"arrowstyle": "->", "color": colour, "linewidth": 2, "shrinkA": 0},
        )
