"""p*, an animal's chance of being caught at least once in a closed period."""

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference.optimum import Status

_HAZARD_RANGE = 1e-100, 700  # Bounds on −log(1 − p*) that keep the odds finite and above 0.


def odds_against(hazards: Floats) -> Floats:
    """(1 − p*) / p*, the animals missed for each one caught, from −log(1 − p*)."""
    return np.asarray(1 / np.expm1(hazards.clip(*_HAZARD_RANGE)))


def status_of_classes(status: Ints) -> Ints:
    """What the data say of each class's p*, from the status of its p on each occasion."""
    return np.select(
        [
            (status == Status.CONFOUNDED).any(axis=1),
            (status == Status.AT_ONE).any(axis=1),
            (status == Status.AT_ZERO).all(axis=1),
        ],
        [Status.CONFOUNDED, Status.AT_ONE, Status.AT_ZERO],
        default=Status.ESTIMABLE,
    )
