"""Capture histories and their summary tables, from a file or DataFrame."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasion_counts import OccasionCounts
from bayes_resight.capture.reading import count_tables, history_tables, long_tables, wide_tables
from bayes_resight.capture.reading.mark_histories import from_mark_file
from bayes_resight.capture.reading.occasion_tables import read_occasions
from bayes_resight.core.errors import DataError, warn
from bayes_resight.tables import mark_files
from bayes_resight.tables.column_names import OF_HISTORIES
from bayes_resight.tables.sources import ANY, WIDE, Document, Source, UnknownLayoutError

_CH, _SUMMARY, _CAUGHT = ("ch",), ("n", "m"), ("count", "m")
_LONG = [("id", when) for when in ("occasion", "date", "period", "year")]


def read_histories(
    source: Source,
    *,
    intervals: Iterable[float] | None = None,
    primaries: Iterable[int] | Literal["auto"] | None = None,
    occasion_covariates: Source | None = None,
    columns: Mapping[str, str] | None = None,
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
    live: bool = False,
) -> Histories | OccasionCounts:
    """Read histories, a wide or long table of encounters, a MARK file, or a summary table.

    Parameters
    ----------
    intervals
        The times between occasions or primary periods, in the unit that survival should have.
    primaries
        The occasions in each primary period of a robust design. "auto" takes the periods or years
        of a long table.
    occasion_covariates
        A table with a row for each occasion.
    columns, sheet, encoding
        Your names for our columns, as in {"id": "tag"}; a workbook's sheet; a text file's encoding.
    groups, covariates
        For a MARK file, the names of the frequency columns and of those after them.
    occasions
        For a wide table, the columns of the occasions. "a..b" is a range.
    by, periods
        For a long table, what an occasion is: "occasion", "date", "month", "year" or "period"; or
        your own periods, as dates that start them, ranges "a..b", or labels in order.
    dates
        The order of a date's parts, where it cannot be told: "dmy", "mdy" or "ymd".
    ids_within
        For a long table whose ids are used again: "year", or a column.
    pad_zeros
        The true length of histories that have lost their leading zeros.
    live
        Read as live recaptures what looks like known fates, recoveries or several states.
    """
    document = Document(source, sheet, encoding, columns or {})
    if isinstance(primaries, str) and primaries != "auto":
        raise DataError("primaries must be whole numbers, as in [3, 3], or 'auto'.")
    sizes = () if primaries is None or isinstance(primaries, str) else tuple(primaries)
    groups, covariates, occasions, periods = (
        [part.strip() for part in names.split(",")] if isinstance(names, str) else names
        for names in (groups, covariates, occasions, periods)
    )
    given = {"groups": groups, "covariates": covariates, "occasions": occasions, "by": by}
    given |= {"periods": periods, "ids-within": ids_within}

    def only(layout: str, *applicable: str) -> None:
        for name, value in given.items():
            if value and name not in applicable:
                raise DataError(f"{document.name}: this is {layout}, so --{name} does not apply.")

    data: Histories | OccasionCounts
    if document.is_mark_file and document.decoded:
        only("a MARK file", "groups", "covariates")
        file = mark_files.parse(document.name, document.decoded[0])
        records = from_mark_file(
            file,
            groups=groups,
            covariates=covariates,
            primaries=sizes,
            pad_zeros=pad_zeros,
            live=live,
        )
    else:
        layouts = [ANY] if occasions else [_CH, *_LONG, _SUMMARY, _CAUGHT, WIDE]
        opened = document.table(layouts, OF_HISTORIES)
        opened.header.refuse_rivals(opened.name, ("freq", "lost"))
        table, layout = opened.by_column(), opened.layout
        if layout in (_SUMMARY, _CAUGHT) and "id" not in table.names:
            only("a summary table")
            table = table.renamed(layout[0], "n")
            data = count_tables.to_counts(table, occasion_covariates, intervals)
            warn(data.notes)
            return data
        could_be_wide = layout in (WIDE, ANY, _SUMMARY, _CAUGHT) or (
            layout != _CH and len(set(table["id"])) == len(table.places)
        )
        if could_be_wide and (wide := wide_tables.occasion_columns(table, occasions)):
            only("a table with a column for each occasion", "occasions")
            records = wide_tables.from_wide_table(
                table, wide, by_user=bool(occasions), dates=dates, primaries=sizes
            )
        elif layout == _CH:
            only("a table of histories")
            records = history_tables.from_ch_table(table, sizes, pad_zeros, live)
        elif layout in _LONG:
            only("a table with a row for each capture", "by", "periods", "ids-within")
            if by is None and (wide := wide_tables.occasion_columns(table, None)):
                ends = f"{table.spelling(wide[0])}..{table.spelling(wide[-1])}"
                raise DataError(
                    f"{table.name}: ids repeat, but the columns {ends} look like occasions. If "
                    f"each row is one capture, give --by {layout[1]}. If each is a whole history, "
                    f"give --occasions {ends}."
                )
            opened.header.refuse_rivals(opened.name, ("occasion", "date", "count"))
            records = long_tables.from_long_table(
                table, by=by, periods=periods, dates=dates, ids_within=ids_within
            )
        else:
            raise UnknownLayoutError(
                f"{table.name}: no columns hold 0 and 1 for each occasion. Name them with "
                "--occasions, or map your columns to ch, or to id and date, with --columns."
            )
    if occasion_covariates is not None:
        records.describe_occasions(
            read_occasions(
                occasion_covariates, records.occasion_labels, sizes or records.found_primaries
            )
        )
    data = history_tables.to_histories(
        records, intervals, "auto" if isinstance(primaries, str) else sizes
    )
    warn(data.notes)
    return data
