"""The logit-normal estimator of Program MARK (McClintock et al. 2009a)."""

import numpy as np
from scipy import special

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import chance_from_logit
from bayes_resight.resight import needs
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY, fit_periods, periods_of
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood, Moments
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import SIGHTABILITY, Sharing

SURVEY_EFFECTS = Option("survey_effects", bool, False, "For logit-normal: a p for each survey.")

LOGIT_NORMAL = Method(
    name="logit-normal",
    need=needs.in_every_period(needs.single_sightings),
    options=(HETEROGENEITY, SIGHTABILITY, SURVEY_EFFECTS),
    is_main=never,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=70,
    reason="It allows animals to differ in sightability, if their marks do.",
    description="the logit-normal model ({})",
    reference=references.MCCLINTOCK_2009A,
)

_MOST_SURVEY_EFFECTS = 40
_PADDING = 0.1  # Keeps the first guess of a logit finite when no mark, or every mark, was seen.


@estimator(LOGIT_NORMAL)
def logit_normal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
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
    heterogeneity : bool, optional
        False holds sigma at 0. By default it is estimated if marks were told apart in several
        surveys, and True insists on that.
    sightability : {"separate", "shared"}, optional
        By default each period is fitted alone. "shared" gives all periods one p and one sigma.
    survey_effects : bool
        Give each survey its own p. It needs a log or the surveys' totals.

    Returns
    -------
    Result
        N with an interval that is log-normal in N − M, the median animal's chance `p`, and
        `sigma`. Where the likelihood has no clear maximum there are no estimates.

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

    References
    ----------
    McClintock, White, Burnham & Pryde (2009a), in Modeling Demographic Processes in Marked
    Populations, pp. 271–289.

    Examples
    --------
    >>> import bayes_resight as br
    >>> counts = [0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 5]
    >>> result = br.classical.logit_normal(br.Sightings.from_counts(counts, 130, surveys=6))
    >>> round(result.estimate, 1), round(result.se, 1), round(result["p"].estimate, 2)
    (69.0, 13.3, 0.35)
    """
    periods = periods_of(data)
    if survey_effects:
        for period in periods.values():
            _require_survey_effects(period, sightability)
    likelihoods = {
        label: LogitNormal(period, survey_effects=survey_effects)
        for label, period in periods.items()
    }
    are_told_apart = all(period.counts is not None for period in periods.values())
    can_differ = are_told_apart and any(each.shows_heterogeneity for each in likelihoods.values())
    if heterogeneity and not can_differ:
        raise UnsuitableDataError("heterogeneity needs each mark's sightings in several surveys.")
    has_sigma = can_differ and heterogeneity is not False
    return fit_periods(likelihoods, has_sigma=has_sigma, sightability=sightability).findings(level)


def _require_survey_effects(data: Sightings, sightability: Sharing | None) -> None:
    if data.counts is not None and (lacking := needs.encounters(data)):
        raise UnsuitableDataError(f"--survey-effects {lacking}.")
    if sightability == "shared" or (data.once_per_survey or 0) > _MOST_SURVEY_EFFECTS:
        raise UnsuitableDataError(
            f"--survey-effects is for up to {_MOST_SURVEY_EFFECTS} surveys, and excludes "
            "shared sightability."
        )


class LogitNormal(MixedLikelihood):
    """Batch marks have no histories, so their animals are alike, and their number may change."""

    intercept_name = "p"

    def __init__(self, data: Sightings, *, survey_effects: bool, as_in_mark: bool = True) -> None:
        super().__init__(data)
        self._survey_effects, self._as_in_mark = survey_effects, as_in_mark
        self._available, self._read = _marks_by_survey(data)
        self._surveys = len(self._available)
        # Animals that were marked after a survey count among its unmarked ones.
        self._not_yet_marked = data.least_marks - self._available
        self._unread_share = _unread_by_survey(data, self._read) / data.least_marks
        self._earlier_unread_share = np.cumsum(self._unread_share) - self._unread_share

        self.interval_floor = data.least_marks
        self.shows_heterogeneity = data.counts is not None and self._surveys > 1
        self.variance_can_vanish = as_in_mark and data.unidentified_sightings > 0
        shares = (self._read + _PADDING) / (self._available + 2 * _PADDING)
        if not survey_effects:
            shares = shares.mean(keepdims=True)
        self.guessed_intercepts = special.logit(shares)

    def with_coherent_variance(self) -> "LogitNormal":
        return LogitNormal(self.data, survey_effects=self._survey_effects, as_in_mark=False)

    def of_marks(self, intercepts: Floats, sigma: float) -> float:
        """A history's log-probability is that of no sighting, plus its sightings' logits.

        So the marks' counts and the surveys' totals hold all that the histories do.
        """
        logits = self._in_each_survey(intercepts)
        of_surveys = logits @ self._read
        if self.data.counts is None:
            return float(of_surveys - np.logaddexp(0, logits) @ self._available)
        effects = sigma * self._effects.nodes
        log_never_seen = -np.logaddexp(0, logits[:, None] + effects).sum(axis=0)
        of_each_count = self._effects.log_mean(self._counts[:, None] * effects + log_never_seen)
        return float(of_surveys + of_each_count @ self._marks_with_count)

    def unmarked_moments(self, intercepts: Floats, sigma: float) -> Moments:
        logits, weights = self._in_each_survey(intercepts), self._effects.weights
        chances = special.expit(logits[:, None] + sigma * self._effects.nodes)
        mean_chances = chances @ weights
        departures = chances - mean_chances[:, None]
        covariances = (departures.sum(axis=0) ** 2 - (departures**2).sum(axis=0)) @ weights

        seen = mean_chances + self._unread_share
        if self._as_in_mark:  # This term is not coherent: see the notes of `logit_normal`.
            covariances -= 2 * seen @ self._earlier_unread_share
        variances = seen * (1 - seen)
        return Moments(
            mean=seen.sum(),
            variance=variances.sum() + covariances,
            mean_before_marking=self._not_yet_marked @ seen,
            variance_before_marking=self._not_yet_marked @ variances,
        )

    @staticmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        return chance_from_logit(intercept, se, level)

    def _in_each_survey(self, intercepts: Floats) -> Floats:
        return np.full(self._surveys, intercepts)


def _marks_by_survey(data: Sightings) -> tuple[Floats, Floats]:
    """The marks available in each survey, and those seen and read."""
    if data.counts is None:
        columns = data.survey_columns()
        return columns.marks.astype(float), columns.marked_seen.astype(float)
    surveys = data.once_per_survey or 1
    available = np.full(surveys, float(data.least_marks))
    if data.encounters is None:
        # All surveys then have one p, so only the sum matters.
        return available, np.full(surveys, sum(data.counts) / surveys)
    return available, np.bincount(data.encounters.surveys, minlength=surveys).astype(float)


def _unread_by_survey(data: Sightings, read: Floats) -> Floats:
    """The marks that each survey saw but did not read. If that is not known, equal shares."""
    if given := data.grid.periods[0].unidentified_by_survey:
        return np.array(given, float)
    if data.encounters is None or not data.surveys:
        return np.full(len(read), data.unidentified_sightings / len(read))
    seen = np.zeros(len(read))  # Surveys that saw nothing may be missing from the log.
    seen[: len(data.surveys)] = [survey.marked_seen for survey in data.surveys]
    return seen - read
