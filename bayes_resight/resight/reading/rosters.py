"""A roster: a table of every mark that was present."""

from collections.abc import Iterator, Mapping

from bayes_resight.core.errors import DataError
from bayes_resight.tables import ids
from bayes_resight.tables.column_names import OF_ROSTERS
from bayes_resight.tables.header_search import UnknownLayoutError
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Row, Table

_LAYOUTS = [("id",)]


def roster_table(source: Source | None, columns: Mapping[str, str]) -> Table | None:
    """The roster may share the name that the user's `columns` give to the ids of the sightings."""
    if source is None:
        return None
    try:
        return Document(source).table(_LAYOUTS, OF_ROSTERS)
    except UnknownLayoutError:
        if "id" not in columns:
            raise
    return Document(source, columns={"id": columns["id"]}).table(_LAYOUTS, OF_ROSTERS)


def roster_within(roster: Table, period: str) -> Table:
    """The rows for one period, or for '' if the sightings have none. A blank period is any."""
    periods = roster.column_or_blanks("period")
    if not period:
        roster.refuse(
            periods.where(lambda label: label != periods[0]),
            "the roster has several periods, but the sightings have no such column",
        )
        return roster
    is_present = periods.where(lambda label: label in ("", period))
    if not is_present.any():
        raise DataError(f"{roster.name}: the roster has no mark in period {period!r}.")
    return roster.take(is_present)


def rostered_marks(roster: Table) -> list[str]:
    marks = []
    for row in rows_with_distinct(roster, "id"):
        if identity_in(row) is not Identity.MARK:
            raise row.error(f"a roster lists marked animals only, not {row['id']!r}")
        marks.append(row["id"])
    return marks


def ends_in_remark(marks: list[str]) -> bool:
    """Whether the last id alone has spaces, as a footnote would."""
    return len(marks) > 2 and [mark for mark in marks if " " in mark] == [marks[-1]]


def rows_with_distinct(table: Table, column: str) -> Iterator[Row]:
    """The rows of a table in which a column labels each one."""
    first_rows: dict[str, Row] = {}
    for row in table.rows():
        label = row[column]
        if not label:
            raise row.error(f"{column} is empty")
        if label in first_rows:
            first = first_rows[label].place
            raise row.error(f"duplicate {column} {label!r}, first given in row {first}")
        first_rows[label] = row
        yield row


def identity_in(row: Row) -> Identity:
    with row.blamed():
        return ids.clear_identity_of(row["id"])
