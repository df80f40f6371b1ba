"""Simulated surveys of animals that are seen in groups."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from scipy.special import expit, logit

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.simulated import Simulated, within
from bayes_resight.resight.data.encounters import Groups
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.simulators.sighting import from_survey_table


def moving_groups(
    rng: np.random.Generator,
    *,
    groups: Sequence[Sequence[int]],
    detection: float,
    radius: float,
    surveys: int = 10,
) -> Simulated[Sightings]:
    """Groups that move, and are seen from line transects (Fattorini et al., section 3).

    `groups` lists each kind of group as [size, marks in it, number of such groups].
    Between surveys a group moves to a random point within `radius`, and is reflected at the edges
    of the unit square. `detection` is the mean chance of seeing a group, which is then seen whole.
    """
    within("detection", detection, 1e-3, 0.999)
    within("radius", radius, 0, 10)
    within("surveys", surveys, 1, 1000, whole=True)
    sizes, marks, exponents = _structure(tuple(map(tuple, groups)), detection)
    reach, turn = rng.random((2, surveys, len(sizes)))
    # Transects run north, so only the east-west part of a move matters.
    moves = radius * np.sqrt(reach) * np.cos(2 * np.pi * turn)
    moves[0] = turn[0]
    # The transects are evenly spaced, so a reflection does not change the distance to the nearest.
    distance = np.abs(moves.cumsum(axis=0) % 0.25 - 0.125)
    seen = (rng.random(moves.shape) >= (8 * distance) ** exponents).astype(np.int64)
    clusters = np.repeat(np.arange(len(sizes)), marks)
    data = observed(
        seen, np.broadcast_to(sizes, seen.shape), np.tile(clusters, (surveys, 1)), clusters
    )
    return Simulated(data, np.array([sizes.sum()]))


def herds(
    rng: np.random.Generator,
    *,
    abundance: int,
    marks: int,
    mean_size: float,
    marks_together: int = 1,
    detection: float = 0.4,
    size_effect: float = 0.5,
    heterogeneity: float = 0.5,
    mixing: float = 0.0,
    surveys: int = 8,
) -> Simulated[Sightings]:
    """Herds of geometric sizes. Up to `marks_together` marks are put on at one capture.

    The log odds of seeing a herd are those of `detection` at the mean size, and rise by
    `size_effect` with the log of size. Each herd has its own effect, with the SD `heterogeneity`.
    Before each survey, a herd splits with the chance `mixing`, and about as many others merge.
    """
    within("abundance", abundance, 2, 100_000, whole=True)
    within("marks", marks, 1, abundance, whole=True)
    within("mean_size", mean_size, 1, abundance)
    within("marks_together", marks_together, 1, marks, whole=True)
    within("detection", detection, 1e-3, 0.999)
    within("heterogeneity", heterogeneity, 0, 5)
    within("mixing", mixing, 0, 1)
    within("surveys", surveys, 1, 100, whole=True)
    herd = np.cumsum(rng.random(abundance) < 1 / mean_size)
    herd -= herd[0]
    marked: dict[int, None] = {}
    while len(marked) < marks:
        company = np.flatnonzero(herd == herd[rng.integers(abundance)])
        marked |= dict.fromkeys(rng.permutation(company)[:marks_together].tolist())
    chosen = list(marked)[:marks]
    clusters, usual = herd[chosen], herd.max() + 1
    effects = rng.normal(0, heterogeneity, abundance)  # A herd's is that of its first member.
    sizes, seen = np.zeros((2, surveys, abundance), np.int64)
    of_marks = np.zeros((surveys, marks), np.int64)
    for survey in range(surveys):
        count = herd.max() + 1
        leaves = (rng.random(count) < mixing)[herd] & (rng.random(abundance) < 0.5)
        herd = np.unique(herd + count * leaves, return_inverse=True)[1]
        joins = np.arange(count := herd.max() + 1)
        movers, hosts = np.split(rng.permutation(count), [max(count - usual, 0)])
        joins[movers] = rng.choice(hosts, len(movers))
        _, first, herd, size = np.unique(joins[herd], True, True, True)
        odds = logit(detection) + size_effect * np.log(size / mean_size) + effects[first]
        sizes[survey, : len(size)], of_marks[survey] = size, herd[chosen]
        seen[survey, : len(size)] = rng.random(len(size)) < expit(odds)
    return Simulated(observed(seen, sizes, of_marks, clusters), np.array([abundance]))


def observed(
    seen: Ints, sizes: Ints, of_marks: Ints, clusters: Ints, known_sizes: Iterable[int] = ()
) -> Sightings:
    """What an observer records: the groups seen, and which marks were caught together.

    The first three arrays have a row for each survey. `of_marks` holds each mark's group.
    """
    marks_seen = np.take_along_axis(seen, of_marks, axis=1)
    places = np.take_along_axis(seen.cumsum().reshape(seen.shape) - 1, of_marks, axis=1)
    rostered = dict(enumerate(map(str, clusters.tolist())))
    known = {str(cluster): int(size) for cluster, size in enumerate(known_sizes)}
    groups = Groups(np.nonzero(seen)[0], sizes[seen > 0], places[marks_seen > 0], rostered, known)
    unmarked = (seen * sizes).sum(axis=1) - marks_seen.sum(axis=1)
    return from_survey_table(marks_seen, unmarked, groups)


@cache
def _structure(groups: tuple[tuple[int, ...], ...], detection: float) -> tuple[np.ndarray, ...]:
    """Each group's size and marks, and the power in h(y) = 1 − (8y)^(θ^g − 1)."""
    from scipy.optimize import brentq

    for kind in groups:
        if len(kind) != 3:
            raise DataError("each of groups must be [size, marks, number of such groups].")
        within("a group's size", kind[0], 1, 10_000, whole=True)
        within("a group's marks", kind[1], 0, kind[0], whole=True)
        within("a number of groups", kind[2], 0, 10_000, whole=True)
    if not any(marks * number for _, marks, number in groups):
        raise DataError("groups must hold at least one mark.")
    sizes, marks, numbers = np.array(groups).T
    sizes, marks = np.repeat(sizes, numbers), np.repeat(marks, numbers)
    log_theta = brentq(lambda x: -np.expm1(-x * sizes).mean() - detection, 0, 10)
    return sizes, marks, np.expm1(np.minimum(log_theta * sizes, 50))
