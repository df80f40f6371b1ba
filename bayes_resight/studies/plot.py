"""Coverage against length: the best method is on the line, and furthest to the left."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.plots import style
from bayes_resight.core.text.layout import percent
from bayes_resight.studies.definition import Study

_CLASSICAL_COLOURS = (*style.CLASSICAL_COLOURS, "0.4")
_SHORTEST = 0.01  # An interval may be a single number, which a log scale cannot show.
_WIDEST_LINEAR_RANGE = 8  # The longest length over the shortest.


def coverage_and_length(study: Study, rows: Sequence[Mapping[str, Any]]) -> Figure:
    """A point for each of a study's rows that has an interval."""
    rows = [row for row in rows if row["median_relative_length"] is not None]
    if not rows:
        raise UnsuitableDataError(f"{study.name} has no intervals to plot.")
    labels = list(dict.fromkeys(row["method"] for row in rows))
    colours = _colours(study, labels)

    figure, axes = pyplot.subplots(figsize=(8, 5.5), layout="constrained")
    for label, marker in zip(labels, cycle(style.MARKERS)):
        own = [row for row in rows if row["method"] == label]
        axes.errorbar(
            x=[max(row["median_relative_length"], _SHORTEST) for row in own],
            y=[row["coverage"] for row in own],
            yerr=[2 * (row["coverage_se"] or 0) for row in own],
            fmt=marker,
            markersize=5,
            linewidth=0.8,
            alpha=0.85,
            label=style.plain(label),
            color=colours[label],
        )
    axes.axhline(study.level, color="0.3", linestyle=":", label=f"nominal {percent(study.level)}")
    _scale_lengths(axes)
    axes.set_xlabel("Median length of the interval, over N")
    axes.set_ylabel("Coverage, ± 2 Monte Carlo errors")
    axes.set_ylim(max(axes.get_ylim()[0], 0), 1.01)
    axes.set_title(style.plain(f"{study.name}: a point for each scenario"), loc="left")
    style.open_frame(axes)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _colours(study: Study, labels: Sequence[str]) -> dict[str, str]:
    """Each school of methods has its own colours, whatever the labels of its arms."""
    bayesian = {
        arm.label
        for scenario in study.scenarios
        for arm in scenario.arms
        if arm.resolve(scenario.command).is_bayesian
    }
    for_bayesian, for_classical = cycle(style.POSTERIOR_COLOURS), cycle(_CLASSICAL_COLOURS)
    return {label: next(for_bayesian if label in bayesian else for_classical) for label in labels}


def _scale_lengths(axes: Axes) -> None:
    shortest, longest = axes.dataLim.intervalx
    if longest > _WIDEST_LINEAR_RANGE * shortest:
        axes.set_xscale("log")
        style.write_numbers_in_full(axes.xaxis)
