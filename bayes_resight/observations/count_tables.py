"""Summary tables, with a row for each occasion."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.errors import DataError
from bayes_resight.observations import cells
from bayes_resight.observations.counting import whole_number
from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.occasion_counts import OccasionCounts, OccasionError
from bayes_resight.observations.occasions import MAX_OCCASIONS
from bayes_resight.observations.tables import Columns, Source, read_table
from bayes_resight.wording import listed, named

_LABELS = ("occasion", "period", "sample", "year", "date", "day", "time")
_NEXT_CAUGHT = re.compile(r"next_caught_(.+)")


def occasion_labels(table: Columns) -> tuple[str, ...]:
    column = next((name for name in _LABELS if name in table.names), None)
    if column is None:
        return tuple(str(number + 1) for number in range(len(table.places)))
    labels = table[column]
    for row, label in enumerate(labels):
        if not label or label in labels[:row]:
            raise table.error(row, f"{column} is {repr(label) + ' again' if label else 'empty'}")
    if all(label.isdecimal() for label in labels):
        for row in range(1, len(labels)):
            if int(labels[row]) < int(labels[row - 1]):
                raise table.error(row, f"{column} {labels[row]} is out of order. Sort the rows")
    return tuple(labels)


def to_counts(
    table: Columns, occasion_covariates: Mapping[str, Covariate], **settings: Any
) -> OccasionCounts:
    size = len(table.places)
    if size > MAX_OCCASIONS:
        raise DataError(
            f"{table.name}: {size:,} occasions are above the limit of {MAX_OCCASIONS:,}."
        )
    labels = occasion_labels(table)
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
    recaptures = _recapture_columns(table, labels)
    if recaptures:
        values["m_array"] = np.zeros((size, size), np.int64)
        for column, occasion in recaptures.items():
            values["m_array"][:, occasion] = _counts(table, column, np.ones(size, bool))
    others = [n for n in table.names if n not in {*columns.values(), *recaptures, *_LABELS}]
    covariates = _by_occasion(table, others) | dict(occasion_covariates)
    try:
        counts = OccasionCounts(
            labels=labels, covariates=covariates, name=table.name, **values, **settings
        )
    except OccasionError as cause:
        raise table.error(cause.occasion, cause) from None
    except DataError as cause:
        raise DataError(f"{table.name}: {cause}.") from None
    return replace(counts, notes=_disagreements(counts))


def _counts(table: Columns, column: str, may_be_blank: NDArray[np.bool_]) -> NDArray[np.int64]:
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


def read_occasion_covariates(
    source: Source, labels: tuple[str, ...], primaries: tuple[int, ...]
) -> dict[str, Covariate]:
    """A table with a row for each occasion, in order unless an `occasion` column places them.

    In a robust design it may instead have a row for each primary period.
    """
    table = read_table(source, [("occasion",), ()]).by_column()
    places, spread = list(range(len(table.places))), np.arange(len(labels))
    if len(places) == len(primaries) and sum(primaries) == len(labels):
        spread, labels = np.repeat(places, primaries), tuple(str(place + 1) for place in places)
    if "occasion" in table.names:
        places = _places_of_occasions(table, labels)
    elif len(places) != len(labels):
        raise DataError(
            f"{table.name}: {len(places)} rows do not match the {len(labels)} occasions. Give a "
            "row for each, or add a column named occasion."
        )
    covariates = _by_occasion(table, [name for name in table.names if name != "occasion"])
    for name, covariate in covariates.items():
        values = np.full((1, len(labels)), np.nan)
        values[0, places] = covariate.values[0]
        covariates[name] = replace(covariate, values=values[:, spread])
    return covariates


def _places_of_occasions(table: Columns, labels: tuple[str, ...]) -> list[int]:
    given = list(table["occasion"])
    for row, label in enumerate(given):
        if label in given[:row]:
            raise table.error(row, f"occasion {label!r} appears again")
    numbers = tuple(str(number + 1) for number in range(len(labels)))
    for names in labels, numbers:
        if set(given) <= set(names):
            return [names.index(label) for label in given]
    if labels == numbers and len(given) == len(labels) and not set(given) & set(numbers):
        occasion_labels(table)  # Years or dates, for histories that have no labels: in order.
        return list(range(len(labels)))
    row = next(row for row, label in enumerate(given) if label not in labels)
    raise table.error(row, f"there is no occasion {given[row]!r}. They are {listed(labels)}")


def _by_occasion(table: Columns, columns: list[str]) -> dict[str, Covariate]:
    read = {table.spelling(c): table.covariate(table.spelling(c), [c]) for c in columns}
    return {name: replace(values, values=values.values.T) for name, values in read.items()}
