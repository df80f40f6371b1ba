"""The logit-normal estimator of Program MARK (McClintock et al. 2009)."""

from collections.abc import Iterable

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, always, never
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import chance_from_logit
from bayes_resight.resight import needs
from bayes_resight.resight.classical.mixed_design import MixedDesign
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY, NO_HETEROGENEITY, fit_periods
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood
from bayes_resight.resight.classical.mixed_model import MixedModel
from bayes_resight.resight.data.periods import SightingPeriods, periods_of
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.likelihood.design import PeriodCells
from bayes_resight.resight.likelihood.links import Chances
from bayes_resight.resight.likelihood.period_tables import PeriodTable
from bayes_resight.resight.options import SIGHTABILITY, SIGHTING, Sharing

SURVEY_EFFECTS = Option("survey_effects", bool, False, "For logit-normal: a p for each survey.")

LOGIT_NORMAL = Method(
    name="logit-normal",
    need=needs.in_every_period(needs.surveys_with_known_marks),
    options=(SIGHTING, HETEROGENEITY, SIGHTABILITY, SURVEY_EFFECTS),
    is_main=never,
    is_main_with_formula=always,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=70,
    reason="It allows animals to differ in sightability, if their marks do.",
    description="the logit-normal model ({})",
    reference=references.MCCLINTOCK_2009,
)

_MOST_SURVEY_EFFECTS = 40
_PADDING = 0.1  # Keeps the first guess of a logit finite when no mark, or every mark, was seen.


@estimator(LOGIT_NORMAL)
def logit_normal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    p: str | None = None,
    heterogeneity: bool | None = HETEROGENEITY.default,
    sightability: Sharing | None = SIGHTABILITY.default,
    survey_effects: bool = SURVEY_EFFECTS.default,
) -> Findings:
    """Program MARK's model of at most one sighting a survey, with logit-normal chances.

    Parameters
    ----------
    data : Sightings or SightingPeriods
        Each mark's count, or the surveys' totals, with a known number of marks.
    level : float
        The level of the intervals.
    p : str, optional
        A formula for the logit of the chance in one survey, such as "~wind + sex". It has fixed
        effects of marks, surveys and periods. Several periods then get one fit with one sigma.
    heterogeneity : bool, optional
        False holds sigma at 0. By default it is estimated if marks were told apart in several
        surveys, and True insists on that.
    sightability : {"separate", "shared"}, optional
        "separate" fits each period alone, which is the default without `p`. "shared" gives all
        periods one p and one sigma.
    survey_effects : bool
        Give each survey its own p, as "~time" does. It needs a log or the surveys' totals.

    Returns
    -------
    Result
        N with an interval that is log-normal in N − M, the median animal's chance `p`, and
        `sigma`. A formula has its coefficients in place of `p`. Where the likelihood has no clear
        maximum there are no estimates.

    Notes
    -----
    Survey i sees an animal with the chance p_i = expit(b_i + sigma z), where z is standard normal.
    Each period's population is closed, marks are a random sample of it, and animals are seen
    independently. The total of the U = N − M unmarked animals is taken as normal. If d_i is the
    share of the marks that survey i saw but did not read, and a_i = E p_i + d_i, it has the mean
    U Σ a_i and the variance::

        U [Σ a_i (1 − a_i) + 2 Σ_{l<i} (cov(p_i, p_l) − a_i d_l)]

    The last term, −a_i d_l, is there only for compatibility with MARK, whose results it
    reproduces. A coherent variance has no such term, since adding a constant to a chance changes
    no covariance. So with unread marks this variance is too small, and depends on the order of the
    surveys. With many it can reach zero, which leaves the likelihood without a maximum. The
    coherent variance is then used, with a warning. Where the data do not say which surveys had the
    unread marks, they are spread evenly.

    With covariates, those moments are averaged over the marked animals. An animal is among the
    unmarked ones in any survey for which it had no mark.

    References
    ----------
    McClintock et al. (2009), as set out in chapter 19 of the Program MARK book.

    Examples
    --------
    >>> import bayes_resight as br
    >>> counts = [0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 5]
    >>> result = br.classical.logit_normal(br.Sightings.from_counts(counts, 130, surveys=6))
    >>> round(result.estimate, 1), round(result.se, 1), round(result["p"].estimate, 2)
    (69.0, 13.3, 0.35)
    """
    periods = periods_of(data).values()
    if survey_effects:
        _require_survey_effects(periods, sightability, p)
    are_told_apart = all(each.grid.periods[0].has_counts for each in periods)
    can_differ = are_told_apart and any(each.once_per_survey != 1 for each in periods)
    if heterogeneity and not can_differ:
        raise UnsuitableDataError(NO_HETEROGENEITY)

    def model_of(part: Sightings | SightingPeriods) -> MixedModel:
        if p is not None:
            design = MixedDesign.of_formula(part, p)
        elif survey_effects and isinstance(part, Sightings):
            design = MixedDesign.by_survey(part)
        else:
            design = MixedDesign.constant(part)
        likelihoods = list(map(LogitNormal, design.tables, design.cells))
        return MixedModel(design, likelihoods, has_sigma=can_differ and heterogeneity is not False)

    return fit_periods(
        data,
        model_of,
        level=level,
        sightability=sightability,
        has_survey_effects=survey_effects,
        has_formula=p is not None,
    )


def _require_survey_effects(
    periods: Iterable[Sightings], sightability: Sharing | None, formula: str | None
) -> None:
    if formula is not None:
        raise UnsuitableDataError("--survey-effects cannot go with --p. Put time in the formula.")
    for data in periods:
        period = data.grid.periods[0]
        if period.has_counts and not period.has_detections:
            raise UnsuitableDataError(f"--survey-effects {needs.NO_LOG}.")
        if sightability == "shared" or (data.once_per_survey or 0) > _MOST_SURVEY_EFFECTS:
            raise UnsuitableDataError(
                f"--survey-effects is for up to {_MOST_SURVEY_EFFECTS} surveys, and excludes "
                "shared sightability."
            )


class LogitNormal(MixedLikelihood):
    """Batch marks have no histories, so their animals are alike."""

    family = "single sightings"
    intercept_name = "p"

    def __init__(self, table: PeriodTable, cells: PeriodCells, *, as_in_mark: bool = True) -> None:
        super().__init__(table, cells)
        if self._sightings is None:
            raise UnsuitableDataError(f"a formula with effects of surveys {needs.NO_LOG}.")
        self._read, self._as_in_mark = self._sightings, as_in_mark
        self._unread_share = _unread_share(table)
        # The sum of the shares before a source's survey, on average over those of a column.
        shares = self._surveys_of_sources * self._unread_share
        self._earlier_unread_share = shares.cumsum(axis=1) - (shares + self._unread_share) / 2

        surveys = self._watched.sum(axis=1)
        self.interval_floor = self.data.least_marks
        self.observations = int(surveys @ self._classes.marks) + 1
        self.shows_heterogeneity = table.has_counts and bool(surveys.max() > 1)
        self.variance_can_vanish = as_in_mark and table.unread_sightings > 0

    def with_coherent_variance(self) -> "LogitNormal":
        return LogitNormal(self.table, self.cells, as_in_mark=False)

    def of_marks(self, predictors: Floats, sigma: float) -> float:
        """A history's log-probability is that of no sighting, plus its sightings' logits."""
        log_unseen = Chances.log_unseen(self._logits(predictors, sigma))
        log_never_seen = np.einsum("ck,ckz->cz", self._watched, log_unseen[self._classes.profile])
        return float(np.vdot(self._read, predictors) + self._of_tallies(log_never_seen, sigma))

    def guessed_predictors(self) -> Floats:
        surveys = np.bincount(self.cells.kind_of_surveys, self.table.size)
        seen, marks = self._read.sum(axis=0), self._classes.marks @ self._watched
        shares = (seen + _PADDING * surveys) / (marks + 2 * _PADDING * surveys)
        return np.asarray(Chances.predictor(shares))

    @staticmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        return chance_from_logit(intercept, se, level)

    def _of_sources(
        self, predictors: Floats, sigma: float, animals: Floats
    ) -> tuple[Floats, Floats]:
        chances = Chances.expected(self._logits(predictors, sigma))[self._profile_of_sources]
        mean_chances = self._effects.mean(chances)
        departures = chances - mean_chances[..., None]
        of_totals = np.einsum("sk,skz->sz", self._kinds_of_sources, departures) ** 2
        of_surveys = np.einsum("sk,skz->sz", self._kinds_of_sources, departures**2)
        covariances = self._effects.mean(of_totals - of_surveys)

        seen = mean_chances[:, self.cells.kind_of_surveys] + self._unread_share
        variances = seen * (1 - seen)
        if self._as_in_mark:  # This term is not coherent: see the notes of `logit_normal`.
            variances -= 2 * seen * self._earlier_unread_share
        surveys = self._surveys_of_sources
        return (surveys * seen).sum(axis=1), (surveys * variances).sum(axis=1) + covariances

    def _logits(self, predictors: Floats, sigma: float) -> Floats:
        """By profile, kind of survey and animal's effect."""
        return np.asarray(predictors[..., None] + sigma * self._effects.nodes)


def _unread_share(table: PeriodTable) -> Floats:
    """The share of its marks that each survey saw but did not read. If not known, the mean."""
    marks = table.marks_present
    shares = np.full(len(marks), table.unread_sightings / (marks @ table.size))
    if table.unread is not None:
        np.divide(table.unread, marks * table.size, out=shares, where=marks > 0)
    return shares
