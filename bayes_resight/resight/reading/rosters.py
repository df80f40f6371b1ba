"""A roster: a table of every mark that was present."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.resight.reading.mark_times import (
    ENDS,
    extent_of_surveys,
    holds_dates,
    may_cut,
    may_follow_first_survey,
)
from bayes_resight.resight.reading.period_columns import Place
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import Doubt, review, varies
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.sources import Document, Source
from bayes_resight.tables.table import Row, Table
from bayes_resight.tables.vocabulary import OF_ROSTERS
from bayes_resight.tables.where import rows_where


def roster_table(source: Source, sightings: Document) -> Table:
    """It takes the user's names for from and until, and may share that for the id."""
    own = {end: name for end, name in sightings.columns.items() if end in ENDS}
    is_id = {value: meaning for value, meaning in sightings.labels.items() if meaning == "id"}

    def read(columns: Mapping[str, str]) -> Table:
        return Document(source, columns=columns, labels=is_id).table([("id",)], OF_ROSTERS)

    try:
        return read(own)
    except DataError as error:
        if "id" in sightings.columns:
            return read({**own, "id": sightings.columns["id"]})
        if isinstance(error, UnknownLayoutError) and not own:
            name = Document(source).name
            raise DataError(f"{name}: the roster has no header with a column named id.") from None
        raise


def roster_where(roster: Table, sightings: Table) -> Table:
    """The marks that --where chooses, by those of its columns that the roster has too."""
    own = {plain_name(spelling) for spelling in roster.spellings.values()}
    shared = {}
    for column, values in sightings.choosing.items():
        name = sightings.spelling(column)
        if plain_name(name) in own:
            shared[name] = values
        elif column not in sightings.uses:
            roster.note(f"there is no column {name}, so every mark counts whatever --where says.")
    roster = rows_where(roster, shared) if shared else roster
    return _with_sites(roster, sightings.spelling("site")) if "site" in sightings.uses else roster


def _with_sites(roster: Table, spelling: str) -> Table:
    """Its column of sites may have the name that the user gave for the sightings."""
    for column in roster.unconsumed:
        if column != "site" and plain_name(roster.spelling(column)) == plain_name(spelling):
            roster = roster.with_name_freed("site").renamed(column, "site")
    if "site" not in roster:
        raise DataError(f"{roster.name}: the roster needs a column site, as the sightings have.")
    roster.refuse(roster["site"].is_empty, f"{roster.spelling('site')} is empty")
    roster.consume("site")
    return roster


def review_roster(roster: Table, sightings: Table, date_order: str | None) -> None:
    """Ask about the columns that may say when the marks were put on or lost."""
    roster.consume("id", "cluster", "cluster_size", "period", *ENDS)
    surveys = extent_of_surveys(sightings, date_order)

    def may_be_late(table: Table, column: str) -> bool:
        return may_follow_first_survey(table, column, sightings, date_order)

    def may_be_early(table: Table, column: str) -> bool:
        return holds_dates(table, column) and (
            surveys is None or may_cut(table, column, "until", surveys, date_order)
        )

    def is_among_surveys(table: Table, column: str) -> bool:
        return surveys is not None and may_be_late(table, column) and may_be_early(table, column)

    def is_early_for_some(table: Table, column: str) -> bool:
        is_filled = table[column].where(bool)
        return surveys is not None and not is_filled.all() and may_be_early(table, column)

    open_end, *others = ["until"] if "from" in roster else ENDS
    doubts = [
        Doubt("from", may_be_late),
        Doubt("until", may_be_early),
        Doubt(open_end, is_among_surveys, other_roles=tuple(others), any_name=True),
        Doubt("until", is_early_for_some, any_name=True, is_mild=True),
        Doubt("status", varies, is_mild=True, advice=_on_fates),
    ]
    review(roster, doubts)


def _on_fates(roster: Table, column: str) -> str:
    return (
        f"every mark counts as present, whatever its {roster.spelling(column)}. One that was gone "
        "makes N too high: remove its row, or give its last day in a column until."
    )


def rows_in_period(roster: Table, place: Place) -> Ints:
    """Those of its site and season. A blank period is any."""
    periods = roster.column_or_blanks("period")
    is_present = periods.where(("", place.label, place.season).__contains__)
    if place.site:
        is_at_site = roster["site"].where(place.site.__eq__)
        is_present &= is_at_site
    if place.label == place.site:  # The sightings have no periods of time.
        is_present = is_at_site if place.site else np.ones(len(roster), bool)
        roster.refuse(
            is_present & (periods.codes != periods.codes[is_present.argmax()]),
            "the roster has several periods, but the sightings have no such column",
        )
    if not is_present.any():
        raise DataError(f"{roster.name}: the roster has no mark in period {place.label!r}.")
    return np.flatnonzero(is_present)


def rostered_marks(roster: Table) -> list[str]:
    marks = []
    for row in rows_with_distinct(roster, "id"):
        if roster.identities[row.position] != Identity.MARK:
            raise row.error(f"a roster lists marked animals only, not {row['id']!r}")
        marks.append(row["id"])
    return marks


def ends_in_remark(marks: list[str]) -> bool:
    """Whether the last id alone has spaces, as a footnote would."""
    return len(marks) > 2 and [mark for mark in marks if " " in mark] == [marks[-1]]


def rows_with_distinct(table: Table, column: str, remedy: str = "") -> Iterator[Row]:
    """The rows of a table in which a column labels each one."""
    first_rows: dict[str, Row] = {}
    for row in table.rows():
        label = row[column]
        if not label:
            raise row.error(f"{column} is empty")
        if label in first_rows:
            first = first_rows[label].place
            cause = f"duplicate {column} {label!r}, first given in row {first}"
            raise row.error(f"{cause}. {remedy}" if remedy else cause)
        first_rows[label] = row
        yield row
