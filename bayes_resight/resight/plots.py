"""The likelihood surface of Arnason et al. (1991)."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.arrays import Floats
from bayes_resight.core.plots import style
from bayes_resight.core.text.names import file_name
from bayes_resight.resight.classical.arnason import PRINTED_CUTOFF, arnason_surface
from bayes_resight.resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.resight.data.sightings import Sightings

_CONTOURS = (0.01, 0.05, PRINTED_CUTOFF, 0.5, 0.9)
_LINE_GREY = "0.35"
_SHADE_GREY = "0.9"


def likelihood_contours(data: Sightings) -> Figure:
    """Draw the joint likelihood of N and the number of marks M, as in Arnason et al.'s Fig. 2.

    Parameters
    ----------
    data : Sightings
        Sightings in which the marks are told apart.

    Returns
    -------
    matplotlib.figure.Figure
        Contours of the likelihood relative to its peak, beside its profile for M. The contour at
        0.15 is coloured: its extent along each axis is a 95% interval. Values of M below the marks
        seen, or above the marks released, are shaded.

    Raises
    ------
    UnsuitableDataError
        Unless two or more marks were seen, and one of them twice. There is no peak otherwise.

    Notes
    -----
    It assumes a closed population, and that every sighting is an independent draw in which all
    animals are equally likely to be seen. Where animals differ, the contours are too tight and
    too low.

    References
    ----------
    Arnason, Schwarz & Gerrard (1991). Estimating closed population size and number of marked
    animals from sighting data. Journal of Wildlife Management 55:716–730.

    Examples
    --------
    >>> import bayes_resight as br
    >>> figure = br.plots.likelihood_contours(br.datasets.load("eagles"))
    >>> figure.axes[0].get_title("left")
    'Relative likelihood: eagles'
    >>> figure.savefig("likelihood.png")
    """
    surface, likelihood = arnason_surface(data), OccupancyLikelihood(data)
    abundance, marks = surface["N"].to_numpy(), surface["M"].to_numpy()
    figure, (joint, profile) = pyplot.subplots(
        ncols=2, figsize=(9, 5), sharey=True, width_ratios=(3, 1), layout="constrained"
    )

    _draw_contours(joint, abundance, marks, surface.to_numpy())
    best_marks = likelihood.best_marks
    best_abundance = best_marks * likelihood.animals_per_mark
    joint.plot(best_abundance, best_marks, "k+", markersize=10, label="maximum")
    joint.set_title(style.plain(f"Relative likelihood: {file_name(data.name)}"), loc="left")

    profile.plot(np.exp(likelihood.profile_of_marks(marks)), marks, color=_LINE_GREY)
    profile.axvline(PRINTED_CUTOFF, color=style.CLASSICAL, label=f"95% limits ({PRINTED_CUTOFF})")
    profile.set(xlim=(0, 1.05), xlabel="Profile likelihood of M")
    style.open_frame(profile)

    impossible = {
        "fewer marks than were seen": (marks[0], likelihood.distinct),
        "more marks than were released": (data.released or marks[-1], marks[-1]),
    }
    for label, (low, high) in impossible.items():
        if low < high:
            joint.axhspan(low, high, color=_SHADE_GREY, zorder=0, label=label)
            profile.axhspan(low, high, color=_SHADE_GREY, zorder=0)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_contours(axes: Axes, abundance: Floats, marks: Floats, surface: Floats) -> None:
    """Each contour has its height written above it."""
    style.scale_axis(axes, abundance[0], abundance[-1])
    axes.set_yscale(axes.get_xscale())
    colours = [style.CLASSICAL if height == PRINTED_CUTOFF else _LINE_GREY for height in _CONTOURS]
    contours = axes.contour(abundance, marks, surface, levels=_CONTOURS, colors=colours)
    for height, colour, path in zip(_CONTOURS, colours, contours.get_paths(), strict=True):
        vertices = np.asarray(path.vertices)
        if len(vertices):
            axes.annotate(
                f"{height:g}",
                xy=vertices[vertices[:, 1].argmax()],
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                color=colour,
            )
    axes.set(xlabel=style.axis_label("N"), ylabel=style.axis_label("M"), ylim=(marks[0], marks[-1]))
