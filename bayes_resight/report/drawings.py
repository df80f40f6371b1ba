"""The figures of a report. Matplotlib is slow to import, so each imports its plot when drawn."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bayes_resight.core.files import draw
from bayes_resight.core.text.document import Picture
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawing(NamedTuple):
    """A figure that `--out` writes where it `suits` the outcome."""

    file: str
    description: str
    suits: Callable[[Outcome], bool]
    make: Callable[[Outcome], "Figure"]


def _has_periods(outcome: Outcome) -> bool:
    return all(result.runs_over_time for result in outcome.headlines)


def _has_one_abundance(outcome: Outcome) -> bool:
    return not _has_periods(outcome)


def _has_contours(outcome: Outcome) -> bool:
    is_one_survey = isinstance(outcome.data, Sightings)
    return is_one_survey and any(method.has_contours for method in outcome.methods)


def _intervals(outcome: Outcome) -> "Figure":
    from bayes_resight.core.plots.intervals import intervals

    return intervals(outcome.headlines, recommended=outcome.best)


def _over_time(outcome: Outcome) -> "Figure":
    from bayes_resight.core.plots.series import over_time

    # An average over models has only N, so the best models are drawn too.
    results = dict.fromkeys([*outcome.headlines, *outcome.best_models])
    return over_time(*results, recommended=outcome.best)


def _curves(outcome: Outcome) -> "Figure":
    from bayes_resight.core.plots.curves import curves

    return curves(*outcome.headlines, recommended=outcome.best)


def _contours(outcome: Outcome) -> "Figure":
    from bayes_resight.resight.plots import likelihood_contours

    assert isinstance(outcome.data, Sightings)
    return likelihood_contours(outcome.data)


DRAWINGS = (
    Drawing(
        "intervals.png", "Each method's estimate and interval of N", _has_one_abundance, _intervals
    ),
    Drawing(
        "over-time.png", "The estimates and intervals in each period", _has_periods, _over_time
    ),
    Drawing("curves.png", "Posterior densities and likelihoods of N", _has_one_abundance, _curves),
    Drawing(
        "likelihood.png",
        "The joint likelihood of N and the number of marks",
        _has_contours,
        _contours,
    ),
)


def draw_figures(outcome: Outcome, folder: Path) -> list[Picture]:
    """Save each figure that can be drawn in an empty folder, and return them for the page."""
    suitable = [drawing for drawing in DRAWINGS if drawing.suits(outcome)]
    draw({drawing.file: partial(drawing.make, outcome) for drawing in suitable}, folder)
    return [
        picture
        for drawing in suitable
        for picture in Picture.if_drawn(drawing.description, folder / drawing.file)
    ]
