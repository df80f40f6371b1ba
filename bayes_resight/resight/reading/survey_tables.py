"""The table of --occasion-covariates, whose rows describe surveys or whole periods."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.label_matching import days_of, matched_labels
from bayes_resight.resight.reading.log_rows import with_dated_surveys
from bayes_resight.resight.reading.options import PERIOD, SURVEYS
from bayes_resight.resight.reading.period_columns import Place
from bayes_resight.resight.reading.placed_columns import NOWHERE, PlacedRows
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, plain_name
from bayes_resight.tables.dates import could_be_date, is_full_date
from bayes_resight.tables.header_search import ANY
from bayes_resight.tables.options import COLUMNS, DATES, WHERE
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals
from bayes_resight.tables.vocabulary import OF_SURVEYS
from bayes_resight.tables.where import is_kind_of_animal, rows_where

type Labels = Mapping[Place, Sequence[str]]
"""The labels of each period's surveys."""

type Rows = dict[Place, dict[str, int]]
"""For each period, the row of each survey's label. A row for a whole period is under ''."""

_LAYOUTS = [("occasion",), ("date",), ("period",), ("site",), ANY]
_SHARED_ROLES = ("site", "period", "occasion")
_OWN_ROLES = ("observer", "marked_available")
_EFFORT = re.compile(
    r"(\w+_)?(effort|duration|hours?|hrs|minutes|km|cameras|(trap|camera)_?(days|nights))(_\w+)?"
)


@dataclass(frozen=True, eq=False)
class SurveyTable:
    """`taken_roles` are those that --columns gives to columns of this table, not of the sightings.

    `is_wider` says that the user chose sightings by a column which this table lacks. It then has
    rows of other surveys, and that is no mistake.
    """

    table: Table
    settings: Settings
    taken_roles: tuple[str, ...]
    is_wider: bool

    @classmethod
    def of(cls, source: Source, settings: Settings) -> SurveyTable:
        """It shares the user's --columns and --where, as far as it has those columns."""
        table = without_totals(Document(source).table(_LAYOUTS, OF_SURVEYS))
        own = {plain_name(spelling): column for column, spelling in table.spellings.items()}
        conditions = settings[WHERE] or {}
        if shared := {name: each for name, each in conditions.items() if plain_name(name) in own}:
            table = rows_where(table, shared)
        taken = []
        for role, theirs in (settings[COLUMNS] or {}).items():
            if role == "observer" and theirs == NO_SUCH_COLUMN:
                table = table.with_name_freed(role)
            elif role in (*_SHARED_ROLES, *_OWN_ROLES) and plain_name(theirs) in own:
                if (column := own[plain_name(theirs)]) != role:
                    table = table.with_name_freed(role).renamed(column, role)
                if role in _OWN_ROLES:
                    taken.append(role)
        if "date" not in table:
            table = with_dated_surveys(table, settings)
        names_periods = table.column_for("period") or table.column_for("site")
        is_wider = (settings.gives(PERIOD) and not names_periods) or any(
            name not in shared and not is_kind_of_animal(table, name) for name in conditions
        )
        return cls(table, settings, tuple(taken), is_wider)

    def rows_for(self, labels: Labels, *, is_log: bool, may_add: bool = False) -> Rows:
        """With `may_add`, a survey that saw nothing gets a label, though the log lacks it."""
        table = self.table
        in_periods = self._rows_in_periods(list(labels))
        column, matches = self._column_of_surveys(labels, is_log=is_log)
        rows: Rows = {place: {} for place in labels}
        times_placed = np.zeros(len(table), np.int64)
        for place, is_own in in_periods.items():
            for row in np.flatnonzero(is_own).tolist():
                label = matches[place].get(table[column][row]) if column else ""
                if label is not None:
                    self._add(rows[place], label, row)
                    times_placed[row] += 1
        if column:  # A date is the same day at every site, but each period has its own survey 1.
            table.refuse(
                (times_placed > 1) & ~table[column].where(is_full_date),
                "several periods have this survey. Say which is meant, in columns period and site",
            )
        may_have_others = self.is_wider or self.settings.gives(PERIOD)
        for row in np.flatnonzero(times_placed == 0).tolist():
            places = [place for place, is_own in in_periods.items() if is_own[row]]
            if not (column and places):
                if not (may_have_others and times_placed.any()):
                    raise self._no_such_period(row, list(labels))
            elif self.is_wider and times_placed.any():
                table.note("the rows of surveys that the chosen sightings lack were set aside.")
            elif self._efforts[row] == 0:
                table.note("the rows with no effort and no sighting were set aside.")
            elif may_add and len(places) == 1:
                has_room = self.settings[SURVEYS] == in_periods[places[0]].sum()
                self._add_empty_survey(rows[places[0]], labels[places[0]], column, row, has_room)
            else:
                known = [label for place in places for label in labels[place]]
                raise self._no_such_survey(column, row, known)
        return rows

    def placed_in(self, grid: SightingGrid, *, is_log: bool = False) -> PlacedRows:
        """With a row for each survey or period that one of its own rows describes."""
        places = [Place(period.label, period.site, period.season) for period in grid.periods]
        positions: dict[Place, dict[str, int]] = {place: {} for place in places}
        for position, label in enumerate(grid.surveys.labels):
            positions[places[grid.surveys.period[position]]][label] = position
        found = self.rows_for({place: list(positions[place]) for place in places}, is_log=is_log)
        triples = [
            (row, period, positions[place].get(label, NOWHERE))
            for period, place in enumerate(places)
            for label, row in found[place].items()
        ]
        rows, periods, surveys = np.array(triples, np.int64).reshape(-1, 3).T
        is_of_surveys = any(label for each in found.values() for label in each)
        return PlacedRows(
            self.table.take(rows), grid, periods, surveys if is_of_surveys else None, lists_all=True
        )

    def _rows_in_periods(self, places: list[Place]) -> dict[Place, Flags]:
        """Without a column of sites a row holds at every site, and likewise for seasons."""
        sites = {place: [place.site] for place in places}
        seasons = {place: [place.season, place.label] for place in places}
        if not places[0].site:
            # A label may itself be a site, or may name both, as a MARK file's chosen period does.
            seasons = {place: [place.label, place.label.split(", ")[-1]] for place in places}
            sites = {place: [place.label.split(", ")[0]] for place in places}
        at_site = self._rows_naming("site", sites, is_needed=bool(places[0].site))
        is_of_seasons = places[0].label != places[0].site
        in_season = self._rows_naming("period", seasons, is_needed=is_of_seasons)
        return {place: at_site[place] & in_season[place] for place in places}

    def _rows_naming(
        self, role: str, names: Mapping[Place, list[str]], *, is_needed: bool
    ) -> dict[Place, Flags]:
        """By the column whose name suits a role and whose values match. Without one, all rows."""
        table, meaning = self.table, OF_SURVEYS[role].meaning
        known = list(dict.fromkeys(name for each in names.values() for name in each if name))
        for column in table.spellings:
            if column == role or (role not in table and OF_SURVEYS[role].may_be_named(column)):
                found = matched_labels(table[column].distinct, known, self.settings[DATES])
                if found or (column == role and is_needed):
                    table.consume(column, meaning=meaning)
                    named = [found.get(text) for text in table[column]]
                    return {
                        place: np.array([name in own for name in named])
                        for place, own in names.items()
                    }
        return {place: np.ones(len(table), bool) for place in names}

    def _column_of_surveys(
        self, labels: Labels, *, is_log: bool
    ) -> tuple[str | None, dict[Place, dict[str, str]]]:
        """Of a number and a date, that which the sightings use; and the label of each text."""
        table = self.table
        columns = [column for column in ("occasion", "date") if column in table]
        if not columns:
            return None, {}
        known = list(dict.fromkeys(label for each in labels.values() for label in each))
        if not known:
            raise DataError(
                f"{table.name}: its rows are of surveys, but the sightings are not given by "
                "survey. Give a row for each period."
            )
        order = self.settings[DATES]
        found = {name: matched_labels(table[name].distinct, known, order) for name in columns}
        column = max(columns, key=lambda name: len(found[name]))
        table.consume(column, meaning="the survey")
        table.refuse(table[column].where(cells.is_missing), f"{table.spelling(column)} is missing")
        matches = {}
        for place, own in labels.items():
            if found[column] or is_log or any(map(cells.is_digits, known)):
                own_labels = set(own)
                matches[place] = {
                    text: label for text, label in found[column].items() if label in own_labels
                }
            else:  # Every survey has a row or column of its own, so they can be counted.
                matches[place] = {str(number): label for number, label in enumerate(own, start=1)}
        return column, matches

    def _add(self, rows: dict[str, int], label: str, row: int) -> None:
        first = rows.setdefault(label, row)
        if first == row:
            return
        cause = (
            f"the {'survey' if label else 'period'} of row {self.table.places[first]} appears again"
        )
        raise self.table.error(
            row, cause if label else f"{cause}. If the rows are of surveys, add a column occasion"
        )

    @cached_property
    def _efforts(self) -> list[float]:
        """Above 0 where a row shows that somebody looked, and NaN where it does not tell."""
        table = self.table
        for column in table.spellings:
            if _EFFORT.fullmatch(column):
                effort = table.covariate(column, [column])
                if effort.levels is None:
                    return list(effort.values[:, 0])
        return list(np.where(table.column_or_blanks("observer").where(cells.is_missing), np.nan, 1))

    def _add_empty_survey(
        self, rows: dict[str, int], known: Sequence[str], column: str, row: int, has_room: bool
    ) -> None:
        """A slip would leave one of the log's surveys without a row. Weather shows no survey."""
        table, label = self.table, self.table[column][row]
        days = days_of(table[column].distinct, self.settings[DATES])
        are_dates = days is not None and days_of(known, self.settings[DATES]) is not None
        are_numbers = all(map(cells.is_digits, [label, *known])) and not are_dates
        is_alike = are_dates or not any(map(could_be_date, [label, *known]))
        if not (is_alike and rows.keys() >= set(known)):
            raise self._no_such_survey(column, row, known)
        if not (are_numbers or has_room or self._efforts[row] > 0):
            raise table.error(
                row,
                f"the log has no survey {label!r}. If it was one that saw nothing, give the log a "
                "row for it with a count of 0, or give this table a column effort. If not, remove "
                "the row",
            )
        self._add(rows, str(days[label]) if days and are_dates else label, row)

    def _no_such_period(self, row: int, places: list[Place]) -> DataError:
        table, meanings = self.table, [OF_SURVEYS[role].meaning for role in ("site", "period")]
        label = ", ".join(table[name][row] for name, use in table.uses.items() if use in meanings)
        known = listed(repr(place.label) for place in places)
        return table.error(row, f"the sightings have no period {label!r}. They have {known}")

    def _no_such_survey(self, column: str, row: int, known: Sequence[str]) -> DataError:
        label = self.table[column][row]
        cause = f"the sightings have no survey {label!r}. They have {listed(dict.fromkeys(known))}"
        is_unsure = any(
            all(map(is_full_date, each)) and days_of(each, self.settings[DATES]) is None
            for each in (known, self.table[column].distinct)
        )
        remedy = ". Give the order of day and month with --dates" if is_unsure else ""
        return self.table.error(row, cause + remedy)
