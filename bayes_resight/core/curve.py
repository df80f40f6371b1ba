"""A likelihood or a posterior of N, for plotting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.encoding import saved_as

_LEAST_VISIBLE = 1e-4  # Of the peak's height.
_MOST_POINTS = 5_000


@saved_as("curve")
@dataclass(frozen=True, eq=False)
class Curve:
    """A likelihood or distribution over N, scaled to a peak of 1."""

    kind: str
    abundance: Floats
    height: Floats

    @classmethod
    def from_first(cls, kind: str, first: int, weights: Floats) -> Curve:
        """From weights at N = first, first + 1, …, keeping no more than a plot can show."""
        peak = weights.max()
        visible = weights > _LEAST_VISIBLE * peak
        start = max(int(visible.argmax()) - 1, 0)
        stop = min(len(weights) - int(visible[::-1].argmax()) + 1, len(weights))
        kept = np.arange(start, stop, (stop - start) // _MOST_POINTS + 1)
        return cls(kind, (first + kept).astype(float), weights[kept] / peak)
