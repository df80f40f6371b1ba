"""The Poisson-log normal and logit-normal estimators, for one period or several."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import log_normal, normal_quantile
from bayes_resight.resight import cautions, needs
from bayes_resight.resight.classical.limits import no_unmarked
from bayes_resight.resight.classical.mixed_likelihoods import (
    LogitNormal,
    MixedLikelihood,
    PoissonLogNormal,
)
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    SIGHTABILITY,
    Sharing,
)

_MOST_SURVEY_EFFECTS = 40
_STEP = 1e-3


HETEROGENEITY: Option[bool | None] = Option(
    "heterogeneity", bool, None, "Whether MARK's two models let animals differ."
)
AS_IN_BOOK = Option(
    "as_in_book", bool, False, "For poisson-lognormal: the MARK book's unknown marks."
)
SURVEY_EFFECTS = Option("survey_effects", bool, False, "For logit-normal: a p for each survey.")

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


@estimator(POISSON_LOGNORMAL)
def poisson_lognormal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    heterogeneity: bool | None = None,
    sightability: Sharing | None = None,
    as_in_book: bool = False,
) -> Findings:
    """Poisson counts with log-normal rates, for a known or unknown number of marks.

    `sightability="shared"` gives all periods one rate and one sigma. `as_in_book` takes the
    MARK book's treatment of unknown marks, which is not the likelihood of the stated model.
    """
    periods = _periods(data)
    by_survey = sightability == "shared" and all(each.surveys for each in periods.values())
    likelihoods = {
        label: PoissonLogNormal(
            each, as_in_book, (each.once_per_survey or len(each.surveys)) if by_survey else 1
        )
        for label, each in periods.items()
    }
    findings = _fit(likelihoods, level, heterogeneity is not False, sightability)
    if any(each.once_per_survey for each in periods.values()):
        findings.warnings.append(
            "this method assumes that an animal can be seen any number of times. For one sighting "
            "a survey, use logit-normal."
        )
    return findings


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


@estimator(LOGIT_NORMAL)
def logit_normal(
    data: Sightings | SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    heterogeneity: bool | None = None,
    sightability: Sharing | None = None,
    survey_effects: bool = False,
) -> Findings:
    """At most one sighting a survey, with logit-normal chances. Batch marks have sigma = 0.

    `sightability="shared"` gives all periods one p and one sigma, and `survey_effects` gives each
    survey its own p.
    """
    periods = _periods(data)
    are_told_apart = all(each.counts is not None for each in periods.values())
    can_differ = are_told_apart and any(
        (each.once_per_survey or 0) > 1 for each in periods.values()
    )
    if heterogeneity and not can_differ:
        raise UnsuitableDataError("heterogeneity needs each mark's sightings in several surveys.")
    for each in periods.values() if survey_effects else ():
        if each.counts is not None and (lacking := needs.encounters(each)):
            raise UnsuitableDataError(f"--survey-effects {lacking}.")
        if sightability == "shared" or (each.once_per_survey or 0) > _MOST_SURVEY_EFFECTS:
            raise UnsuitableDataError(
                f"--survey-effects is for up to {_MOST_SURVEY_EFFECTS} surveys, and excludes "
                "shared sightability."
            )
    likelihoods = {label: LogitNormal(each, survey_effects) for label, each in periods.items()}
    return _fit(likelihoods, level, can_differ and heterogeneity is not False, sightability)


def _periods(data: Sightings | SightingPeriods) -> Mapping[str | None, Sightings]:
    return {None: data} if isinstance(data, Sightings) else dict(data.periods.items())


def _fit(
    likelihoods: Mapping[str | None, MixedLikelihood],
    level: float,
    has_sigma: bool,
    sharing: Sharing | None,
) -> Findings:
    require_choice("sightability", sharing or "separate", ("separate", "partial", "shared"))
    sets = [likelihoods] if sharing == "shared" else [{k: v} for k, v in likelihoods.items()]
    fits = [
        _Fit(each, has_sigma and any(one.shows_differences for one in each.values())).findings(
            level
        )
        for each in sets
    ]
    findings = Findings([row for fit in fits for row in fit.estimates])
    for each, fit in zip(sets, fits, strict=True):
        where = "" if len(sets) == 1 else f"in period {next(iter(each))}, "
        findings.warnings += [where + warning for warning in fit.warnings]
    if sharing == "shared" and len(likelihoods) > 1:
        findings.warnings.append(cautions.SHARED_SIGHTABILITY)
    if sharing == "partial":
        findings.warnings.append("maximum likelihood does not pool in part; periods are separate.")
    if len(maxima := [fit.maximum for fit in fits if fit.maximum]) == len(fits):
        height, count = sum(m.neg2loglik for m in maxima), sum(m.n_parameters for m in maxima)
        findings.maximum = MaximumLikelihood(height, count)
    return findings


class _Fit:
    """Periods with the same intercepts and sigma. A point also has the log of each one's U."""

    def __init__(self, periods: Mapping[str | None, MixedLikelihood], has_sigma: bool) -> None:
        self._periods, self._has_sigma = periods, has_sigma
        self._counted = [label for label, each in periods.items() if each.data.unmarked_sightings]
        self._levels = np.mean([each.start for each in periods.values()], axis=0)

    def _parts(self, point: Floats, label: str | None) -> tuple[Floats, float, float]:
        size, unmarked = len(self._levels), 0.0
        if label in self._counted:
            unmarked = np.exp(point[size + self._has_sigma + self._counted.index(label)])
        return point[:size], point[size] if self._has_sigma else 0.0, unmarked

    def _deviance(self, point: Floats) -> float:
        total = sum(each(*self._parts(point, label)) for label, each in self._periods.items())
        return -2 * total if math.isfinite(total) else 1e300

    def _maximise(self) -> tuple[Floats, Floats | None]:
        """The best point and its covariance, if it is a true maximum."""
        from scipy import optimize

        logs = [
            math.log(each.data.unmarked_sightings / each.moments(self._levels, 0, 1e9)[0] * 1e9)
            for each in map(self._periods.__getitem__, self._counted)
        ]
        start = np.array([*self._levels, *[0.5] * self._has_sigma, *logs])
        point = optimize.minimize(self._deviance, start, method="BFGS", jac="3-point").x
        steps = _STEP * np.eye(len(point))
        hessian = np.zeros_like(steps)
        for row, column in zip(*np.tril_indices(len(point)), strict=True):
            corners = [
                self._deviance(point + a * steps[row] + b * steps[column]) * a * b
                for a in (1, -1)
                for b in (1, -1)
            ]
            hessian[row, column] = hessian[column, row] = sum(corners) / (8 * _STEP**2)
        if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 1e-4):
            return point, None
        covariance, slope = np.linalg.inv(hessian), _gradient(self._deviance, point)
        return point, covariance if slope @ covariance @ slope < 1e-3 else None

    def findings(self, level: float) -> Findings:
        every = [each.data for each in self._periods.values()]
        reason = None
        if not any(data.marked_sightings - data.unidentified_sightings for data in every):
            reason = cautions.NO_MARK_SEEN
        elif not any(data.marks_known or data.repeat_sightings for data in every):
            reason = cautions.NO_MARK_SEEN_TWICE
        else:
            with np.errstate(all="ignore"):
                point, covariance = self._maximise()
            if covariance is not None:
                return self._at_maximum(point, covariance, level)
            reason = "the likelihood has no clear maximum. Try --no-heterogeneity, or a posterior."
        return Findings([Estimate(period=label) for label in self._periods], [reason])

    def _at_maximum(self, point: Floats, covariance: Floats, level: float) -> Findings:
        def measured(value: Callable[[Floats], float]) -> tuple[float, float]:
            gradient = _gradient(value, point)
            return value(point), math.sqrt(gradient @ covariance @ gradient)

        findings = Findings([], maximum=MaximumLikelihood(self._deviance(point), len(point)))
        for label, each in self._periods.items():

            def marks(at: Floats, label: str | None = label) -> float:
                return self._periods[label].marks(*self._parts(at, label)[:2])

            def abundance(at: Floats, label: str | None = label) -> float:
                return marks(at, label) + self._parts(at, label)[2]

            data, where = each.data, f"in period {label}, " * (len(self._periods) > 1)
            floor = data.least_marks if isinstance(each, LogitNormal) else 0
            row = log_normal(*measured(abundance), floor, level)
            if reason := no_unmarked(data):
                row = Estimate(estimate=row.estimate)
                findings.warnings.append(where + reason)
            elif min(data.unmarked_sightings, data.marked_sightings) < 10:
                findings.warnings.append(
                    f"{where}its normal approximations are poor with under 10 marked or unmarked "
                    "sightings."
                )
            if data.unidentified_sightings > 0.1 * data.marked_sightings:
                findings.warnings.append(
                    f"{where}over a tenth of the marks went unread, and their rate is taken as "
                    "exact. Prefer bayes-heterogeneous."
                )
            if not data.marks_known and marks(point) > (data.released or math.inf):
                findings.estimates.append(Estimate(period=label))
                findings.warnings.append(
                    f"{where}it finds {marks(point):,.0f} marks, but only {data.released:,} were "
                    "released. It cannot use that limit, and bayes-heterogeneous can."
                )
                continue
            findings.estimates.append(row.labelled("N", label))
            if not data.marks_known:
                row = log_normal(*measured(marks), data.least_marks, level)
                findings.estimates.append(row.labelled("M", label))
        period = label if len(self._periods) == 1 else None
        for place in range(len(self._levels)):
            group = f"survey {place + 1}" if len(self._levels) > 1 else None
            row = _level_row(each, point[place], math.sqrt(covariance[place, place]), level)
            findings.estimates.append(replace(row, period=period, group=group))
        if self._has_sigma:
            sigma, se = abs(point[place + 1]), math.sqrt(covariance[place + 1, place + 1])
            row = log_normal(sigma, se, 0, level) if sigma > 0.01 else Estimate(estimate=0.0)
            findings.estimates.append(row.labelled("sigma", period))
        return findings


def _level_row(likelihood: MixedLikelihood, value: float, se: float, level: float) -> Estimate:
    """MARK's alpha is the median animal's rate, and p the median animal's chance."""
    if isinstance(likelihood, PoissonLogNormal):
        return log_normal(math.exp(value), math.exp(value) * se, 0, level).labelled("alpha")
    lower, chance, upper = special.expit(value + normal_quantile(level) * se * np.arange(-1, 2))
    return Estimate(
        parameter="p", estimate=chance, se=se * chance * (1 - chance), lower=lower, upper=upper,
        interval="logit",
    )  # fmt: skip


def _gradient(function: Callable[[Floats], float], point: Floats) -> Floats:
    steps = 1e-5 * np.eye(len(point))
    return np.array([(function(point + step) - function(point - step)) / 2e-5 for step in steps])
