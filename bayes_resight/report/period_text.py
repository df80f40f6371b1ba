"""Tables of mark-resight data and results from several periods."""

from collections.abc import Sequence

from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.report.text import grid, limits, number, paragraph, percent
from bayes_resight.results.result import Check, Result
from bayes_resight.wording import counted, named


def data_text(data: SightingPeriods) -> str:
    rows = [
        [
            label,
            f"{each.least_marks:,}" + " or more" * (not each.marks_known),
            *map("{:,}".format, (each.marked_sightings, each.unmarked_sightings, each.known_alive)),
        ]
        for label, each in data.periods.items()
    ]
    return grid(["period", "marks", "marked seen", "unmarked seen", "known alive"], rows)


def change_tables(results: Sequence[Result]) -> list[str]:
    tables = []
    for result in results:
        ratios, declines = (
            [row for row in result.estimates if row.parameter == name]
            for name in ("change", "decline")
        )
        rows = [
            [
                f"{row.group} to {row.period}",
                number(row.estimate, "change"),
                limits(row),
                _chance(decline.estimate or 0),
            ]
            for row, decline in zip(ratios, declines, strict=True)
        ]
        headings = [
            "periods",
            "later N / earlier",
            f"{percent(result.level)} interval",
            "P(decline)",
        ]
        tables += [f"Change, by {result.title}\n{grid(headings, rows)}"] if rows else []
    return tables


def _chance(value: float) -> str:
    return "< 0.01" if value < 0.01 else "> 0.99" if value > 0.99 else f"{value:.2f}"


def check_lines(checks: Sequence[Check]) -> list[str]:
    """A line for each test. With many periods, one in twenty fails by chance."""
    lines = []
    for name in dict.fromkeys(check.name for check in checks):
        made = [check for check in checks if check.name == name and check.passed is not None]
        text = f"{name}: tested in {counted(len(made), 'period')}"
        if failed := [check for check in made if not check.passed]:
            text += f", and failed in {named('period', (check.period for check in failed))}."
            text += f" In {failed[0].period}: {failed[0].message}"
        else:
            text += ", and failed in none."
        lines.append(paragraph(text, "- ", "  "))
    return lines
