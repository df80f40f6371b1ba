"""Tables that describe the occasions: their covariates, and perhaps their labels and spacing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_resight.capture.data.occasions import numbered_labels
from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.dates import ORDERS, Times, evident_times, is_serial, parse_dates
from bayes_resight.tables.header_search import ANY
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals
from bayes_resight.tables.vocabulary import OF_OCCASIONS

type _OccasionOfRows = dict[int, int]

# These let an exported study keep what RMark's table has no place for.
LABEL, INTERVAL, PRIMARY = "occasion_label", "interval_after", "primary_period"
_KEYS = ("occasion", "period", "sample", "year", "date", "day", "time")
_KEYS_THAT_ORDER = ("occasion", "period", "year", "date")


@dataclass
class Occasions:
    """What a table says of the occasions. `periods` has the number in each primary period."""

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


def key_column(table: Table) -> str | None:
    """The column that says which occasion each row is."""
    return next((name for name in _KEYS if name in table), None)


def _keys(table: Table, column: str | None) -> list[str]:
    return [] if column is None else [text.removesuffix(".0") for text in table[column]]


def occasion_labels(table: Table, date_order: str | None = None) -> tuple[str, ...]:
    """The labels of a table whose rows are occasions in order."""
    column = key_column(table)
    if column is None:
        return numbered_labels(len(table))
    labels = _keys(table, column)
    for row, label in enumerate(labels):
        if not label:
            raise table.error(row, f"{column} is empty")
        if label in labels[:row]:
            raise table.error(row, f"{column} is {label!r} again")
        if cells.means_total(label):
            raise table.error(row, f"{label!r} is not an occasion. Remove the row")
    times = occasion_times(table, date_order)
    if times is None and all(map(cells.is_digits, labels)):
        times = Times.of(map(int, labels), "occasion")
    for row, interval in enumerate(times.intervals if times else (), start=1):
        if interval <= 0:
            raise table.error(row, f"{column} {labels[row]} is out of order. Sort the rows")
    return tuple(labels)


def occasion_times(table: Table, date_order: str | None) -> Times | None:
    column = key_column(table)
    keys = _keys(table, column)
    if column == "date" and all(map(is_serial, keys)):
        days = parse_dates(keys, None)
        keys = [str(days[key]) for key in keys]
    times = evident_times(keys, date_order) if keys else None
    if times and times.lack_years and min(times.intervals, default=1) <= 0:
        return None  # They may run over several years.
    return times


def covariates_by_occasion(table: Table) -> dict[str, Covariate]:
    """The columns that are left, each with its rows as the occasions."""
    covariates = {}
    for column in table.unconsumed:
        of_rows = table.covariate(table.spelling(column), [column])
        covariates[table.spelling(column)] = replace(of_rows, values=of_rows.values.T)
        table.consume(column, meaning="a covariate")
    return covariates


def read_occasions(
    source: Source, labels: tuple[str, ...], primaries: tuple[int, ...] = ()
) -> Occasions:
    """A row for each occasion or primary period, in order unless a column places them."""
    table = without_totals(Document(source).table([("occasion",), ANY], OF_OCCASIONS))
    table.consume("occasion", LABEL, INTERVAL, PRIMARY, meaning="the occasion")
    is_by_period = len(table) == len(primaries) != len(labels) and sum(primaries) == len(labels)
    if is_by_period:
        labels = numbered_labels(len(primaries))
    occasion_of_rows = _occasion_of_rows(table, labels)
    rows, placed = list(occasion_of_rows), list(occasion_of_rows.values())
    covariates = {}
    for name, of_rows in covariates_by_occasion(table).items():
        values = np.full((1, len(labels)), np.nan)
        values[0, placed] = of_rows.values[0, rows]
        if is_by_period:
            values = np.repeat(values, primaries, axis=1)
        covariates[name] = replace(of_rows, values=values)
    is_every_occasion_in_order = rows == placed == list(range(len(labels))) and not is_by_period
    if not is_every_occasion_in_order:
        return Occasions(covariates)
    return Occasions(
        covariates,
        labels=tuple(_exported_labels(table, LABEL)),
        intervals=_exported_intervals(table),
        periods=dict(Counter(_exported_labels(table, PRIMARY))),
    )


def _exported_labels(table: Table, column: str) -> list[str]:
    return list(map(without_apostrophe, table[column])) if column in table else []


def _exported_intervals(table: Table) -> tuple[float, ...]:
    if INTERVAL not in table:
        return ()
    lengths = table.covariate(INTERVAL, [INTERVAL])
    if lengths.levels:
        raise DataError(f"{table.name}: {INTERVAL} must hold numbers.")
    return tuple(lengths.values[~np.isnan(lengths.values)])


def _occasion_of_rows(table: Table, labels: tuple[str, ...]) -> _OccasionOfRows:
    """Rows are placed by label, by number, by time, or else by their order."""
    numbers = numbered_labels(len(labels))
    column = key_column(table)
    keys = _keys(table, column)
    for occasions in labels, numbers:
        if keys and set(keys) <= set(occasions):
            return _matched(table, keys, occasions)
    by_time = _matched_by_time(table, labels)
    if by_time is not None:
        return by_time
    # Another column, such as day, may share some numbers with the occasions by chance.
    is_meant_as_labels = column == "occasion" or labels != numbers
    if is_meant_as_labels and set(keys) & set(labels):
        row = next(row for row, key in enumerate(keys) if key not in labels)
        raise _no_such_occasion(table, row, keys[row], labels)
    if len(table) != len(labels):
        raise DataError(
            f"{table.name}: {len(table)} rows do not match the {len(labels)} occasions. Give a row "
            "for each, or add a column named occasion."
        )
    if column in _KEYS_THAT_ORDER and len(set(keys)) == len(keys):
        occasion_labels(table)  # They are not the data's own labels, so they must be in order.
    return {row: row for row in range(len(labels))}


def _matched_by_time(table: Table, labels: tuple[str, ...]) -> _OccasionOfRows | None:
    """Rows for other years or dates than the data's are left out."""
    occasions = evident_times(labels)
    if occasions is None:
        return None
    wanted = occasions.values.tolist()
    for column in [name for name in _KEYS if name in table]:
        keys = _keys(table, column)
        in_each_order = [evident_times(keys, order) for order in ORDERS]
        readings = [
            times.values.tolist()
            for times in in_each_order
            if times and times.unit == occasions.unit
        ]
        for given in readings:
            if set(given) <= set(wanted) or set(given) >= set(wanted):
                return _matched(table, given, wanted)
        if readings:
            row = next(row for row, time in enumerate(readings[0]) if time not in wanted)
            raise _no_such_occasion(table, row, keys[row], labels)
    return None


def _no_such_occasion(table: Table, row: int, key: str, labels: Sequence[str]) -> DataError:
    return table.error(row, f"there is no occasion {key!r}. They are {listed(labels)}")


def _matched[T](table: Table, keys: Sequence[T], occasions: Sequence[T]) -> _OccasionOfRows:
    first_rows: dict[T, int] = {}
    for row, key in enumerate(keys):
        first = first_rows.setdefault(key, row)
        if first != row:
            raise table.error(row, f"the occasion of row {table.places[first]} appears again")
    positions = {key: position for position, key in enumerate(occasions)}
    return {row: positions[key] for key, row in first_rows.items() if key in positions}
