"""The fit of a Poisson-log normal or logit-normal model, to one period or several."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import get_args

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.errors import require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import log_normal
from bayes_resight.inference.optimum import Optimum
from bayes_resight.inference.surface import WithoutGradient
from bayes_resight.resight import cautions
from bayes_resight.resight.classical.limits import no_unmarked
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import Sharing

type Period = str | None
"""A period's label, or None for the only one."""

HETEROGENEITY: Option[bool | None] = Option(
    "heterogeneity", bool, None, "Whether MARK's two models let animals differ."
)

_STARTING_SIGMA = 0.5
_NEGLIGIBLE_SIGMA = 0.01
_FEW_SIGHTINGS = 10
_MANY_UNREAD = 0.1  # Of the marked sightings.

_NO_MAXIMUM = "the likelihood has no clear maximum. Try --no-heterogeneity, or a posterior."
_WITH_COHERENT_VARIANCE = (
    "so many marks went unread that MARK's variance of the unmarked total gives no maximum. The "
    "coherent variance is used, so this fit will differ from MARK's."
)


@dataclass(frozen=True)
class _Row:
    """A quantity whose interval can be had at any level."""

    parameter: str
    at_level: Callable[[float], Estimate]
    period: Period = None
    group: str | None = None


@dataclass
class MixedFit:
    """All that a search found. It holds no likelihood, so a result can keep it."""

    rows: list[_Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    maximum: MaximumLikelihood | None = None

    def findings(self, level: float) -> Findings:
        estimates = [
            row.at_level(level).labelled(row.parameter, row.period, row.group) for row in self.rows
        ]
        return Findings(
            estimates, list(self.warnings), maximum=self.maximum, at_level=self.findings
        )


def periods_of(data: Sightings | SightingPeriods) -> dict[Period, Sightings]:
    if isinstance(data, Sightings):
        return {None: data}
    return dict(data.periods.items())


def fit_periods(
    likelihoods: Mapping[Period, MixedLikelihood], *, has_sigma: bool, sightability: Sharing | None
) -> MixedFit:
    """Fit the periods together if they share their sightability, and otherwise one by one."""
    require_choice("sightability", sightability or "separate", get_args(Sharing))
    if sightability == "shared" or len(likelihoods) == 1:
        fit = _fit(_Model(likelihoods, has_sigma))
    else:
        fit = _joined(
            {label: _fit(_Model({label: each}, has_sigma)) for label, each in likelihoods.items()}
        )
    if sightability == "shared" and len(likelihoods) > 1:
        fit.warnings.append(cautions.SHARED_SIGHTABILITY)
    if sightability == "partial":
        fit.warnings.append("maximum likelihood does not pool in part; periods are separate.")
    return fit


class _Model:
    """Periods with the same intercepts and sigma.

    The coefficients are the intercepts, then sigma if there is one, and then the log of the
    expected sightings of unmarked animals in each period that had any.
    """

    def __init__(self, periods: Mapping[Period, MixedLikelihood], has_sigma: bool) -> None:
        self.periods = periods
        self.has_sigma = has_sigma and any(each.shows_heterogeneity for each in periods.values())
        intercepts = np.mean([each.guessed_intercepts for each in periods.values()], axis=0)
        self.n_intercepts = len(intercepts)
        start = list(intercepts)
        if self.has_sigma:
            start.append(_STARTING_SIGMA)
        self._place_of_unmarked: dict[Period, int] = {}
        for label, likelihood in periods.items():
            if likelihood.data.unmarked_sightings:
                self._place_of_unmarked[label] = len(start)
                start.append(math.log(likelihood.data.unmarked_sightings))
        self.start = np.array(start)

    def intercepts(self, coefficients: Floats) -> Floats:
        return coefficients[: self.n_intercepts]

    def sigma(self, coefficients: Floats) -> float:
        return coefficients[self.n_intercepts] if self.has_sigma else 0.0

    def expected_unmarked(self, label: Period, coefficients: Floats) -> float:
        if label not in self._place_of_unmarked:
            return 0.0
        return float(np.exp(coefficients[self._place_of_unmarked[label]]))

    def marks(self, label: Period, coefficients: Floats) -> float:
        return self.periods[label].marks(self.intercepts(coefficients), self.sigma(coefficients))

    def abundance(self, label: Period, coefficients: Floats) -> float:
        intercepts, sigma = self.intercepts(coefficients), self.sigma(coefficients)
        moments = self.periods[label].unmarked_moments(intercepts, sigma)
        unmarked = self.expected_unmarked(label, coefficients) / moments.mean
        return self.marks(label, coefficients) + unmarked

    def log_likelihood(self, coefficients: Floats) -> float:
        intercepts, sigma = self.intercepts(coefficients), self.sigma(coefficients)
        return sum(
            likelihood.log_likelihood(
                intercepts, sigma, self.expected_unmarked(label, coefficients)
            )
            for label, likelihood in self.periods.items()
        )


def _fit(model: _Model) -> MixedFit:
    periods = [likelihood.data for likelihood in model.periods.values()]
    if all(data.marked_sightings == data.unidentified_sightings for data in periods):
        return _without_estimates(model, cautions.NO_MARK_SEEN)
    if not any(data.marks_known or data.repeat_sightings > 0 for data in periods):
        return _without_estimates(model, cautions.NO_MARK_SEEN_TWICE)
    optimum = Optimum.of_parameters(WithoutGradient(model.log_likelihood), model.start)
    if not optimum.is_regular:
        if any(likelihood.variance_can_vanish for likelihood in model.periods.values()):
            return _fit_with_coherent_variance(model)
        return _without_estimates(model, _NO_MAXIMUM)

    fit = MixedFit(maximum=MaximumLikelihood(-2 * optimum.log_likelihood, optimum.n_parameters))
    for label in model.periods:
        rows, warnings = _abundance_in(label, model, optimum)
        fit.rows += rows
        fit.warnings += _in_period(label, warnings) if len(model.periods) > 1 else warnings
    fit.rows += _sightability(model, optimum)
    return fit


def _fit_with_coherent_variance(model: _Model) -> MixedFit:
    periods = {label: each.with_coherent_variance() for label, each in model.periods.items()}
    fit = _fit(_Model(periods, model.has_sigma))
    if fit.maximum is not None:
        fit.warnings.append(_WITH_COHERENT_VARIANCE)
    return fit


def _without_estimates(model: _Model, reason: str) -> MixedFit:
    return MixedFit([_Row("N", partial(_bare, None), label) for label in model.periods], [reason])


def _abundance_in(label: Period, model: _Model, optimum: Optimum) -> tuple[list[_Row], list[str]]:
    """The rows of one period's N, and of its M if that is unknown, and the warnings about them."""
    likelihood = model.periods[label]
    data = likelihood.data
    warnings = _poor_approximations(data)
    abundance = optimum.derived(partial(model.abundance, label))
    if data.unmarked_sightings:
        at_level = partial(log_normal, abundance.value, abundance.se, likelihood.interval_floor)
    else:
        at_level = partial(_bare, abundance.value)
    rows = [_Row("N", at_level, label)]
    if data.marks_known:
        return rows, warnings

    marks = optimum.derived(partial(model.marks, label))
    if data.released is not None and marks.value > data.released:
        warnings.append(
            f"it finds {marks.value:,.0f} marks, but only {data.released:,} were released. It "
            "cannot use that limit, and bayes-heterogeneous can."
        )
        return [_Row("N", partial(_bare, None), label)], warnings
    rows.append(_Row("M", partial(log_normal, marks.value, marks.se, data.least_marks), label))
    return rows, warnings


def _poor_approximations(data: Sightings) -> list[str]:
    warnings = []
    if reason := no_unmarked(data):
        warnings.append(reason)
    elif min(data.unmarked_sightings, data.marked_sightings) < _FEW_SIGHTINGS:
        warnings.append(
            f"its normal approximations are poor with under {_FEW_SIGHTINGS} marked or unmarked "
            "sightings."
        )
    if data.unidentified_sightings > _MANY_UNREAD * data.marked_sightings:
        warnings.append(
            "over a tenth of the marks went unread, and their rate is taken as exact. Prefer "
            "bayes-heterogeneous."
        )
    return warnings


def _sightability(model: _Model, optimum: Optimum) -> list[_Row]:
    """The rows of the intercepts and sigma. If periods share them, they belong to none."""
    first_label, likelihood = next(iter(model.periods.items()))
    period = first_label if len(model.periods) == 1 else None
    errors = np.sqrt(np.diag(optimum.covariance))
    rows = []
    for place, intercept in enumerate(model.intercepts(optimum.coefficients)):
        at_level = partial(likelihood.median_animal, intercept, errors[place])
        survey = f"survey {place + 1}" if model.n_intercepts > 1 else None
        rows.append(_Row(likelihood.intercept_name, at_level, period, survey))
    if model.has_sigma:
        sigma = abs(model.sigma(optimum.coefficients))
        if sigma > _NEGLIGIBLE_SIGMA:
            at_level = partial(log_normal, sigma, errors[model.n_intercepts], 0)
        else:
            at_level = partial(_bare, 0.0)
        rows.append(_Row("sigma", at_level, period))
    return rows


def _joined(fits: Mapping[Period, MixedFit]) -> MixedFit:
    joined = MixedFit()
    for label, fit in fits.items():
        joined.rows += fit.rows
        joined.warnings += _in_period(label, fit.warnings)
    maxima = [fit.maximum for fit in fits.values() if fit.maximum is not None]
    if len(maxima) == len(fits):
        joined.maximum = MaximumLikelihood(
            neg2loglik=sum(maximum.neg2loglik for maximum in maxima),
            n_parameters=sum(maximum.n_parameters for maximum in maxima),
        )
    return joined


def _in_period(label: Period, warnings: Sequence[str]) -> list[str]:
    return [f"in period {label}, {warning}" for warning in warnings]


def _bare(estimate: float | None, level: float) -> Estimate:
    """An estimate that has no interval at any level."""
    return Estimate(estimate=estimate)
