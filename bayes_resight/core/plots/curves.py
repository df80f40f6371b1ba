"""Posteriors over classical curves."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.alignment import at_one_level, labelled_rows
from bayes_resight.core.curve import Curve
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.plots import style
from bayes_resight.core.record import ResultRecord

_FILLS = (*style.POSTERIOR_COLOURS, "#7570B3")
_LINES = ((style.CLASSICAL, "-"), ("#000000", "--"), ("#CC79A7", "-."), ("#E69F00", ":"))
_FEW_POINTS = 50  # A curve with fewer shows each of them.
_LEAST_VISIBLE_HEIGHT = 0.01


def curves(*results: ResultRecord, recommended: ResultRecord | None = None) -> Figure:
    """Draw each posterior of N, shaded, with each classical likelihood or waiting-time curve.

    Parameters
    ----------
    *results : Result
        Results with one N each. Methods that have only a formula, such as Bowden's, are skipped.
    recommended : Result, optional
        One of the results, which is drawn to stand out.

    Returns
    -------
    matplotlib.figure.Figure
        Every curve is scaled to a peak of 1, so its area means nothing. A dotted line marks the
        animals known to be alive, if that number is near.

    Raises
    ------
    UnsuitableDataError
        If no result has a curve.

    Examples
    --------
    >>> import bayes_resight as br
    >>> badgers = br.datasets.load("badgers")
    >>> figure = br.plots.curves(br.classical.minta_mangel(badgers), br.classical.arnason(badgers))
    >>> [text.get_text() for text in figure.legends[0].texts]
    ['minta-mangel: waiting time', 'arnason: profile likelihood', 'known to be alive (16)']
    >>> figure.savefig("curves.png")
    """
    labelled = labelled_rows(at_one_level(results))
    drawn = [
        (label, result, result.curve) for label, (result, _) in labelled.items() if result.curve
    ]
    drawn.sort(key=lambda each: each[1] is not recommended)  # It gets the first colour.
    if not drawn:
        raise UnsuitableDataError("None of these results has a posterior or a curve to plot.")

    figure, axes = pyplot.subplots(figsize=(8, 5), layout="constrained")
    fills, lines = cycle(_FILLS), cycle(_LINES)
    for label, result, curve in drawn:
        look = style.Look.of(f"{label}: {curve.kind}", result, recommended)
        if result.is_bayesian:
            colour = next(fills)
            axes.fill_between(
                curve.abundance,
                curve.height,
                color=colour,
                alpha=0.35 * look.alpha,
                label=look.name,
            )
            if look.is_recommended:
                axes.plot(curve.abundance, curve.height, color=colour, linewidth=look.line_width)
        else:
            colour, dashes = next(lines)
            marker = "." if len(curve.height) < _FEW_POINTS else ""
            axes.plot(
                curve.abundance,
                curve.height,
                dashes,
                color=colour,
                marker=marker,
                linewidth=look.line_width,
                label=look.name,
            )
    _frame(axes, [curve for _, _, curve in drawn])
    style.mark_known_alive(axes, results)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _frame(axes: Axes, drawn: Sequence[Curve]) -> None:
    """Show the values of N at which some curve can be seen."""
    visible = np.concatenate(
        [curve.abundance[curve.height > _LEAST_VISIBLE_HEIGHT] for curve in drawn]
    )
    low, high = visible.min(), visible.max()
    margin = 0.05 * (high - low) + 1
    left = max(low - margin, 0.7 * low)  # It stays above 0, for a log scale.
    axes.set(xlim=(left, high + margin), ylim=(0, 1.05))
    style.scale_axis(axes, low, high)
    axes.set(xlabel=style.axis_label("N"), ylabel="Height relative to the peak")
