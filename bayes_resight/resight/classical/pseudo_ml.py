"""The pseudo-maximum likelihood estimator of Fattorini et al."""

import math

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import normal_quantile, symmetric
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical.limits import no_spread, no_unmarked, without_interval
from bayes_resight.resight.classical.minta_mangel import TOTAL_IMPOSSIBLE
from bayes_resight.resight.classical.random_sums import likelihood_of_total
from bayes_resight.resight.classical.sighting_distributions import sighting_pmf
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    for_one_period,
)

PSEUDO_ML = Method(
    name="pseudo-ml",
    need=needs.known_identities,
    is_main=for_one_period,
    allows=(Concern.HETEROGENEITY,),
    preference=80,
    reason="It allows animals to differ in sightability.",
    description="the pseudo-maximum-likelihood estimator of {}",
    reference=references.FATTORINI,
)


@estimator(PSEUDO_ML)
def pseudo_ml(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The N that makes the unmarked total likeliest under the marks' frequencies (eq. 8).

    The Wald interval uses their conservative variance, N U s² / (M x̄²), with divisor M in s².
    """
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    counts, marks = np.array(data.counts), data.least_marks
    likelihood = likelihood_of_total(sighting_pmf(counts, "observed"), data.unmarked_sightings)
    if not likelihood.weights.any():
        return Findings.no_estimate(TOTAL_IMPOSSIBLE)
    abundance = marks + likelihood.mode
    if reason := no_unmarked(data) or no_spread(data):
        return without_interval(abundance, reason)
    se = math.sqrt(abundance * likelihood.mode / marks * counts.var()) / counts.mean()
    return Findings(
        [symmetric(abundance, se, normal_quantile(level), "Wald")],
        curve=Curve.from_first("pseudo-likelihood", marks + likelihood.first, likelihood.weights),
    )
