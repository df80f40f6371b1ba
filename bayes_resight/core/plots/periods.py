"""Mark-resight estimates with a row for each period, as suits sites, which have no order."""

from collections.abc import Sequence

import numpy as np
from matplotlib import markers, pyplot
from matplotlib.figure import Figure

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots import style
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.series import label_of_total

_ROW_HEIGHT = 0.7  # The share of a period's row that its results take up.


def by_period(
    periods: Sequence[str],
    results: Sequence[ResultRecord],
    parameter: str,
    recommended: ResultRecord | None,
) -> Figure:
    """The intervals of one parameter, on a log scale if the periods differ greatly."""
    shown = style.with_estimates(results, parameter)
    of_results = [_labelled_rows(result, parameter) for result in shown]
    labels = list(dict.fromkeys([*periods, *(label for each in of_results for label in each)]))
    left, right = style.reach_of(row for each in of_results for row in each.values())
    is_logarithmic = left > 0

    inches_high = 1.8 + len(labels) * (0.15 + 0.1 * len(shown))
    figure, axes = pyplot.subplots(figsize=(8, inches_high), layout="constrained")
    palette = style.Palette()
    looks = style.looks(shown, recommended)
    for place, (result, rows, look) in enumerate(zip(shown, of_results, looks, strict=True)):
        offset = _ROW_HEIGHT * (place - (len(shown) - 1) / 2) / len(shown)
        heights = np.array([labels.index(label) for label in rows]) + offset
        lower, estimate, upper = style.interval_values(rows.values())
        colour = palette.next_for(result)
        marker = style.MARKERS[place % len(style.MARKERS)]
        label = style.with_trend(look.name, result)
        axes.hlines(
            heights,
            np.maximum(lower, left),
            np.fmin(upper, right),
            colour,
            linewidth=look.line_width,
            alpha=look.alpha,
        )
        axes.plot(
            estimate,
            heights,
            marker,
            color=colour,
            markersize=look.marker_size,
            alpha=look.alpha,
            label=label,
        )
        cut = heights[style.runs_past(right, lower, upper)]
        if cut.size:
            arrow = markers.CARETRIGHTBASE
            axes.plot(np.full(cut.size, right), cut, marker=arrow, linestyle="", color=colour)

    if len(labels) > len(periods):
        axes.axhline(len(periods) - 0.5, color="0.7", linewidth=0.8)
    axes.set_xscale("log" if is_logarithmic else "linear")
    axes.set_xlim(left=None if is_logarithmic else 0)
    style.write_numbers_in_full(axes.xaxis)
    axes.set_xlabel(style.axis_label_over_time(parameter))
    axes.set_yticks(range(len(labels)), [style.plain(label) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_title(style.title_of(results[0]), loc="left")
    style.open_frame(axes)
    has_trend = any(result.rows("trend") for result in shown)
    figure.legend(loc="outside lower center", ncols=1 if has_trend else 2, frameon=False)
    return figure


def _labelled_rows(result: ResultRecord, parameter: str) -> dict[str, Estimate]:
    """By the labels of their rows in the plot. N brings its totals."""
    totals = result.rows("N_total") if parameter in ("N", "N_total") else []
    own = [] if parameter == "N_total" else result.rows(parameter)
    by_label = {row.period or "all periods": row for row in own}
    return by_label | {label_of_total(row): row for row in totals}
