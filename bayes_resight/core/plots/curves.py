"""Posteriors over classical curves."""

from itertools import cycle

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from bayes_resight.core.alignment import at_one_level, labelled_rows
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.plots.style import (
    AXIS_LABELS,
    CLASSICAL,
    POSTERIOR,
    mark_known_alive,
    plain,
    scale_axis,
)
from bayes_resight.core.record import ResultRecord


def curves(*results: ResultRecord) -> Figure:
    """Each posterior of N, shaded, with each classical likelihood or waiting-time curve.

    All are scaled to a peak of 1. Methods that have only a formula, such as Bowden's, are skipped.
    """
    rows = labelled_rows(at_one_level(results))
    drawn = {label: result.curve for label, (result, _) in rows.items() if result.curve}
    if not drawn:
        raise UnsuitableDataError("None of these results has a posterior or a curve to plot.")
    figure, axes = pyplot.subplots(figsize=(8, 5), layout="constrained")
    fills = cycle((POSTERIOR, "#009E73", "#56B4E9", "#7570B3"))
    lines = cycle(((CLASSICAL, "-"), ("#000000", "--"), ("#CC79A7", "-."), ("#E69F00", ":")))
    for label, curve in drawn.items():
        name = plain(f"{label}: {curve.kind}")
        if curve.kind == "posterior":
            axes.fill_between(
                curve.abundance, curve.height, color=next(fills), alpha=0.35, label=name
            )
        else:
            colour, dashes = next(lines)
            marker = "." if len(curve.height) < 50 else ""
            axes.plot(
                curve.abundance, curve.height, dashes, color=colour, marker=marker, label=name
            )
    visible = np.concatenate([curve.abundance[curve.height > 0.01] for curve in drawn.values()])
    low, high = visible.min(), visible.max()
    scale_axis(axes, low, high)
    margin = 0.05 * (high - low) + 1
    axes.set(xlim=(max(low - margin, 0.7 * low), high + margin), ylim=(0, 1.05))
    axes.set(xlabel=AXIS_LABELS["N"], ylabel="Height relative to the peak")
    mark_known_alive(axes, results)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
