"""Sightings from a log, which has a row for each animal or group that a survey saw."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import Survey
from bayes_resight.resight.reading.clusters import SeenGroups, notes_on_missing_companions
from bayes_resight.resight.reading.options import REPEATS, SURVEYS, UNMARKED
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.tables import ids
from bayes_resight.tables.columns import last_positions, sums_by
from bayes_resight.tables.dates import ORDERS, DateError, parse_dates, without_time
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.log import EncounterRows, Log
from bayes_resight.tables.table import Row, Table

LOG = ("occasion", "id")

_COUNT_COLUMNS = ("count", "sightings")
_MAY_BE_A_COUNT = re.compile(
    r"n|no|num|number|total|counts|animals|individuals|qty|quantity|(group_|herd_)?size|"
    r"(n|no|num|number)_(?!of_observers).+|seen|detected|observed|present|(re)?sighted"
)
_LONGEST_SEASON_IN_DAYS = 300


def from_log(reader: PeriodReader) -> SightingGrid:
    log = _open_log(reader)
    groups = SeenGroups.of(log)
    _add_marks(reader, log)
    seen = log.encounters(np.flatnonzero(log.has_id & (log.counts > 0)), log.surveys.codes)
    repeats = reader.settings[REPEATS] or _shows_repeats(reader, log, seen, groups)
    reader.finish_rows({log.count_column: log.counts} if log.count_column else {})
    unidentified = int(log.counts[log.rows_of(Identity.UNIDENTIFIED)].sum())
    reader.finish_marks(unidentified)

    totals = _SurveyTotals.of(log, groups)
    surveys = totals.surveys(reader.marks_available, once_per_survey=not repeats)
    _note_assumptions(reader, totals, repeats=repeats)
    reader.notes += ids.lookalikes(totals.last_rows, "occasions", "surveys")
    reader.notes += _notes_on_dates(totals.last_rows)
    encounters = _encounters(reader, log, seen, groups)
    if groups is not None:
        reader.notes += [*groups.notes(), *notes_on_missing_companions(encounters)]

    # A log of marks alone can take its unmarked total from the option, but not by survey.
    has_totals = totals.records_unmarked or not reader.settings[UNMARKED]
    period = reader.period(
        each_row_holds="a sighting",
        unmarked_in_table=int(totals.unmarked.sum()) if has_totals else None,
        unidentified=unidentified,
        once_per_survey=None if repeats else reader.number_of_surveys(surveys),
    )
    return SightingGrid.of_one_period(
        period,
        counts=reader.counts,
        surveys=surveys if has_totals else list(totals.last_rows),
        encounters=encounters,
        times=sums_by(seen.encounter_of_rows, log.counts[seen.rows], seen.number_of_encounters),
    )


def _open_log(reader: PeriodReader) -> Log:
    if not reader.says_which_marks:
        reader.take_marks_as_unknown()
    log = Log(reader.table, _count_column(reader.table))
    reader.use_columns(*LOG, *_COUNT_COLUMNS, "cluster", "cluster_size")
    if len(reader.table) == 0:
        raise DataError(f"{reader.table.name}: the table has only rows of totals.")
    log.refuse_unclear_ids()
    return log


def _count_column(table: Table) -> str | None:
    """A column of numbers that went unread would make every row one animal."""
    if "cluster_size" in table and "cluster" not in table:
        raise DataError(f"{table.name}: cluster_size needs a column named cluster.")
    present = [name for name in _COUNT_COLUMNS if name in table]
    if len(present) > 1:
        raise DataError(f"{table.name}: keep one of the columns count and sightings.")
    for name in table.names:
        may_be_of_cluster = name.endswith("size") and "cluster" in table
        if _MAY_BE_A_COUNT.fullmatch(name) and (may_be_of_cluster or not present):
            raise DataError(
                f"{table.name}: the column {name!r} may hold the animals seen. If so, name it "
                "count, or cluster_size if it is the whole cluster's. If each row is one animal, "
                "remove or rename it."
            )
    return present[0] if present else None


def _add_marks(reader: PeriodReader, log: Log) -> None:
    rows = np.flatnonzero(log.has_id)
    marks = log.animals(rows)
    sightings = sums_by(marks.codes, log.counts[rows], len(marks.distinct))
    for first_row, count in zip(rows[marks.first_rows()].tolist(), sightings.tolist(), strict=True):
        reader.add_mark(log.table.row(first_row), count)


def _shows_repeats(
    reader: PeriodReader, log: Log, seen: EncounterRows, groups: SeenGroups | None
) -> bool:
    """Whether a survey saw a mark twice. That is refused if it is more likely to be a slip."""
    first_of_encounter = seen.rows[seen.firsts][seen.encounter_of_rows]
    is_repeat = (seen.rows != first_of_encounter) | (log.counts[seen.rows] > 1)
    if not is_repeat.any():
        return False
    row = log.table.row(int(seen.rows[is_repeat][0]))
    first = log.table.row(int(first_of_encounter[is_repeat][0]))
    if groups is not None and groups.of_rows[row.position] != groups.of_rows[first.position]:
        raise row.error(
            f"mark {row['id']!r} is in two clusters in survey {row['occasion']!r}; the other is "
            f"in row {first.place}. If a survey can count an animal again, give --repeats"
        )
    repeat = f"mark {row['id']!r} is seen more than once in survey {row['occasion']!r}"
    if reader.settings.gives(SURVEYS):
        raise row.error(f"{repeat}, which --surveys rules out")
    reader.notes.append(
        f"Row {row.place}: {repeat}, so any animal is taken to be countable more than once a "
        "survey. If the row is a duplicate, remove it."
    )
    return True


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

    def surveys(self, marks_available: int | None, *, once_per_survey: bool) -> list[Survey]:
        surveys = []
        for (label, row), marked, unmarked in zip(
            self.last_rows.items(), self.marked.tolist(), self.unmarked.tolist(), strict=True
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
    if not totals.records_unmarked and not reader.settings.gives(UNMARKED):
        reader.notes.append(
            "No row is of an unmarked animal, so none is taken to have been seen. If some were, "
            "every estimate is too low: give them a blank id, or give --unmarked."
        )


def _notes_on_dates(rows_of_surveys: dict[str, Row]) -> list[str]:
    """Where surveys are dates, refuse two spellings of one day, and doubt a long study."""
    days = _dates_in_any_order(list(rows_of_surveys))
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


def _dates_in_any_order(labels: list[str]) -> dict[str, date] | None:
    for order in ORDERS:
        with suppress(DateError):
            return parse_dates(labels, order)
    return None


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
