"""Simulated mark-resight surveys of animals that are seen independently."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.simulated import EmptySurveyError, Simulated, within
from bayes_resight.resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.sightings import MAX_MARKS, Sightings, Survey

MAX_ABUNDANCE = 1_000_000
_MOST_BAD_RUNS = 10_000


def from_survey_table(seen: Ints, unmarked: Ints, groups: Groups | None = None) -> Sightings:
    """From a 0/1 table of surveys by marks, and each survey's unmarked animals."""
    surveys, marks = np.nonzero(seen)
    totals = zip(seen.sum(axis=1).tolist(), unmarked.tolist(), strict=True)
    return Sightings(
        counts=tuple(seen.sum(axis=0).tolist()),
        ids=tuple(map(str, range(seen.shape[1]))),
        unmarked_sightings=int(unmarked.sum()),
        surveys=tuple(Survey(str(t + 1), seen.shape[1], *pair) for t, pair in enumerate(totals)),
        once_per_survey=len(seen),
        encounters=Encounters(surveys, marks, groups),
    )


def resight(
    rng: np.random.Generator,
    *,
    abundance: int,
    marks: int,
    sightings: float,
    heterogeneity: float = 0.0,
    surveys: int | None = None,
    marks_known: bool = True,
) -> Simulated[Sightings]:
    """About `sightings` in all. `heterogeneity` is the SD of the animals' log rates.

    With `surveys`, each counts an animal at most once, and it is the SD of the logits.
    """
    _check_population(abundance, marks)
    within("heterogeneity", heterogeneity, 0, 5)
    effects = rng.normal(0, heterogeneity, abundance)
    if surveys is None:
        within("sightings", sightings, 1e-3, 1e7)
        counts = rng.poisson(sightings / abundance * np.exp(effects - heterogeneity**2 / 2))
    else:
        within("surveys", surveys, 1, min(1000, 10**7 // abundance), whole=True)
        within("sightings", sightings, 1e-3, 0.99 * abundance * surveys)
        # This scaling of the mean logit keeps the mean chance nearly as it was.
        centre = logit(sightings / abundance / surveys) * math.sqrt(1 + 0.346 * heterogeneity**2)
        seen = (rng.random((surveys, abundance)) < expit(centre + effects)).astype(np.int64)
        counts = seen.sum(axis=0)
        if marks_known:
            data = from_survey_table(seen[:, :marks], seen[:, marks:].sum(axis=1))
            return Simulated(data, np.array([abundance]))
    data = Sightings.from_counts(
        counts[:marks].tolist(),
        int(counts[marks:].sum()),
        marked=None if marks_known else "unknown",
        surveys=surveys,
    )
    return Simulated(data, np.array([abundance]))


def arnason(
    rng: np.random.Generator, *, sightings: int, abundance: int, marks: int
) -> Simulated[Sightings]:
    """Exactly `sightings` at random, with the marks unknown (Arnason et al. 1991).

    A run with no mark seen twice, or with one mark seen, is bad: it is counted and drawn again.
    """
    _check_population(abundance, marks, least_marks=2)
    within("sightings", sightings, 3, 10**7, whole=True)
    bad = {"no_repeat": 0, "one_mark": 0}
    for _ in range(_MOST_BAD_RUNS):
        counts = rng.multinomial(
            rng.binomial(sightings, marks / abundance), np.full(marks, 1 / marks)
        )
        marked, distinct = int(counts.sum()), int(np.count_nonzero(counts))
        if 1 < distinct < marked:
            data = Sightings.from_counts(counts.tolist(), sightings - marked, marked="unknown")
            # Table 1 counts a root on the boundary too, as with two marks in three sightings.
            is_low = OccupancyLikelihood(data).best_marks < distinct + 1e-6
            facts = {"marks_seen": distinct, "marked_sightings": marked, "inadmissible": is_low}
            return Simulated(data, np.array([abundance]), facts | bad)
        bad["no_repeat" if distinct == marked else "one_mark"] += 1
    raise DataError(f"{_MOST_BAD_RUNS:,} runs in a row were bad. Use more sightings or marks.")


def tracks(
    rng: np.random.Generator, *, sizes: Sequence[int], counts: Sequence[int], marking: float
) -> Simulated[Sightings]:
    """Classes of animals that leave fixed `counts` of tracks (Minta & Mangel 1989, Appendix).

    Each animal is marked with the chance `marking`.
    """
    within("marking", marking, 1e-6, 1)
    if len(sizes) != len(counts):
        raise DataError("sizes and counts must have a value for each class.")
    _check_population(sum(sizes), 1)
    every = np.repeat(counts, sizes)
    is_marked = rng.random(len(every)) < marking
    if not is_marked.any():
        raise EmptySurveyError("no animal was marked")
    data = Sightings.from_counts(every[is_marked].tolist(), int(every[~is_marked].sum()))
    return Simulated(data, np.array([len(every)]))


def _check_population(abundance: int, marks: int, least_marks: int = 1) -> None:
    within("abundance", abundance, 2, MAX_ABUNDANCE, whole=True)
    within("marks", marks, least_marks, min(abundance, MAX_MARKS), whole=True)
