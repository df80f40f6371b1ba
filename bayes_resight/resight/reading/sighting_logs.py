"""Sightings from a log, which has a row for each animal or group that a survey saw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.wording import listed
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import Survey
from bayes_resight.resight.reading.clusters import SeenGroups, notes_on_missing_companions
from bayes_resight.resight.reading.options import REPEATS, SURVEYS
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.tables import ids
from bayes_resight.tables.columns import last_positions, sums_by
from bayes_resight.tables.dates import (
    ORDERS,
    in_first_fitting_order,
    without_time,
)
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.log import EncounterRows, Log
from bayes_resight.tables.table import Row

_LONGEST_SEASON_IN_DAYS = 300


def from_log(reader: PeriodReader) -> SightingGrid:
    if not reader.says_which_marks:
        reader.take_marks_as_unknown()
    return _grid(reader, each_row_holds="a sighting", may_lack_unmarked=True)


def from_counts_by_survey(reader: PeriodReader) -> SightingGrid:
    """From a table of animals by surveys, once it has been made a log."""
    reader.take_marks_as_listed()
    return _grid(
        reader, each_row_holds="an animal's sightings in each survey", may_lack_unmarked=False
    )


def _grid(reader: PeriodReader, *, each_row_holds: str, may_lack_unmarked: bool) -> SightingGrid:
    """With `may_lack_unmarked`, a table without unmarked animals is taken to have seen none."""
    table, repeats = reader.table, reader.settings[REPEATS]
    log = Log(table, all_surveys=reader.all_surveys)
    present = None
    if reader.spans is not None and reader.spans.change:
        log = replace(log, all_surveys=reader.spans.in_order_of_time(log.surveys))
        present = reader.spans.present(table, log.surveys)
    groups = SeenGroups.of(log)
    _add_marks(reader, log)
    reader.finish_rows({"count": log.stated_counts} if "count" in table else {})
    without_id = {each: int(log.stated_counts[log.rows_of(each)].sum()) for each in Identity}
    reader.finish_marks(without_id)

    totals = _SurveyTotals.of(log, groups)
    # A log of marks alone can take its unmarked total from the option, but not by survey.
    has_totals = totals.records_unmarked or (may_lack_unmarked and not reader.unmarked)
    surveys = totals.surveys(_marks_present(reader, log, present), once_per_survey=not repeats)
    _note_assumptions(reader, totals, repeats=repeats)
    reader.notes += ids.lookalikes(totals.last_rows, "occasions", "surveys")
    reader.notes += _notes_on_dates(totals.last_rows)
    seen = log.encounters(np.flatnonzero(log.has_id & (log.counts > 0)), log.surveys.codes)
    encounters = _encounters(reader, log, seen, groups)
    if groups is not None:
        reader.notes += [*groups.notes(), *notes_on_missing_companions(encounters)]

    period = reader.period(
        each_row_holds=each_row_holds,
        unmarked_in_table=int(totals.unmarked.sum()) if has_totals else None,
        unidentified=without_id[Identity.UNIDENTIFIED],
        once_per_survey=None if repeats else reader.number_of_surveys(surveys),
    )
    return SightingGrid.of_one_period(
        period,
        counts=reader.counts,
        surveys=surveys if has_totals else list(totals.last_rows),
        encounters=encounters,
        times=sums_by(seen.encounter_of_rows, log.counts[seen.rows], seen.number_of_encounters),
        present=present,
    )


def _marks_present(reader: PeriodReader, log: Log, present: Flags | None) -> Sequence[int | None]:
    """In each survey."""
    if present is None:
        return [reader.marks_available] * len(log.surveys.distinct)
    marks: list[int] = present.sum(axis=0).tolist()
    reader.notes.append(
        f"By the roster, the marks changed between the surveys ({listed(marks)}). Each counts only "
        "while it was present, so the methods that need the same marks throughout do not apply."
    )
    return marks


def _add_marks(reader: PeriodReader, log: Log) -> None:
    rows = np.flatnonzero(log.has_id)
    marks = log.animals(rows)
    sightings = sums_by(marks.codes, log.counts[rows], len(marks.distinct))
    for first_row, count in zip(rows[marks.first_rows()].tolist(), sightings.tolist(), strict=True):
        row = log.table.row(first_row)
        # A mark that was not yet on may still have its zeros in a table of animals by surveys.
        if count or reader.spans is None or row["id"] in reader.counts:
            reader.add_mark(row, count)


@dataclass(frozen=True, eq=False)
class _SurveyTotals:
    """The animals seen in each survey, and under its label the row that an error should name.

    `records_unmarked` says that the log has a place for unmarked animals, even if it saw none.
    """

    last_rows: dict[str, Row]
    marked: Ints
    unmarked: Ints
    records_unmarked: bool

    @classmethod
    def of(cls, log: Log, groups: SeenGroups | None) -> _SurveyTotals:
        labels, of_rows = log.surveys.distinct, log.surveys.codes
        is_unmarked = log.rows_of(Identity.UNMARKED)
        unmarked = sums_by(of_rows, np.where(is_unmarked, log.counts, 0), len(labels))
        marked = sums_by(of_rows, log.counts, len(labels)) - unmarked
        records_unmarked = bool(is_unmarked.any())
        if groups is not None and groups.has_stated_sizes:
            unmarked += sums_by(groups.surveys, groups.unlisted, len(labels))
            records_unmarked = True
        last_rows = map(log.table.row, last_positions(of_rows, len(labels)).tolist())
        return cls(dict(zip(labels, last_rows, strict=True)), marked, unmarked, records_unmarked)

    def surveys(self, marks: Sequence[int | None], *, once_per_survey: bool) -> list[Survey]:
        surveys = []
        for (label, row), marks_available, marked, unmarked in zip(
            self.last_rows.items(), marks, self.marked.tolist(), self.unmarked.tolist(), strict=True
        ):
            with row.blamed():
                survey = Survey(label, marks_available, marked, unmarked)
                survey.check_marks(once_per_survey=once_per_survey)
            surveys.append(survey)
        return surveys


def _note_assumptions(reader: PeriodReader, totals: _SurveyTotals, *, repeats: bool) -> None:
    if not repeats and not reader.settings.gives(SURVEYS):
        reader.notes.append(
            f"No mark appears twice in a survey, so each of the {len(totals.last_rows)} surveys is "
            "taken to count an animal at most once. If it could be counted again, give --repeats."
        )
    if not totals.records_unmarked and reader.unmarked is None:
        reader.notes.append(
            "No row is of an unmarked animal, so none is taken to have been seen. If some were, "
            "every estimate is too low: give them a blank id, or give --unmarked."
        )


def _notes_on_dates(rows_of_surveys: dict[str, Row]) -> list[str]:
    """Where surveys are dates, refuse two spellings of one day, and doubt a long study."""
    days = in_first_fitting_order(list(rows_of_surveys), ORDERS)
    if days is None:
        return []
    spellings: dict[date, str] = {}
    for label, day in days.items():
        first = spellings.setdefault(day, without_time(label))
        if first != without_time(label):
            raise rows_of_surveys[label].error(f"{label!r} is the day {first!r}. Write it one way")
    start, end = min(spellings), max(spellings)
    if (end - start).days <= _LONGEST_SEASON_IN_DAYS:
        return []
    return [
        f"The surveys run from {start} to {end}, and are pooled as one closed population. If they "
        "are not one, split the file."
    ]


def _encounters(
    reader: PeriodReader, log: Log, seen: EncounterRows, groups: SeenGroups | None
) -> Encounters:
    """A mark that a survey saw in several groups is placed in the last of them."""
    positions = {mark: position for position, mark in enumerate(reader.counts)}
    of_animals = np.array([positions[mark] for mark in seen.ids], np.int64)
    surveys, marks = seen.occasions[seen.firsts], of_animals[seen.animals[seen.firsts]]
    if groups is None:
        return Encounters(surveys, marks)
    last_rows = seen.rows[last_positions(seen.encounter_of_rows, seen.number_of_encounters)]
    return Encounters(
        surveys,
        marks,
        Groups(
            surveys=groups.surveys,
            sizes=groups.sizes,
            of_encounters=groups.of_rows[last_rows],
            rostered=reader.roster_clusters.of_marks,
            known_sizes=reader.roster_clusters.sizes,
        ),
    )
