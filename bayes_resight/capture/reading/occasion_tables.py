"""Tables that describe the occasions: their covariates, and perhaps their labels and spacing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.core.wording import listed
from bayes_resight.tables.column_names import OF_OCCASIONS
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.dates import ORDERS, label_times
from bayes_resight.tables.sources import ANY, Document, Source
from bayes_resight.tables.table import TOTAL, Columns

# These let an exported study keep what RMark's table has no place for.
LABEL, INTERVAL, PRIMARY = "occasion_label", "interval_after", "primary_period"
_KEYS = ("occasion", "period", "sample", "year", "date", "day", "time")


@dataclass
class Occasions:
    covariates: dict[str, Covariate]
    labels: tuple[str, ...] = ()
    intervals: tuple[float, ...] = ()
    periods: dict[str, int] = field(default_factory=dict)

    def added_to(self, covariates: dict[str, Covariate]) -> dict[str, Covariate]:
        if twice := self.covariates.keys() & covariates.keys():
            raise DataError(
                f"Both the data and the occasion covariates have a column {min(twice)!r}. Rename "
                "one."
            )
        return covariates | self.covariates


def key_column(table: Columns) -> str | None:
    return next((name for name in _KEYS if name in table.names), None)


def occasion_labels(table: Columns) -> tuple[str, ...]:
    """The labels of a table whose rows are occasions in order."""
    column = key_column(table)
    if column is None:
        return tuple(str(number + 1) for number in range(len(table.places)))
    labels = [label.removesuffix(".0") for label in table[column]]
    for row, label in enumerate(labels):
        if not label or label in labels[:row]:
            raise table.error(row, f"{column} is {repr(label) + ' again' if label else 'empty'}")
        if TOTAL.fullmatch(label):
            raise table.error(row, f"{label!r} is not an occasion. Remove the row")
    times = known[0] if (known := occasion_times(table)) else []
    if not times and all(label.isdecimal() and len(label) < 16 for label in labels):
        times = list(map(int, labels))
    for row in range(1, len(times)):
        if times[row] <= times[row - 1]:
            raise table.error(row, f"{column} {labels[row]} is out of order. Sort the rows")
    return tuple(labels)


def occasion_times(table: Columns) -> tuple[list[int], str] | None:
    """Dates whose day and month cannot be told apart are mere labels."""
    if (column := key_column(table)) is not None:
        return _times([label.removesuffix(".0") for label in table[column]])
    return None


def _times(labels: Sequence[str], order: str | None = None) -> tuple[list[int], str] | None:
    try:
        return label_times(labels, order, lambda _, cause: DataError(cause))
    except DataError:
        return None


def by_occasion(table: Columns, columns: list[str]) -> dict[str, Covariate]:
    read = {table.spelling(c): table.covariate(table.spelling(c), [c]) for c in columns}
    return {name: replace(values, values=values.values.T) for name, values in read.items()}


def read_occasions(
    source: Source, labels: tuple[str, ...], primaries: tuple[int, ...] = ()
) -> Occasions:
    """A row for each occasion or primary period, in order unless a column places them."""
    table = (
        Document(source).table([("occasion",), ANY], OF_OCCASIONS).by_column().without_totals([])
    )
    spread = np.arange(len(labels))
    if len(table.places) == len(primaries) != len(labels) and sum(primaries) == len(labels):
        spread = np.repeat(range(len(primaries)), primaries)
        labels = tuple(str(place + 1) for place in range(len(primaries)))
    places = _places(table, labels)
    others = [name for name in table.names if name not in ("occasion", LABEL, INTERVAL, PRIMARY)]
    occasions = Occasions(by_occasion(table, others))
    for name, covariate in occasions.covariates.items():
        values = np.full((1, len(labels)), np.nan)
        values[0, list(places.values())] = covariate.values[0, list(places)]
        occasions.covariates[name] = replace(covariate, values=values[:, spread])
    if list(places.items()) == list(enumerate(spread.tolist())):
        occasions.labels = tuple(map(without_apostrophe, table.texts.get(LABEL, ())))
        occasions.periods = dict(Counter(map(without_apostrophe, table.texts.get(PRIMARY, ()))))
        if INTERVAL in table.names:
            lengths = table.covariate(INTERVAL, [INTERVAL])
            if lengths.levels:
                raise DataError(f"{table.name}: {INTERVAL} must hold numbers.")
            occasions.intervals = tuple(lengths.values[~np.isnan(lengths.values)])
    return occasions


def _places(table: Columns, labels: tuple[str, ...]) -> dict[int, int]:
    """The occasion of each row. Rows for other years or dates than the data's are left out."""
    numbers = tuple(str(number + 1) for number in range(len(labels)))
    column = key_column(table)
    given = [text.removesuffix(".0") for text in table[column]] if column else []
    for names in (labels, numbers) if given else ():
        if set(given) <= set(names):
            return _matched(table, given, names)
    if (ours := _times(labels)) is not None:
        for name in (name for name in _KEYS if name in table.names):
            keys = [text.removesuffix(".0") for text in table[name]]
            readings = [
                theirs[0]
                for order in ORDERS
                if (theirs := _times(keys, order)) and theirs[1] == ours[1]
            ]
            for times in readings:
                if set(times) <= set(ours[0]) or set(times) >= set(ours[0]):
                    return _matched(table, times, ours[0])
            if readings:
                row = next(row for row, time in enumerate(readings[0]) if time not in ours[0])
                raise table.error(
                    row, f"there is no occasion {keys[row]!r}. They are {listed(labels)}"
                )
    if set(given) & set(labels) and (column == "occasion" or labels != numbers):
        row = next(row for row, label in enumerate(given) if label not in labels)
        raise table.error(row, f"there is no occasion {given[row]!r}. They are {listed(labels)}")
    if len(table.places) != len(labels):
        raise DataError(
            f"{table.name}: {len(table.places)} rows do not match the {len(labels)} occasions. "
            "Give a row for each, or add a column named occasion."
        )
    if column in ("occasion", "year", "date", "period") and len(set(given)) == len(given):
        occasion_labels(table)  # They are not the data's own labels, so they must be in order.
    return {row: row for row in range(len(labels))}


def _matched[T](table: Columns, given: Sequence[T], known: Sequence[T]) -> dict[int, int]:
    rows: dict[T, int] = {}
    for row, key in enumerate(given):
        if rows.setdefault(key, row) != row:
            raise table.error(row, f"the occasion of row {table.places[rows[key]]} appears again")
    places = {key: place for place, key in enumerate(known)}
    return {row: places[key] for key, row in rows.items() if key in places}
