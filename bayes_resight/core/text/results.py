"""All of one result, in a form that fits the terminal."""

from collections.abc import Sequence

from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text import sensitivity, series
from bayes_resight.core.text.document import Block, Paragraph, Passage, Section
from bayes_resight.core.text.estimates import (
    COEFFICIENTS_OF_SIGHTINGS,
    abundance_table,
    estimates_table,
    other_quantities,
)
from bayes_resight.core.text.quantities import quantity_named
from bayes_resight.core.wording import counted

# The keys are those of `MaximumLikelihood.criteria`.
CRITERION_NAMES = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc"}

_COEFFICIENTS_OF_CAPTURES = "Names with a colon are coefficients on the logit scale."
_MOST_ROWS = 60
_MOST_COEFFICIENTS = 16


def result_in_brief(result: ResultRecord) -> list[Block]:
    """What a result prints."""
    blocks: list[Block] = []
    if result.runs_over_time and result.rows("N"):
        blocks.append(series.abundance_by_period([result]))
    if result.data.timeline is None:
        blocks.append(abundance_table([row for row in result.estimates if row.parameter == "N"]))
        blocks.append(other_quantities(result.estimates))
    else:
        blocks.append(fitted_model(result))
    return [*blocks, sensitivity.in_brief(result.sensitivity)]


def fitted_model(result: ResultRecord) -> Block:
    """What changes with time side by side, then the constants with intervals, then notes."""
    constants = [
        row
        for row in result.estimates
        if row.period is None and not quantity_named(row.parameter).sums_sites
    ]
    shown = _as_many_as_fit(constants)
    tables = series.quantities_by_period(result)
    if shown:
        names = [f"{row.parameter} ({row.group})" if row.group else row.parameter for row in shown]
        tables.append(estimates_table(shown, labels={"quantity": names}, with_interval_kinds=False))

    notes = []
    if any(quantity_named(row.parameter).is_coefficient for row in shown):
        timeline = result.data.timeline
        are_captures = timeline is not None and timeline.caught is not None
        notes.append(_COEFFICIENTS_OF_CAPTURES if are_captures else COEFFICIENTS_OF_SIGHTINGS)
    if len(shown) < len(constants):
        notes.append(f"--format csv has {len(constants) - len(shown):,} more rows.")
    for parameter, means in result.traits.held_at.items():
        values = " and ".join(f"{name} = {mean:.4g}" for name, mean in means.items())
        notes.append(f"{parameter} is given at the mean, {values}.")
    notes += _notes_on_survival(result)
    if result.maximum:
        notes += _notes_on_likelihood(result.maximum)

    section = Section(result.title, tables or [Paragraph("No estimate.")])
    return Passage([section, Paragraph(" ".join(notes))])


def _as_many_as_fit(rows: Sequence[Estimate]) -> Sequence[Estimate]:
    """The effects of occasions are the first to go, as the table over time shows their rates."""
    coefficients = [row for row in rows if quantity_named(row.parameter).is_coefficient]
    if len(coefficients) > _MOST_COEFFICIENTS:
        rows = [row for row in rows if not quantity_named(row.parameter).is_effect_of_occasion]
    return rows[:_MOST_ROWS]


def _notes_on_survival(result: ResultRecord) -> list[str]:
    """Where periods are not one unit of time apart, methods differ in what phi is for."""
    timeline = result.data.timeline
    has_survival = any(row.parameter == "phi" for row in result.estimates)
    if not has_survival or timeline is None or set(timeline.intervals) <= {1}:
        return []
    if result.traits.survival_spans_interval:
        return ["phi is for the whole interval to the next period."]
    return ["phi is for one unit of time, and not for a whole interval."]


def _notes_on_likelihood(fit: MaximumLikelihood) -> list[str]:
    criteria = fit.criteria()
    shown = ("aic", "aicc", "qaicc") if fit.inflated else ("aic", "aicc")
    figures = [f"-2 log L {fit.neg2loglik:,.2f}", counted(fit.n_parameters, "parameter")]
    for key in shown:
        if criteria[key] is not None:
            figures.append(f"{CRITERION_NAMES[key]} {criteria[key]:,.2f}")
    notes = [", ".join(figures) + "."]
    if fit.inflated:
        notes.append(f"Variances are inflated by c-hat = {fit.c_hat:.2f}.")
    return notes
