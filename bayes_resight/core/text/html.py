"""Tables for the report and for Jupyter. Cells are plain text, which the templates escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.text.layout import limits, number, percent

MOST_ROWS = 300


@dataclass
class Table:
    """`left` has the places of the columns of text, and `strong` those of the rows to stress."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)
    strong: Sequence[int] = ()

    def __post_init__(self) -> None:
        if len(self.rows) > MOST_ROWS:
            self.caption += f" (the first {MOST_ROWS} of {len(self.rows):,} rows)"
            self.rows = self.rows[:MOST_ROWS]


@cache
def templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("bayes_resight.core.text")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def fragment(tables: Sequence[Table], notes: Sequence[str] = ()) -> str:
    macros: Any = templates().get_template("parts.html").module
    return str(macros.fragment(tables, notes))


def estimates_table(caption: str, rows: Sequence[Estimate]) -> Table:
    """It has only the columns of labels that tell its rows apart."""
    names = [
        name
        for name in ("method", "model", "parameter", "period", "group")
        if len({getattr(row, name) for row in rows}) > 1
        or (name == "parameter" and any(row.parameter != "N" for row in rows))
    ] or ["parameter"]
    lines = [
        [
            *(getattr(row, name) or "" for name in names),
            "none" if row.estimate is None else number(row.estimate, row.parameter),
            number(row.se, row.parameter),
            limits(row),
            row.interval or "",
        ]
        for row in rows
    ]
    interval = f"{percent(rows[0].level)} interval" if rows else "interval"
    headings = [*names, "estimate", "SE", interval, "kind"]
    return Table(caption, headings, lines, (*range(len(names)), len(names) + 3))


def records_table(caption: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    """Any rows, without the columns that are empty."""
    names = [name for name in rows[0] if any(row.get(name) is not None for row in rows)]

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:z,.{3 if abs(value) < 10 else 2}f}"
        return "" if value is None else str(value)

    left = [place for place, name in enumerate(names) if isinstance(rows[0][name], str)]
    return Table(caption, names, [[cell(row.get(name)) for name in names] for row in rows], left)
