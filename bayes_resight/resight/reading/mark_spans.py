"""When each mark of a roster was present, where that changed between the surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.resight.reading.mark_times import (
    ENDS,
    extent_of_surveys,
    hold_survey_numbers,
    is_blank,
    may_cut,
    survey_times,
    times_in,
)
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.ledger import varies
from bayes_resight.tables.table import Table

_WITHOUT_END = {"from": -np.inf, "until": np.inf}


@dataclass(frozen=True, eq=False)
class MarkSpans:
    """The `first` and `last` time of each mark on a `roster`, and the time of each row of a log.

    `of_empty_surveys` has the times of the surveys for which the log has no row.
    """

    roster: Table
    first: Floats
    last: Floats
    of_rows: Floats
    of_empty_surveys: dict[str, float]

    @classmethod
    def of(
        cls, roster: Table, sightings: Table, date_order: str | None, all_surveys: Sequence[str]
    ) -> MarkSpans | None:
        """For the marks that some survey could have seen. None if the roster gives no times."""
        ends = [end for end in ENDS if end in roster and not is_blank(roster, end)]
        empty = _empty_surveys(sightings, all_surveys)
        if not len(empty) and (season := extent_of_surveys(sightings, date_order)):
            ends = [end for end in ends if may_cut(roster, end, end, season, date_order)]
        if not ends:
            return None
        are_numbers = hold_survey_numbers(roster, ends)
        times = survey_times(sightings, date_order, are_numbers=are_numbers)
        of_empty = (
            survey_times(empty, date_order, are_numbers=are_numbers) if len(empty) else np.zeros(0)
        )
        if times is None or of_empty is None:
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
        surveys = np.union1d(times, of_empty)
        was_there = np.searchsorted(surveys, first) < np.searchsorted(surveys, last, side="right")
        spans = cls(
            roster, first, last, times, dict(zip(empty["occasion"], of_empty.tolist(), strict=True))
        )
        spans._check_sightings(sightings)
        return replace(
            spans, roster=roster.take(was_there), first=first[was_there], last=last[was_there]
        )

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
        times = np.append(self.of_rows, list(self.of_empty_surveys.values()))
        return bool((self.first > times.min()).any() or (self.last < times.max()).any())

    def in_order_of_time(self, surveys: Column) -> list[str]:
        """The labels of all the surveys, given that of each row."""
        times = self._times(surveys)
        return sorted(times, key=times.__getitem__)

    def present(self, table: Table, surveys: Column) -> Flags:
        """By mark and survey. All a survey's rows must have the same, if it lasted for days."""
        time_of = self._times(surveys)
        times = np.array([time_of[label] for label in surveys.distinct])
        has_changed = self._changes_by(self.of_rows) != self._changes_by(times)[surveys.codes]
        table.refuse(has_changed, "the marks changed during this survey")
        return np.asarray((self.first[:, None] <= times) & (times <= self.last[:, None]))

    def _times(self, surveys: Column) -> dict[str, float]:
        first_rows = surveys.first_rows().tolist()
        return {surveys[row]: self.of_rows[row] for row in first_rows} | self.of_empty_surveys

    def _changes_by(self, times: Floats) -> Ints:
        """How many marks had been put on or lost by each time."""
        begun = np.searchsorted(np.sort(self.first), times, side="right")
        return begun + np.searchsorted(np.sort(self.last), times)


def _empty_surveys(sightings: Table, all_surveys: Sequence[str]) -> Table:
    """A table with a row for each survey that has none."""
    with_rows = set(sightings.column_or_blanks("occasion").distinct)
    labels = [label for label in all_surveys if label not in with_rows]
    return replace(sightings, places=np.array(labels), columns={"occasion": Column.of(labels)})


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
