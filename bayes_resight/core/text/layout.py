"""Numbers, paragraphs and tables as plain text that fits 80 columns."""

import io
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayes_resight.core.estimate import Estimate

WIDTH = 80
_HEADER_RULE = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_PROBABILITIES = ("phi", "p", "c", "emigration", "staying_away", "identification")


def number(value: float | None, parameter: str = "N") -> str:
    """Whole-number results stay whole; others get the digits that their size deserves."""
    if value is None:
        return "-"
    is_small = ":" in parameter or parameter.endswith("_sd") or parameter == "sightability"
    if parameter in _PROBABILITIES or (is_small and abs(value) < 1):
        if parameter == "phi" and 0.99 < value < 1:
            return f"{value:.5f}"  # Survival for a day.
        if ":" in parameter and 0 < abs(value) < 0.01:
            return f"{value:.2g}"
        return f"{value:.3f}" if value == 0 or abs(value) >= 0.001 else f"{value:.1e}"
    if abs(value) >= 1e13:
        return f"{value:.2e}"
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    digits = 3 if ":" in parameter else 1 if parameter[0] in "NB" else 2
    return f"{value:z.{digits}f}"


def limits(row: Estimate) -> str:
    if row.lower is None:
        return "none"
    lower = number(row.lower, row.parameter)
    return (
        f"{lower} or more"
        if row.upper is None
        else f"{lower} to {number(row.upper, row.parameter)}"
    )


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def paragraph(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False,
        break_long_words=False,
    )  # fmt: skip


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [paragraph(text, "Warning: ", "  ") for text in warnings]


def grid(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,), gap: int = 1
) -> str:
    """A table whose columns are set to the right, but for those in `left`."""
    table = Table(box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, gap, 0, 0))
    for place, heading in enumerate(headings):
        table.add_column(
            Text(heading), justify="left" if place in left else "right", overflow="fold"
        )
    for cells in rows:
        table.add_row(*map(Text, cells))
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def estimates_grid(
    rows: Sequence[Estimate], labels: Sequence[str], heading: str, kinds: bool = True
) -> str:
    headings = [heading, "estimate", "SE", f"{percent(rows[0].level)} interval", "kind"]
    lines = [
        [
            label,
            "none" if row.estimate is None else number(row.estimate, row.parameter),
            number(row.se, row.parameter),
            limits(row),
            row.interval or "",
        ][: 4 + kinds]
        for label, row in zip(labels, rows, strict=True)
    ]
    return grid(headings[: 4 + kinds], lines, left=(0, 4))
