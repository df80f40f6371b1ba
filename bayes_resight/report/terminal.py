"""Results as plain tables that fit 80 columns."""

import io
import textwrap
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayes_resight.results.analysis import Analysis
from bayes_resight.results.result import Check, Estimate, Result

WIDTH = 80
_HEADER_RULE = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_MEANINGS = {
    "M": "marks present",
    "phi": "share of the released marks still present",
    "N_unconstrained": "N before M is held to the marks seen and released",
    "sightability": "an animal's mean count, or its chance in a survey that counts it once",
    "heterogeneity": "how much that differs between animals (0 if they are alike)",
}


def number(value: float | None, parameter: str = "N") -> str:
    """Whole-number results stay whole; others get the digits that their size deserves."""
    if value is None:
        return "-"
    if parameter == "phi" or (parameter == "sightability" and value < 1):
        return f"{value:.3f}" if value == 0 or value >= 0.001 else f"{value:.1e}"
    if abs(value) >= 1e13:
        return f"{value:.2e}"
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.1f}" if parameter.startswith("N") else f"{value:.2f}"


def limits(row: Estimate) -> str:
    if row.lower is None:
        return "none"
    lower = number(row.lower, row.parameter)
    return (
        f"{lower} or more"
        if row.upper is None
        else f"{lower} to {number(row.upper, row.parameter)}"
    )


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def paragraph(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False,
        break_long_words=False,
    )  # fmt: skip


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return [paragraph(text, "Warning: ", "  ") for text in warnings]


def as_text(rows: Sequence[Estimate], warnings: Sequence[str], labels: Sequence[str] = ()) -> str:
    """The table of N, that of any other quantities, then the warnings."""
    return "\n".join([_tables(rows, labels), *warning_lines(warnings)])


def describe(analysis: Analysis) -> str:
    """The command's standard output."""
    data = analysis.data
    parts = [paragraph(f"{data}. At least {data.known_alive:,} known to be alive.")]
    parts.append(_tables(analysis.estimates))
    if analysis.sensitivity:
        labels = [_with_model(row) for row in analysis.sensitivity]
        parts.append(f"Sensitivity of N\n{_table(analysis.sensitivity, labels, 'variant')}")
    checks = [_check(test) for test in analysis.fit_tests]
    for result in analysis.results:
        if result.checks:
            checks.append(paragraph(_sampler(result), "- ", "  "))
    if checks:
        parts.append("\n".join(["Checks", *checks]))
    parts.append(_recommendation(analysis))
    return "\n\n".join(parts)


def _check(test: Check) -> str:
    figures = ""
    if test.p_value is not None:
        p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
        figures = f" (chi-square {test.statistic:,.2f}, {test.df} df, {p_value})"
    return paragraph(f"{test.name}{figures}: {test.message}", "- ", "  ")


def _sampler(result: Result) -> str:
    verdict = "passed" if all(check.passed for check in result.checks) else "FAILED"
    figures = ", ".join(
        f"{check.name} {check.statistic:,.{3 if check.name == 'r-hat' else 0}f}"
        for check in result.checks
        if check.statistic is not None
    )
    text = f"{result.method} sampler {verdict} ({figures})."
    if errors := result.details.get("monte_carlo_error"):
        lower, upper = number(errors["lower"]), number(errors["upper"])
        text += f" The limits of N have Monte Carlo errors of {lower} and {upper}."
    return text


def _recommendation(analysis: Analysis) -> str:
    advice = analysis.recommended
    headline = "No estimate can be recommended."
    for result in analysis.results:
        if result.method == advice.method:
            row = result["N"]
            headline = (
                f"Report {advice.method}: N = {number(row.estimate)}, "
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
    text = f"Abundance (N)\n{_table(abundance, names, 'method')}"
    if others := [row for row in rows if row.parameter != "N"]:
        names = [f"{row.method}: {row.parameter}" for row in others]
        text += f"\n\nOther quantities\n{_table(others, names, 'method: quantity', kinds=False)}"
        meanings = {row.parameter: _MEANINGS.get(row.parameter) for row in others}
        key = "; ".join(f"{name}: {meaning}" for name, meaning in meanings.items() if meaning)
        text += f"\n{paragraph(key + '.')}"
    return text


def _table(
    rows: Sequence[Estimate], labels: Sequence[str], heading: str, kinds: bool = True
) -> str:
    table = Table(box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_column(heading, overflow="fold")
    for column in ("estimate", "SE", f"{percent(rows[0].level)} interval"):
        table.add_column(column, justify="right", overflow="fold")
    if kinds:
        table.add_column("kind", overflow="fold")
    for label, row in zip(labels, rows, strict=True):
        estimate = "none" if row.estimate is None else number(row.estimate, row.parameter)
        cells = [label, estimate, number(row.se, row.parameter), limits(row), row.interval or ""]
        table.add_row(*map(Text, cells[: len(table.columns)]))
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
