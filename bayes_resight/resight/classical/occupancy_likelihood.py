"""The likelihood of Arnason, Schwarz & Gerrard (1991, Appendix), with N and M continuous."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from bayes_resight.inference.log_gamma import log_falling
from bayes_resight.resight.data.sightings import Sightings


class OccupancyLikelihood:
    """L(N, M) = P(m marked sightings | n, M / N) × P(m′ different marks | m, M).

    Needs at least one marked sighting.
    """

    def __init__(self, data: Sightings) -> None:
        self.marked = data.marked_sightings
        self.unmarked = data.unmarked_sightings
        self.distinct = data.marks_seen or 0
        self.repeats = self.marked - self.distinct
        self.animals_per_mark = data.total_sightings / self.marked
        self._earlier = np.arange(self.distinct)
        # Eq. 3 has its root above m′ − 1. Without a root, only admissible M are of interest.
        has_root = self.repeats > 0 and self.distinct > 1
        self.least_marks = self.distinct - 1 + 1e-12 * self.distinct if has_root else self.distinct

    @cached_property
    def best_marks(self) -> float:
        """The root of eq. 3, rearranged as Σ j / (M − j) = m − m′ so that nothing cancels."""
        if self.repeats == 0:
            return math.inf

        def excess(marks: float) -> float:
            return float(np.sum(self._earlier / (marks - self._earlier))) - self.repeats

        return _falling_root(excess, self.least_marks)

    def covariance(self) -> tuple[float, float, float]:
        """var(N), var(M) and their covariance: the paper's A to D, simplified at the maximum."""
        marks, ratio = self.best_marks, self.animals_per_mark
        var_marks = marks / float(np.sum(self._earlier / (marks - self._earlier) ** 2))
        binomial_part = marks**2 * ratio * self.unmarked / self.marked**2
        return ratio**2 * var_marks + binomial_part, var_marks, ratio * var_marks

    def log_relative(self, abundance: Any, marks: Any) -> Any:
        """log L(N, M) less its supremum, for M from `least_marks` to N."""
        share = marks / abundance
        binomial = self.marked * np.log(share * self.animals_per_mark)
        if self.unmarked:
            binomial += special.xlog1py(self.unmarked, -share)
            binomial -= self.unmarked * math.log1p(-1 / self.animals_per_mark)
        return binomial + self.profile_of_marks(marks)

    def profile_of_marks(self, marks: Any) -> Any:
        """log R_p(M)."""
        peak = 0.0 if self.repeats == 0 else self._log_occupancy(self.best_marks)
        return self._log_occupancy(marks) - peak

    def profile_of_abundance(self, abundance: float) -> float:
        """log R_p(N): the relative likelihood at the best M for this N."""
        if abundance <= self.least_marks:
            return -math.inf

        def slope(marks: float) -> float:
            lost = self.unmarked / (abundance - marks) if self.unmarked else 0.0
            return float(np.sum(1 / (marks - self._earlier))) - lost

        marks = _falling_root(slope, self.least_marks, abundance * (1 - 1e-14))
        return float(self.log_relative(abundance, marks))

    def marks_limits(self, cutoff: float) -> tuple[float, float]:
        return _limits(self.profile_of_marks, cutoff, self.least_marks, self.best_marks)

    def abundance_limits(self, cutoff: float) -> tuple[float, float]:
        best = self.best_marks * self.animals_per_mark
        return _limits(self.profile_of_abundance, cutoff, self.least_marks * (1 + 1e-13), best)

    def _log_occupancy(self, marks: Any) -> Any:
        return log_falling(marks, self.distinct) - self.marked * np.log(marks)


def _limits(
    log_profile: Callable[[float], float], cutoff: float, least: float, best: float
) -> tuple[float, float]:
    def above(value: float) -> float:
        return float(log_profile(value)) - math.log(cutoff)

    lower = _falling_root(lambda value: -above(value), least, best)
    return lower, math.inf if math.isinf(best) else _falling_root(above, best)


def _falling_root(function: Callable[[float], float], low: float, high: float = math.inf) -> float:
    """Where a falling function crosses zero, or the end of the range if it does not."""
    if function(low) <= 0:
        return low
    while function(upper := min(2 * low, high)) > 0:
        if upper == high:
            return high
        low = upper
    return float(optimize.brentq(function, low, upper, xtol=1e-13, maxiter=500))
