"""Posteriors over classical curves, and the likelihood surface of Arnason et al. (1991)."""

from itertools import cycle

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from bayes_resight.classical.arnason import PRINTED_CUTOFF, arnason_surface
from bayes_resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.errors import UnsuitableDataError
from bayes_resight.observations.sightings import Sightings
from bayes_resight.report.style import (
    AXIS_LABELS,
    CLASSICAL,
    POSTERIOR,
    mark_known_alive,
    plain,
    scale_axis,
)
from bayes_resight.results.comparison import compare
from bayes_resight.results.result import Result

_CONTOURS = (0.01, 0.05, PRINTED_CUTOFF, 0.5, 0.9)


def curves(*results: Result) -> Figure:
    """Each posterior of N, shaded, with each classical likelihood or waiting-time curve.

    All are scaled to a peak of 1. Methods that have only a formula, such as Bowden's, are skipped.
    """
    rows = compare(*results).rows()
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


def likelihood_contours(data: Sightings) -> Figure:
    """The relative likelihood of N and M, and its profile for M, as in the paper's Fig. 2."""
    surface, likelihood = arnason_surface(data), OccupancyLikelihood(data)
    abundance, marks = surface["N"].to_numpy(), surface["M"].to_numpy()
    figure, (joint, profile) = pyplot.subplots(
        1, 2, figsize=(9, 5), sharey=True, width_ratios=(3, 1), layout="constrained"
    )
    scale_axis(joint, abundance[0], abundance[-1])
    if joint.get_xscale() == "log":
        joint.set_yscale("log")
    colours = [CLASSICAL if height == PRINTED_CUTOFF else "0.35" for height in _CONTOURS]
    contours = joint.contour(abundance, marks, surface, _CONTOURS, colors=colours)
    for height, colour, path in zip(_CONTOURS, colours, contours.get_paths(), strict=True):
        if len(path.vertices):
            top = path.vertices[path.vertices[:, 1].argmax()]
            joint.annotate(
                f"{height:g}", top, (0, 2), textcoords="offset points", ha="center", color=colour
            )
    best = likelihood.best_marks
    joint.plot(best * likelihood.animals_per_mark, best, "k+", markersize=10, label="maximum")
    joint.set(xlabel=AXIS_LABELS["N"], ylabel=AXIS_LABELS["M"], ylim=(marks[0], marks[-1]))
    joint.set_title(plain(f"Relative likelihood: {data.name}"), loc="left")

    profile.plot(np.exp(likelihood.profile_of_marks(marks)), marks, color="0.35")
    profile.axvline(PRINTED_CUTOFF, color=CLASSICAL, label=f"95% limits ({PRINTED_CUTOFF})")
    profile.set(xlim=(0, 1.05), xlabel="Profile likelihood of M")
    profile.spines[["top", "right"]].set_visible(False)
    excluded = [(marks[0], likelihood.distinct, "fewer marks than were seen")]
    excluded.append((data.released or marks[-1], marks[-1], "more marks than were released"))
    for low, high, label in excluded:
        if low < high:
            joint.axhspan(low, high, color="0.9", zorder=0, label=label)
            profile.axhspan(low, high, color="0.9", zorder=0)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
