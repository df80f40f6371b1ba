"""Tables with a row for each animal and a 0/1 column for each occasion."""

import re
from functools import partial
from itertools import compress

import numpy as np

from bayes_resight.capture.reading.history_strings import mark_resight_error
from bayes_resight.capture.reading.history_tables import records_of, without_other_rows
from bayes_resight.capture.reading.options import INTERVALS
from bayes_resight.capture.reading.records import (
    CAUGHT,
    NO_SURVEY,
    NOT_CAUGHT,
    Records,
    Symbols,
    check_size,
    notes_on_gaps,
)
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import STEM_OF_DATES, occasion_families, plain_name
from bayes_resight.tables.dates import DateError, Times, label_times
from bayes_resight.tables.ids import UNMARKED
from bayes_resight.tables.options import DATES, OCCASIONS
from bayes_resight.tables.table import Table
from bayes_resight.tables.wide_columns import USUAL_STEMS, refuse_strays

_ONE_NUMBER = re.compile(r"(?P<before>\D*)(?P<number>\d{1,15})(?P<after>\D*)")
_SYMBOLS = {
    **dict.fromkeys(cells.CAUGHT, CAUGHT),
    **dict.fromkeys(cells.NOT_CAUGHT, NOT_CAUGHT),
    **dict.fromkeys(cells.MISSING, NO_SURVEY),
}
_LONGEST_STEP = 50  # A longer one between numbers is a century passing, as in 98, 99, 00.


def from_wide_table(table: Table, columns: list[str], settings: Settings) -> Records:
    is_of_unmarked = table.column_or_blanks("id").mapped(str.casefold).where(UNMARKED.__eq__)
    if any((is_of_unmarked & ~table[column].where(cells.is_encounter)).any() for column in columns):
        raise mark_resight_error(table.name)
    table = without_other_rows(table, ["freq"] if "freq" in table else columns)
    check_size(table.name, rows=len(table), occasions=len(columns))
    table.consume(*columns, meaning="an occasion")
    times, counts_time = _times(table, columns, settings[DATES])
    are_dates = STEM_OF_DATES in occasion_families([table.spelling(each) for each in columns])
    if are_dates and not counts_time and not settings.gives(INTERVALS):
        table.note(
            "the names of the occasions do not show their years, so they count as evenly spaced, "
            "in the order written, unless you give --intervals."
        )
    if times is not None and min(times.intervals) < 0:
        order = np.argsort(times.values)
        columns = [columns[position] for position in order]
        times = times._replace(values=times.values[order])
        table.notes.append("the columns of the occasions were out of order, and are sorted.")
    if not settings[OCCASIONS]:
        refuse_strays(
            table, columns, ("0", "1", "").__contains__, partial(_has_the_uncaught, table, columns)
        )
    labels = tuple(map(table.spelling, columns))
    symbols = _symbols(table, columns)
    table.reading.append(
        f"Each row is an animal. The occasions are the columns {labels[0]} to {labels[-1]}."
    )
    records = records_of(table, symbols, settings)
    records.labels = labels
    if times is not None and counts_time:
        records.times = times
        records.notes += notes_on_gaps(times)
    return records


def _symbols(table: Table, columns: list[str]) -> Symbols:
    symbols = np.column_stack([_symbols_in(table, column) for column in columns])
    if not (symbols == NOT_CAUGHT).any():
        has_captures = (symbols == CAUGHT).any(axis=0)
        symbols[(symbols == NO_SURVEY) & has_captures] = NOT_CAUGHT
        table.reading.append("No cell holds 0, so an empty one is read as not caught.")
    return symbols


def _symbols_in(table: Table, column: str) -> Symbols:
    def symbol(text: str) -> int:
        if text.casefold() not in _SYMBOLS:
            raise DataError(
                f"{table.spelling(column)} is {cells.quoted(text)}. Write 1 for caught and 0 for "
                "not"
            )
        return int(_SYMBOLS[text.casefold()])

    return table.parsed(column, symbol, np.uint8)


def _has_the_uncaught(table: Table, occasions: list[str], column: str) -> bool:
    """Whether another column has a 1 for every animal that the occasions never caught."""
    is_caught = np.zeros(len(table), bool)
    for occasion in occasions:
        is_caught |= table[occasion].where(lambda text: text.casefold() in cells.CAUGHT)
    return set(compress(table[column], ~is_caught)) == {"1"}


def _times(table: Table, columns: list[str], date_order: str | None) -> tuple[Times | None, bool]:
    """When the occasions were, if their names say; and whether that also spaces them in time.

    Numbers after an unusual stem, as in trap1 and trap5, only give the order.
    """
    labels = [table.spelling(column) for column in columns]
    try:
        times = label_times(labels, date_order)
    except DateError as error:
        raise DataError(f"{table.name}: {error}.") from None
    if times is not None and times.lack_years and min(times.intervals) <= 0 <= max(times.intervals):
        return None, False  # They may run over several years.
    counts_time = True
    if times is None:
        numbered = [
            match for label in labels if (match := _ONE_NUMBER.fullmatch(plain_name(label)))
        ]
        stems = {(match["before"], match["after"]) for match in numbered}
        if len(numbered) < len(labels) or len(stems) > 1:
            return None, False
        times = Times.of((int(match["number"]) for match in numbered), "occasion")
        counts_time = bool(USUAL_STEMS.fullmatch("".join(stems.pop()).strip("_")))
        if counts_time and np.diff(np.sort(times.values)).max() > _LONGEST_STEP:
            return None, False
    if len(set(times.values)) < len(labels):
        return None, False
    return times, counts_time
