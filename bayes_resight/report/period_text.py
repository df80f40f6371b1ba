"""Tables of mark-resight results from several periods."""

from collections.abc import Sequence

from bayes_resight.core.checks import Check
from bayes_resight.core.result import Result
from bayes_resight.core.text.layout import grid, limits, number, paragraph, percent
from bayes_resight.core.wording import counted, named


def changes(result: Result) -> tuple[list[str], list[list[str]]]:
    """Headings and rows. A fit whose sampler failed has none."""
    trusted = result.estimates if result.sampled_well else ()
    ratios, declines = (
        [row for row in trusted if row.parameter == name] for name in ("change", "decline")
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
    return ["periods", "later N / earlier", f"{percent(result.level)} interval", "P(decline)"], rows


def change_tables(results: Sequence[Result]) -> list[str]:
    return [f"Change, by {r.title}\n{grid(*table)}" for r in results if (table := changes(r))[1]]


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
