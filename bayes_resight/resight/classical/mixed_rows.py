"""What is reported from the maximum of a Poisson-log normal or logit-normal likelihood."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np
from scipy import sparse

from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.like_warnings import once_each
from bayes_resight.core.wording import listed
from bayes_resight.inference.intervals import log_normal, wald
from bayes_resight.inference.optimum import Derived, Optimum, Status
from bayes_resight.resight.classical.approximations import (
    FEW_SIGHTINGS,
    has_few_sightings,
    has_many_unread,
)
from bayes_resight.resight.classical.fitted_rows import (
    NEGLIGIBLE_SIGMA,
    AtLevel,
    FittedRows,
    Row,
    bare,
)
from bayes_resight.resight.classical.limits import no_unmarked
from bayes_resight.resight.classical.mixed_likelihood import MixedLikelihood
from bayes_resight.resight.classical.mixed_model import MixedModel, PeriodAt
from bayes_resight.resight.data.periods import Label

_NOTICEABLY_WIDER = 1.05

_NO_MAXIMUM = "the likelihood has no clear maximum. Try --no-heterogeneity, or a posterior."
_CONFOUNDED = (
    "the marks do not tell how often an animal is seen under this formula, so N is confounded and "
    "there is no estimate. Try a simpler formula."
)


@dataclass
class MixedFit(FittedRows):
    """All that a search found. It holds no likelihood, so a result can keep it.

    `widening` is the factor by which chance in the marks' covariates would raise each SE of N.
    """

    covariances: dict[tuple[str, str], float] = field(default_factory=dict)
    widening: dict[Label, float] = field(default_factory=dict)

    @classmethod
    def without_estimates(cls, model: MixedModel, reason: str = _NO_MAXIMUM) -> "MixedFit":
        return cls([_no_abundance(each.table.label) for each in model.periods], [reason])

    def about_the_mix(self) -> list[str]:
        """A warning, where it matters, that the marks' covariates stand for all the animals'."""
        factors = {label: each for label, each in self.widening.items() if each > _NOTICEABLY_WIDER}
        if not factors:
            return []
        rise = f"{'up to ' if len(factors) > 1 else ''}{max(factors.values()) - 1:.0%}"
        text = (
            "the SE of N takes the marks' mix of covariates as exactly that of the unmarked "
            f"animals, so the interval is too narrow. Chance in that mix would add {rise} to the "
            "SE."
        )
        return once_each({label: [text] for label in factors}, len(self.widening))


def fit_at(model: MixedModel, optimum: Optimum, of_marks: Optimum) -> MixedFit:
    """The estimates, less any that `of_marks`, the maximum for the marks alone, leaves open.

    The variance of the unmarked total would settle those, but by an accident of its normal form.
    """
    if _sigma_is_lost(model, optimum):
        return MixedFit.without_estimates(model)
    has_formula = model.design.submodel is not None
    fit = MixedFit(
        maximum=MaximumLikelihood(
            neg2loglik=-2 * optimum.log_likelihood,
            n_parameters=optimum.n_parameters,
            sample_size=sum(each.observations for each in model.periods) if has_formula else None,
            family=model.periods[0].family,
        )
    )
    warnings, gradients = {}, {}
    for period, likelihood in enumerate(model.periods):
        label = likelihood.table.label
        abundance = model.derived(period, PeriodAt.abundance, optimum)
        if has_formula and not (abundance.is_estimable and _marks_tell(model, period, of_marks)):
            fit.rows.append(_no_abundance(label))
            warnings[label], fit.widening[label] = [_CONFOUNDED], 1
            continue
        rows, warnings[label] = _abundance_in(period, abundance, model, optimum)
        fit.rows += rows
        from_mix = model.at_maximum(period, optimum).variance_from_mix()
        fit.widening[label] = math.sqrt(1 + from_mix / abundance.se**2) if abundance.se else 1
        gradients[str(label)] = abundance.gradient
    fit.warnings += once_each(warnings, len(model.periods))
    fit.covariances = {
        (first, second): float(gradients[first] @ optimum.covariance @ gradients[second])
        for first, second in combinations(gradients, 2)
    }
    if has_formula:
        _add_coefficients(fit, model, optimum, of_marks)
    else:
        fit.rows += _intercepts(model, optimum)
    if model.has_sigma:
        fit.rows.append(_sigma(model, optimum))
    return fit


def _marks_tell(model: MixedModel, period: int, of_marks: Optimum) -> bool:
    return model.of_marks_alone.derived(period, PeriodAt.log_mean_count, of_marks).is_estimable


def _sigma_is_lost(model: MixedModel, optimum: Optimum) -> bool:
    """Whether it is confounded or ran off. At 0 the likelihood may be flat, and no harm done."""
    if not model.has_sigma or optimum.is_regular:
        return False
    sigma = optimum.derived(lambda coefficients: coefficients[model.n_coefficients])
    return not sigma.is_estimable and abs(sigma.value) > NEGLIGIBLE_SIGMA


def _abundance_in(
    period: int, abundance: Derived, model: MixedModel, optimum: Optimum
) -> tuple[list[Row], list[str]]:
    """The rows of one period's N, and of its M if that is unknown, and the warnings about them."""
    likelihood = model.periods[period]
    data, label = likelihood.data, likelihood.table.label
    warnings = _poor_approximations(likelihood)
    at_level: AtLevel
    if data.unmarked_sightings:
        at_level = partial(log_normal, abundance.value, abundance.se, likelihood.interval_floor)
    else:
        at_level = bare(abundance.value)
    rows = [Row("N", at_level, label)]
    if data.marks_known:
        return rows, warnings

    marks = model.derived(period, PeriodAt.marks, optimum)
    if data.released is not None and marks.value > data.released:
        warnings.append(
            f"it finds {marks.value:,.0f} marks, but only {data.released:,} were released. It "
            "cannot use that limit, and bayes-mixed can."
        )
        return [_no_abundance(label)], warnings
    seen = len(likelihood.table.counts)
    rows.append(Row("M", partial(log_normal, marks.value, marks.se, seen), label))
    return rows, warnings


def _poor_approximations(likelihood: MixedLikelihood) -> list[str]:
    data, warnings = likelihood.data, []
    if reason := no_unmarked(data):
        warnings.append(reason)
    elif has_few_sightings(data):
        warnings.append(
            f"its normal approximations are poor with under {FEW_SIGHTINGS} marked or unmarked "
            "sightings."
        )
    if has_many_unread(data):
        warnings.append(
            "over a tenth of the marks went unread, and their rate is taken as exact. Prefer "
            "bayes-mixed."
        )
    return warnings


def _intercepts(model: MixedModel, optimum: Optimum) -> list[Row]:
    """As MARK reports them."""
    likelihood, errors = model.periods[0], np.sqrt(np.diag(optimum.covariance))
    return [
        Row(
            likelihood.intercept_name,
            partial(likelihood.median_animal, optimum.coefficients[place], errors[place]),
            group=f"survey {place + 1}" if model.n_coefficients > 1 else None,
        )
        for place in range(model.n_coefficients)
    ]


def _add_coefficients(
    fit: MixedFit, model: MixedModel, optimum: Optimum, of_marks: Optimum
) -> None:
    submodel = model.design.submodel
    assert submodel is not None
    to_user = sparse.csr_array(submodel.to_user)
    found, from_marks, left_out = optimum.logits(to_user), of_marks.logits(to_user), []
    for column, name in enumerate(submodel.names):
        if found.status[column] == from_marks.status[column] == Status.ESTIMABLE:
            fit.rows.append(Row(name, partial(wald, found.value[column], found.se[column])))
        else:
            left_out.append(name)
    if left_out:
        fit.warnings.append(
            f"confounded or infinite coefficients are left out: {listed(left_out)}."
        )


def _sigma(model: MixedModel, optimum: Optimum) -> Row:
    place = model.n_coefficients
    sigma = abs(optimum.coefficients[place])
    if sigma <= NEGLIGIBLE_SIGMA:
        return Row("sigma", bare(0.0))
    return Row("sigma", partial(log_normal, sigma, math.sqrt(optimum.covariance[place, place]), 0))


def _no_abundance(label: Label) -> Row:
    return Row("N", bare(None), label)
