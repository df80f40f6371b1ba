"""Results as plain tables that fit 80 columns."""

import io
import textwrap
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayes_resight.results.analysis import Analysis
from bayes_resight.results.result import Check, Estimate

WIDTH = 80
_TITLES = {
    "N": "Abundance (N)",
    "M": "Marks present (M)",
    "phi": "Share of the released marks still present (phi)",
    "N_unconstrained": "N before adjustment",
    "M_unconstrained": "M before adjustment",
}


def number(value: float | None, parameter: str = "N") -> str:
    """Whole-number results stay whole; others get the digits that their size deserves."""
    if value is None:
        return "-"
    if parameter == "phi":
        return f"{value:.3f}"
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
    """A table for each parameter, then the warnings."""
    return "\n".join([_tables(rows, labels), *warning_lines(warnings)])


def describe(analysis: Analysis) -> str:
    """The command's standard output."""
    data = analysis.data
    parts = [paragraph(f"{data}. At least {data.known_alive:,} known to be alive.")]
    parts.append(_tables(analysis.estimates))
    if analysis.sensitivity:
        labels = [f"{row.method}: {row.model}" for row in analysis.sensitivity]
        parts.append(f"Sensitivity of N\n{_table(analysis.sensitivity, labels, 'variant')}")
    checks = [_check(test) for test in analysis.fit_tests]
    for result in analysis.results:
        if result.checks:
            verdict = "passed" if all(check.passed for check in result.checks) else "FAILED"
            figures = ", ".join(
                f"{check.name} {check.statistic:,.{3 if check.name == 'r-hat' else 0}f}"
                for check in result.checks
                if check.statistic is not None
            )
            checks.append(paragraph(f"{result.method} sampler {verdict}: {figures}.", "- ", "  "))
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


def _tables(rows: Sequence[Estimate], labels: Sequence[str] = ()) -> str:
    tables = []
    for parameter in dict.fromkeys(row.parameter for row in rows):
        chosen = [row for row in rows if row.parameter == parameter]
        names = labels or [row.method for row in chosen]
        if len(set(names)) < len(names):
            names = [f"{row.method}: {row.model}" for row in chosen]
        tables.append(f"{_TITLES.get(parameter, parameter)}\n{_table(chosen, names, 'method')}")
    return "\n\n".join(tables)


def _table(rows: Sequence[Estimate], labels: Sequence[str], heading: str) -> str:
    table = Table(box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_column(heading, overflow="fold")
    for column in ("estimate", "SE", f"{percent(rows[0].level)} interval"):
        table.add_column(column, justify="right", overflow="fold")
    table.add_column("kind", overflow="fold")
    for label, row in zip(labels, rows, strict=True):
        estimate = "none" if row.estimate is None else number(row.estimate, row.parameter)
        cells = (label, estimate, number(row.se, row.parameter), limits(row), row.interval or "")
        table.add_row(*map(Text, cells))
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


_HEADER_RULE = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
