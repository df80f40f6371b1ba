"""Mark-resight data from a file or DataFrame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, require_choice, warn
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import MAX_MARKS, Marked, Sightings
from bayes_resight.resight.reading.mark_sightings import from_mark_file
from bayes_resight.resight.reading.sighting_tables import LOG, SURVEY_TOTALS, SightingTable
from bayes_resight.tables import ids, mark_files
from bayes_resight.tables.cells import MISSING
from bayes_resight.tables.column_names import OF_ROSTERS, OF_SIGHTINGS
from bayes_resight.tables.covariates import natural_order
from bayes_resight.tables.dates import label_times
from bayes_resight.tables.sources import Document, Source, UnknownLayoutError
from bayes_resight.tables.table import TOTAL, Row, Table

_PER_ANIMAL = ("id", "sightings")
_COUNTED = ("id", "count")


def read_sightings(
    source: Source,
    *,
    unmarked: int | None = None,
    marked: Marked = None,
    released: int | None = None,
    roster: Source | None = None,
    surveys: int | None = None,
    repeats: bool = False,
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
    unmarked
        Sightings of unmarked animals, for a table that has no `unmarked` row.
    marked
        The number of marks present, or "unknown". By default a table of animals lists every
        mark, and a log without a roster leaves the number unknown.
    released
        The number of marks ever released. Without `marked` or `roster` it implies "unknown".
    roster
        A table whose `id` column lists every mark present. It may have the columns `cluster`,
        `cluster_size` and `period`.
    surveys
        The number of surveys, where each counts an animal at most once.
    repeats
        An animal may be counted more than once in a survey.
    period
        The one to use. Without it, a file of several periods or groups gives `SightingPeriods`.
    columns, sheet, encoding, groups, covariates
        As in `read_histories`.
    primaries
        For a MARK file of surveys, the number in each primary period.
    """
    if surveys is not None and repeats:
        raise DataError("--surveys means at most one sighting a survey, so it excludes --repeats.")
    if marked not in (None, "unknown"):
        marked = whole_number(marked, "--marked", MAX_MARKS)
    document = Document(source, sheet, encoding, columns or {})
    if document.is_mark_file and document.decoded:
        if (unmarked, marked, roster, surveys) != (None,) * 4:
            raise DataError(
                f"{document.name}: a MARK file states its own marks and counts, so --unmarked, "
                "--marked, --roster and --surveys do not apply."
            )
        found = from_mark_file(
            mark_files.parse(document.name, document.decoded[0]),
            groups=groups.split(",") if isinstance(groups, str) else groups,
            covariates=covariates.split(",") if isinstance(covariates, str) else covariates,
            period=period, primaries=primaries, repeats=repeats, released=released,
        )  # fmt: skip
        return _together(found, in_time=all(map(str.isdecimal, found)))
    if groups or covariates or primaries:
        raise DataError(
            f"{document.name}: --groups, --covariates and --primaries are for MARK files."
        )
    table = document.table((SURVEY_TOTALS, LOG, _PER_ANIMAL, _COUNTED), OF_SIGHTINGS)
    if period is not None and "period" not in table.columns:
        raise DataError(f"{table.name}: there is no column period, so --period does not apply.")
    if table.layout == SURVEY_TOTALS and (roster is not None or marked == "unknown"):
        raise DataError(
            f"{table.name}: survey totals state the marks available, so --roster and "
            "--marked unknown do not apply."
        )
    rostered = None if roster is None else list(_roster_table(roster, document))
    parts, in_time = _periods(table, period)
    if len(parts) > 1 and unmarked is not None:
        raise DataError(
            f"{table.name}: --unmarked is for one period. Give each a row whose id is 'unmarked'."
        )
    found = {}
    for label, rows in parts.items():
        reading = SightingTable(table, rows, unmarked, marked, released, surveys, repeats)
        reading.notes += [note[0].upper() + note[1:] for note in table.notes]
        try:
            found[label] = _read(reading, rostered and _roster_of(rostered, label))
        except DataError as cause:
            raise DataError(
                f"{cause} The period is {label}." if len(parts) > 1 else cause
            ) from None
    return _together(found, in_time)


def _read(reading: SightingTable, roster: list[Row] | None) -> Sightings:
    layout = reading.table.layout
    if layout == SURVEY_TOTALS:
        return reading.survey_totals()
    if roster:
        reading.use_roster(roster)
    elif reading.marked is None and (reading.released is not None or layout == LOG):
        reading.marked = "unknown"
        reading.notes.append(
            "The number of marks present is taken as unknown. If you know it, give --marked or "
            "--roster."
        )
    return reading.log() if layout == LOG else reading.per_animal()


def _periods(table: Table, chosen: str | None) -> tuple[Mapping[str, Iterable[Row]], bool]:
    """The rows of each period, and whether the labels are times, which then order them."""
    if "period" not in table.columns:
        return {"": table}, False
    parts: dict[str, list[Row]] = {}
    for row in table:
        is_total = any(TOTAL.fullmatch(row[name]) for name in ("id", "occasion", "period"))
        if is_total and row["period"] not in parts:
            table.notes.append(f"row {row.place} holds totals and was set aside.")
        else:
            parts.setdefault(row["period"], []).append(row)
    words = [label for label in parts if not label[:1].isdigit()]
    for label in words if len(parts) > 1 else ():
        if label.casefold() in MISSING or label.startswith("#"):
            raise parts[label][0].error(f"period is {repr(label) if label else 'empty'}")
        if len(parts[label]) == len(words) == 1 and len(parts) > 2:
            raise parts[label][0].error(
                f"period is {label[:40]!r}, although the others are numbers"
            )
    table.notes += ids.lookalikes(parts, "periods", "populations")
    if chosen is not None:
        require_choice("period", str(chosen), parts)
        if others := sum(map(len, parts.values())) - len(parts[str(chosen)]):
            table.notes.append(f"{others:,} rows of other periods were set aside.")
        return {str(chosen): parts[str(chosen)]}, False
    with suppress(DataError):
        if known := label_times(list(parts), None, lambda _, cause: DataError(cause)):
            return {
                label: parts[label] for _, label in sorted(zip(known[0], parts, strict=True))
            }, True
    if all(map(str.isdecimal, parts)):
        return {label: parts[label] for label in sorted(parts, key=natural_order)}, True
    return parts, False


def _roster_of(rows: list[Row], period: str) -> list[Row]:
    own = [row for row in rows if row["period"] in ("", period) or not period]
    if not own:
        raise DataError(f"{rows[0].table.name}: the roster has no mark in period {period!r}.")
    if not period and (other := next((r for r in own if r["period"] != own[0]["period"]), None)):
        raise other.error("the roster has several periods, but the sightings have no such column")
    return own


def _together(found: Mapping[str, Sightings], in_time: bool) -> Sightings | SightingPeriods:
    first = next(iter(found.values()))
    data = first if len(found) == 1 else SightingPeriods(found, in_time, first.name, first.reading)
    warn(data.notes)
    return data


def _roster_table(roster: Source, sightings: Document) -> Table:
    """The roster may share the user's name for the id column."""
    try:
        return Document(roster).table([("id",)], OF_ROSTERS)
    except UnknownLayoutError:
        if "id" not in sightings.columns:
            raise
    return Document(roster, columns={"id": sightings.columns["id"]}).table([("id",)], OF_ROSTERS)
