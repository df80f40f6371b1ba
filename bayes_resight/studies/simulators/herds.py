"""Groups that move, and are seen from line transects (Fattorini et al., section 3)."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bayes_resight.errors import DataError
from bayes_resight.observations.sightings import Sightings
from bayes_resight.studies.simulators.sighting import from_survey_table
from bayes_resight.studies.simulators.simulated import Simulated, within


def moving_groups(
    rng: np.random.Generator,
    *,
    groups: Sequence[Sequence[int]],
    detection: float,
    radius: float,
    surveys: int = 10,
) -> Simulated[Sightings]:
    """`groups` lists each kind of group as [size, marks in it, number of such groups].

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
    data = from_survey_table(np.repeat(seen, marks, axis=1), seen @ (sizes - marks))
    return Simulated(data, np.array([sizes.sum()]))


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
