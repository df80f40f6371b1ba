"""Averages over animals whose log rates, or logits, differ by a normal effect.

`xp` is the array library, as in `log_gamma`, so that NumPy and PyTensor share each formula.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_resight.inference.log_gamma import NUMPY

_WIDEST_EFFECT = 9  # In SDs.
_LEAST_NODES = 81
_MOST_NODES = 20_001
_NODES_PER_ROOT_COUNT = 60


@dataclass(frozen=True, eq=False)
class AnimalEffects:
    """The standard normal distribution as equally spaced `nodes` with `log_weights`.

    This trapezoid rule is exact to rounding once its step resolves the sharpest integrand, whose
    width falls with the square root of the highest count.
    """

    nodes: Any
    log_weights: Any

    @classmethod
    def for_counts(cls, highest_count: float) -> Self:
        """Fine enough for numerical derivatives."""
        wanted = _LEAST_NODES + int(_NODES_PER_ROOT_COUNT * math.sqrt(highest_count))
        return cls.evenly_spaced(_WIDEST_EFFECT, wanted)

    @classmethod
    def for_sampling(cls, information: float) -> Self:
        """Within about 10⁻⁴ up to an SD of 2, for counts with this much information on a log."""
        sharpest = 1 / math.sqrt(1 + 4 * max(information, 4))
        return cls.evenly_spaced(6, math.ceil(2 * 6 / (1.5 * sharpest)) + 1)

    @classmethod
    def evenly_spaced(cls, widest: float, count: int) -> Self:
        nodes = np.linspace(-widest, widest, min(count, _MOST_NODES))
        return cls(nodes, -(nodes**2) / 2 - NUMPY.logsumexp(-(nodes**2) / 2, axis=0))

    def mean(self, values: Any, xp: Any = NUMPY) -> Any:
        """The mean over animals, from values whose last axis is the nodes."""
        return (values * xp.exp(self.log_weights)).sum(axis=-1)

    def log_mean(self, log_values: Any, xp: Any = NUMPY) -> Any:
        """The log of that mean, from the logs of the values."""
        return xp.logsumexp(log_values + self.log_weights, axis=-1)
