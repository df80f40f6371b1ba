"""The Poisson-log normal estimator of Program MARK (McClintock et al. 2009)."""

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
from bayes_resight.resight.classical.mixed_design import MixedDesign
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY, fit_periods
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood
from bayes_resight.resight.classical.mixed_model import MixedModel
from bayes_resight.resight.data.periods import SightingPeriods, periods_of
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.likelihood.design import PeriodCells
from bayes_resight.resight.likelihood.links import Rates
from bayes_resight.resight.likelihood.period_tables import PeriodTable
from bayes_resight.resight.options import SIGHTABILITY, SIGHTING, Sharing, unless_logit_normal_suits

AS_IN_BOOK = Option(
    "as_in_book", bool, False, "For poisson-lognormal: the MARK book's unknown marks."
)

POISSON_LOGNORMAL = Method(
    name="poisson-lognormal",
    need=needs.in_every_period(needs.counts_in_grid),
    options=(SIGHTING, HETEROGENEITY, SIGHTABILITY, AS_IN_BOOK),
    is_main=never,
    is_main_with_formula=unless_logit_normal_suits,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=lambda data: 60 if unless_logit_normal_suits(data) else 75,
    reason="It allows animals to differ in sightability.",
    description="the Poisson-log normal model ({})",
    reference=references.MCCLINTOCK_2009,
)

_PADDING = 0.1  # Keeps the first guess of a rate finite when nothing was seen.
_LEAST_CHANCE = 1e-300
_ASSUMES_REPEATS = (
    "this method assumes that an animal can be seen any number of times. For one sighting a "
    "survey, use logit-normal."
)


@estimator(POISSON_LOGNORMAL)
def poisson_lognormal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    p: str | None = None,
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
    p : str, optional
        A formula for the log rate in one survey, such as "~offset(log(hours)) + sex". It has fixed
        effects of marks, surveys and periods. Several periods then get one fit with one sigma.
    heterogeneity : bool, optional
        False holds sigma at 0. By default it is estimated.
    sightability : {"separate", "shared"}, optional
        "separate" fits each period alone, which is the default without `p`. "shared" gives all
        periods one alpha and one sigma. That alpha is for one survey, if every period lists its
        surveys.
    as_in_book : bool
        For an unknown number of marks, follow the MARK book: truncate each animal's count at zero
        inside the integral, and take the chance of being seen as 1 − exp(−L). That is not the
        likelihood of the stated model, which the default is.

    Returns
    -------
    Result
        N, the median animal's rate `alpha`, `sigma`, and `M` if it was unknown, with log-normal
        intervals. A formula has its coefficients in place of `alpha`. Where the likelihood has no
        clear maximum there are no estimates.

    Notes
    -----
    An animal's count is Poisson with the rate alpha exp(sigma z), where z is standard normal, so
    the mean rate is L = alpha exp(sigma² / 2). With e sightings of unread marks, the total of the
    U = N − M unmarked animals is taken as normal, with the mean U (L + e / M) and the variance
    U (L + e / M + L² (exp(sigma²) − 1)).

    With covariates, those moments are averaged over the marked animals, each weighted by one over
    its chance of being seen if their number is unknown. An animal is among the unmarked ones in any
    survey for which it had no mark.

    Each period's population is closed, marks are a random sample of it, and animals are seen
    independently, any number of times.

    References
    ----------
    McClintock et al. (2009), as set out in chapter 19 of the Program MARK book.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.poisson_lognormal(br.datasets.load("badgers"))
    >>> round(result.estimate, 1), round(result.se, 1), round(result["sigma"].estimate, 2)
    (23.4, 2.8, 0.56)
    """
    periods = periods_of(data).values()
    rate_is_per_survey = sightability == "shared" and all(each.surveys for each in periods)

    def model_of(part: Sightings | SightingPeriods) -> MixedModel:
        if p is not None:
            design = MixedDesign.of_formula(part, p)
        elif rate_is_per_survey:
            design = MixedDesign.constant(part)
        else:
            design = MixedDesign.constant(part).over_whole_periods()
        likelihoods = [
            PoissonLogNormal(table, cells, as_in_book=as_in_book)
            for table, cells in zip(design.tables, design.cells, strict=True)
        ]
        return MixedModel(design, likelihoods, has_sigma=heterogeneity is not False)

    return fit_periods(
        data,
        model_of,
        level=level,
        sightability=sightability,
        has_formula=p is not None,
        warnings=(_ASSUMES_REPEATS,) if any(each.once_per_survey for each in periods) else (),
    )


class PoissonLogNormal(MixedLikelihood):
    """A predictor is the median animal's log rate in one survey."""

    family = "Poisson counts"
    intercept_name = "alpha"
    interval_floor = 0

    def __init__(self, table: PeriodTable, cells: PeriodCells, *, as_in_book: bool) -> None:
        super().__init__(table, cells)
        self._as_in_book = as_in_book
        classes = self._classes
        self._surveys = self._watched.sum(axis=1)
        counts = classes.count_of_tally * classes.marks_in_tally
        self._sightings_of_classes = np.bincount(classes.class_of_tally, counts)
        self._log_factorials = special.gammaln(classes.count_of_tally + 1) @ classes.marks_in_tally
        is_by_survey = self.data.grid.has_counts_by_survey
        of_marks = self._surveys @ classes.marks if is_by_survey else classes.marks.sum()
        self.observations = int(of_marks) + 1

    def of_marks(self, predictors: Floats, sigma: float) -> float:
        """Of each mark's total, and of its split between the surveys where that is known.

        The split is measured against equal shares. That changes only a constant, and makes the
        likelihood of a formula comparable with that of the totals alone, as MARK has it.
        """
        rates = self._total_rates(predictors)
        log_never_seen = self._log_never_seen(rates, sigma)
        if not self.data.marks_known:
            # Marks that were never seen are missing, so the counts are truncated at zero.
            if self._as_in_book:
                log_never_seen -= np.log(-np.expm1(log_never_seen))
            else:
                log_never_seen -= np.log(self._chance_seen(rates, sigma))[:, None]
        if self._sightings is None:
            of_sightings = special.xlogy(self._sightings_of_classes, rates).sum()
        else:
            of_sightings = np.vdot(self._sightings, predictors)
            of_sightings += special.xlogy(self._sightings_of_classes, self._surveys).sum()
        return float(of_sightings + self._of_tallies(log_never_seen, sigma) - self._log_factorials)

    def guessed_predictors(self) -> Floats:
        marks = self._classes.marks.sum()
        mean_count = (self.table.counts.sum() + _PADDING) / (marks + _PADDING)
        return np.array([Rates.predictor(mean_count / self.table.size.sum())])

    @staticmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        rate = math.exp(intercept)
        return log_normal(rate, rate * se, 0, level)

    def _of_sources(
        self, predictors: Floats, sigma: float, animals: Floats
    ) -> tuple[Floats, Floats]:
        by_cell = Rates.expected(predictors + sigma**2 / 2)
        rates = means = (self._kinds_of_sources * by_cell[self._profile_of_sources]).sum(axis=1)
        if unread := self.table.unread_sightings:
            # They are shared between the surveys as all sightings are.
            by_kind = self._mix(animals) @ by_cell
            per_unit = unread / (animals @ self._watched @ by_kind)
            means = rates + per_unit * self._kinds_of_sources @ by_kind
        return means, means + np.square(rates) * np.expm1(sigma**2)

    def _animals(self, predictors: Floats, sigma: float) -> Floats:
        if self.data.marks_known:
            return self._classes.marks
        chances = self._chance_seen(self._total_rates(predictors), sigma)
        return self._classes.marks / np.maximum(chances, _LEAST_CHANCE)

    def _total_rates(self, predictors: Floats) -> Floats:
        """Of each class's median animal, over the surveys for which it had its mark."""
        rates = self._watched * Rates.expected(predictors)[self._classes.profile]
        return np.asarray(rates.sum(axis=1))

    def _log_never_seen(self, rates: Floats, sigma: float) -> Floats:
        return np.outer(rates, Rates.log_unseen(sigma * self._effects.nodes))

    def _chance_seen(self, rates: Floats, sigma: float) -> Floats:
        """That an animal is seen at least once. The book's form ignores that animals differ."""
        if self._as_in_book:
            return np.asarray(-np.expm1(-rates * np.exp(sigma**2 / 2)))
        return np.asarray(self._effects.mean(-np.expm1(self._log_never_seen(rates, sigma))))
