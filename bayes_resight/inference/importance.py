"""Adaptive importance sampling, for posteriors of a few parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_resight.core.arrays import Floats, Ints

_DEGREES = 4
_PILOT = 600
_MOST_ROUNDS = 12


class Sample[T](NamedTuple):
    """`chosen` has the positions of equally weighted draws among `points` and `extras`."""

    points: Floats
    extras: T
    chosen: Ints
    effective_size: float


def sample[T](
    log_density: Callable[[Floats], tuple[Floats, T]],
    centre: Floats,
    rng: np.random.Generator,
    draws: int,
) -> Sample[T]:
    """A multivariate t is moved onto the density, which takes a row for each parameter.

    The density may be an unbiased estimate, and returns any further draws that it made.
    """
    root = np.eye(len(centre))

    def weigh(count: int) -> tuple[Floats, T, Floats]:
        steps = rng.normal(size=(len(centre), count))
        steps /= np.sqrt(rng.chisquare(_DEGREES, count) / _DEGREES)
        points = centre[:, None] + root @ steps
        with np.errstate(all="ignore"):
            heights, extras = log_density(points)
        heights = np.where(np.isfinite(heights), heights, -1e300)
        heights += (_DEGREES + len(centre)) / 2 * np.log1p((steps**2).sum(axis=0) / _DEGREES)
        return points, extras, heights - heights.max()

    for _ in range(_MOST_ROUNDS):
        points, _, heights = weigh(_PILOT)
        is_close = _effective_size(heights) > 0.15 * _PILOT
        for _ in range(40):  # Flatten weights that rest on too few points to give a covariance.
            heights = heights / 2 if _effective_size(heights) < 30 else heights
        centre = np.average(points, axis=1, weights=np.exp(heights))
        root = np.linalg.cholesky(
            np.cov(points, aweights=np.exp(heights), bias=True) + 1e-12 * np.eye(len(centre))
        )
        if is_close:
            break
    points, extras, heights = weigh(draws)
    totals = np.cumsum(np.exp(heights))
    chosen = np.searchsorted(totals, (np.arange(draws) + rng.random()) / draws * totals[-1])
    return Sample(points, extras, rng.permutation(chosen), _effective_size(heights))


def _effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights)
    return float(weights.sum() ** 2 / (weights @ weights))
