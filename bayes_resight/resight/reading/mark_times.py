"""Columns that may say when marks were put on or lost, set against the times of the surveys."""

import re

import numpy as np

from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.tables import cells
from bayes_resight.tables.dates import Extent, could_be_date, day_and_month, extent_of, is_serial
from bayes_resight.tables.ledger import varies
from bayes_resight.tables.table import Table

ENDS = ("from", "until")
_STILL_THERE = re.compile(r"(still )?(alive|active|present|ongoing)|none|no", re.IGNORECASE)
_MOST_SURVEYS = 1000  # A larger number is a year or a spreadsheet's date.


def may_follow_first_survey(
    table: Table, column: str, sightings: Table, date_order: str | None
) -> bool:
    """Whether a column has dates, of which some may be later than the first survey."""
    if not holds_dates(table, column):
        return False
    surveys = extent_of_surveys(sightings, date_order)
    if surveys is None or any(map(day_and_month, table[column].distinct)):
        return varies(table, column)
    return may_cut(table, column, "from", surveys, date_order)


def may_cut(table: Table, column: str, end: str, surveys: Extent, date_order: str | None) -> bool:
    """Whether a column, read as one end of the marks' spans, could keep a mark out of a survey."""
    days = extent_of(_given_texts(table, column), date_order)
    return days.last > surveys.first if end == "from" else days.first < surveys.last


def extent_of_surveys(table: Table, date_order: str | None) -> Extent | None:
    for column in [name for name in ("occasion", "date") if name in table]:
        if _holds_full_dates(table, column):
            return extent_of(_given_texts(table, column), date_order)
    return None


def _is_given(text: str) -> bool:
    return not (cells.is_missing(text) or _STILL_THERE.fullmatch(text))


def _given(table: Table, column: str) -> Flags:
    return table.column_or_blanks(column).where(_is_given)


def _given_texts(table: Table, column: str) -> list[str]:
    return list(filter(_is_given, table.column_or_blanks(column).distinct))


def is_blank(table: Table, column: str) -> bool:
    return not _given_texts(table, column)


def holds_dates(table: Table, column: str) -> bool:
    """Words such as alive or unknown may stand among them."""
    texts = [text for text in table[column].distinct if re.search(r"\d", text)]
    may_be_serials = re.search("date|from|until", table.spelling(column), re.IGNORECASE)
    return bool(texts) and all(
        could_be_date(text) or (may_be_serials and is_serial(text)) for text in texts
    )


def _holds_full_dates(table: Table, column: str) -> bool:
    return holds_dates(table, column) and not any(map(day_and_month, table[column].distinct))


def hold_survey_numbers(table: Table, columns: list[str]) -> bool:
    texts = [text for name in columns for text in _given_texts(table, name)]
    return bool(texts) and all(
        cells.is_digits(text) and int(text) <= _MOST_SURVEYS for text in texts
    )


def survey_times(table: Table, date_order: str | None, *, are_numbers: bool) -> Floats | None:
    """Of each row of a log, in the roster's terms. None if it has no such times."""
    for column in [name for name in ("occasion", "date") if name in table]:
        if are_numbers:
            tells_times = hold_survey_numbers(table, [column])
        else:
            tells_times = _holds_full_dates(table, column)
        if tells_times:
            table.refuse(~_given(table, column), f"{table.spelling(column)} is missing")
            return times_in(table, column, date_order, np.nan)
    return None


def times_in(table: Table, column: str, date_order: str | None, otherwise: float) -> Floats:
    """Days or the numbers of surveys, and `otherwise` for a blank."""
    times, is_given = np.full(len(table), otherwise), _given(table, column)
    if is_given.any():
        given = table.take(is_given)
        if hold_survey_numbers(table, [column]):
            times[is_given] = given.parsed(column, int)
        else:
            days = [day.toordinal() for day in given.dates(column, date_order)]
            times[is_given] = np.array(days)[given[column].codes]
    return times
