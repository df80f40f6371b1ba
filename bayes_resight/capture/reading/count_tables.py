"""Summary tables, with a row for each occasion."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_resight.capture.data.occasion_counts import OccasionCounts, OccasionError
from bayes_resight.capture.reading.history_tables import check_size, gap_notes, note_deaths
from bayes_resight.capture.reading.occasion_tables import (
    by_occasion,
    key_column,
    occasion_labels,
    occasion_times,
    read_occasions,
)
from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.sources import Source
from bayes_resight.tables.table import Columns

_NEXT_CAUGHT = re.compile(r"next_caught_(.+)")


def to_counts(
    table: Columns, occasion_covariates: Source | None, intervals: Iterable[float] | None
) -> OccasionCounts:
    table = table.without_totals(["n", "m"])
    size = len(table.places)
    check_size(table.name, 1, size)
    labels = occasion_labels(table)
    table.reading.append("Each row holds the totals of an occasion.")
    if key_column(table) is None and table.ends_in_sums(["n", "m"]):
        raise table.error(
            size - 1,
            "n and m are the sums of the rows above. Remove a totals row, or else number the rows "
            "in a column named occasion",
        )
    note_deaths(table)
    if intervals is None and (known := occasion_times(table)):
        times, unit = np.array(known[0], float), known[1]
        intervals = np.diff(times).tolist()
        table.notes.extend(gap_notes(times, unit))
        table.reading.append(f"Time is in {unit}s, so survival is for one {unit}.")
    first, last = np.arange(size) == 0, np.arange(size) == size - 1
    # Alone, r is the number released; beside R, it is the number caught again.
    releases = next((name for name in ("R", "r") if name in table.names), "n")
    columns = {"caught": "n", "marked": "m", "released": releases, "missed": "z"}
    if releases == "R":
        columns["caught_again"] = "r"
    may_be_blank = {"n": first & last, "m": first, "z": first | last}
    values: dict[str, Any] = {
        field: _counts(table, column, may_be_blank.get(column, last))
        for field, column in columns.items()
        if column in table.names
    }
    if "lost" in table.names:
        kept = values["caught"] - _counts(table, "lost", np.ones(size, bool))
        wrong = (kept < 0) | ((kept != values["released"]) & ~last & (releases != "n"))
        if wrong.any():
            raise table.error(int(wrong.argmax()), "the released and the lost do not add up to n")
        values["released"], columns["lost"] = kept, "lost"
    recaptures = _recapture_columns(table, labels)
    if recaptures:
        values["m_array"] = np.zeros((size, size), np.int64)
        for column, occasion in recaptures.items():
            values["m_array"][:, occasion] = _counts(table, column, np.ones(size, bool))
    others = [
        n for n in table.names if n not in {*columns.values(), *recaptures, key_column(table)}
    ]
    covariates = by_occasion(table, others)
    if occasion_covariates is not None:
        covariates = read_occasions(occasion_covariates, labels).added_to(covariates)
    try:
        counts = OccasionCounts(
            labels=labels,
            covariates=covariates,
            name=table.name,
            intervals=tuple(() if intervals is None else intervals),
            reading=tuple(table.reading),
            **values,
        )
    except OccasionError as cause:
        raise table.error(cause.occasion, cause) from None
    except DataError as cause:
        raise DataError(f"{table.name}: {cause}.") from None
    return replace(
        counts, notes=(*(f"{table.name}: {note}" for note in table.notes), *_disagreements(counts))
    )


def _counts(table: Columns, column: str, may_be_blank: Flags) -> Ints:
    def count(text: str) -> int:
        if text.casefold() in cells.MISSING:
            return -1
        return whole_number(cells.count(text, column, table.delimiter), column)

    values = np.array(table.parsed(column, count))
    if (blank := (values < 0) & ~may_be_blank).any():
        raise table.error(int(blank.argmax()), f"{column} is missing. Write 0 if there were none")
    return np.asarray(np.maximum(values, 0))


def _recapture_columns(table: Columns, labels: tuple[str, ...]) -> dict[str, int]:
    suffixes = {name: match[1] for name in table.names if (match := _NEXT_CAUGHT.fullmatch(name))}
    for names in [label.casefold() for label in labels], [str(j + 1) for j in range(len(labels))]:
        if set(suffixes.values()) <= set(names):
            return {column: names.index(suffix) for column, suffix in suffixes.items()}
    raise DataError(
        f"{table.name}: each next_caught column must end in an occasion: {listed(labels)}."
    )


def _disagreements(counts: OccasionCounts) -> tuple[str, ...]:
    """Each animal that is caught again is either missed or caught on the next occasion."""
    if counts.caught_again is None or counts.missed is None:
        return ()
    leaving, arriving = counts.missed + counts.caught_again, counts.missed + counts.marked
    wrong = [counts.labels[j + 1] for j in np.flatnonzero(leaving[:-1] != arriving[1:])]
    if not wrong:
        return ()
    return (
        f"{counts.name}: on {named('occasion', wrong)}, z + m is not the z + r of the row above, "
        "as it must be. The values are used as given; check them.",
    )
