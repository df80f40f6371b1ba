"""Simulated surveys of animals that are seen in groups."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from scipy.special import expit, logit

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.counting import require_whole
from bayes_resight.core.errors import DataError
from bayes_resight.core.simulated import Simulated, require_number
from bayes_resight.resight.data.encounters import Groups
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.simulators.sighting import from_survey_table

_TRANSECT_SPACING = 0.25  # Four transects cross the unit square.
_FARTHEST_FROM_TRANSECT = _TRANSECT_SPACING / 2
_LARGEST_LOG_EXPONENT = 50  # A group with this exponent is as good as always seen.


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
    require_number("detection", detection, 1e-3, 0.999)
    require_number("radius", radius, 0, 10)
    require_whole("surveys", surveys, 1, 1000)
    sizes, marks, exponents = _each_group(tuple(tuple(kind) for kind in groups), detection)

    # Transects run north, so only the east-west part of a move matters.
    reach, direction = rng.random((2, surveys, len(sizes)))
    moves = radius * np.sqrt(reach) * np.cos(2 * np.pi * direction)
    moves[0] = direction[0]  # A uniform place to start from.
    # The transects are evenly spaced, so a reflection does not change the distance to the nearest.
    distance = np.abs(moves.cumsum(axis=0) % _TRANSECT_SPACING - _FARTHEST_FROM_TRANSECT)
    chance_missed = (distance / _FARTHEST_FROM_TRANSECT) ** exponents
    seen = (rng.random(moves.shape) >= chance_missed).astype(np.int64)

    cluster_of_mark = np.repeat(np.arange(len(sizes)), marks)
    data = observed(
        seen,
        sizes=np.broadcast_to(sizes, seen.shape),
        group_of_mark=np.tile(cluster_of_mark, (surveys, 1)),
        cluster_of_mark=cluster_of_mark,
    )
    return Simulated(data, np.array([sizes.sum()]))


@cache
def _each_group(kinds: tuple[tuple[int, ...], ...], detection: float) -> tuple[Ints, Ints, Floats]:
    """Each group's size g and marks, and the exponent of its detection, 1 − (8y)^(θ^g − 1)."""
    from scipy.optimize import brentq

    for kind in kinds:
        if len(kind) != 3:
            raise DataError("each of groups must be [size, marks, number of such groups].")
        size, marks_in_it, number = kind
        require_whole("a group's size", size, 1, 10_000)
        require_whole("a group's marks", marks_in_it, 0, size)
        require_whole("a number of groups", number, 0, 10_000)
    if not any(marks_in_it > 0 and number > 0 for _, marks_in_it, number in kinds):
        raise DataError("groups must hold at least one mark.")
    size_of_kind, marks_of_kind, numbers = np.array(kinds).T
    sizes = np.repeat(size_of_kind, numbers)
    marks = np.repeat(marks_of_kind, numbers)

    def excess_detection(log_theta: float) -> float:
        # Over all distances, a group of g is seen with the chance 1 − θ^−g.
        return float(-np.expm1(-log_theta * sizes).mean() - detection)

    log_theta = brentq(excess_detection, 0, 10)
    return sizes, marks, np.expm1(np.minimum(log_theta * sizes, _LARGEST_LOG_EXPONENT))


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
    require_whole("abundance", abundance, 2, 100_000)
    require_whole("marks", marks, 1, abundance)
    require_number("mean_size", mean_size, 1, abundance)
    require_whole("marks_together", marks_together, 1, marks)
    require_number("detection", detection, 1e-3, 0.999)
    require_number("heterogeneity", heterogeneity, 0, 5)
    require_number("mixing", mixing, 0, 1)
    require_whole("surveys", surveys, 1, 100)

    starts_a_herd = rng.random(abundance) < 1 / mean_size
    herd_of_animal = np.cumsum(starts_a_herd)
    herd_of_animal -= herd_of_animal[0]
    usual_herds = int(herd_of_animal.max()) + 1
    marked = _marked_animals(rng, herd_of_animal, marks, marks_together)
    cluster_of_mark = herd_of_animal[marked]
    effects = rng.normal(0, heterogeneity, abundance)  # A herd's is that of its first member.

    # There can be as many herds as animals. The columns that are left over stay at zero.
    sizes = np.zeros((surveys, abundance), np.int64)
    seen = np.zeros((surveys, abundance), np.int64)
    group_of_mark = np.zeros((surveys, marks), np.int64)
    for survey in range(surveys):
        herd_of_animal = _merged(rng, _split(rng, herd_of_animal, mixing), usual_herds)
        _, first_member, size = np.unique(herd_of_animal, return_index=True, return_counts=True)
        logits = logit(detection) + size_effect * np.log(size / mean_size) + effects[first_member]
        sizes[survey, : len(size)] = size
        seen[survey, : len(size)] = rng.random(len(size)) < expit(logits)
        group_of_mark[survey] = herd_of_animal[marked]
    return Simulated(observed(seen, sizes, group_of_mark, cluster_of_mark), np.array([abundance]))


def _marked_animals(
    rng: np.random.Generator, herd_of_animal: Ints, marks: int, marks_together: int
) -> list[int]:
    """Each capture finds the herd of a random animal, and marks some of its members."""
    marked: dict[int, None] = {}  # A set that keeps its order.
    while len(marked) < marks:
        herd = herd_of_animal[rng.integers(len(herd_of_animal))]
        members = np.flatnonzero(herd_of_animal == herd)
        marked |= dict.fromkeys(rng.permutation(members)[:marks_together].tolist())
    return list(marked)[:marks]


def _split(rng: np.random.Generator, herd_of_animal: Ints, chance: float) -> Ints:
    """Each herd may split, and each of its members then leaves with the chance of a half."""
    number = int(herd_of_animal.max()) + 1
    splits = rng.random(number) < chance
    leaves = splits[herd_of_animal] & (rng.random(len(herd_of_animal)) < 0.5)
    return _renumbered(np.where(leaves, herd_of_animal + number, herd_of_animal))


def _merged(rng: np.random.Generator, herd_of_animal: Ints, usual_herds: int) -> Ints:
    """Random herds join others, until there are no more than usual."""
    number = int(herd_of_animal.max()) + 1
    movers, hosts = np.split(rng.permutation(number), [max(number - usual_herds, 0)])
    new_herd = np.arange(number)
    new_herd[movers] = rng.choice(hosts, len(movers))
    return _renumbered(new_herd[herd_of_animal])


def _renumbered(herd_of_animal: Ints) -> Ints:
    """The same herds, numbered from 0 without gaps."""
    return np.unique(herd_of_animal, return_inverse=True)[1]


def observed(
    seen: Ints,
    sizes: Ints,
    group_of_mark: Ints,
    cluster_of_mark: Ints,
    known_sizes: Iterable[int] = (),
) -> Sightings:
    """What an observer records: the groups seen, and which marks were caught together.

    `seen` (0 or 1) and `sizes` are tables of surveys by groups, and `group_of_mark` one of surveys
    by marks. A mark's cluster is its group when it was marked. `known_sizes` are the clusters'.
    """
    # The sightings of groups are numbered from 0, survey after survey.
    number_of_sighting = seen.cumsum().reshape(seen.shape) - 1
    sighting_of_mark = np.take_along_axis(number_of_sighting, group_of_mark, axis=1)
    marks_seen = np.take_along_axis(seen, group_of_mark, axis=1)
    survey_of_sighting, _ = np.nonzero(seen)
    groups = Groups(
        surveys=survey_of_sighting,
        sizes=sizes[seen > 0],
        of_encounters=sighting_of_mark[marks_seen > 0],
        rostered={mark: str(cluster) for mark, cluster in enumerate(cluster_of_mark.tolist())},
        known_sizes={str(cluster): int(size) for cluster, size in enumerate(known_sizes)},
    )
    unmarked = (seen * sizes).sum(axis=1) - marks_seen.sum(axis=1)
    return from_survey_table(marks_seen, unmarked, groups)
