"""Abundance, its changes, the ranking of models, and the other quantities."""

from dataclasses import replace

from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.ranking import ranking_table
from bayes_resight.core.result import Result
from bayes_resight.core.text import estimates
from bayes_resight.core.text.document import Block, Paragraph, Passage, Style, Table, footnotes
from bayes_resight.core.text.layout import limits, percent, point_estimate
from bayes_resight.core.text.names import RECOMMENDED_KEY, starred
from bayes_resight.core.text.quantities import quantity_named
from bayes_resight.core.text.results import fitted_model
from bayes_resight.core.text.series import RESULTS_PER_TABLE, abundance_by_period
from bayes_resight.core.wording import listed
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome

_MOST_CHANGES_IN_BRIEF = 8
_KEY_FOR_CAPTURES = (
    "M is the marked animals. phi is survival, p capture and B recruits. Names with a colon are "
    "coefficients on the logit scale."
)
_KEY_FOR_SIGHTINGS = (
    "M is the marked animals. Sightability, alpha and p say how often a usual animal is seen; "
    "heterogeneity and sigma say how much animals differ."
)


def abundance(outcome: Outcome) -> list[Block]:
    """Each method's N, or its N in each period, and the model that gave it."""
    return [_abundance_table(outcome.headlines, outcome.best, in_brief=False)]


def abundance_in_brief(outcome: Outcome) -> list[Block]:
    """Without the models, and over time only as many methods as fit side by side."""
    results, left_out = outcome.headlines, []
    if all(result.runs_over_time for result in results):
        results, left_out = results[:RESULTS_PER_TABLE], results[RESULTS_PER_TABLE:]
    table = _abundance_table(results, outcome.best, in_brief=True)
    if not left_out:
        return [table]
    others = listed([result.method for result in left_out], most=len(left_out))
    return [Passage([table, Paragraph(f"The details also have {others}.")])]


def _abundance_table(results: list[Result], best: Result | None, *, in_brief: bool) -> Block:
    if all(result.runs_over_time for result in results):
        return abundance_by_period(results, recommended=best, in_brief=in_brief)
    chosen = [place for place, result in enumerate(results) if result is best]
    names = [starred(result.method) if result is best else result.method for result in results]
    table = estimates.abundance_table([result["N"] for result in results], names)
    notes = [RECOMMENDED_KEY] if chosen else []
    if not in_brief:
        notes += [f"{result.method}: {result.model}" for result in results if result.model]
    return Passage([replace(table, strong_rows=chosen), footnotes(notes)])


def variants_shown(outcome: Outcome) -> list[Block]:
    """Which variant gave N, for a method that has variants in place of models."""
    names = dict.fromkeys(
        estimates.method_and_model(row)
        for result in outcome.headlines
        for row in result.rows("N")
        if row.model != result.model
    )
    return [footnotes(names)]


def changes(outcome: Outcome) -> list[Block]:
    """The changes in N and its trend, by each posterior whose sampler passed its checks."""
    return [
        Passage([_changes_by(result), *_trend(result)])
        for result in outcome.headlines
        if result.sampled_well
    ]


def changes_in_brief(outcome: Outcome) -> list[Block]:
    """By the first such posterior, with its table if that is short."""
    for result in outcome.headlines:
        table = _changes_by(result)
        if result.sampled_well and table.rows:
            is_short = len(table.rows) <= _MOST_CHANGES_IN_BRIEF
            return [Passage([table, *_trend(result)] if is_short else _trend(result))]
    return []


def _trend(result: Result) -> list[Block]:
    abundance = "N_total" if result.rows("N_total") else "N"
    return [
        Paragraph(
            f"Trend over the study, by {result.method}: {abundance} is multiplied by "
            f"{point_estimate(row)} ({percent(row.level)} interval {limits(row)}) in each unit of "
            "time."
        )
        for row in result.rows("trend")
    ]


def _changes_by(result: Result) -> Table:
    ratios = [row for row in result.estimates if row.parameter == "change"]
    declines = [row for row in result.estimates if row.parameter == "decline"]
    rows = [
        [
            f"{ratio.group} to {ratio.period}",
            point_estimate(ratio),
            limits(ratio),
            _chance(decline.estimate or 0),
        ]
        for ratio, decline in zip(ratios, declines, strict=True)
    ]
    headings = ["periods", "later N / earlier", f"{percent(result.level)} interval", "P(decline)"]
    return Table(headings, rows, caption=f"Change, by {result.method}")


def _chance(probability: float) -> str:
    """Draws can never show that something is certain."""
    if probability < 0.01:
        return "< 0.01"
    if probability > 0.99:
        return "> 0.99"
    return f"{probability:.2f}"


def rankings(outcome: Outcome) -> list[Block]:
    """Each set of rival models, from the best down."""
    return [ranking_table(ranking) for ranking in outcome.rankings]


def rankings_in_brief(outcome: Outcome) -> list[Block]:
    """Those of the user's own formulas, which are the models of a single method."""
    return [
        ranking_table(ranking)
        for ranking in outcome.rankings
        if len({result.method for result in ranking.results}) < len(ranking.results)
    ]


def other_quantities(outcome: Outcome) -> list[Block]:
    """Every other estimate of each method's best model, with its interval."""
    tables = []
    for result in outcome.best_models:
        rows = [
            row
            for row in result.estimates
            if row.parameter != "N" and not quantity_named(row.parameter).is_shown_apart
        ]
        if rows:
            tables.append(estimates.estimates_table(rows, caption=result.title))
    if not tables:
        return []
    key = _KEY_FOR_SIGHTINGS
    if isinstance(outcome.data, CaptureData):
        key = _KEY_FOR_CAPTURES
    elif any(quantity_named(row.parameter).is_coefficient for row in outcome.estimates):
        key += f" {estimates.COEFFICIENTS_OF_SIGHTINGS}"
    return [Passage([Paragraph(key)], Style.SMALL), *tables]


def other_quantities_compactly(outcome: Outcome) -> list[Block]:
    """One table for a single survey of sightings, and otherwise a few for each fitted model."""
    if isinstance(outcome.data, Sightings):
        best = outcome.best_models
        ranked = {ranked.method for ranking in outcome.rankings for ranked in ranking.results}
        names = [f"Of its best model: {result.title}" for result in best if result.method in ranked]
        rows = [row for result in best for row in result.estimates]
        return [Passage([estimates.other_quantities(rows), footnotes(names)])]
    return [fitted_model(result) for result in outcome.best_models if _is_worth_printing(result)]


def _is_worth_printing(result: Result) -> bool:
    """Not so a closed population's formula, or a method that was run on each period alone."""
    if isinstance(result.data, CaptureData):
        return result.model is not None or result.runs_over_time
    return result.model is not None or result.maximum is not None
