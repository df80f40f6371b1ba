"""Simulated mark-resight surveys of animals that are seen independently."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.counting import require_whole
from bayes_resight.core.errors import DataError
from bayes_resight.core.simulated import EmptySurveyError, Simulated, require_number
from bayes_resight.resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.data.surveys import MAX_MARKS, Survey

MOST_ANIMALS = 1_000_000
MOST_SIGHTINGS = 10_000_000
_MOST_SURVEYS = 1_000
_MOST_BAD_RUNS = 10_000
# The mean of expit(x), for a normal x, is close to expit(mean / sqrt(1 + this × variance)).
_FLATTENING = 0.346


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
    require_population(abundance, marks)
    require_number("heterogeneity", heterogeneity, 0, 5)
    truth = np.array([abundance])
    effects = rng.normal(0, heterogeneity, abundance)
    if surveys is None:
        require_number("sightings", sightings, 1e-3, float(MOST_SIGHTINGS))
        relative_rates = np.exp(effects - heterogeneity**2 / 2)  # Their mean is 1.
        counts = rng.poisson(sightings / abundance * relative_rates)
    else:
        seen = _seen_in_surveys(rng, surveys, sightings, heterogeneity, effects)
        if marks_known:
            unmarked = seen[:, marks:].sum(axis=1)
            return Simulated(from_survey_table(seen[:, :marks], unmarked), truth)
        counts = seen.sum(axis=0)
    return Simulated(from_animals(counts, marks, marks_known=marks_known, surveys=surveys), truth)


def _seen_in_surveys(
    rng: np.random.Generator, surveys: int, sightings: float, heterogeneity: float, effects: Floats
) -> Ints:
    """A 0/1 table of surveys by animals, with about `sightings` in all."""
    abundance = len(effects)
    require_whole("surveys", surveys, 1, min(_MOST_SURVEYS, MOST_SIGHTINGS // abundance))
    require_number("sightings", sightings, 1e-3, 0.99 * abundance * surveys)
    mean_chance = sightings / abundance / surveys
    mean_logit = logit(mean_chance) * math.sqrt(1 + _FLATTENING * heterogeneity**2)
    seen = rng.random((surveys, abundance)) < expit(mean_logit + effects)
    return np.asarray(seen, dtype=np.int64)


def arnason(
    rng: np.random.Generator, *, sightings: int, abundance: int, marks: int
) -> Simulated[Sightings]:
    """Exactly `sightings` at random, with the marks unknown (Arnason et al. 1991).

    A run with no mark seen twice, or with one mark seen, is bad: it is counted and drawn again.
    """
    require_population(abundance, marks, least_marks=2)
    require_whole("sightings", sightings, 3, MOST_SIGHTINGS)
    bad_runs = {"no_repeat": 0, "one_mark": 0}
    for _ in range(_MOST_BAD_RUNS):
        marked_sightings = int(rng.binomial(sightings, marks / abundance))
        counts = rng.multinomial(marked_sightings, np.full(marks, 1 / marks))
        marks_seen = int(np.count_nonzero(counts))
        if marks_seen == marked_sightings:
            bad_runs["no_repeat"] += 1
        elif marks_seen == 1:
            bad_runs["one_mark"] += 1
        else:
            unmarked = sightings - marked_sightings
            data = Sightings.from_counts(counts.tolist(), unmarked, marked="unknown")
            facts = {
                "marks_seen": marks_seen,
                "marked_sightings": marked_sightings,
                # Table 1 counts a root on the boundary too, as with two marks in three sightings.
                "inadmissible": OccupancyLikelihood(data).best_marks < marks_seen + 1e-6,
            }
            return Simulated(data, np.array([abundance]), facts | bad_runs)
    raise DataError(f"{_MOST_BAD_RUNS:,} runs in a row were bad. Use more sightings or marks.")


def tracks(
    rng: np.random.Generator, *, sizes: Sequence[int], counts: Sequence[int], marking: float
) -> Simulated[Sightings]:
    """Classes of animals that leave fixed `counts` of tracks (Minta & Mangel 1989, Appendix).

    Each animal is marked with the chance `marking`.
    """
    require_number("marking", marking, 1e-6, 1)
    if len(sizes) != len(counts):
        raise DataError("sizes and counts must have a value for each class.")
    abundance = sum(sizes)
    require_population(abundance, marks=1)
    tracks_left = np.repeat(counts, sizes)
    is_marked = rng.random(abundance) < marking
    if not is_marked.any():
        raise EmptySurveyError("no animal was marked")
    unmarked = int(tracks_left[~is_marked].sum())
    data = Sightings.from_counts(tracks_left[is_marked].tolist(), unmarked)
    return Simulated(data, np.array([abundance]))


def from_animals(
    counts: Ints, marks: int, *, marks_known: bool, surveys: int | None = None
) -> Sightings:
    """From the sightings of every animal, of which the first are the marked ones."""
    return Sightings.from_counts(
        counts[:marks].tolist(),
        int(counts[marks:].sum()),
        marked=None if marks_known else "unknown",
        surveys=surveys,
    )


def from_survey_table(seen: Ints, unmarked: Ints, groups: Groups | None = None) -> Sightings:
    """From a 0/1 table of surveys by marks, and each survey's unmarked animals."""
    surveys, marks = seen.shape
    totals = zip(seen.sum(axis=1).tolist(), unmarked.tolist(), strict=True)
    survey_of_sighting, mark_of_sighting = np.nonzero(seen)
    return Sightings(
        counts=tuple(seen.sum(axis=0).tolist()),
        ids=tuple(str(mark) for mark in range(marks)),
        unmarked_sightings=int(unmarked.sum()),
        surveys=tuple(
            Survey(str(number), marks, marked_seen, unmarked_seen)
            for number, (marked_seen, unmarked_seen) in enumerate(totals, start=1)
        ),
        once_per_survey=surveys,
        encounters=Encounters(survey_of_sighting, mark_of_sighting, groups),
    )


def require_population(abundance: int, marks: int, least_marks: int = 1) -> None:
    require_whole("abundance", abundance, 2, MOST_ANIMALS)
    require_whole("marks", marks, least_marks, min(abundance, MAX_MARKS))
