"""When each mark of a roster was present, where that changed between the surveys."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.dates import Extent, could_be_date, day_and_month, extent_of, is_serial
from bayes_resight.tables.ledger import Doubt, review, varies
from bayes_resight.tables.table import Table

ENDS = ("from", "until")
_WITHOUT_END = {"from": -np.inf, "until": np.inf}
_MOST_SURVEYS = 1000  # A larger number is a year or a spreadsheet's date.


@dataclass(frozen=True, eq=False)
class MarkSpans:
    """The `first` and `last` time of each mark on a `roster`, and the time of each row of a log."""

    roster: Table
    first: Floats
    last: Floats
    of_rows: Floats

    @classmethod
    def of(cls, roster: Table, sightings: Table, date_order: str | None) -> MarkSpans | None:
        """For the marks that some survey could have seen. None if the roster gives no times."""
        ends = [end for end in ENDS if end in roster and not _is_blank(roster, end)]
        if surveys_between := _extent_of_surveys(sightings, date_order):
            ends = [end for end in ends if _may_cut(roster, end, end, surveys_between, date_order)]
        if not ends:
            return None
        times = _survey_times(sightings, date_order, are_numbers=_are_numbers(roster, ends))
        if times is None:
            for end in ends:
                if end == "until" or varies(roster, end):
                    raise DataError(f"{roster.name}: {_on_undated_surveys(roster, end)}")
            return None
        first, last = (
            _times_of_end(roster, end, date_order)
            if end in ends
            else np.full(len(roster), _WITHOUT_END[end])
            for end in ENDS
        )
        roster.refuse(last < first, "the mark is gone before it was put on")
        surveys = np.unique(times)
        was_there = np.searchsorted(surveys, first) < np.searchsorted(surveys, last, side="right")
        spans = cls(roster, first, last, times)
        spans._check_sightings(sightings)
        return cls(roster.take(was_there), first[was_there], last[was_there], times)

    def _check_sightings(self, sightings: Table) -> None:
        row_on_roster = {mark: row for row, mark in enumerate(self.roster["id"])}
        ids = sightings["id"]
        rows = np.array([row_on_roster.get(mark, -1) for mark in ids.distinct])[ids.codes]
        is_seen = (rows >= 0) & sightings.column_or_blanks("count").where(lambda text: text != "0")
        is_outside = is_seen & (
            (self.of_rows < self.first[rows]) | (self.of_rows > self.last[rows])
        )
        if is_outside.any():
            row = int(is_outside.argmax())
            raise sightings.error(
                row,
                f"mark {ids[row]!r} is seen outside the time that "
                f"{self.roster.place(rows[row])} gives it",
            )

    @property
    def change(self) -> bool:
        """Whether some mark was absent from some survey."""
        return bool(
            (self.first > self.of_rows.min()).any() or (self.last < self.of_rows.max()).any()
        )

    def present(self, table: Table, survey_of_rows: NDArray[np.int32], surveys: int) -> Ints:
        """The marks in each survey. All its rows must have the same, if it lasted for days."""
        begun = np.searchsorted(np.sort(self.first), self.of_rows, side="right")
        of_rows = begun - np.searchsorted(np.sort(self.last), self.of_rows)
        present = np.zeros(surveys, np.int64)
        present[survey_of_rows] = of_rows
        table.refuse(of_rows != present[survey_of_rows], "the marks changed during this survey")
        return present


def review_roster(roster: Table, sightings: Table, date_order: str | None) -> None:
    """Ask about the columns that may say when the marks were put on or lost."""
    roster.consume("id", "cluster", "cluster_size", "period", *ENDS)

    surveys = _extent_of_surveys(sightings, date_order)

    def may_be_late(table: Table, column: str) -> bool:
        return may_follow_first_survey(table, column, sightings, date_order)

    def may_be_early(table: Table, column: str) -> bool:
        return _holds_dates(table, column) and (
            surveys is None or _may_cut(table, column, "until", surveys, date_order)
        )

    def is_among_surveys(table: Table, column: str) -> bool:
        return surveys is not None and may_be_late(table, column) and may_be_early(table, column)

    open_end, *others = ["until"] if "from" in roster else ENDS
    doubts = [
        Doubt("from", may_be_late),
        Doubt("until", may_be_early),
        Doubt(open_end, is_among_surveys, other_roles=tuple(others), any_name=True),
        Doubt("status", varies, is_mild=True, advice=_on_fates),
    ]
    review(roster, doubts)


def _on_fates(roster: Table, column: str) -> str:
    return (
        f"every mark counts as present, whatever its {roster.spelling(column)}. One that was gone "
        "makes N too high: remove its row, or give its last day in a column until."
    )


def may_follow_first_survey(
    table: Table, column: str, sightings: Table, date_order: str | None
) -> bool:
    """Whether a column has dates, of which some may be later than the first survey."""
    if not _holds_dates(table, column):
        return False
    surveys = _extent_of_surveys(sightings, date_order)
    if surveys is None or any(map(day_and_month, table[column].distinct)):
        return varies(table, column)
    return _may_cut(table, column, "from", surveys, date_order)


def _may_cut(table: Table, column: str, end: str, surveys: Extent, date_order: str | None) -> bool:
    """Whether a column, read as one end of the marks' spans, could keep a mark out of a survey."""
    days = extent_of(table[column].take(_given(table, column)).distinct, date_order)
    return days.last > surveys.first if end == "from" else days.first < surveys.last


def _extent_of_surveys(table: Table, date_order: str | None) -> Extent | None:
    for column in [name for name in ("occasion", "date") if name in table]:
        if _holds_full_dates(table, column):
            return extent_of(table[column].take(_given(table, column)).distinct, date_order)
    return None


def _times_of_end(roster: Table, end: str, date_order: str | None) -> Floats:
    try:
        return _times(roster, end, date_order, _WITHOUT_END[end])
    except DataError as cause:
        raise DataError(f"{cause} {_if_present_throughout(end)}") from None


def _if_present_throughout(end: str) -> str:
    return f"If every mark was present throughout, give {columns_option({end: NO_SUCH_COLUMN})}."


def _on_undated_surveys(roster: Table, end: str) -> str:
    return (
        f"the column {roster.spelling(end)!r} gives {roster.vocabulary[end].meaning}, but the "
        "sightings do not say when their surveys were. Give a log with full dates. "
        f"{_if_present_throughout(end)}"
    )


def _given(table: Table, column: str) -> Flags:
    return ~table.column_or_blanks(column).where(cells.is_missing)


def _is_blank(table: Table, column: str) -> bool:
    return not _given(table, column).any()


def _holds_dates(table: Table, column: str) -> bool:
    texts = table[column].take(_given(table, column)).distinct
    may_be_serials = re.search("date|from|until", table.spelling(column), re.IGNORECASE)
    return bool(texts) and all(
        could_be_date(text) or (may_be_serials and is_serial(text)) for text in texts
    )


def _holds_full_dates(table: Table, column: str) -> bool:
    return _holds_dates(table, column) and not any(map(day_and_month, table[column].distinct))


def _are_numbers(table: Table, columns: list[str]) -> bool:
    """Whether they number the surveys."""
    texts = [
        text for name in columns for text in table[name].distinct if not cells.is_missing(text)
    ]
    return bool(texts) and all(
        cells.is_digits(text) and int(text) <= _MOST_SURVEYS for text in texts
    )


def _survey_times(table: Table, date_order: str | None, *, are_numbers: bool) -> Floats | None:
    """Of each row of a log, in the roster's terms. None if it has no such times."""
    for column in [name for name in ("occasion", "date") if name in table]:
        if _are_numbers(table, [column]) if are_numbers else _holds_full_dates(table, column):
            table.refuse(~_given(table, column), f"{table.spelling(column)} is missing")
            return _times(table, column, date_order, np.nan)
    return None


def _times(table: Table, column: str, date_order: str | None, otherwise: float) -> Floats:
    """Days or the numbers of surveys, and `otherwise` for a blank."""
    times, is_given = np.full(len(table), otherwise), _given(table, column)
    if is_given.any():
        given = table.take(is_given)
        if _are_numbers(table, [column]):
            times[is_given] = given.parsed(column, int)
        else:
            days = [day.toordinal() for day in given.dates(column, date_order)]
            times[is_given] = np.array(days)[given[column].codes]
    return times
