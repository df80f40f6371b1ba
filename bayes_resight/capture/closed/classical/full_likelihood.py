"""What models M0, Mt and Mb of Otis et al. (1978) share: a full likelihood with N continuous.

Given N, each capture probability is a binomial share, so the likelihood is profiled to one
dimension. That is searched on the scale of log(1 + animals missed), here called `log_missed`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayes_resight.capture import cautions
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.core.arrays import Floats
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.inference.intervals import likelihood_cutoff
from bayes_resight.inference.log_gamma import log_choose

_MOST_LOG_MISSED = math.log(1e18)  # By here the likelihood has long since reached its limit.
_SEARCH_POINTS = 84  # Steps of about 0.5.
_TINY = 1e-300

# The curve for plots runs to the upper limit at this level, or to this many times those missed.
_CURVE_LEVEL = 0.9999
_CURVE_REACH = 30
_CURVE_POINTS = 400


@dataclass(frozen=True, kw_only=True)
class CaptureRate:
    """A capture probability, with its `captures` in `trials_per_animal * N + extra_trials`."""

    parameter: str
    period: str | None = None
    captures: float
    trials_per_animal: float
    extra_trials: float


class Profile:
    """The log-likelihood of N, with each capture probability at its maximum for that N."""

    def __init__(self, animals: float, rates: Sequence[CaptureRate]) -> None:
        self._animals = animals
        self._captures: Floats = np.array([rate.captures for rate in rates], float)
        self._trials_per_animal: Floats = np.array(
            [rate.trials_per_animal for rate in rates], float
        )
        self._extra_trials: Floats = np.array([rate.extra_trials for rate in rates], float)
        self.peak = self._find_peak()

    def abundance(self, log_missed: float) -> float:
        return self._animals + math.expm1(log_missed)

    def probabilities(self, abundance: float | Floats) -> Floats:
        """The best value of each capture probability at an N, along a last axis."""
        return self._captures / np.maximum(self._trials(abundance), _TINY)

    def log_likelihood(self, log_missed: float) -> float:
        return float(self._log_likelihood_at(self.abundance(log_missed)))

    def limits(self, level: float) -> tuple[float, float]:
        """The N at which the likelihood falls to its cutoff. The upper one may be infinite."""
        from scipy import optimize

        cutoff = self.log_likelihood(self.peak) + math.log(likelihood_cutoff(level))

        def above_cutoff(log_missed: float) -> float:
            return self.log_likelihood(log_missed) - cutoff

        lower, upper = self._animals, math.inf
        if above_cutoff(0.0) < 0:
            lower = self.abundance(optimize.brentq(above_cutoff, 0.0, self.peak))
        if above_cutoff(_MOST_LOG_MISSED) < 0:
            upper = self.abundance(optimize.brentq(above_cutoff, _MOST_LOG_MISSED, self.peak))
        return lower, upper

    def curve(self) -> Curve:
        """The relative likelihood, over the range that a plot can show."""
        _, upper = self.limits(_CURVE_LEVEL)
        most_missed = min(upper - self._animals, _CURVE_REACH * math.exp(self.peak))
        grid = np.linspace(0, math.log1p(most_missed), _CURVE_POINTS)
        shown = self._animals + np.expm1(grid)
        heights = np.exp(self._log_likelihood_at(shown) - self.log_likelihood(self.peak))
        return Curve("profile likelihood", shown, heights)

    def _log_likelihood_at(self, abundance: float | Floats) -> Any:
        probabilities = self.probabilities(abundance)
        misses = self._trials(abundance) - self._captures
        of_captures = special.xlogy(self._captures, probabilities)
        of_misses = special.xlog1py(misses, -probabilities)
        return log_choose(abundance, self._animals) + (of_captures + of_misses).sum(axis=-1)

    def _trials(self, abundance: float | Floats) -> Floats:
        return np.multiply.outer(abundance, self._trials_per_animal) + self._extra_trials

    def _find_peak(self) -> float:
        """Find the best point of a coarse grid, then refine it between its neighbours."""
        from scipy import optimize

        grid = np.linspace(0, _MOST_LOG_MISSED, _SEARCH_POINTS)
        best = int(np.argmax(self._log_likelihood_at(self._animals + np.expm1(grid))))
        neighbours = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        refined = optimize.minimize_scalar(
            lambda point: -self.log_likelihood(point), bounds=neighbours, options={"xatol": 1e-10}
        )
        # The search never tries its own bounds, and the peak may be where no animal was missed.
        return max((0.0, float(refined.x)), key=self.log_likelihood)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Fit:
    """A maximum. Only the limits remain to be found for a level."""

    profile: Profile
    maximum: MaximumLikelihood
    se: float
    rates: tuple[Estimate, ...]
    curve: Curve

    def at_level(self, level: float) -> Findings:
        lower, upper = self.profile.limits(level)
        abundance = Estimate(
            estimate=self.profile.abundance(self.profile.peak),
            se=self.se,
            lower=lower,
            upper=upper,
            interval="profile",
        )
        warnings = []
        if abundance.upper is None:
            warnings.append(
                "the likelihood stays high however large N is, so its interval is unbounded."
            )
        if abundance.se is None:
            warnings.append("a capture probability is estimated as 1, so there is no SE.")
        return Findings(
            [abundance, *self.rates],
            warnings,
            maximum=self.maximum,
            curve=self.curve,
            at_level=self.at_level,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _UnboundedFit:
    """A likelihood that does not fall as N grows, and so gives only a lower limit."""

    profile: Profile
    maximum: MaximumLikelihood
    reason: str

    def at_level(self, level: float) -> Findings:
        lower, _ = self.profile.limits(level)
        row = Estimate(lower=lower, interval="profile")
        return Findings([row], [self.reason], maximum=self.maximum, at_level=self.at_level)


def profile_findings(
    counts: ClosedCounts,
    rates: Sequence[CaptureRate],
    level: float,
    *,
    variance_over_abundance: Callable[[Floats], float],
    why_unbounded: str | None = None,
) -> Findings:
    """Maximise the likelihood of a model that has these `rates`.

    `variance_over_abundance` gives var N / N from the rates' estimates. `why_unbounded` is the
    model's own reason, if it has one, why the data put no upper bound on N.
    """
    profile = Profile(counts.animals, rates)
    maximum = MaximumLikelihood(
        neg2loglik=-2 * profile.log_likelihood(profile.peak),
        n_parameters=len(rates) + 1,
        sample_size=int(counts.animals),
        family="full likelihood",
    )
    if counts.never_recaught:
        why_unbounded = cautions.NO_RECAPTURE
    if why_unbounded is not None:
        return _UnboundedFit(profile=profile, maximum=maximum, reason=why_unbounded).at_level(level)

    abundance = profile.abundance(profile.peak)
    probabilities = profile.probabilities(abundance)
    with np.errstate(all="ignore"):  # A probability of 1 leaves the variance undefined.
        se = np.sqrt(abundance * variance_over_abundance(probabilities))
    rows = tuple(
        Estimate(parameter=rate.parameter, period=rate.period, estimate=probability)
        for rate, probability in zip(rates, probabilities, strict=True)
    )
    fit = _Fit(profile=profile, maximum=maximum, se=se, rates=rows, curve=profile.curve())
    return fit.at_level(level)


def recapture_variance(probabilities: Floats) -> float:
    """The asymptotic var N / N, from each occasion's p, where a capture does not change p.

    It is 1 / [Π 1/(1 − p) − 1 − Σ p/(1 − p)].
    """
    odds = probabilities / (1 - probabilities)
    return float(1 / (np.expm1(np.log1p(odds).sum()) - odds.sum()))


def removal_variance(probability: float, occasions: int) -> float:
    """The asymptotic var N / N, where only first captures, at a constant p, tell of N."""
    never_caught = (1 - probability) ** occasions
    ever_caught = 1 - never_caught
    from_estimating_p = (occasions * probability) ** 2 * never_caught / (1 - probability)
    return never_caught * ever_caught / (ever_caught**2 - from_estimating_p)


def why_removal_fails(counts: ClosedCounts) -> str | None:
    """First captures bound N only if they decline: Σ (t + 1 − 2j) uⱼ > 0 over t occasions."""
    occasion = np.arange(1, counts.occasions + 1)
    decline = (counts.occasions + 1 - 2 * occasion) @ counts.first_captures
    return None if decline > 0 else cautions.NO_DECLINE
