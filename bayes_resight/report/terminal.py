"""What the command prints, and what a result looks like in Python."""

from collections.abc import Sequence

from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.report import inspection, period_text, series_text
from bayes_resight.report.text import (
    estimates_grid,
    grid,
    limits,
    number,
    p_value,
    paragraph,
    percent,
    warning_lines,
)
from bayes_resight.results.analysis import Analysis
from bayes_resight.results.recommendation import sampled_well
from bayes_resight.results.result import SAMPLER_CHECKS, Check, Estimate, Result

_MEANINGS = {
    "M": "marks present",
    "phi": "share of the released marks still present",
    "N_unconstrained": "N before M is held to the marks seen and released",
    "sightability": "an animal's mean count, or its chance in a survey that counts it once",
    "heterogeneity": "how much that differs between animals (0 if they are alike)",
    "identification": "the chance of reading a mark that is seen",
    "unmarked_clusters": "clusters without a mark",
    "size_effect": "0 if large clusters are no easier to see, 1 if each member can give one away",
    "alpha": "the median animal's rate",
    "p": "the median animal's chance in a survey",
    "sigma": "the SD of the animals' log rates or logits",
}


def result_as_text(result: Result) -> str:
    if isinstance(result.data, Sightings):
        parts = [_tables(result.estimates)]
    else:
        parts = [series_text.result_text(result)]
    if result.runs_over_time and result.rows("N"):
        parts.insert(0, series_text.abundance_text([result]))
    if result.sensitivity:
        parts.append(_sensitivity(result.sensitivity))
    return "\n".join(["\n\n".join(parts), *warning_lines(result.warnings)])


def comparison_as_text(results: Sequence[Result], rows: dict[str, Estimate]) -> str:
    if any(result.runs_over_time for result in results):
        text = series_text.abundance_text(results)
    else:
        text = _tables(list(rows.values()), list(rows))
    warnings = dict.fromkeys(text for result in results for text in result.warnings)
    return "\n".join([text, *warning_lines(warnings)])


def describe(analysis: Analysis) -> str:
    """The command's standard output."""
    data = analysis.data
    if isinstance(data, Sightings):
        parts = [paragraph(f"{data}. At least {data.known_alive:,} known to be alive.")]
        parts.append(_tables(analysis.estimates))
    elif isinstance(data, SightingPeriods):
        parts = [paragraph(f"{data}."), grid(*inspection.overview(data))]
        parts.append(series_text.abundance_text(analysis.results))
        parts += period_text.change_tables(analysis.results)
        parts += [series_text.result_text(r) for r in analysis.results if r.model or r.maximum]
    else:
        parts = [paragraph(f"{data}."), _abundance_of_captures(analysis.headlines)]
        parts += map(series_text.ranking_text, analysis.rankings)
        parts += [
            series_text.result_text(r) for r in analysis.best_models if r.model or r.runs_over_time
        ]
    parts[0] = "\n".join(filter(None, [parts[0], paragraph(" ".join(data.reading))]))
    if analysis.sensitivity:
        parts.append(_sensitivity(analysis.sensitivity))
    parts += [
        series_text.m_array_text(test) for test in analysis.fit_tests if test.name == "m-array"
    ]
    checks = [_check(test) for test in analysis.fit_tests if test.name != "m-array"]
    if isinstance(data, SightingPeriods):
        checks = period_text.check_lines(analysis.fit_tests)
    for result in analysis.best_models:
        if any(check.name in SAMPLER_CHECKS for check in result.checks):
            checks.append(paragraph(_sampler(result), "- ", "  "))
        checks += [_check(c, result.method) for c in result.checks if c.name not in SAMPLER_CHECKS]
    if checks:
        parts.append("\n".join(["Checks", *checks]))
    parts.append(_recommendation(analysis))
    return "\n\n".join(parts)


def _abundance_of_captures(results: Sequence[Result]) -> str:
    if all(result.runs_over_time for result in results):
        return series_text.abundance_text(results)
    models = [paragraph(f"{r.method}: {r.model}", rest="  ") for r in results if r.model]
    return "\n".join([_tables([result["N"] for result in results]), *models])


def _sensitivity(rows: Sequence[Estimate]) -> str:
    if rows[0].period is not None:
        return f"Sensitivity of N in {rows[0].method}\n{series_text.sensitivity_text(rows)}"
    kinds = len({row.interval for row in rows}) > 1
    return (
        f"Sensitivity of N\n{estimates_grid(rows, list(map(_with_model, rows)), 'variant', kinds)}"
    )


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
        f"{check.name} {check.statistic:,.{3 if check.name == 'r-hat' else 0}f}"
        for check in result.checks
        if check.name in SAMPLER_CHECKS and check.statistic is not None
    )
    text = f"{result.method} sampler {'passed' if sampled_well(result) else 'FAILED'} ({figures})."
    if errors := result.details.get("monte_carlo_error"):
        lower, upper = number(errors["lower"]), number(errors["upper"])
        text += f" The limits of N have Monte Carlo errors of {lower} and {upper}."
    return text


def _recommendation(analysis: Analysis) -> str:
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


def _with_model(row: Estimate) -> str:
    return f"{row.method}: {row.model}" if row.model else row.method


def _tables(rows: Sequence[Estimate], labels: Sequence[str] = ()) -> str:
    abundance = [row for row in rows if row.parameter == "N"]
    names = labels or [row.method for row in abundance]
    if len(set(names)) < len(names):
        names = [_with_model(row) for row in abundance]
    text = f"Abundance (N)\n{estimates_grid(abundance, names, 'method')}"
    if others := [row for row in rows if row.parameter != "N"]:
        names = [f"{row.method}: {row.parameter} {row.group or ''}".strip() for row in others]
        table = estimates_grid(others, names, "method: quantity", kinds=False)
        text += f"\n\nOther quantities\n{table}"
        meanings = {row.parameter: _MEANINGS.get(row.parameter) for row in others}
        key = "; ".join(f"{name}: {meaning}" for name, meaning in meanings.items() if meaning)
        text += f"\n{paragraph(key + '.')}"
    return text
