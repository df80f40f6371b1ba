"""Capture histories from a log, which has a row for each capture."""

from dataclasses import replace

import numpy as np

from bayes_resight.capture.reading.log_animals import (
    note_recaptures_of_nobody,
    with_animals_told_apart,
)
from bayes_resight.capture.reading.log_occasions import occasions_of
from bayes_resight.capture.reading.losses import ABOUT_LOSSES, rows_lost, signed_occasions
from bayes_resight.capture.reading.options import IDS_WITHIN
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
from bayes_resight.tables import cells
from bayes_resight.tables.calendars import OUTSIDE
from bayes_resight.tables.cameras import independent_records, is_of_cameras
from bayes_resight.tables.column_names import refuse_rivals
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.doubtful_ids import review_ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import (
    SEVERAL_SPECIES,
    Doubt,
    leave_remarks,
    review,
    splits,
    varies,
)
from bayes_resight.tables.log import Log
from bayes_resight.tables.options import DATES, INDEPENDENCE
from bayes_resight.tables.second_ids import ABOUT_A_SECOND_ID
from bayes_resight.tables.table import UNUSED, Table
from bayes_resight.tables.totals import without_totals

_OF_TIME = ("occasion", "date", "period", "year", "month", "day")
_MOST_CAPTURES_WITHOUT_A_MISS = 12  # In a larger study, some animal is missed at some time.


class CaptureLog:
    """A log read as captures: its occasions, and the rows in which a known animal was caught.

    The other rows are set aside, but they still show that there was a survey.
    """

    def __init__(self, table: Table, settings: Settings) -> None:
        refuse_rivals(table.name, table.rivals, ("occasion", "date", "count"))
        if "freq" in table:
            raise DataError(
                f"{table.name}: each row here is one capture, so {table.spelling('freq')} has no "
                "meaning. To leave it aside, give --columns freq=none."
            )
        table.consume(*_OF_TIME, meaning=UNUSED)  # Until a calendar reads them.
        table.consume("id", "count", "status")
        table, self._is_chosen = _with_every_survey(table, settings)
        table, is_loss_by_sign = signed_occasions(table)
        self._table, self._is_loss = table, rows_lost(table) | is_loss_by_sign
        self._log = Log(table, settings[DATES])
        self._occasions = occasions_of(self._log, settings)
        self._calendar = self._occasions.calendar
        rows = self._rows_of_captures()
        self._has_bycatch = bool(SEVERAL_SPECIES.columns(table))
        review(table, _doubts(self._occasions.kind, len(self._calendar)))
        is_capture = np.bincount(rows, minlength=len(table))
        review_ids(table, is_capture, occasions=self._calendar.of_rows)
        captures = self._log.encounters(rows, self._calendar.of_rows)
        self._captures = with_animals_told_apart(self._log, captures, settings[IDS_WITHIN])
        note_recaptures_of_nobody(self._log, self._captures)

    @property
    def has_animals_without_id(self) -> bool:
        return not self._log.has_id[self._is_chosen].all()

    @property
    def counts_unmarked(self) -> bool:
        """Whether the animals without an id come in groups, or are most of those of one species.

        Traps take animals singly, and nearly all that are wanted leave with a mark.
        """
        table, lacks_id = self._table, ~self._log.has_id & self._is_chosen
        if "count" in table and (table["count"].where(_is_several) & lacks_id).any():
            return True
        return bool(lacks_id.sum() > self._is_chosen.sum() / 2) and not self._has_bycatch

    @property
    def is_of_trapping(self) -> bool:
        """Trapping is usually recorded by date, and surveys of sightings by number or by period."""
        return self._calendar.is_dated and not (is_of_cameras(self._table) or self.counts_unmarked)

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
        reasons = {
            "outside the periods given": self._calendar.of_rows == OUTSIDE,
            "of marks that were not read, whose loss makes N too high": self._log.rows_of(
                Identity.UNIDENTIFIED
            ),
            "of animals without an id": ~self._log.has_id,
        }
        if "count" in table:
            reasons[f"where {table.spelling('count')} is 0 or missing"] = ~self._log.is_caught
        is_kept = self._is_chosen.copy()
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
                "it was caught, map it to count with --columns. If all were caught, add a column "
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
        is_loss = self._is_loss[captures.rows]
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
        table.reading.extend(leave_remarks(table))
        covariates = {}
        for column in table.unconsumed:
            name = table.spelling(column)
            of_rows = table.covariate(name, [column])
            labels_the_rows = len(of_rows.levels or ()) == len(table) > len(self._captures.ids)
            if labels_the_rows:
                table.reading.append(f"{name} is different in every row, and is not used.")
            else:
                covariates[name] = self._of_animals_or_occasions(name, of_rows)
                table.consume(column, meaning="a covariate")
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


def _is_several(count: str) -> bool:
    whole = count.removesuffix(".0")
    return cells.is_digits(whole) and whole.lstrip("0") not in ("", "1")


def _first_values(values: Floats, owners: Ints, size: int) -> Floats:
    """Each owner's first value that is not missing, or NaN."""
    given_last_to_first = np.flatnonzero(~np.isnan(values))[::-1]
    firsts = np.full(size, np.nan)
    firsts[owners[given_last_to_first]] = values[given_last_to_first]  # The last written stays.
    return firsts


def _with_every_survey(table: Table, settings: Settings) -> tuple[Table, Flags]:
    """The rows, and which of them --where chose. Those of other animals keep only their times."""
    if settings[INDEPENDENCE] and ("lost" in table or "lost" in table.labels.values()):
        raise DataError(
            f"{table.name}: --independence keeps only the first record of a visit, so it could "
            "drop a loss on capture. Leave it out: repeats on one occasion count once anyway."
        )
    if table.with_other_animals is None or is_of_cameras(table) or settings[INDEPENDENCE]:
        table = independent_records(without_totals(table), settings)
        return table, np.ones(len(table), bool)
    table, is_chosen = table.with_other_animals
    table = without_totals(table)
    is_chosen = is_chosen[: len(table)]
    blanked = {
        name: table[name].replaced(~is_chosen, "0" if name == "count" else "")
        for name in table.names
        if name not in _OF_TIME
    }
    return table.with_columns(**blanked), is_chosen


def _doubts(kind: str, occasions: int) -> list[Doubt]:
    """`kind` is what an occasion was taken to be."""

    def says_if_caught(table: Table, column: str) -> bool:
        return "count" not in table and set(table[column].distinct) - {""} == {"0", "1"}

    def is_finer(table: Table, column: str) -> bool:
        return kind in ("period", "year") and varies(table, column)

    def is_another_date(table: Table, column: str) -> bool:
        is_of_days = kind == "date" and "date" in table and ":" not in table[column][0]
        return is_of_days and splits(table, "date", column) and splits(table, "id", column)

    return [
        *ABOUT_A_SECOND_ID,
        Doubt("count", says_if_caught),
        Doubt("occasion", is_finer, is_mild=occasions > 1),
        Doubt("date", is_finer, is_mild=occasions > 1),
        Doubt("date", is_another_date, is_mild=True),
        *ABOUT_LOSSES,
    ]
