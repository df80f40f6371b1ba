"""Capture histories from a log, which has a row for each capture."""

import re
from dataclasses import replace

import numpy as np

from bayes_resight.capture.reading.history_tables import note_deaths, rows_lost
from bayes_resight.capture.reading.log_animals import with_animals_told_apart
from bayes_resight.capture.reading.log_occasions import occasions_of
from bayes_resight.capture.reading.options import DATES, IDS_WITHIN
from bayes_resight.capture.reading.records import (
    CAUGHT,
    NO_SURVEY,
    NOT_CAUGHT,
    Records,
    Symbols,
    check_size,
    notes_on_gaps,
)
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables.calendars import OUTSIDE
from bayes_resight.tables.column_names import refuse_rivals
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.log import Log
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals

_OF_TIME = ("occasion", "date", "period", "year", "month", "day")
_MAY_BE_DETECTION = re.compile(
    r"y|present|presence|det|obs|capt?|value|response|(re)?sighted|found"
)
_DEAD = re.compile(r"\b(dead|died|killed|mort(ality)?|shot|harvest(ed)?|recover(ed|y)|removed)\b")
_MOST_CAPTURES_WITHOUT_A_MISS = 12  # In a larger study, some animal is missed at some time.


class CaptureLog:
    """A log read as captures: its occasions, and the rows in which a known animal was caught.

    The other rows are set aside, but they still show that there was a survey.
    """

    def __init__(self, table: Table, settings: Settings) -> None:
        refuse_rivals(table.name, table.rivals, ("occasion", "date", "count"))
        table = without_totals(table)
        table.consume("id", *_OF_TIME, "count", "lost", "status")
        note_deaths(table)
        if "freq" in table:
            raise DataError(
                f"{table.name}: each row here is one capture, so {table.spelling('freq')} has no "
                "meaning. Remove it."
            )
        self._table = table
        self._log = Log(table, "count" if "count" in table else None, settings[DATES])
        self._occasions = occasions_of(self._log, settings)
        self._calendar = self._occasions.calendar
        captures = self._log.encounters(self._rows_of_captures(), self._calendar.of_rows)
        self._captures = with_animals_told_apart(self._log, captures, settings[IDS_WITHIN])

    @property
    def has_animals_without_id(self) -> bool:
        return not self._log.has_id.all()

    @property
    def is_dated(self) -> bool:
        return self._calendar.is_dated

    def records(self) -> Records:
        table, calendar, captures = self._table, self._calendar, self._captures
        symbols = self._symbols()
        _, firsts = np.unique(captures.animals, return_index=True)
        places = table.places[captures.rows[firsts]].tolist()
        table.reading.append(
            f"Each row is a capture. Animals are told apart by {table.spelling('id')}, and "
            f"occasions by {self._occasions.kind}."
        )
        if calendar.times is not None:
            table.notes.extend(notes_on_gaps(calendar.times))
        return Records(
            name=table.name,
            symbols=symbols,
            freq=np.where(self._animals_lost(), -1, 1),
            origins=[
                f"row {place} (id {mark})" for place, mark in zip(places, captures.ids, strict=True)
            ],
            covariates=self._covariates(),
            labels=tuple(calendar.labels),
            times=calendar.times,
            periods=self._occasions.periods,
            period_times=self._occasions.period_times,
            notes=table.notes,
            reading=table.reading,
        )

    def _rows_of_captures(self) -> Ints:
        table = self._table
        if "count" not in table:
            _refuse_unread_detections(table)
        reasons = {
            "outside the periods given": self._calendar.of_rows == OUTSIDE,
            "of animals without an id": ~self._log.has_id,
        }
        if "count" in table:
            reasons[f"where {table.spelling('count')} is 0"] = ~self._log.is_caught
        is_kept = np.ones(len(table), bool)
        for reason, applies in reasons.items():
            if places := table.places[applies & is_kept].tolist():
                table.notes.append(
                    f"set aside {counted(len(places), 'row')} {reason}: {listed(places, most=4)}."
                )
            is_kept &= ~applies
        if not is_kept.any():
            raise DataError(f"{table.name}: no row is a capture of an animal with an id.")
        return np.flatnonzero(is_kept)

    def _symbols(self) -> Symbols:
        table, captures = self._table, self._captures
        animals, occasions = len(captures.ids), len(self._calendar)
        advice = "Pool the dates with --by year, --by month or --periods."
        check_size(table.name, rows=animals, occasions=occasions, advice=advice)
        if repeats := len(captures.rows) - captures.number_of_encounters:
            table.notes.append(
                f"{counted(repeats, 'row repeats', 'rows repeat')} a capture on the same occasion, "
                "which counts once."
            )
        is_never_missed = captures.number_of_encounters == animals * occasions
        is_large = captures.number_of_encounters > _MOST_CAPTURES_WITHOUT_A_MISS
        if is_never_missed and is_large and "count" not in table:
            raise DataError(
                f"{table.name}: every animal has a row on every occasion. If a column says whether "
                "it was caught, name it, as in --columns count=y. If all were caught, add a column "
                "count of 1s."
            )
        symbols = np.full((animals, occasions), NOT_CAUGHT)
        symbols[captures.animals, captures.occasions] = CAUGHT
        has_rows = np.isin(np.arange(occasions), self._calendar.of_rows)
        symbols[:, ~has_rows] = NO_SURVEY
        return symbols

    def _animals_lost(self) -> Flags:
        """Whether each animal was lost at its last capture."""
        table, captures = self._table, self._captures
        if "lost" not in table:
            _refuse_deaths_in_status(table)
            return np.zeros(len(captures.ids), bool)
        is_loss = rows_lost(table)[captures.rows]
        last_capture, last_loss = np.full((2, len(captures.ids)), -1)
        np.maximum.at(last_capture, captures.animals, captures.occasions)
        np.maximum.at(last_loss, captures.animals[is_loss], captures.occasions[is_loss])
        is_too_early = is_loss & (last_loss < last_capture)[captures.animals]
        if is_too_early.any():
            row = int(captures.rows[is_too_early.argmax()])
            raise table.error(row, "the animal is lost here, but is caught again later")
        return np.asarray(last_loss >= 0)

    def _covariates(self) -> dict[str, Covariate]:
        table = self._table
        covariates = {}
        for column in table.unconsumed:
            name = table.spelling(column)
            of_rows = table.covariate(name, [column])
            labels_the_rows = len(of_rows.levels or ()) == len(table) > len(self._captures.ids)
            if labels_the_rows:
                table.reading.append(f"{name} is different in every row, and is not used.")
            else:
                covariates[name] = self._of_animals_or_occasions(name, of_rows)
        return covariates

    def _of_animals_or_occasions(self, name: str, of_rows: Covariate) -> Covariate:
        """A column belongs to the animals if it is constant for each, or else to the occasions."""
        captures, occasions = self._captures, len(self._calendar)
        values = of_rows.values[captures.rows, 0]
        is_given = ~np.isnan(values)
        of_animals = _first_values(values, captures.animals, len(captures.ids))
        differs = is_given & (values != of_animals[captures.animals])
        if not differs.any():
            return replace(of_rows, values=of_animals[:, None])
        of_occasions = _first_values(values, captures.occasions, occasions)
        is_constant = (values == of_occasions[captures.occasions])[is_given].all()
        # With one value an occasion, it would be constant whatever it meant.
        if is_constant and is_given.sum() > occasions:
            return replace(of_rows, values=of_occasions[None, :])

        in_conflict = [captures.ids[each] for each in np.unique(captures.animals[differs]).tolist()]
        self._table.notes.append(
            f"{name} has more than one value for {named('id', in_conflict)}, so no model can use "
            "it."
        )
        first = int(differs.argmax())
        animal = captures.animals[first]
        conflict = (
            f"{self._table.place(int(captures.rows[first]))}: {name} is "
            f"{of_rows.label(values[first])!r} for id {captures.ids[animal]}, but "
            f"{of_rows.label(of_animals[animal])!r} in an earlier row. Give each animal one value "
            f"({counted(len(in_conflict), 'has', 'have')} several), or leave {name} out of the "
            "model."
        )
        return replace(of_rows, values=of_animals[:, None], conflict=conflict)


def _first_values(values: Floats, owners: Ints, size: int) -> Floats:
    """Each owner's first value that is not missing, or NaN."""
    given_last_to_first = np.flatnonzero(~np.isnan(values))[::-1]
    firsts = np.full(size, np.nan)
    firsts[owners[given_last_to_first]] = values[given_last_to_first]  # The last written stays.
    return firsts


def _refuse_unread_detections(table: Table) -> None:
    for name in filter(_MAY_BE_DETECTION.fullmatch, table.names):
        if set(table[name].distinct) == {"0", "1"}:
            raise DataError(
                f"{table.name}: the column {table.spelling(name)!r} may say whether the animal was "
                f"caught. If it does, give --columns count={table.spelling(name)}; otherwise "
                "rename it."
            )


def _refuse_deaths_in_status(table: Table) -> None:
    status = table.column_or_blanks("status")
    for word in status.distinct:
        if _DEAD.search(word.casefold()):
            raise table.error(
                status.first_row(word),
                f"{table.spelling('status')} is {word!r}. Mark deaths in the trap with 1 in a "
                "column named lost, and remove the rows of animals found dead",
            )
