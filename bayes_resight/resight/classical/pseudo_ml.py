"""The pseudo-maximum likelihood estimator of Fattorini et al."""

import math
from functools import partial

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import wald
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical import random_sums
from bayes_resight.resight.classical.limits import no_variance, without_interval
from bayes_resight.resight.classical.sighting_distributions import sighting_pmf
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import for_one_period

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

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with a Wald interval, and the pseudo-likelihood as `curve`. There is no estimate if no
        set of the marks' counts adds up to the unmarked total.

    Notes
    -----
    The variance is the paper's conservative one, N (N − M) s² / (M x̄²) (eq. 9), where x̄ and s²
    are the mean and variance of the M marks' counts, with the divisor M.

    The population is closed, and the marks are a random sample of it. Animals may differ, but are
    seen independently.

    References
    ----------
    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.pseudo_ml(br.datasets.load("badgers"))
    >>> result.estimate, round(result.lower, 2), round(result.upper, 2)
    (23, 18.15, 27.85)
    """
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    pmf = sighting_pmf(np.array(data.counts), "observed")
    likelihood = random_sums.likelihood_of_total(pmf, data.unmarked_sightings)
    if likelihood.is_impossible:
        return Findings.restatable(_without_estimate, level)
    first = data.least_marks + likelihood.first
    curve = Curve.from_first("pseudo-likelihood", first, likelihood.weights)
    at_level = partial(_findings, data, likelihood.mode, curve)
    return Findings.restatable(at_level, level)


def _without_estimate(level: float) -> Findings:
    return Findings.no_estimate(random_sums.TOTAL_IMPOSSIBLE)


def _findings(data: Sightings, unmarked: int, curve: Curve, level: float) -> Findings:
    counts, marks = np.array(data.counts), data.least_marks
    abundance = marks + unmarked
    if reason := no_variance(data):
        return without_interval(abundance, reason)
    se = math.sqrt(abundance * unmarked / marks * counts.var()) / counts.mean()
    return Findings([wald(abundance, se, level)], curve=curve)
