"""Simulated surveys that break the models: classes of animals, home ranges, a wandering share."""

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.counting import require_whole
from bayes_resight.core.errors import DataError
from bayes_resight.core.simulated import Simulated, require_number
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.simulators.sighting import (
    MOST_SIGHTINGS,
    from_animals,
    require_population,
)


def two_classes(
    rng: np.random.Generator,
    *,
    abundance: int,
    marks: int,
    sightings: float,
    visible: float,
    ratio: float,
    marks_known: bool = True,
) -> Simulated[Sightings]:
    """An animal is `visible` with that chance, and is then seen `ratio` times as often."""
    require_population(abundance, marks)
    require_number("visible", visible, 0, 1)
    require_number("ratio", ratio, 1, 1000)
    rates = np.where(rng.random(abundance) < visible, ratio, 1.0)
    return _counted(rng, rates, marks, sightings, marks_known=marks_known)


def cameras(
    rng: np.random.Generator,
    *,
    abundance: int,
    marks: int,
    sightings: float,
    rows: int = 5,
    home_range: float = 0.5,
    margin: float = 1.0,
    marks_known: bool = True,
) -> Simulated[Sightings]:
    """A square of cameras in `rows`, one unit apart, among animals with home ranges.

    The centres of the ranges are uniform over the square and a `margin` around it. A camera's rate
    falls with distance as a normal curve, whose SD is `home_range`.
    """
    require_population(abundance, marks)
    require_whole("rows", rows, 1, 100)
    require_number("home_range", home_range, 0.1, 100)
    require_number("margin", margin, 0, 5 * home_range)
    centres = rng.uniform(-margin, rows - 1 + margin, (2, abundance, 1))
    along_each_axis = np.exp(-(((centres - np.arange(rows)) / home_range) ** 2) / 2).sum(axis=-1)
    return _counted(rng, along_each_axis.prod(axis=0), marks, sightings, marks_known=marks_known)


def _counted(
    rng: np.random.Generator, rates: Floats, marks: int, sightings: float, *, marks_known: bool
) -> Simulated[Sightings]:
    """About `sightings` in all, in proportion to the rates."""
    require_number("sightings", sightings, 1e-3, float(MOST_SIGHTINGS))
    counts = rng.poisson(sightings * rates / rates.sum())
    return Simulated(from_animals(counts, marks, marks_known=marks_known), np.array([len(rates)]))


def totals(
    rng: np.random.Generator,
    *,
    abundance: int,
    marks: int,
    surveys: int,
    detection: float,
    share_sd: float = 0.0,
) -> Simulated[Sightings]:
    """Batch marks, whose share in a survey departs from M / N with the SD `share_sd`.

    A survey sees each animal with the chance `detection`, and its share follows a beta law.
    """
    require_population(abundance, marks)
    require_whole("surveys", surveys, 1, 10_000)
    require_number("detection", detection, 1e-3, 0.999)
    require_number("share_sd", share_sd, 0, 0.5)
    usual = marks / abundance
    seen = rng.binomial(abundance, detection, surveys)
    if share_sd == 0:
        marked = rng.hypergeometric(marks, abundance - marks, seen)
    else:
        concentration = usual * (1 - usual) / share_sd**2 - 1
        if concentration <= 0:
            raise DataError("share_sd is too large for so small or large a marked share.")
        shares = rng.beta(usual * concentration, (1 - usual) * concentration, surveys)
        marked = rng.binomial(seen, shares).clip(seen - (abundance - marks), marks)
    data = Sightings.from_surveys(marks, marked.tolist(), (seen - marked).tolist())
    return Simulated(data, np.array([abundance]))
