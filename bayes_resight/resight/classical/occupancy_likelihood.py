"""The likelihood of Arnason, Schwarz & Gerrard (1991, Appendix), with N and M continuous."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from bayes_resight.core.curve import Curve
from bayes_resight.inference.log_gamma import log_falling
from bayes_resight.resight.data.sightings import Sightings

PLOTTED_CUTOFF = 0.005
_PLOTTED_POINTS = 100
_BISECTIONS = 45

# Searches stay this far, relatively, inside the bounds at which the likelihood is 0. Each gap is
# smaller than the one before, so that there is room for the best M at the least N.
_GAP_ABOVE_LEAST_MARKS = 1e-12
_GAP_ABOVE_LEAST_ABUNDANCE = 1e-13
_GAP_FROM_MARKS_TO_ABUNDANCE = 1e-14


class Covariance(NamedTuple):
    of_abundance: float
    of_marks: float
    between: float


class OccupancyLikelihood:
    """L(N, M) = P(m marked sightings | n, M / N) × P(m′ different marks | m, M).

    m is `marked`, m′ is `distinct`, and n − m is `unmarked`. It needs at least one marked sighting.
    """

    def __init__(self, data: Sightings) -> None:
        self.marked = data.marked_sightings
        self.unmarked = data.unmarked_sightings
        self.distinct = data.marks_seen or 0
        self.repeats = self.marked - self.distinct
        self.animals_per_mark = data.total_sightings / self.marked
        self._seen_before = np.arange(self.distinct)  # The marks known as each new one turned up.
        # Eq. 3 has its root above m′ − 1. Without a root, only admissible M are of interest.
        self.least_marks: float = self.distinct
        if self.has_peak:
            self.least_marks = self.distinct - 1 + _GAP_ABOVE_LEAST_MARKS * self.distinct

    @property
    def has_peak(self) -> bool:
        """Whether two or more marks were seen, and one of them twice."""
        return self.repeats > 0 and self.distinct > 1

    @cached_property
    def best_marks(self) -> float:
        """The root of eq. 3, rearranged as Σ j / (M − j) = m − m′ so that nothing cancels."""
        if self.repeats == 0:
            return math.inf

        def excess(marks: float) -> float:
            return float(np.sum(self._seen_before / (marks - self._seen_before))) - self.repeats

        return _falling_root(excess, self.least_marks)

    @property
    def best_abundance(self) -> float:
        """By eq. 2."""
        return self.best_marks * self.animals_per_mark

    def covariance(self) -> Covariance:
        """Of N and M: the paper's A to D, simplified at the maximum."""
        marks, ratio = self.best_marks, self.animals_per_mark
        of_marks = marks / float(np.sum(self._seen_before / (marks - self._seen_before) ** 2))
        binomial_part = marks**2 * ratio * self.unmarked / self.marked**2
        return Covariance(
            of_abundance=ratio**2 * of_marks + binomial_part,
            of_marks=of_marks,
            between=ratio * of_marks,
        )

    def log_relative(self, abundance: Any, marks: Any) -> Any:
        """log L(N, M) less its supremum, for M from `least_marks` to N."""
        share = marks / abundance
        binomial = self.marked * np.log(share * self.animals_per_mark)
        if self.unmarked:
            binomial += special.xlog1py(self.unmarked, -share)
            binomial -= self.unmarked * math.log1p(-1 / self.animals_per_mark)
        return binomial + self.profile_of_marks(marks)

    def profile_of_marks(self, marks: Any) -> Any:
        """log R_p(M): the relative likelihood at the best N for this M."""
        peak = 0.0 if self.repeats == 0 else self._log_occupancy(self.best_marks)
        return self._log_occupancy(marks) - peak

    def profile_of_abundance(self, abundance: float) -> float:
        """log R_p(N): the relative likelihood at the best M for this N."""
        if abundance <= self.least_marks:
            return -math.inf
        most_marks = abundance * (1 - _GAP_FROM_MARKS_TO_ABUNDANCE)
        marks = _falling_root(partial(self._slope, abundance), self.least_marks, most_marks)
        return float(self.log_relative(abundance, marks))

    def marks_limits(self, cutoff: float) -> tuple[float, float]:
        """Where the profile likelihood of M falls to the cutoff."""
        return _limits(self.profile_of_marks, cutoff, self.least_marks, self.best_marks)

    def abundance_limits(self, cutoff: float) -> tuple[float, float]:
        """Where the profile likelihood of N falls to the cutoff."""
        least = self.least_marks * (1 + _GAP_ABOVE_LEAST_ABUNDANCE)
        return _limits(self.profile_of_abundance, cutoff, least, self.best_abundance)

    @cached_property
    def curve(self) -> Curve:
        """The profile likelihood of N, if it has a peak."""
        least, most = self.abundance_limits(PLOTTED_CUTOFF)
        shown = np.geomspace(least, most, _PLOTTED_POINTS)
        # Bisection finds the best M at every N at once, which is quicker than a search at each.
        low = np.full_like(shown, self.least_marks)
        high = shown * (1 - _GAP_FROM_MARKS_TO_ABUNDANCE)
        for _ in range(_BISECTIONS):
            marks = np.sqrt(low * high)
            is_rising = self._slope(shown, marks) > 0
            low, high = np.where(is_rising, marks, low), np.where(is_rising, high, marks)
        return Curve("profile likelihood", shown, np.exp(self.log_relative(shown, marks)))

    def _slope(self, abundance: Any, marks: Any) -> Any:
        """Of log L(N, M), in M."""
        gained = (1 / np.subtract.outer(marks, self._seen_before)).sum(axis=-1)
        return gained - self.unmarked / (abundance - marks) if self.unmarked else gained

    def _log_occupancy(self, marks: Any) -> Any:
        return log_falling(marks, self.distinct) - self.marked * np.log(marks)


def _limits(
    log_profile: Callable[[float], float], cutoff: float, least: float, best: float
) -> tuple[float, float]:
    def above_cutoff(value: float) -> float:
        return float(log_profile(value)) - math.log(cutoff)

    lower = _falling_root(lambda value: -above_cutoff(value), least, best)
    if math.isinf(best):
        return lower, math.inf
    return lower, _falling_root(above_cutoff, best)


def _falling_root(function: Callable[[float], float], low: float, high: float = math.inf) -> float:
    """Where a falling function crosses zero, or the end of the range if it does not."""
    if function(low) <= 0:
        return low
    upper = min(2 * low, high)
    while function(upper) > 0:
        if upper == high:
            return high
        low, upper = upper, min(2 * upper, high)
    return float(optimize.brentq(function, low, upper, xtol=1e-13, maxiter=500))
