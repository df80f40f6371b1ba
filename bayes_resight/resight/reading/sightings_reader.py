"""Mark-resight data from a file or DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.options import Settings
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.marks import Marked
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import PeriodError, Sightings
from bayes_resight.resight.data.surveys import MAX_MARKS
from bayes_resight.resight.reading.mark_sightings import from_mark_file
from bayes_resight.resight.reading.options import (
    MARKED,
    PERIOD,
    REPEATS,
    ROSTER,
    SIGHTING_OPTIONS,
    SURVEYS,
    UNMARKED,
)
from bayes_resight.resight.reading.period_columns import split_by_period
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rosters import roster_table
from bayes_resight.resight.reading.sighting_logs import LOG, from_log
from bayes_resight.resight.reading.sighting_tables import (
    COUNT_PER_ANIMAL,
    SIGHTINGS_PER_ANIMAL,
    SURVEY_TOTALS,
    from_survey_totals,
    from_table_of_animals,
)
from bayes_resight.tables.column_names import OF_SIGHTINGS, Layout
from bayes_resight.tables.options import COVARIATES, GROUPS, PRIMARIES
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Table

# A header that fits several layouts has the first of them.
_LAYOUTS: dict[Layout, Callable[[PeriodReader], SightingGrid]] = {
    SURVEY_TOTALS: from_survey_totals,
    LOG: from_log,
    SIGHTINGS_PER_ANIMAL: from_table_of_animals,
    COUNT_PER_ANIMAL: from_table_of_animals,
}


def read_sightings(
    source: Source,
    *,
    unmarked: int | None = None,
    marked: Marked = None,
    released: int | None = None,
    roster: Source | None = None,
    surveys: int | None = None,
    repeats: bool = REPEATS.default,
    period: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    primaries: Sequence[int] | None = None,
) -> Sightings | SightingPeriods:
    """Read sightings per marked animal, survey totals, a sighting log or a MARK file.

    Parameters
    ----------
    source : path or DataFrame
        A text table, an Excel workbook or a MARK file. Its header tells the layouts apart:
        `id,sightings`; `occasion,marked_available,marked_seen,unmarked_seen`; or `occasion,id`.
    unmarked : int, optional
        Sightings of unmarked animals, for a table that has no `unmarked` row.
    marked : int or "unknown", optional
        The number of marks present. By default a table of animals lists every mark, and a log
        without a roster leaves the number unknown.
    released : int, optional
        The number of marks ever released. Without `marked` or `roster` it implies "unknown".
    roster : path or DataFrame, optional
        A table whose `id` column lists every mark present. It may have the columns `cluster`,
        `cluster_size` and `period`.
    surveys : int, optional
        The number of surveys, where each counts an animal at most once.
    repeats : bool, default False
        An animal may be counted more than once in a survey.
    period : str, optional
        The one to use, where the file has several periods or groups.
    columns, sheet, encoding, groups, covariates : optional
        As in `read_histories`.
    primaries : sequence of int, optional
        For a MARK file of surveys, the number in each primary period.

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
    data = sightings_in(Document.of(source, settings), settings)
    warn(data.notes)
    return data


def sightings_in(document: Document, settings: Settings) -> Sightings | SightingPeriods:
    """As `read_sightings`, from a document that other readers may share."""
    if settings.gives(SURVEYS) and settings[REPEATS]:
        raise DataError("--surveys means at most one sighting a survey, so it excludes --repeats.")
    if settings[MARKED] not in (None, "unknown"):
        marked = whole_number(settings[MARKED], "--marked", MAX_MARKS)
        settings = settings.with_value(MARKED, marked)
    if document.is_mark_file:
        return _in_mark_file(document, settings)
    return _in_table(document, settings)


def _in_mark_file(document: Document, settings: Settings) -> Sightings | SightingPeriods:
    if any(map(settings.gives, (UNMARKED, MARKED, ROSTER, SURVEYS))):
        raise DataError(
            f"{document.name}: a MARK file states its own marks and counts, so --unmarked, "
            "--marked, --roster and --surveys do not apply."
        )
    try:
        return _container(from_mark_file(document.mark_file, settings))
    except PeriodError as cause:
        raise DataError(f"{document.name}: {cause}.") from None


def _in_table(document: Document, settings: Settings) -> Sightings | SightingPeriods:
    if settings[GROUPS] or settings[COVARIATES] or settings[PRIMARIES]:
        raise DataError(
            f"{document.name}: --groups, --covariates and --primaries are for MARK files."
        )
    table = document.table(list(_LAYOUTS), OF_SIGHTINGS)
    _refuse_needless_options(table, settings)
    roster = roster_table(settings[ROSTER], document.columns)
    parts, in_time = split_by_period(table, settings[PERIOD])
    if len(parts) > 1 and settings.gives(UNMARKED):
        raise DataError(
            f"{table.name}: --unmarked is for one period. Give each a row whose id is 'unmarked'."
        )

    def in_period(label: str, message: str) -> DataError:
        return DataError(f"{message} The period is {label}." if len(parts) > 1 else message)

    grids = {}
    for label, part in parts.items():
        try:
            grids[label] = _LAYOUTS[table.layout](PeriodReader(label, part, roster, settings))
        except DataError as cause:
            raise in_period(label, str(cause)) from None
    try:
        return _container(SightingGrid.joined(grids, in_time=in_time, is_traced=True))
    except PeriodError as cause:
        raise in_period(cause.period, f"{table.name}: {cause}.") from None


def _refuse_needless_options(table: Table, settings: Settings) -> None:
    if settings.gives(PERIOD) and "period" not in table:
        raise DataError(f"{table.name}: there is no column period, so --period does not apply.")
    if table.layout == SURVEY_TOTALS and (settings.gives(ROSTER) or settings[MARKED] == "unknown"):
        raise DataError(
            f"{table.name}: survey totals state the marks available, so --roster and "
            "--marked unknown do not apply."
        )


def _container(grid: SightingGrid) -> Sightings | SightingPeriods:
    return Sightings.from_grid(grid) if len(grid.periods) == 1 else SightingPeriods.from_grid(grid)
