"""Mark-resight estimates with a row for each period, as the periods may be sites with no order."""

from collections.abc import Sequence

import numpy as np
from matplotlib import markers, pyplot
from matplotlib.figure import Figure

from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.plots import style
from bayes_resight.core.record import ResultRecord

_WIDEST_LINEAR_RATIO = 10  # Of the estimates. Sites can differ a hundredfold.
_REACH = 4  # Intervals are cut at this factor beyond the outermost estimates.
_ROW_HEIGHT = 0.7  # The share of a period's row that its results take up.


def by_period(labels: Sequence[str], results: Sequence[ResultRecord], parameter: str) -> Figure:
    """The intervals of one parameter, on a log scale if the periods differ greatly."""
    shown = [result for result in results if any(row.estimate for row in result.rows(parameter))]
    if not shown:
        raise UnsuitableDataError(f"No result has an estimate of {parameter} to plot.")
    estimates = [row.estimate for result in shown for row in result.rows(parameter) if row.estimate]
    is_logarithmic = max(estimates) > _WIDEST_LINEAR_RATIO * min(estimates)
    left = min(estimates) / _REACH if is_logarithmic else 0
    right = max(estimates) * _REACH

    inches_high = 1.8 + len(labels) * (0.15 + 0.1 * len(shown))
    figure, axes = pyplot.subplots(figsize=(8, inches_high), layout="constrained")
    palette = style.Palette()
    for place, result in enumerate(shown):
        rows = [row for row in result.rows(parameter) if row.period]
        offset = _ROW_HEIGHT * (place - (len(shown) - 1) / 2) / len(shown)
        heights = np.array([labels.index(row.period or "") for row in rows]) + offset
        lower, estimate, upper = style.interval_values(rows)
        colour = palette.next_for(result)
        marker = style.MARKERS[place % len(style.MARKERS)]
        label = style.plain(result.title)
        axes.hlines(heights, np.maximum(lower, left), np.fmin(upper, right), colour, linewidth=1.5)
        axes.plot(estimate, heights, marker, color=colour, markersize=4.5, label=label)
        cut = heights[style.runs_past(right, lower, upper)]
        if cut.size:
            arrow = markers.CARETRIGHTBASE
            axes.plot(np.full(cut.size, right), cut, marker=arrow, linestyle="", color=colour)

    axes.set_xscale("log" if is_logarithmic else "linear")
    axes.set_xlim(left=None if is_logarithmic else 0)
    style.write_numbers_in_full(axes.xaxis)
    axes.set_xlabel(style.axis_label_over_time(parameter))
    axes.set_yticks(range(len(labels)), [style.plain(label) for label in labels])
    axes.invert_yaxis()
    axes.set_title(style.title_of(results[0]), loc="left")
    style.open_frame(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
