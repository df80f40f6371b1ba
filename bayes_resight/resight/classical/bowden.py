"""Bowden's estimator, which takes the marks as a random sample of the animals."""

import math

import numpy as np
from scipy import special

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.inference.intervals import symmetric
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical.limits import no_spread, no_unmarked, without_interval
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    unless_periods_of_totals,
)

BOWDEN = Method(
    name="bowden",
    need=needs.known_counts,
    is_main=unless_periods_of_totals,
    allows=(Concern.HETEROGENEITY,),
    preference=40,
    reason="It allows animals to differ in sightability, and was the most reliable "
    "classical method in the simulations of Fattorini et al.",
    description="Bowden's estimator ({}) with a t interval",
    reference=references.BOWDEN_1995,
)


@estimator(BOWDEN)
def bowden(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """Equations 10 and 13 of Fattorini et al.: variance with divisor M − 1, and N ± t SE."""
    return _bowden(data, level, logarithmic=False)


BOWDEN_LOG = Method(
    name="bowden-log",
    need=needs.known_counts,
    is_main=never,
    allows=(Concern.HETEROGENEITY,),
    preference=50,
    reason="It allows animals to differ in sightability.",
    description="Bowden's estimator ({}) with an interval on the log scale",
    reference=references.BOWDEN_1995,
)


@estimator(BOWDEN_LOG)
def bowden_log(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The form that NOREMARK users expect: variance with divisor M, and N exp(±t SE / N)."""
    findings = _bowden(data, level, logarithmic=True)
    findings.warnings.append(
        "this form was checked against one second-hand NOREMARK example, not against the program."
    )
    return findings


def _bowden(data: Sightings, level: float, *, logarithmic: bool) -> Findings:
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    counts, marks = np.array(data.counts), data.least_marks
    ratio_estimate = data.total_sightings * marks / data.marked_sightings
    if reason := no_unmarked(data) or no_spread(data):
        return without_interval(ratio_estimate, reason)

    squared_cv = counts.var(ddof=0 if logarithmic else 1) / counts.mean() ** 2
    if unread := data.unidentified_sightings / data.marked_sightings:
        # Marks that go unread at random add to the spread. What is left is at least that of chance.
        mean = data.marked_sightings / marks
        by_chance = (1 - mean / (data.once_per_survey or math.inf)) / mean
        squared_cv = max(squared_cv - unread / counts.mean(), min(squared_cv, by_chance))
    correction = 1 + squared_cv / marks
    abundance = (ratio_estimate + squared_cv) / correction
    se = math.sqrt(abundance * (abundance - marks) * squared_cv / marks) / correction
    quantile = special.stdtrit(marks - 1, (1 + level) / 2)
    if not logarithmic:
        return Findings([symmetric(abundance, se, quantile, "t")])
    factor = math.exp(min(quantile * se / abundance, 600))
    lower, upper = abundance / factor, abundance * factor
    return Findings(
        [Estimate(estimate=abundance, se=se, lower=lower, upper=upper, interval="log-t")]
    )
