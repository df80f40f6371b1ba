"""What `inspect` prints: how a file was read, for the user to check."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.data import Data
from bayes_resight.core.text import plain
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Passage, Section, Table
from bayes_resight.core.text.layout import paragraph
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.core.wording import listed
from bayes_resight.report import data_tables
from bayes_resight.tables.ledger import ColumnUse
from bayes_resight.tables.table import UNUSED
from bayes_resight.workflow.inspection import Inspection

_MOST_ROWS = 80
_MOST_NAMES = 6
_LEAST_OCCASIONS_FOR_ROBUST = 4  # Two primary periods of two.


def as_dict(inspection: Inspection) -> dict[str, Any]:
    """The JSON output."""
    data = inspection.readings[0]
    covariates = data_tables.covariates_of(data)
    return {
        "format_version": FORMAT_VERSION,
        "data": data.summary(),
        "columns": [{"name": name, "read_as": meaning} for name, meaning in inspection.columns],
        "covariates": [data_tables.described(*covariate) for covariate in covariates.items()],
        "analyses": dict(inspection.analyses),
        "warnings": [*_if_likely_sightings(inspection), *data.notes],
    }


def as_text(inspection: Inspection) -> str:
    data = inspection.readings[0]
    blocks = [
        _columns(inspection.columns),
        _overview(data),
        data_tables.covariates(data, caption="Covariates"),
        Section("Set aside or doubtful", [Bullets(_doubts(data) or ["Nothing."])]),
        Section("Analyses that fit", [_analyses(inspection)]),
    ]
    totals, reading = paragraph(f"{data}."), paragraph(" ".join(data.reading))
    text = f"{totals}\n{reading}\n\n{plain.render(blocks)}"
    return "\n\n".join([*map(paragraph, _if_likely_sightings(inspection)), text])


def _if_likely_sightings(inspection: Inspection) -> list[str]:
    if not inspection.is_likely_sightings:
        return []
    return [
        "This looks like a log of sightings, as it counts animals that have no id. To read it so, "
        f"settle this first: {inspection.refusal}",
        "Until then it can be read only as captures, which leaves those animals out.",
    ]


def _columns(columns: Sequence[ColumnUse]) -> Block:
    """Neighbours with one meaning share a row."""
    rows = []
    for meaning, alike in groupby(columns, key=lambda column: column.meaning):
        names = [column.name for column in alike]
        is_long_run = len(names) > _MOST_NAMES and meaning != UNUSED
        rows.append([f"{names[0]} to {names[-1]}" if is_long_run else ", ".join(names), meaning])
    return Table(["column", "read as"], rows, text_columns=(0, 1))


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


def _analyses(inspection: Inspection) -> Block:
    readings, analyses = inspection.readings, inspection.analyses
    items = [f"{command}: {', '.join(methods)}" for command, methods in analyses.items()]
    if "open" in analyses and "robust" not in analyses and _could_be_robust(readings[0]):
        items.append("robust: give --primaries, if the occasions fall in closed periods")
    if inspection.is_likely_sightings:
        items.insert(0, "resight, once the question at the top is settled")
    elif inspection.refusal:
        items.append(f"resight, once this is settled: {inspection.refusal}")
    remarks = [f"The table can also be read as {other}." for other in readings[1:]]
    if inspection.in_periods and "robust" in analyses:
        periods = listed(inspection.in_periods.periods)
        remarks.insert(0, f"robust takes the population to be closed within each of {periods}.")
    return Passage([Bullets(items) if items else Paragraph("None."), *map(Paragraph, remarks)])


def _could_be_robust(data: Data) -> bool:
    return isinstance(data, Histories) and data.occasions >= _LEAST_OCCASIONS_FOR_ROBUST
