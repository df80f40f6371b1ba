"""Mark-resight data from a file or DataFrame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bayes_resight.errors import DataError, warn
from bayes_resight.observations.counting import whole_number
from bayes_resight.observations.sightings import (
    MAX_MARKS,
    Marked,
    Sightings,
)
from bayes_resight.reading import mark_files
from bayes_resight.reading.column_names import OF_SIGHTINGS
from bayes_resight.reading.mark_sightings import from_mark_file
from bayes_resight.reading.sighting_tables import LOG, SURVEY_TOTALS, SightingTable
from bayes_resight.reading.sources import Document, Source, UnknownLayoutError
from bayes_resight.reading.tables import Table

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
) -> Sightings:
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
        A table whose `id` column lists every mark present.
    surveys
        The number of surveys, where each counts an animal at most once.
    repeats
        An animal may be counted more than once in a survey.
    period
        The one to use, where the file has several periods or groups.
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
        data = from_mark_file(
            mark_files.parse(document.name, document.decoded[0]),
            groups=groups.split(",") if isinstance(groups, str) else groups,
            covariates=covariates.split(",") if isinstance(covariates, str) else covariates,
            period=period, primaries=primaries, repeats=repeats, released=released,
        )  # fmt: skip
        warn(data.notes)
        return data
    if groups or covariates or primaries:
        raise DataError(
            f"{document.name}: --groups, --covariates and --primaries are for MARK files."
        )
    table = document.table((SURVEY_TOTALS, LOG, _PER_ANIMAL, _COUNTED), OF_SIGHTINGS)
    if period is not None and "period" not in table.columns:
        raise DataError(f"{table.name}: there is no column period, so --period does not apply.")
    reading = SightingTable(table, unmarked, marked, released, surveys, repeats, period)
    reading.notes += [note[0].upper() + note[1:] for note in table.notes]
    if table.layout == SURVEY_TOTALS:
        if roster is not None or marked == "unknown":
            raise DataError(
                f"{table.name}: survey totals state the marks available, so --roster and "
                "--marked unknown do not apply."
            )
        data = reading.survey_totals()
    else:
        if roster is not None:
            reading.use_roster(_roster_table(roster, document))
        elif marked is None and (released is not None or table.layout == LOG):
            reading.marked = "unknown"
            reading.notes.append(
                "The number of marks present is taken as unknown. If you know it, give --marked "
                "or --roster."
            )
        data = reading.log() if table.layout == LOG else reading.per_animal()
    warn(data.notes)
    return data


def _roster_table(roster: Source, sightings: Document) -> Table:
    """The roster may share the user's name for the id column."""
    try:
        return Document(roster).table([("id",)], OF_SIGHTINGS)
    except UnknownLayoutError:
        if "id" not in sightings.columns:
            raise
    return Document(roster, columns={"id": sightings.columns["id"]}).table([("id",)], OF_SIGHTINGS)
