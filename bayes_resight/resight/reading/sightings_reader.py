"""Mark-resight data from a file or DataFrame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.marks import Marked
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import PeriodError, Sightings
from bayes_resight.resight.data.surveys import MAX_MARKS
from bayes_resight.resight.reading.deployments import effort_by_day
from bayes_resight.resight.reading.layouts import OPTIONS, RMARK, layout_of, table_in
from bayes_resight.resight.reading.mark_sightings import from_mark_file
from bayes_resight.resight.reading.mark_times import ENDS
from bayes_resight.resight.reading.options import (
    MARKED,
    PERIOD,
    REPEATS,
    ROSTER,
    SIGHTING_OPTIONS,
    SURVEYS,
    UNMARKED,
    unmarked_by_period,
)
from bayes_resight.resight.reading.period_columns import split_by_period, with_periods_checked
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rmark_tables import as_mark_file
from bayes_resight.resight.reading.rosters import review_roster, roster_table, roster_where
from bayes_resight.resight.reading.whole_tables import without_sums
from bayes_resight.tables.cameras import is_camtrap_dp
from bayes_resight.tables.column_names import NO_SUCH_COLUMN
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.ledger import ColumnUse, account, note_unused
from bayes_resight.tables.mark_files import MarkFile
from bayes_resight.tables.options import COLUMNS, COVARIATES, DATES, GROUPS, PRIMARIES, WHERE
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Table


class ReadSightings(NamedTuple):
    """The data, and how each column was read."""

    data: Sightings | SightingPeriods
    columns: list[ColumnUse]


def read_sightings(
    source: Source,
    *,
    unmarked: int | Sequence[int] | None = None,
    marked: Marked = None,
    released: int | None = None,
    roster: Source | None = None,
    surveys: int | None = None,
    repeats: bool = REPEATS.default,
    period: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | Sequence[str] | None = None,
    labels: Mapping[Any, str] | None = None,
    independence: str | timedelta | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    primaries: Sequence[int] | None = None,
    occasions: Sequence[str] | None = None,
    dates: str | None = None,
) -> Sightings | SightingPeriods:
    """Read sightings by animal or by survey, a log, camera records or a MARK file.

    Parameters
    ----------
    source : path or DataFrame
        A text table, an Excel workbook or a MARK file. Its header tells the layouts apart:
        `id,sightings`; `marked_seen` with `unmarked_seen` or `total_seen`; `occasion,id`; `id` with
        a column for each survey; RMark's `ch`; or the columns of Camtrap DP or camtrapR.
    unmarked : int or sequence of int, optional
        Sightings of unmarked animals in each period, for a table that has no `unmarked` row.
    marked : int or "unknown", optional
        The number of marks present. By default a table of animals lists every mark, and a log
        without a roster leaves the number unknown.
    released : int, optional
        The number of marks ever released. Without `marked` or `roster` it implies "unknown".
    roster : path or DataFrame, optional
        A table whose `id` column lists every mark present. It may have the columns `cluster`,
        `cluster_size`, `period`, `from` and `until`.
    surveys : int, optional
        The number of surveys, where each counts an animal at most once.
    repeats : bool, default False
        An animal may be counted more than once in a survey.
    period : str, optional
        The one to use, where the file has several periods or groups.
    columns, where, labels, independence, sheet, encoding, groups, covariates : optional
        As in `read_histories`.
    primaries : sequence of int, optional
        For a MARK file, the number of surveys or of counts in each primary period.
    occasions, dates : optional
        As in `read_histories`.

    Returns
    -------
    Sightings or SightingPeriods
        The second if there are several periods and none was chosen.

    Raises
    ------
    DataError
        If the input is wrong or could mean two things. It names the row, and the option that
        settles the doubt.

    Warns
    -----
    ResightWarning
        For anything that was set aside or taken for granted. The data's `notes` keep these.

    Notes
    -----
    In a log, a blank id is an unmarked animal, and `unidentified` is a mark that was not read. If
    no mark appears twice in a survey, each survey is taken to count an animal at most once.

    Examples
    --------
    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> log = pd.DataFrame(
    ...     {"occasion": [1, 1, 1, 2, 2], "id": ["A", "B", "", "A", ""], "count": [1, 1, 6, 1, 3]}
    ... )
    >>> print(br.read_sightings(log, marked=3, surveys=2))
    DataFrame: 3 marks (2 seen); 3 marked and 9 unmarked sightings in 2 surveys
    """
    arguments = dict(locals())  # Each but the source is one of the options, under its name.
    del arguments["source"]
    settings = Settings.of(SIGHTING_OPTIONS, arguments)
    data = sightings_in(Document.of(source, settings), settings).data
    warn(data.notes)
    return data


def sightings_in(document: Document, settings: Settings) -> ReadSightings:
    """As `read_sightings`, from a document that other readers may share."""
    if settings.gives(SURVEYS) and settings[REPEATS]:
        raise DataError("--surveys means at most one sighting a survey, so it excludes --repeats.")
    if settings[MARKED] not in (None, "unknown"):
        marked = whole_number(settings[MARKED], "--marked", MAX_MARKS)
        settings = settings.with_value(MARKED, marked)
    if document.is_mark_file:
        file = document.mark_file
        file.notes += OPTIONS.check(
            file.name, settings, "a MARK file", GROUPS, COVARIATES, PRIMARIES
        )
        return ReadSightings(_in_mark_file(file, settings), file.account())

    roster, source = None, settings[ROSTER]
    if source is not None:
        roster = roster_table(source, document)
        own = {ours: theirs for ours, theirs in document.columns.items() if ours not in ENDS}
        document = replace(document, columns=own)
    elif any(document.columns.get(end, NO_SUCH_COLUMN) != NO_SUCH_COLUMN for end in ENDS):
        raise DataError(f"{document.name}: from and until are columns of a --roster.")
    table = table_in(document, settings)
    if table.layout != RMARK:
        return _in_table(table, roster, settings)
    taken = COLUMNS, WHERE, PRIMARIES, UNMARKED, MARKED
    table.notes.extend(OPTIONS.check(table.name, settings, "RMark's table", *taken))
    return ReadSightings(_in_mark_file(as_mark_file(table, settings), settings), account(table))


def _in_mark_file(file: MarkFile, settings: Settings) -> Sightings | SightingPeriods:
    try:
        return _container(from_mark_file(file, settings))
    except PeriodError as cause:
        raise DataError(f"{file.name}: {cause}.") from None


def _in_table(table: Table, roster: Table | None, settings: Settings) -> ReadSightings:
    layout = layout_of(table, settings)
    table = with_periods_checked(table, settings[PERIOD])
    table, settings = layout.prepare(table, settings, roster)
    effort = effort_by_day(table) if is_camtrap_dp(table) else {}
    if roster is not None:
        roster = roster_where(roster, table)
        review_roster(roster, without_sums(table), settings[DATES])
        note_unused(roster)
        table.notes.extend(f"in the roster, {note}" for note in roster.notes)
    note_unused(table)
    parts, in_time = split_by_period(table)
    unmarked = unmarked_by_period(settings) or [None] * len(parts)
    if len(unmarked) != len(parts):
        periods = f"each of the periods {listed(parts)}" if len(parts) > 1 else "the one period"
        raise DataError(f"{table.name}: --unmarked takes a number for {periods}.")

    def in_period(label: str, message: str) -> DataError:
        return DataError(f"{message} The period is {label}." if len(parts) > 1 else message)

    grids = {}
    for (label, part), count in zip(parts.items(), unmarked, strict=True):
        try:
            reader = PeriodReader(label, part, roster, settings, unmarked=count, effort=effort)
            grids[label] = layout.read(reader)
        except DataError as cause:
            raise in_period(label, str(cause)) from None
    grid = SightingGrid.joined(grids, in_time=in_time, is_traced=True)
    if effort:
        values = Covariate(np.array([[effort.get(day, 0) for day in grid.surveys.labels]]))
        grid = replace(grid, surveys=replace(grid.surveys, covariates={"effort": values}))
    columns = account(table)
    if roster is not None:
        columns += [ColumnUse(f"roster: {name}", meaning) for name, meaning in account(roster)]
    try:
        return ReadSightings(_container(grid), columns)
    except PeriodError as cause:
        raise in_period(cause.period, f"{table.name}: {cause}.") from None


def _container(grid: SightingGrid) -> Sightings | SightingPeriods:
    return Sightings.from_grid(grid) if len(grid.periods) == 1 else SightingPeriods.from_grid(grid)
