"""The joint hypergeometric estimator (Fattorini et al., eqs 1 and 2)."""

import math

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import first_true, likelihood_cutoff
from bayes_resight.inference.log_gamma import log_hypergeometric
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    unless_periods_of_counts,
)


class HypergeometricLikelihood:
    """The product of each survey's hypergeometric probability, as a function of N."""

    def __init__(self, data: Sightings) -> None:
        totals = np.array(data.survey_columns()[1:], dtype=float)
        distinct, self.repeats = np.unique(totals, axis=1, return_counts=True)
        self.marks, self.marked_seen, self.seen = distinct
        self.least = data.known_alive

    def log(self, abundance: float) -> float:
        terms = log_hypergeometric(self.marked_seen, self.seen, self.marks, float(abundance))
        return float(self.repeats @ terms)

    def mode(self) -> int:
        """Found from L(N + 1) / L(N), which stays exact where the top is too flat to compare."""

        def falls_after(abundance: int) -> bool:
            size = abundance + 1.0
            gain = self.marks * self.seen - size * self.marked_seen
            steps = np.log1p(gain / (size * (size - self.marks - self.seen + self.marked_seen)))
            return bool(self.repeats @ steps < -1e-14 * (self.repeats @ np.abs(steps)))

        return first_true(falls_after, self.least)

    def rises_to(self, height: float, mode: float = math.inf) -> int:
        return first_true(lambda n: n >= mode or self.log(n) >= height, self.least)

    def falls_to(self, height: float, mode: int) -> int:
        return first_true(lambda n: self.log(n + 1) < height, mode)


JOINT_HYPERGEOMETRIC = Method(
    name="joint-hypergeometric",
    need=needs.distinct_surveys,
    is_main=unless_periods_of_counts,
    preference=100,
    reason="It uses the totals of each survey.",
    description="the joint hypergeometric estimator ({})",
    reference=references.BARTMANN_1987,
)


@estimator(JOINT_HYPERGEOMETRIC)
def joint_hypergeometric(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The whole N of greatest likelihood, with Hudson's interval.

    The marks available may change between surveys, as when more animals are marked; N may not.
    """
    likelihood = HypergeometricLikelihood(data)
    drop = math.log(likelihood_cutoff(level))
    if data.marked_sightings == 0:
        # The likelihood rises towards 1 without end.
        return Findings.no_estimate(NO_MARK_SEEN, likelihood.rises_to(drop), "Hudson")
    mode = likelihood.mode()
    peak = likelihood.log(mode)
    lower, upper = likelihood.rises_to(peak + drop, mode), likelihood.falls_to(peak + drop, mode)
    shown = np.geomspace(
        likelihood.rises_to(peak - 8, mode), likelihood.falls_to(peak - 8, mode), 400
    )
    shown = np.unique(shown.round())
    return Findings(
        [Estimate(estimate=mode, lower=lower, upper=upper, interval="Hudson")],
        maximum=MaximumLikelihood(-2 * peak, n_parameters=1),
        curve=Curve("likelihood", shown, np.exp([likelihood.log(n) - peak for n in shown])),
    )
