"""When each mark of a roster was present, where that changed between the surveys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.resight.reading.mark_times import (
    ENDS,
    extent_of_surveys,
    is_blank,
    may_cut,
    number_the_surveys,
    survey_times,
    times_in,
)
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.ledger import varies
from bayes_resight.tables.table import Table

_WITHOUT_END = {"from": -np.inf, "until": np.inf}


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
        ends = [end for end in ENDS if end in roster and not is_blank(roster, end)]
        if season := extent_of_surveys(sightings, date_order):
            ends = [end for end in ends if may_cut(roster, end, end, season, date_order)]
        if not ends:
            return None
        times = survey_times(sightings, date_order, are_numbers=number_the_surveys(roster, ends))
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


def _times_of_end(roster: Table, end: str, date_order: str | None) -> Floats:
    try:
        return times_in(roster, end, date_order, _WITHOUT_END[end])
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
