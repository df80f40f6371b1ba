"""What the exact and the simulated Minta–Mangel estimators share.

The waiting time is the number of unmarked animals that it takes to make the unmarked sightings.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import first_true, likelihood_cutoff
from bayes_resight.resight.classical.limits import no_spread
from bayes_resight.resight.classical.random_sums import TOTAL_IMPOSSIBLE, AnimalLaw
from bayes_resight.resight.classical.sighting_distributions import Distribution
from bayes_resight.resight.data.sightings import Sightings

Interval = Literal["hudson", "symmetric", "quantile"]

INTERVAL: Option[Interval] = Option(
    "interval", Interval, "hudson", "For minta-mangel: the kind of interval.", has_flag=False
)

CAVEAT = "The Minta–Mangel interval is known to be too narrow."
TOO_NARROW = (
    "the Minta–Mangel interval is known to be too narrow, because it takes the marks' sighting "
    "frequencies as exact (Fattorini et al.). Do not report it on its own."
)

_PRINTED_CUTOFF = math.exp(-2)
_ROUNDING_OF_PROBABILITY = 1e-12


@dataclass(frozen=True)
class WaitingTime:
    """The law of the waiting time, under a sighting distribution and a stopping rule."""

    law: AnimalLaw
    data: Sightings
    distribution: Distribution
    rule: str

    @property
    def model(self) -> str:
        return f"{self.distribution}, {self.rule}"

    def findings(self, level: float, *, interval: Interval) -> Findings:
        """N is the marks plus the likeliest waiting time."""
        if self.law.is_impossible:
            return Findings.no_estimate(TOTAL_IMPOSSIBLE)
        marks = self.data.least_marks
        abundance = marks + self.law.mode
        if self.distribution == "observed" and (reason := no_spread(self.data)):
            return Findings([Estimate(model=self.model, estimate=abundance)], [reason])

        lower, upper = _LIMITS[interval](self.law, level)
        row = Estimate(
            model=self.model,
            estimate=abundance,
            lower=marks + lower,
            upper=marks + upper,
            interval="Hudson" if interval == "hudson" else interval,
        )
        warnings = [TOO_NARROW]
        if self.data.unmarked_sightings == 0:
            warnings.append(
                "no unmarked animal was seen, so the stopping rule alone sets the lower limit. "
                f"N may be as low as {marks}."
            )
        curve = Curve.from_first("waiting time", marks + self.law.first, self.law.weights)
        return Findings([row], warnings, curve=curve)


def _hudson_limits(law: AnimalLaw, level: float) -> tuple[int, int]:
    """The numbers whose probability is within a factor of the mode's (eq. A.16)."""
    return law.span(likelihood_cutoff(level, printed_for_95=_PRINTED_CUTOFF))


def _symmetric_limits(law: AnimalLaw, level: float) -> tuple[int, int]:
    """The shortest interval about the mode that holds the probability `level` (eq. A.14)."""
    cumulative = law.cumulative()
    centre, last = law.mode - law.first, len(cumulative) - 1

    def holds_enough(radius: int) -> bool:
        below = cumulative[centre - radius - 1] if radius < centre else 0.0
        inside = cumulative[min(centre + radius, last)] - below
        return bool(inside >= level - _ROUNDING_OF_PROBABILITY)

    radius = first_true(holds_enough, 0)
    return max(law.mode - radius, 0), law.mode + radius


def _quantile_limits(law: AnimalLaw, level: float) -> tuple[int, int]:
    tails = np.array([1 - level, 1 + level]) / 2
    lower, upper = law.first + np.searchsorted(law.cumulative(), tails - _ROUNDING_OF_PROBABILITY)
    return int(lower), int(upper)


_LIMITS = {"hudson": _hudson_limits, "symmetric": _symmetric_limits, "quantile": _quantile_limits}
