"""What the command prints, and what a result looks like in Python."""

from collections.abc import Sequence

from bayes_resight.core.checks import Check, Concern, MArray
from bayes_resight.core.ranking import ranking_text
from bayes_resight.core.result import Result
from bayes_resight.core.text import series as series_text
from bayes_resight.core.text.layout import (
    grid,
    limits,
    number,
    p_value,
    paragraph,
    percent,
)
from bayes_resight.core.text.results import abundance_and_others, sensitivity_as_text
from bayes_resight.report import inspection, period_text
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome


def describe(analysis: Outcome) -> str:
    """The command's standard output."""
    data = analysis.data
    if isinstance(data, Sightings):
        parts = [paragraph(f"{data}. At least {data.known_alive:,} known to be alive.")]
        parts.append(abundance_and_others(analysis.estimates))
    elif isinstance(data, SightingPeriods):
        parts = [paragraph(f"{data}."), grid(*inspection.overview(data))]
        parts.append(series_text.abundance_text(analysis.results))
        parts += period_text.change_tables(analysis.results)
        parts += [series_text.result_text(r) for r in analysis.results if r.model or r.maximum]
    else:
        parts = [paragraph(f"{data}."), _abundance_of_captures(analysis.headlines)]
        parts += map(ranking_text, analysis.rankings)
        parts += [
            series_text.result_text(r) for r in analysis.best_models if r.model or r.runs_over_time
        ]
    parts[0] = "\n".join(filter(None, [parts[0], paragraph(" ".join(data.reading))]))
    if analysis.sensitivity:
        parts.append(sensitivity_as_text(analysis.sensitivity))
    parts += [
        series_text.m_array_text(test) for test in analysis.fit_tests if isinstance(test, MArray)
    ]
    checks = [_check(test) for test in analysis.fit_tests if not isinstance(test, MArray)]
    if isinstance(data, SightingPeriods):
        checks = period_text.check_lines(analysis.fit_tests)
    for result in analysis.best_models:
        if any(check.is_of_sampler for check in result.checks):
            checks.append(paragraph(_sampler(result), "- ", "  "))
        checks += [_check(c, result.method) for c in result.checks if not c.is_of_sampler]
    if checks:
        parts.append("\n".join(["Checks", *checks]))
    parts.append(_recommendation(analysis))
    return "\n\n".join(parts)


def _abundance_of_captures(results: Sequence[Result]) -> str:
    if all(result.runs_over_time for result in results):
        return series_text.abundance_text(results)
    models = [paragraph(f"{r.method}: {r.model}", rest="  ") for r in results if r.model]
    return "\n".join([abundance_and_others([result["N"] for result in results]), *models])


def _check(test: Check, method: str = "") -> str:
    figures = ""
    if test.p_value is not None:
        figures = f"p = {p_value(test.p_value)}".replace("= <", "<")
        if test.df is not None:
            figures = f"chi-square {test.statistic:,.2f}, {test.df} df, {figures}"
        figures = f" ({figures})"
    return paragraph(f"{method} {test.name}{figures}: {test.message}".lstrip(), "- ", "  ")


def _sampler(result: Result) -> str:
    figures = ", ".join(
        f"{check.name} {check.statistic:,.{3 if check.concern is Concern.MIXING else 0}f}"
        for check in result.checks
        if check.is_of_sampler and check.statistic is not None
    )
    text = f"{result.method} sampler {'passed' if result.sampled_well else 'FAILED'} ({figures})."
    if errors := result.traits.monte_carlo_error:
        lower, upper = number(errors["lower"]), number(errors["upper"])
        text += f" The limits of N have Monte Carlo errors of {lower} and {upper}."
    return text


def _recommendation(analysis: Outcome) -> str:
    advice = analysis.recommended
    headline = "No estimate can be recommended."
    for result in filter(advice.is_of, analysis.results):
        if isinstance(result.data, SightingPeriods):
            headline = f"Report {result.title}, as in the tables above."
            break
        row = [row for row in result.rows("N") if row.upper is not None][-1]
        when = f" in the latest period that has one ({row.period})" * (row.period is not None)
        headline = (
            f"Report {result.title}: N = {number(row.estimate)}{when}, "
            f"{percent(row.level)} interval {limits(row)}."
        )
    return f"{paragraph(headline)}\n{paragraph(advice.reason)}"
