"""What `inspect` prints: how a file was read, for the user to check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.data import Data
from bayes_resight.core.text import plain
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Passage, Section
from bayes_resight.core.text.layout import paragraph
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.report import data_tables

_MOST_ROWS = 80
_LEAST_OCCASIONS_FOR_ROBUST = 4  # Two primary periods of two.


def as_dict(data: Data, analyses: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The JSON output. `analyses` has the methods that suit the data, by their command."""
    covariates = data_tables.covariates_of(data)
    return {
        "format_version": FORMAT_VERSION,
        "data": data.summary(),
        "covariates": [data_tables.described(*covariate) for covariate in covariates.items()],
        "analyses": dict(analyses),
        "warnings": list(data.notes),
    }


def as_text(readings: Sequence[Data], found: Mapping[str, Any]) -> str:
    """`readings` are the ways to read the file, the likeliest first. `found` is from `as_dict`."""
    data = readings[0]
    blocks = [
        _overview(data),
        data_tables.covariates(data, caption="Covariates"),
        Section("Set aside or doubtful", [Bullets(_doubts(data) or ["Nothing."])]),
        Section("Analyses that fit", [_analyses(readings, found["analyses"])]),
    ]
    totals, reading = paragraph(f"{data}."), paragraph(" ".join(data.reading))
    return f"{totals}\n{reading}\n\n{plain.render(blocks)}"


def _overview(data: Data) -> Block:
    table = data_tables.overview(data)
    shown = replace(table, rows=table.rows[:_MOST_ROWS])
    if len(table.rows) > _MOST_ROWS and isinstance(data, CaptureData):
        return Passage([shown, Paragraph(f"--format json has all {len(table.rows):,}.")])
    return shown


def _doubts(data: Data) -> list[str]:
    """The notes without the file's name, which stands at the top."""
    covariates = data_tables.covariates_of(data).values()
    notes = [*data.notes, *(covariate.doubt for covariate in covariates if covariate.doubt)]
    return [note.removeprefix(data.name).lstrip(":, ") for note in notes]


def _analyses(readings: Sequence[Data], analyses: Mapping[str, Sequence[str]]) -> Block:
    items = [f"{command}: {', '.join(methods)}" for command, methods in analyses.items()]
    if len(readings) > 1:
        return Passage([Bullets(items), Paragraph(f"The table can also be read as {readings[1]}.")])
    if "open" in analyses and _could_be_robust(readings[0]):
        items.append("robust: give --primaries, if the occasions fall in closed periods")
    return Bullets(items) if items else Paragraph("None.")


def _could_be_robust(data: Data) -> bool:
    return isinstance(data, Histories) and data.occasions >= _LEAST_OCCASIONS_FOR_ROBUST
