"""What the plots have in common."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import limits, percent, point_estimate
from bayes_resight.core.text.names import file_name, short_names
from bayes_resight.core.text.quantities import quantity_named

# Colours that colour-blind readers can tell apart: cool for posteriors, and warm for the rest.
CLASSICAL = "#D55E00"
POSTERIOR = "#0072B2"
CLASSICAL_COLOURS = (CLASSICAL, "#CC79A7", "#E69F00")
POSTERIOR_COLOURS = (POSTERIOR, "#009E73", "#56B4E9")
MARKERS = "os^DvP"

_WIDEST_LINEAR_RATIO = 50  # Of the two ends of an axis.
_WIDEST_RATIO_OF_PERIODS = 10  # The same, of estimates. Sites can differ a hundredfold.
_WIDEST_FINELY_TICKED = 300
_REACH = 4  # Intervals are cut at this factor beyond the outermost estimates.
_CHARACTERS_ACROSS = 90  # Of the labels of times.
_LONG_NUMBER = 1e6  # From here on, fewer ticks fit.


class Palette:
    """Gives each result the next colour of its sort, Bayesian or classical."""

    def __init__(self) -> None:
        self._posterior = cycle(POSTERIOR_COLOURS)
        self._classical = cycle(CLASSICAL_COLOURS)

    def next_for(self, result: ResultRecord) -> str:
        return next(self._posterior if result.is_bayesian else self._classical)


class Look(NamedTuple):
    """What a result is called in a figure, and how heavily it is drawn."""

    name: str
    line_width: float = 1.5
    marker_size: float = 4.5
    alpha: float = 1
    is_recommended: bool = False

    @classmethod
    def of(cls, name: str, result: ResultRecord, recommended: ResultRecord | None) -> "Look":
        """The recommended result is heavy, and the others beside it are faint."""
        if recommended is None:
            return cls(plain(name))
        if (result.method, result.model) == (recommended.method, recommended.model):
            return cls(plain(f"{name}, recommended"), 3, 7, is_recommended=True)
        return cls(plain(name), 1.2, 4, alpha=0.65)


def looks(results: Sequence[ResultRecord], recommended: ResultRecord | None) -> list[Look]:
    """One for each result, under its short name."""
    names = zip(short_names(results), results, strict=True)
    return [Look.of(name, result, recommended) for name, result in names]


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def axis_label(parameter: str) -> str:
    """For a plot of one period."""
    return quantity_named(parameter).axis_label or plain(parameter)


def axis_label_over_time(parameter: str) -> str:
    """For a plot of several periods."""
    return quantity_named(parameter).axis_label_over_time or plain(parameter)


def title_of(result: ResultRecord) -> str:
    """The name of the data, and the level of the intervals."""
    return plain(f"{file_name(result.data.name)}: estimates with {percent(result.level)} intervals")


def with_trend(name: str, result: ResultRecord) -> str:
    """A result's name, and any trend that it has."""
    trends = [f"trend {point_estimate(row)} ({limits(row)})" for row in result.rows("trend")]
    return "; ".join([name, *trends])


def with_estimates(results: Sequence[ResultRecord], parameter: str) -> list[ResultRecord]:
    """Those that have something to draw, of which there must be one."""
    shown = [result for result in results if any(row.estimate for row in result.rows(parameter))]
    if not shown:
        raise UnsuitableDataError(f"No result has an estimate of {parameter} to plot.")
    return shown


def reach_of(rows: Iterable[Estimate]) -> tuple[float, float]:
    """Where to cut the intervals of periods. It starts above 0 if they need a log scale."""
    estimates = [row.estimate for row in rows if row.estimate]
    is_logarithmic = max(estimates) > _WIDEST_RATIO_OF_PERIODS * min(estimates)
    return min(estimates) / _REACH if is_logarithmic else 0, max(estimates) * _REACH


def interval_values(rows: Iterable[Estimate]) -> Floats:
    """Three rows: the lower limits, the estimates and the upper limits. None becomes NaN."""
    return np.array([(row.lower, row.estimate, row.upper) for row in rows], dtype=float).T


def runs_past(edge: float, lower: Floats, upper: Floats) -> Flags:
    """Which intervals go beyond the edge of a plot. One without an upper limit does."""
    return ~np.isnan(lower) & (np.isnan(upper) | (upper > edge))


def label_times(axes: Axes, times: Floats, labels: Sequence[str]) -> None:
    """Label every time on the x axis, or every second or third, as there is room."""
    step = math.ceil(len(labels) * (max(map(len, labels)) + 2) / _CHARACTERS_ACROSS)
    axes.set_xticks(times[::step], [plain(label) for label in labels[::step]])


def write_numbers_in_full(axis: Axis) -> None:
    """Ticks such as 12,000, never with a power of ten. A short log axis has them at 1, 2 and 5."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high < _WIDEST_FINELY_TICKED * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))


def open_frame(axes: Axes) -> None:
    """Leave only the left and the bottom of the frame."""
    axes.spines[["top", "right"]].set_visible(False)


def scale_axis(axes: Axes, low: float, high: float) -> None:
    """Use a log scale for the x axis when one long tail would flatten everything else."""
    is_logarithmic = low > 0 and high > _WIDEST_LINEAR_RATIO * low
    if is_logarithmic:
        axes.set_xscale("log")
    elif high >= _LONG_NUMBER:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    write_numbers_in_full(axes.xaxis)
    open_frame(axes)


def mark_known_alive(axes: Axes, results: Sequence[ResultRecord]) -> list[Line2D]:
    """Draw the floor under N, if the results share one and it is near enough to matter."""
    floors = {result.data.least_abundance() for result in results}
    if len(floors) > 1:
        return []
    floor = floors.pop()
    low, high = axes.get_xlim()
    if floor < low - (high - low) / 2:
        return []
    return [axes.axvline(floor, color="0.4", linestyle=":", label=f"known to be alive ({floor:,})")]
