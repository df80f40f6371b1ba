"""A table of sightings, with any roster and table of surveys, as one grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import capitalised, listed, named
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.deployments import effort_by_day
from bayes_resight.resight.reading.layouts import SightingLayout, layout_of
from bayes_resight.resight.reading.options import unmarked_by_period
from bayes_resight.resight.reading.period_columns import (
    Periods,
    Place,
    split_by_period,
    with_periods_checked,
)
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.placed_columns import PlacedRows
from bayes_resight.resight.reading.rosters import review_roster, roster_where, rows_in_period
from bayes_resight.resight.reading.sites import (
    IF_ONE_POPULATION,
    with_own_ids,
    with_periods_as_sites,
)
from bayes_resight.resight.reading.study_covariates import rows_in_grid, with_covariates
from bayes_resight.resight.reading.survey_tables import SurveyTable
from bayes_resight.resight.reading.whole_tables import rows_of_sums, without_sums
from bayes_resight.tables.cameras import is_camtrap_dp
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.log import survey_labels
from bayes_resight.tables.options import DATES
from bayes_resight.tables.table import Table


class TableReader:
    """The tables of a study, once all that holds for every period is settled.

    Its `table` and `roster` have the account of their columns after `grid` is called.
    """

    def __init__(
        self, table: Table, roster: Table | None, surveys: SurveyTable | None, settings: Settings
    ) -> None:
        self._layout: SightingLayout = layout_of(table, settings, surveys)
        table.consume("observer")
        table = with_periods_checked(table, settings, roster)
        table, self._settings = self._layout.prepare(table, settings, roster)
        self._effort = effort_by_day(table) if is_camtrap_dp(table) else {}
        if self._layout.is_log:
            table = table.with_columns(occasion=survey_labels(table))
        if roster is not None:
            roster = roster_where(roster, table)
            review_roster(roster, without_sums(table), settings[DATES])
        self.table, self.roster, self._surveys = table, roster, surveys
        self._periods: Periods = split_by_period(table)
        self._is_total = rows_of_sums(table)

    def grid(self) -> SightingGrid:
        all_surveys = self._all_surveys()
        notes_so_far = len(self.table.notes)
        parts = {}
        for (place, rows), unmarked in zip(
            self._periods.rows.items(), self._unmarked(), strict=True
        ):
            part = self.table if len(rows) == len(self.table) else self.table.take(rows)
            try:
                reader = PeriodReader(
                    place,
                    part,
                    self.roster,
                    self._settings,
                    unmarked=unmarked,
                    all_surveys=all_surveys[place],
                )
                parts[place.label] = self._layout.read(reader)
            except DataError as cause:
                raise self.error_in(place.label, str(cause)) from None
        grid = SightingGrid.joined(
            with_own_ids(parts), in_time=self._periods.in_time, is_traced=self._layout.has_real_ids
        )
        if "site" not in {*self.table.names, *self.table.mapping}:
            grid = with_periods_as_sites(grid, self.table.spelling("period"))
        if self._effort:
            efforts = [self._effort.get(day, 0) for day in grid.surveys.labels]
            values = Covariate(np.array([efforts]))
            grid = replace(grid, surveys=replace(grid.surveys, covariates={"effort": values}))
        grid = with_covariates(grid, self._placed_rows(grid))
        notes = self.table.notes[notes_so_far:]
        if self.roster is not None:
            notes += [f"in the roster, {note}" for note in self.roster.notes]
        return with_notes(grid, notes, self._surveys)

    def error_in(self, period: str, message: str) -> DataError:
        if len(self._periods.rows) == 1:
            return DataError(message)
        return DataError(f"{message} The period is {period}.{self._on_unasked_sites()}")

    def _on_unasked_sites(self) -> str:
        is_unasked = "site" in self.table.uses and "site" not in self.table.mapping
        return f" {IF_ONE_POPULATION}" if is_unasked else ""

    def _unmarked(self) -> Sequence[int | None]:
        labels = [place.label for place in self._periods.rows]
        given = unmarked_by_period(self._settings)
        if given and len(given) != len(labels):
            shown = listed(repr(label) if "," in label else label for label in labels)
            periods = f"each of the periods {shown}" if len(labels) > 1 else "the one period"
            raise DataError(
                f"{self.table.name}: --unmarked takes a number for {periods}."
                + self._on_unasked_sites()
            )
        return given or [None] * len(labels)

    def _all_surveys(self) -> dict[Place, list[str]]:
        """In order, where another file shows that a log has no row for some."""
        every = {place: list(self._effort) for place in self._periods.rows}
        if self._surveys is None or not self._layout.is_log or self._effort:
            return every
        labels = {
            place: self.table["occasion"].take(rows[~self._is_total[rows]]).distinct
            for place, rows in self._periods.rows.items()
        }
        found = self._surveys.rows_for(labels, is_log=True, may_add=True)
        for place, rows in found.items():
            if added := [label for label in rows if label and label not in labels[place]]:
                every[place] = sorted(rows, key=rows.__getitem__)
                where = f" of period {place.label}" if len(found) > 1 else ""
                self._surveys.table.note(
                    f"the log has no row for {named('survey', added)}{where}, in which nothing is "
                    "taken to have been seen."
                )
        return every

    def _placed_rows(self, grid: SightingGrid) -> list[PlacedRows]:
        """Those of each table that has columns to place."""
        table, roster, placed = self.table, self.roster, []
        if table.unconsumed or "observer" in table:
            periods = np.zeros(len(table), np.int64)
            for position, rows in enumerate(self._periods.rows.values()):
                periods[rows] = position
            own = table.without(self._is_total)
            has_surveys = self._layout.has_rows_of_surveys
            placed.append(
                rows_in_grid(own, grid, periods[~self._is_total], has_surveys=has_surveys)
            )
        if roster is not None and roster.unconsumed:
            in_periods: list[Ints] = [rows_in_period(roster, place) for place in self._periods.rows]
            periods = np.repeat(np.arange(len(in_periods)), list(map(len, in_periods)))
            placed.append(rows_in_grid(roster.take(np.concatenate(in_periods)), grid, periods))
        if self._surveys is not None:
            placed.append(self._surveys.placed_in(grid, is_log=self._layout.is_log))
        return placed


def with_notes(grid: SightingGrid, notes: list[str], surveys: SurveyTable | None) -> SightingGrid:
    """With some further notes in every period, and those on any table of surveys."""
    if surveys is not None:
        notes = [*notes, *(f"in the occasion covariates, {note}" for note in surveys.table.notes)]
    sentences = [capitalised(note) for note in notes]
    periods = (replace(period, notes=(*period.notes, *sentences)) for period in grid.periods)
    return replace(grid, periods=tuple(periods))
