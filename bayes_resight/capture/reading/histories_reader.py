"""Capture histories and their summary tables, from a file or DataFrame."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasion_counts import OccasionCounts
from bayes_resight.capture.reading.count_columns import with_symbols_settled
from bayes_resight.capture.reading.count_tables import to_counts
from bayes_resight.capture.reading.history_tables import from_table_of_histories
from bayes_resight.capture.reading.long_tables import CaptureLog
from bayes_resight.capture.reading.mark_histories import from_mark_file
from bayes_resight.capture.reading.options import (
    BY,
    HISTORY_OPTIONS,
    IDS_WITHIN,
    LIVE,
    PAD_ZEROS,
    PERIODS,
)
from bayes_resight.capture.reading.records import to_histories
from bayes_resight.capture.reading.wide_tables import from_wide_table
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.options import Option, Settings
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import refuse_rivals
from bayes_resight.tables.header_search import ANY, WIDE
from bayes_resight.tables.ledger import ColumnUse, account
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.options import (
    COLUMNS,
    COVARIATES,
    DATES,
    GROUPS,
    INDEPENDENCE,
    LABELS,
    OCCASIONS,
    WHERE,
    LayoutOptions,
)
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import OF_HISTORIES
from bayes_resight.tables.wide_columns import column_range, occasion_columns, occasions_option

_HISTORIES = ("ch",)
_LOGS = [*(("id", when) for when in ("occasion", "date", "period", "year")), ("id", "month", "day")]
_SUMMARIES = [("n", "m"), ("count", "m"), ("unmarked", "m")]
_LAYOUTS = [_HISTORIES, *_LOGS, *_SUMMARIES, WIDE]  # A header has the first that it fits.
_OPTIONS = LayoutOptions(
    refused=(GROUPS, COVARIATES, OCCASIONS, BY, PERIODS, IDS_WITHIN, INDEPENDENCE, WHERE),
    harmless=(COLUMNS, LABELS, DATES, PAD_ZEROS, LIVE),
)


class Captures(NamedTuple):
    """The data, how each column was read, and the log if the table has a row for each capture.

    `periods` has the number of occasions in each longer period that the table shows.
    """

    data: Histories | OccasionCounts
    columns: list[ColumnUse]
    log: CaptureLog | None = None
    periods: dict[str, int] | None = None


def read_histories(
    source: Source,
    *,
    intervals: Iterable[float] | None = None,
    primaries: Iterable[int] | Literal["auto"] | None = None,
    occasion_covariates: Source | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | Sequence[str] | None = None,
    labels: Mapping[Any, str] | None = None,
    independence: str | timedelta | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    occasions: Sequence[str] | None = None,
    by: str | None = None,
    periods: Sequence[str] | None = None,
    dates: str | None = None,
    ids_within: str | None = None,
    pad_zeros: int | None = None,
    live: bool = LIVE.default,
) -> Histories | OccasionCounts:
    """Read histories, a wide or long table of encounters, a MARK file, or a summary table.

    Parameters
    ----------
    source : path or DataFrame
        A text table, an Excel workbook or a MARK file. Its header tells the layouts apart: a column
        `ch`; a 0/1 column for each occasion; `id` with `occasion` or `date`; or `n` and `m`.
    intervals : iterable of float, optional
        The times between occasions or primary periods, in the unit that survival should have. By
        default they come from dates or years in the file, or else are 1.
    primaries : iterable of int or "auto", optional
        The occasions in each primary period of a robust design. "auto" takes the periods or years
        of a long table.
    occasion_covariates : path or DataFrame, optional
        A table with a row for each occasion.
    columns : mapping of str to str, optional
        Your names for our columns, as in {"id": "tag"}.
    where : mapping, optional
        The rows to keep, as in {"species": "vole", "year": [2019, 2020]}.
    labels : mapping, optional
        What an odd id or a fate means, as in {"0": "none", "dead": "lost"}. The meanings are
        "unmarked", "unidentified", "uncertain", "none", "lost" and "id".
    independence : str or timedelta, optional
        Records of one animal at one camera within this time, such as "30min", are one.
    sheet : str, optional
        The sheet of a workbook, if several hold a table.
    encoding : str, optional
        The code page of a text file that is not in UTF-8, UTF-16 or Windows-1252.
    groups, covariates : sequence of str, optional
        For a MARK file, the names of the frequency columns and of those after them.
    occasions : sequence of str, optional
        For a wide table, the columns of the occasions. "a..b" is a range.
    by : {"occasion", "date", "period", "year", "month"}, optional
        For a long table, what an occasion is. The default is the first that the table has.
    periods : sequence of str, optional
        For a long table, your own occasions: dates that start them, ranges "a..b", or labels in
        order.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of a date's parts, where it cannot be told.
    ids_within : str, optional
        For a long table whose ids are used again: "year", or a column.
    pad_zeros : int, optional
        The true length of histories that have lost their leading zeros.
    live : bool, default False
        Read as live recaptures what looks like known fates, recoveries or several states.

    Returns
    -------
    Histories or OccasionCounts
        The second for a summary table.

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
    Columns that the layout does not use become covariates. In a long table, repeats on one occasion
    count once, and rows without an id are set aside but still show that there was a survey.

    Examples
    --------
    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> days = ["2019-06-28", "2019-07-01", "2019-07-01", "2019-07-02"]
    >>> data = br.read_histories(pd.DataFrame({"id": ["A", "A", "B", "B"], "date": days}))
    >>> data.captures.astype(int).tolist(), data.intervals
    ([[1, 1, 0], [0, 1, 1]], (3.0, 1.0))
    """
    arguments = dict(locals())  # Each but the source is one of the options, under its name.
    del arguments["source"]
    if isinstance(primaries, str) and primaries != "auto":
        raise DataError("primaries must be whole numbers, as in [3, 3], or 'auto'.")
    settings = Settings.of(HISTORY_OPTIONS, arguments)
    data = captures_in(Document.of(source, settings), settings).data
    warn(data.notes)
    return data


def captures_in(document: Document, settings: Settings) -> Captures:
    """As `read_histories`, from a document that other readers may share."""

    if document.is_mark_file:
        file = document.mark_file
        file.notes += _OPTIONS.check(
            file.name, settings, "a MARK file", GROUPS, COVARIATES, PAD_ZEROS, LIVE
        )
        return Captures(to_histories(from_mark_file(file, settings), settings), file.account())

    table = document.table([ANY] if settings[OCCASIONS] else _LAYOUTS, OF_HISTORIES)

    def takes(layout: str, *options: Option[Any]) -> None:
        table.notes.extend(_OPTIONS.check(table.name, settings, layout, COLUMNS, WHERE, *options))

    refuse_rivals(table.name, table.rivals, ("freq", "lost"))
    if table.layout in _SUMMARIES and "id" not in table:
        takes("a summary table", DATES)
        table = with_symbols_settled(table if "n" in table else table.renamed("count", "n"))
        return Captures(to_counts(table, settings), account(table))
    if table.layout == _HISTORIES:
        takes("a table of histories", LABELS, PAD_ZEROS, LIVE)
        records = from_table_of_histories(table, settings)
        return Captures(to_histories(records, settings), account(table), periods=records.periods)

    # A wide table may have a column such as the year of marking, but its ids do not repeat.
    ids_repeat = table.layout in _LOGS and len(table["id"].distinct) < len(table)
    if not ids_repeat and (
        columns := occasion_columns(table, settings[OCCASIONS], cells.is_encounter)
    ):
        takes("a table with a column for each occasion", OCCASIONS, LABELS, DATES)
        records = from_wide_table(table, columns, settings)
        return Captures(to_histories(records, settings), account(table), periods=records.periods)
    if table.layout not in _LOGS:
        raise UnknownLayoutError(
            f"{table.name}: no columns hold 0 and 1 for each occasion. Name them with "
            "--occasions, or map your columns to ch, or to id and date, with --columns."
        )
    takes(
        "a table with a row for each capture", BY, PERIODS, IDS_WITHIN, LABELS, DATES, INDEPENDENCE
    )
    if not settings.gives(BY):
        _refuse_if_also_wide(table)
    log = CaptureLog(table, settings)
    records = log.records()
    return Captures(to_histories(records, settings), account(table), log, records.periods)


def _refuse_if_also_wide(table: Table) -> None:
    if columns := occasion_columns(table, None, cells.is_encounter):
        when = "date" if "day" in table.layout else table.layout[1]
        ends = column_range(table, columns)
        raise DataError(
            f"{table.name}: ids repeat, but the columns {ends} look like occasions. If each row is "
            f"one capture, give --by {when}. If each is a whole history, give "
            f"{occasions_option(table, columns)}."
        )
