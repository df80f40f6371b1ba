"""The Poisson-log normal estimator of Program MARK (McClintock et al. 2009b)."""

import math

import numpy as np
from scipy import special

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import log_normal
from bayes_resight.resight import needs
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY, fit_periods, periods_of
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood, Moments
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import SIGHTABILITY, Sharing

AS_IN_BOOK = Option(
    "as_in_book", bool, False, "For poisson-lognormal: the MARK book's unknown marks."
)

POISSON_LOGNORMAL = Method(
    name="poisson-lognormal",
    need=needs.in_every_period(needs.counts),
    options=(HETEROGENEITY, SIGHTABILITY, AS_IN_BOOK),
    is_main=never,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=60,
    reason="It allows animals to differ in sightability.",
    description="the Poisson-log normal model ({})",
    reference=references.MCCLINTOCK_2009B,
)

_PADDING = 0.1  # Keeps the first guess of a rate finite when nothing was seen.
_LEAST_CHANCE = 1e-300


@estimator(POISSON_LOGNORMAL)
def poisson_lognormal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    heterogeneity: bool | None = HETEROGENEITY.default,
    sightability: Sharing | None = SIGHTABILITY.default,
    as_in_book: bool = AS_IN_BOOK.default,
) -> Findings:
    """Program MARK's model of Poisson counts with log-normal rates.

    Parameters
    ----------
    data : Sightings or SightingPeriods
        Each mark's count. The number of marks may be unknown.
    level : float
        The level of the intervals.
    heterogeneity : bool, optional
        False holds sigma at 0. By default it is estimated.
    sightability : {"separate", "shared"}, optional
        By default each period is fitted alone. "shared" gives all periods one alpha and one
        sigma. That alpha is for one survey, if every period lists its surveys.
    as_in_book : bool
        For an unknown number of marks, follow the MARK book: truncate each animal's count at zero
        inside the integral, and take the chance of being seen as 1 − exp(−L). That is not the
        likelihood of the stated model, which the default is.

    Returns
    -------
    Result
        N, the median animal's rate `alpha`, `sigma`, and `M` if it was unknown, with log-normal
        intervals. Where the likelihood has no clear maximum there are no estimates.

    Notes
    -----
    An animal's count is Poisson with the rate alpha exp(sigma z), where z is standard normal, so
    the mean rate is L = alpha exp(sigma² / 2). With e sightings of unread marks, the total of the
    U = N − M unmarked animals is taken as normal, with the mean U (L + e / M) and the variance
    U (L + e / M + L² (exp(sigma²) − 1)).

    Each period's population is closed, marks are a random sample of it, and animals are seen
    independently, any number of times.

    References
    ----------
    McClintock, White, Antolin & Tripp (2009b), Biometrics 65:237–246.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.poisson_lognormal(br.datasets.load("badgers"))
    >>> round(result.estimate, 1), round(result.se, 1), round(result["sigma"].estimate, 2)
    (23.4, 2.8, 0.56)
    """
    periods = periods_of(data)
    rate_is_per_survey = sightability == "shared" and all(each.surveys for each in periods.values())
    likelihoods = {}
    for label, period in periods.items():
        surveys = period.once_per_survey or len(period.surveys)
        effort = surveys if rate_is_per_survey else 1
        likelihoods[label] = PoissonLogNormal(period, as_in_book=as_in_book, effort=effort)
    fit = fit_periods(likelihoods, has_sigma=heterogeneity is not False, sightability=sightability)
    if any(period.once_per_survey for period in periods.values()):
        fit.warnings.append(
            "this method assumes that an animal can be seen any number of times. For one sighting "
            "a survey, use logit-normal."
        )
    return fit.findings(level)


class PoissonLogNormal(MixedLikelihood):
    """The intercept is the median animal's log rate for one unit of `effort`."""

    intercept_name = "alpha"
    interval_floor = 0

    def __init__(self, data: Sightings, *, as_in_book: bool, effort: int = 1) -> None:
        super().__init__(data)
        self._as_in_book = as_in_book
        self._log_effort = math.log(effort)
        self._log_factorials = special.gammaln(self._counts + 1)
        mean_count = (sum(data.counts or ()) + _PADDING) / (data.least_marks + _PADDING)
        self.guessed_intercepts = np.log([mean_count / effort])

    def of_marks(self, intercepts: Floats, sigma: float) -> float:
        log_rates = self._log_rates(intercepts, sigma)
        rates = np.exp(log_rates)
        log_poisson = self._counts[:, None] * log_rates - rates
        if not self.data.marks_known:
            # Marks that were never seen are missing, so the counts are truncated at zero.
            if self._as_in_book:
                log_poisson -= np.log(-np.expm1(-rates))
            else:
                log_poisson -= np.log(self._chance_seen(intercepts, sigma))
        of_each_count = self._effects.log_mean(log_poisson) - self._log_factorials
        return float(of_each_count @ self._marks_with_count)

    def unmarked_moments(self, intercepts: Floats, sigma: float) -> Moments:
        rate = self._mean_rate(intercepts, sigma)
        mean = rate
        if self.data.unidentified_sightings:
            mean += self.data.unidentified_sightings / max(self.marks(intercepts, sigma), 1)
        return Moments(mean, variance=mean + np.square(rate) * np.expm1(sigma**2))

    def marks(self, intercepts: Floats, sigma: float) -> float:
        if self.data.marks_known:
            return self.data.least_marks
        return self.data.least_marks / max(self._chance_seen(intercepts, sigma), _LEAST_CHANCE)

    @staticmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        rate = math.exp(intercept)
        return log_normal(rate, rate * se, 0, level)

    def _log_rates(self, intercepts: Floats, sigma: float) -> Floats:
        return np.asarray(intercepts[0] + self._log_effort + sigma * self._effects.nodes)

    def _mean_rate(self, intercepts: Floats, sigma: float) -> float:
        return float(np.exp(intercepts[0] + self._log_effort + sigma**2 / 2))

    def _chance_seen(self, intercepts: Floats, sigma: float) -> float:
        """That an animal is seen at least once. The book's form ignores that animals differ."""
        if self._as_in_book:
            return -math.expm1(-self._mean_rate(intercepts, sigma))
        rates = np.exp(self._log_rates(intercepts, sigma))
        return float(-np.expm1(-rates) @ self._effects.weights)
