"""The fit of a Poisson-log normal or logit-normal model, to one period or several."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import get_args

from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.findings import Findings
from bayes_resight.core.like_warnings import once_each
from bayes_resight.core.options import Option
from bayes_resight.core.record import Traits
from bayes_resight.formulas.submodel import Submodel
from bayes_resight.formulas.variables import is_named_in
from bayes_resight.resight import cautions
from bayes_resight.resight.classical.mixed_model import MixedModel
from bayes_resight.resight.classical.mixed_rows import MixedFit, fit_at
from bayes_resight.resight.data.periods import AnySightings, Label, SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.likelihood.design import frees_periods
from bayes_resight.resight.likelihood.effort import bias_of_even_effort
from bayes_resight.resight.likelihood.period_tables import period_tables
from bayes_resight.resight.likelihood.terms import EACH_SURVEY
from bayes_resight.resight.options import Sharing
from bayes_resight.resight.totals import summed

HETEROGENEITY: Option[bool | None] = Option(
    "heterogeneity", bool, None, "Whether MARK's two models let animals differ."
)

NO_HETEROGENEITY = "heterogeneity needs each mark's sightings in several surveys."

_NOTICEABLE_BIAS = 0.05
_WITH_COHERENT_VARIANCE = (
    "so many marks went unread that MARK's variance of the unmarked total gives no maximum. The "
    "coherent variance is used, so this fit will differ from MARK's."
)


def fit_periods(
    data: AnySightings,
    model_of: Callable[[AnySightings], MixedModel],
    *,
    level: float,
    sightability: Sharing | None,
    has_formula: bool,
    has_survey_effects: bool = False,
    warnings: tuple[str, ...] = (),
) -> Findings:
    """Fit the periods together if they share a formula or their sightability, or else one by one.

    `model_of` gives the model of one period, or of all together. `warnings` come last.
    """
    require_choice("sightability", sightability or "separate", get_args(Sharing))
    is_joint = sightability != "separate" if has_formula else sightability == "shared"
    if isinstance(data, Sightings) or is_joint:
        model = model_of(data)
        fit = _fit(model)
        if isinstance(data, SightingPeriods):
            fit.warnings += _about_sharing(model, data)
    else:
        models = {label: _model_in(label, model_of, each) for label, each in data.periods.items()}
        model = next(iter(models.values()))
        fit = _joined({label: _fit(each) for label, each in models.items()})
    if sightability == "partial":
        instead = "the formula is fitted as it stands" if has_formula else "periods are separate"
        fit.warnings.append(f"maximum likelihood does not pool in part; {instead}.")
    fit.warnings += [*fit.about_the_mix(), *warnings]
    submodel = model.design.submodel
    if not (has_survey_effects or (submodel and _varies_between_surveys(submodel, data))):
        fit.warnings += _about_uneven_effort(data)
    return _findings(fit, data, str(submodel.formula) if submodel else None, level)


def _varies_between_surveys(submodel: Submodel, data: AnySightings) -> bool:
    formula = submodel.formula
    of_surveys = [
        name for name in data.grid.surveys.covariates if is_named_in(name, [formula.text])
    ]
    return bool(of_surveys or formula.uses(*EACH_SURVEY, "Time"))


def _about_uneven_effort(data: AnySightings) -> list[str]:
    """Where marks change, a model of like surveys gives each mark the wrong exposure."""
    of_periods = {}
    for table in period_tables(data):
        bias = bias_of_even_effort(table)
        warning = (
            f"the marks changed while the effort did, which makes N about {abs(bias):.0%} too "
            f"{'low' if bias < 0 else 'high'}. Give --p ~time or an offset, or use bayes-mixed."
        )
        of_periods[table.label] = [warning] if abs(bias) > _NOTICEABLE_BIAS else []
    return once_each(of_periods, len(of_periods))


def _model_in(
    label: str, model_of: Callable[[AnySightings], MixedModel], period: Sightings
) -> MixedModel:
    try:
        return model_of(period)
    except DataError as error:
        raise type(error)(f"{error} Period {label} was being fitted alone.") from None


def _findings(fit: MixedFit, data: AnySightings, model: str | None, level: float) -> Findings:
    findings = replace(
        fit.findings(level),
        model=model,
        traits=Traits(covariances=fit.covariances),
        at_level=partial(_findings, fit, data, model),
    )
    # The models of formulas are averaged, totals and all. An analysis adds those of other fits.
    if model and data.timeline and (sites := data.timeline.sites):
        abundances = [row for row in findings.estimates if row.parameter == "N"]
        totals, warnings = summed(abundances, fit.covariances, data, sites, level)
        findings.estimates += totals
        findings.warnings += warnings
    return findings


def _fit(model: MixedModel) -> MixedFit:
    if not any(each.marks_read for each in model.periods):
        return MixedFit.without_estimates(model, cautions.NO_MARK_SEEN)
    if not any(each.bounds_marks for each in model.periods):
        return MixedFit.without_estimates(model, cautions.NO_MARK_SEEN_TWICE)
    optimum = model.maximise()
    if model.design.submodel is None:
        if optimum.is_regular:
            return fit_at(model, optimum, optimum)
    elif optimum.converged and (of_marks := model.of_marks_alone.maximise()).converged:
        # Some coefficients of a formula may be confounded or infinite, and N still be known.
        return fit_at(model, optimum, of_marks)
    if not any(each.variance_can_vanish for each in model.periods):
        return MixedFit.without_estimates(model)
    fit = _fit(model.with_coherent_variance())
    if fit.maximum is not None:
        fit.warnings.append(_WITH_COHERENT_VARIANCE)
    return fit


def _about_sharing(model: MixedModel, data: SightingPeriods) -> list[str]:
    if model.design.submodel is None:
        return [cautions.SHARED_SIGHTABILITY]
    if frees_periods(model.design.matrix, model.design.cells):
        return []
    units, term = "periods", "period"
    if data.sites:
        has_seasons = any(data.seasons.values())
        units, term = ("sites and seasons", "site * period") if has_seasons else ("sites", "site")
    return [
        f"the formula does not let sightability differ freely between {units}, so any difference "
        f"that its terms miss shows up as one in N. To allow for that, add {term} to it."
    ]


def _joined(fits: Mapping[Label, MixedFit]) -> MixedFit:
    joined = MixedFit()
    for label, fit in fits.items():
        joined.rows += [replace(row, period=label) for row in fit.rows]
        joined.widening[label] = fit.widening.get(None, 1)
    joined.warnings = once_each({label: fit.warnings for label, fit in fits.items()}, len(fits))
    maxima = [fit.maximum for fit in fits.values() if fit.maximum is not None]
    if len(maxima) == len(fits):
        joined.maximum = MaximumLikelihood(
            neg2loglik=sum(maximum.neg2loglik for maximum in maxima),
            n_parameters=sum(maximum.n_parameters for maximum in maxima),
            sample_size=sum(maximum.sample_size or 0 for maximum in maxima) or None,
            family=maxima[0].family,
        )
    return joined
