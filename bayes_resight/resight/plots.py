"""The likelihood surface of Arnason et al. (1991)."""

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from bayes_resight.core.plots.style import (
    AXIS_LABELS,
    CLASSICAL,
    plain,
    scale_axis,
)
from bayes_resight.resight.classical.arnason import PRINTED_CUTOFF, arnason_surface
from bayes_resight.resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.resight.data.sightings import Sightings

_CONTOURS = (0.01, 0.05, PRINTED_CUTOFF, 0.5, 0.9)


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
