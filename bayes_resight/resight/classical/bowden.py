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
from bayes_resight.resight.classical.limits import no_variance, without_interval
from bayes_resight.resight.classical.sighting_distributions import variance_to_mean
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import unless_periods_of_totals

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

_LARGEST_EXPONENT = 600  # Keeps an absurdly wide interval from overflowing.


@estimator(BOWDEN)
def bowden(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """Bowden's estimate: all sightings over the marks' mean count, less the bias of that ratio.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks. Some may have gone unread.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with the interval N ± t SE, on M − 1 degrees of freedom.

    Notes
    -----
    There are n sightings in all. The M marks' counts have the mean x̄ and the variance s², with
    the divisor M − 1, and c = s² / x̄². Then N = (n / x̄ + c) / (1 + c / M), and its variance is
    N (N − M) (c / M) / (1 + c / M)² (Fattorini et al., eqs 10, 13 and 15).

    The population is closed, and the marks are a simple random sample of it. Animals may differ
    in any way. Marks that went unread did so at random.

    References
    ----------
    Bowden & Kufeld (1995), Journal of Wildlife Management 59:840–851.

    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.bowden(br.datasets.load("badgers"))
    >>> round(result.estimate, 2), round(result.lower, 2), round(result.upper, 2)
    (23.31, 17.87, 28.75)
    """
    return _bowden(data, level, logarithmic=False)


@estimator(BOWDEN_LOG)
def bowden_log(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """Bowden's estimate in the form that NOREMARK users expect.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks. Some may have gone unread.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with the interval N exp(±t SE / N), on M − 1 degrees of freedom.

    Notes
    -----
    The equations and assumptions are those of `bowden`, but s² has the divisor M. This form was
    checked against one second-hand example of NOREMARK, and not against the program.

    References
    ----------
    Bowden & Kufeld (1995), Journal of Wildlife Management 59:840–851.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.bowden_log(br.datasets.load("badgers"))
    >>> round(result.estimate, 1), round(result.lower, 1), round(result.upper, 1)
    (23.3, 18.6, 29.2)
    """
    findings = _bowden(data, level, logarithmic=True)
    findings.warnings.append(
        "this form was checked against one second-hand NOREMARK example, not against the program."
    )
    return findings


def _bowden(data: Sightings, level: float, *, logarithmic: bool) -> Findings:
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    marks = data.least_marks
    ratio_estimate = data.total_sightings * marks / data.marked_sightings
    if reason := no_variance(data):
        return without_interval(ratio_estimate, reason)

    squared_cv = _squared_cv(data, ddof=0 if logarithmic else 1)
    correction = 1 + squared_cv / marks
    abundance = (ratio_estimate + squared_cv) / correction
    se = math.sqrt(abundance * (abundance - marks) * squared_cv / marks) / correction
    quantile = special.stdtrit(marks - 1, (1 + level) / 2)
    if not logarithmic:
        return Findings([symmetric(abundance, se, quantile, "t")])
    factor = math.exp(min(quantile * se / abundance, _LARGEST_EXPONENT))
    lower, upper = abundance / factor, abundance * factor
    row = Estimate(estimate=abundance, se=se, lower=lower, upper=upper, interval="log-t")
    return Findings([row])


def _squared_cv(data: Sightings, *, ddof: int) -> float:
    """The variance of the marks' counts over their squared mean, had every mark been read."""
    counts = np.array(data.counts)
    of_read_counts = float(counts.var(ddof=ddof) / counts.mean() ** 2)
    if data.unidentified_sightings == 0:
        return of_read_counts
    # Marks that go unread at random add to the spread. What is left is at least that of chance.
    unread_share = data.unidentified_sightings / data.marked_sightings
    corrected = of_read_counts - float(unread_share / counts.mean())
    mean = data.marked_sightings / data.least_marks
    by_chance = variance_to_mean(mean, data.once_per_survey) / mean
    return max(corrected, min(of_read_counts, by_chance))
