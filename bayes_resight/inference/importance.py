"""Importance sampling: for a posterior of a few parameters, and from one posterior to another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference import array_statistics
from bayes_resight.inference.integer_grid import NoSupportError
from bayes_resight.inference.runs import Run

type LogDensity = Callable[[Floats], tuple[Floats, Floats]]

_DEGREES_OF_FREEDOM = 4
_PILOT_POINTS = 600
_MOST_PILOTS = 12
_GOOD_EFFICIENCY = 0.15  # A pilot whose weights are worth this share of its points is the last.
_ENOUGH_FOR_COVARIANCE = 30
_MOST_FLATTENINGS = 40
_WIDENING = 1.5  # Of a proposal whose points all miss the density.

_LEAST_EFFICIENCY, _NEARLY_EVEN = 0.25, 0.9  # What new weights are worth, as a share of the draws.
_ENOUGH_TO_JUDGE_TAIL = 100


class Sample(NamedTuple):
    """Equally weighted draws, with a row for each parameter, and what was drawn beside them."""

    points: Floats
    extras: Floats
    effective_size: float


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A multivariate t. `root` is the Cholesky factor of its scale matrix."""

    centre: Floats
    root: Floats

    @classmethod
    def fitted_to(cls, points: Floats, log_weights: Floats) -> "_Proposal":
        # Weights that rest on too few points to give a covariance are flattened.
        for _ in range(_MOST_FLATTENINGS):
            if _effective_size(log_weights) >= _ENOUGH_FOR_COVARIANCE:
                break
            log_weights = log_weights / 2
        weights = np.exp(log_weights)
        covariance = np.cov(points, aweights=weights, bias=True)
        # Against rounding, at any scale.
        covariance += np.diag(1e-9 * covariance.diagonal() + 1e-12)
        return cls(np.average(points, axis=1, weights=weights), np.linalg.cholesky(covariance))

    def draw(
        self, log_density: LogDensity, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Points, what the density drew beside them, and log weights, which may all be −inf."""
        degrees, dimensions = _DEGREES_OF_FREEDOM, len(self.centre)
        steps = rng.normal(size=(dimensions, count))
        steps /= np.sqrt(rng.chisquare(degrees, count) / degrees)
        points = self.centre[:, None] + self.root @ steps
        with np.errstate(all="ignore"):
            log_target, extras = log_density(points)
        log_proposal = -(degrees + dimensions) / 2 * np.log1p((steps**2).sum(axis=0) / degrees)
        return points, extras, np.where(np.isfinite(log_target), log_target - log_proposal, -np.inf)


def sample(log_density: LogDensity, centre: Floats, run: Run, rng: np.random.Generator) -> Sample:
    """A multivariate t is moved onto the density, which takes a row for each parameter.

    The density may be an unbiased estimate. It also returns one further value for each point,
    such as a latent count that it drew. `NoSupportError` means that it was zero at every point.
    """
    proposal = _Proposal(centre, np.eye(len(centre)))
    for _ in range(_MOST_PILOTS):
        points, _, log_weights = proposal.draw(log_density, _PILOT_POINTS, rng)
        if not np.isfinite(log_weights).any():
            proposal = _Proposal(proposal.centre, _WIDENING * proposal.root)
            continue
        log_weights = _relative(log_weights)
        proposal = _Proposal.fitted_to(points, log_weights)
        if _effective_size(log_weights) > _GOOD_EFFICIENCY * _PILOT_POINTS:
            break
    points, extras, log_weights = proposal.draw(log_density, run.length * run.chains, rng)
    if not np.isfinite(log_weights).any():
        raise NoSupportError
    log_weights = _relative(log_weights)

    count = run.draws * run.chains
    chosen = _resampled(log_weights, count, rng)
    effective_size = _effective_size(log_weights)
    if run.thinning > 1:  # The draws that are kept are worth less than all of the points.
        effective_size = min(effective_size, count**2 / float(np.sum(np.bincount(chosen) ** 2)))
    return Sample(points[:, chosen], extras[chosen], effective_size)


def reweighted(log_ratios: Floats, count: int, rng: np.random.Generator) -> Ints | None:
    """Which of some draws stand for another density, from its log over that of their own.

    None if the weights are too uneven for that. Unless they are nearly even they must be bounded,
    as a negative Pareto k shows: a density with longer tails has its limits where few draws are.
    """
    if not np.isfinite(log_ratios).all():
        return None
    log_weights = _relative(log_ratios)
    efficiency = _effective_size(log_weights) / len(log_weights)
    if efficiency < _LEAST_EFFICIENCY:
        return None
    if efficiency < _NEARLY_EVEN and len(log_weights) >= _ENOUGH_TO_JUDGE_TAIL:
        try:
            _, pareto_k = array_statistics.load().psislw(-log_weights)  # It negates them.
        except ValueError:  # The largest weights are all equal, as where a draw repeats.
            return None
        if not pareto_k < 0:
            return None
    return _resampled(log_weights, count, rng)


def _resampled(log_weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """By systematic resampling, in a random order."""
    totals = np.cumsum(np.exp(log_weights))
    chosen = np.searchsorted(totals, (np.arange(count) + rng.random()) / count * totals[-1])
    return rng.permutation(chosen)


def _relative(log_weights: Floats) -> Floats:
    """With a largest of 0."""
    return np.asarray(log_weights - log_weights.max())


def _effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights)
    return float(weights.sum() ** 2 / (weights @ weights))
