"""Summary tables, with a row for each occasion."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_resight.capture.data.occasion_counts import OccasionCounts, OccasionError
from bayes_resight.capture.data.occasions import numbered_labels
from bayes_resight.capture.reading.history_tables import note_deaths
from bayes_resight.capture.reading.occasion_tables import (
    covariates_by_occasion,
    key_column,
    occasion_labels,
    occasion_times,
    read_occasions,
)
from bayes_resight.capture.reading.options import INTERVALS, OCCASION_COVARIATES
from bayes_resight.capture.reading.records import check_size, notes_on_gaps, sentence_on_unit
from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import ends_in_sums, without_totals

_NEXT_CAUGHT = re.compile(r"next_caught_(?P<occasion>.+)")
_FIRST, _LAST = 0, -1
# The rows in which a column must be 0 or does not matter, so that tables leave it blank.
_MAY_BE_BLANK = {"n": [], "m": [_FIRST], "R": [_LAST], "r": [_LAST], "z": [_FIRST, _LAST]}


def to_counts(table: Table, settings: Settings) -> OccasionCounts:
    table = without_totals(table, ["n", "m"])
    check_size(table.name, rows=1, occasions=len(table))
    labels = occasion_labels(table)
    table.reading.append("Each row holds the totals of an occasion.")
    if key := key_column(table):
        table.consume(key)
    elif ends_in_sums(table, ["n", "m"]):
        raise table.error(
            len(table) - 1,
            "n and m are the sums of the rows above. Remove a totals row, or else number the rows "
            "in a column named occasion",
        )
    note_deaths(table)
    intervals = settings[INTERVALS]
    if intervals is None:
        intervals = _intervals(table)
    totals = _totals(table)
    m_array = _m_array(table, labels)
    covariates = covariates_by_occasion(table)
    if (source := settings[OCCASION_COVARIATES]) is not None:
        covariates = read_occasions(source, labels).added_to(covariates)
    try:
        counts = OccasionCounts(
            **totals,
            m_array=m_array,
            labels=labels,
            intervals=intervals,
            covariates=covariates,
            name=table.name,
            reading=tuple(table.reading),
        )
    except OccasionError as cause:
        raise table.error(cause.occasion, cause) from None
    except DataError as cause:
        raise DataError(f"{table.name}: {cause}.") from None
    notes = [*table.notes, *_disagreements(counts)]
    return replace(counts, notes=tuple(f"{table.name}: {note}" for note in notes))


def _intervals(table: Table) -> tuple[float, ...]:
    times = occasion_times(table)
    if times is None:
        return ()
    table.notes.extend(notes_on_gaps(times))
    table.reading.append(sentence_on_unit(times))
    return times.intervals


def _totals(table: Table) -> dict[str, Any]:
    """The columns, under the names of the fields of `OccasionCounts`."""
    # Alone, r is the number released; beside R, it is the number caught again.
    releases = next((name for name in ("R", "r") if name in table), None)
    columns = {"caught": "n", "marked": "m", "released": releases or "n", "missed": "z"}
    if releases == "R":
        columns["caught_again"] = "r"
    totals = {}
    for field, column in columns.items():
        if column in table:
            totals[field] = _counts(table, column)
            is_blank = table[column].where(cells.is_missing)
            is_blank[_MAY_BE_BLANK[column]] = False
            table.refuse(is_blank, f"{column} is missing. Write 0 if there were none")
    if "lost" in table:
        kept = totals["caught"] - _counts(table, "lost")
        is_wrong = kept < 0
        if releases is not None:
            is_wrong[:_LAST] |= kept[:_LAST] != totals["released"][:_LAST]
        table.refuse(is_wrong, "the released and the lost do not add up to n")
        totals["released"] = kept
    return totals


def _counts(table: Table, column: str) -> Ints:
    """Consume a column of counts, in which a blank is 0."""

    def count(text: str) -> int:
        return 0 if cells.is_missing(text) else cells.count(text, column, table.delimiter)

    table.consume(column)
    return table.parsed(column, count)


def _m_array(table: Table, labels: tuple[str, ...]) -> Ints | None:
    """From columns such as next_caught_1977, which end in an occasion's label or its number."""
    endings = {}
    for column in table.names:
        if match := _NEXT_CAUGHT.fullmatch(column):
            endings[column] = match["occasion"]
    if not endings:
        return None
    for occasions in [label.casefold() for label in labels], numbered_labels(len(labels)):
        if set(endings.values()) <= set(occasions):
            m_array = np.zeros((len(labels), len(labels)), np.int64)
            for column, ending in endings.items():
                m_array[:, occasions.index(ending)] = _counts(table, column)
            return m_array
    raise DataError(
        f"{table.name}: each next_caught column must end in an occasion: {listed(labels)}."
    )


def _disagreements(counts: OccasionCounts) -> list[str]:
    """Each animal that is caught again is either missed or caught on the next occasion."""
    if counts.caught_again is None or counts.missed is None:
        return []
    leaving, arriving = counts.missed + counts.caught_again, counts.missed + counts.marked
    wrong = [counts.labels[before + 1] for before in np.flatnonzero(leaving[:-1] != arriving[1:])]
    if not wrong:
        return []
    return [
        f"on {named('occasion', wrong)}, z + m is not the z + r of the row above, as it must be. "
        "The values are used as given; check them."
    ]
