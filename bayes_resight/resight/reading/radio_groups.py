"""Tables with a row for each group that was found by the radio collars in it."""

import re

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import MAX_MARKS, Survey
from bayes_resight.resight.reading.options import MARKED, REPEATS
from bayes_resight.resight.reading.period_columns import repeats_within_periods
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rosters import rows_with_distinct
from bayes_resight.resight.reading.whole_tables import about_marks_available, review_sightings
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.ledger import Doubt, splits
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import (
    refuse_subtotals,
    refuse_unlabelled_sums,
    rows_named_totals,
    without_totals,
)
from bayes_resight.tables.where import where_option

RADIO_GROUPS = ("collars", "group_size")
_SURVEY = "1"


def with_columns_of_groups(table: Table) -> Table:
    """Some names are sure only in this layout."""
    for role in ("marked_available", "group"):
        names = table.vocabulary[role].spare_names
        found = [column for column in table.unconsumed if re.fullmatch(names, column)]
        if len(found) == 1 and role not in table and role not in table.mapping:
            table = table.renamed(found[0], role)
    return table


def prepare_groups(
    table: Table, settings: Settings, roster: Table | None
) -> tuple[Table, Settings]:
    if settings[MARKED] == "unknown" or settings[REPEATS]:
        raise DataError(
            f"{table.name}: one search finds each group once, and needs the number of active "
            "collars. So --marked unknown and --repeats do not apply."
        )
    table = without_totals(table, RADIO_GROUPS)
    refuse_subtotals(table, rows_named_totals(table, ["group", "cluster"]))
    if "group" not in table and "cluster" in table and not repeats_within_periods(table, "cluster"):
        table = table.renamed("cluster", "group")
    if "group" not in table:
        refuse_unlabelled_sums(table, RADIO_GROUPS, "group")
    table.consume("group", "marked_available", *RADIO_GROUPS)
    doubts = [
        Doubt("site", _may_tell_herds, any_name=True, advice=_on_herds),
        Doubt("period", _may_tell_searches, any_name=True, advice=_on_searches),
        about_marks_available(settings),
    ]
    review_sightings(table, settings, doubts)
    if "marked_available" not in table and settings[MARKED] is None:
        raise DataError(
            f"{table.name}: the table does not say how many collars were active. Give --marked, or "
            "add a column collars_active."
        )
    labels = Column.filled_with(_SURVEY, len(table))
    return table.with_name_freed("occasion").with_columns(occasion=labels), settings


def _may_tell_herds(table: Table, column: str) -> bool:
    """By its name, or because the active collars change with it."""
    is_named_so = column == "cluster" or column in table.columns_like("site")
    explains_collars = (
        "marked_available" in table
        and splits(table, "period", "marked_available")
        and not splits(table, column, "marked_available")
        and not _may_tell_searches(table, column)
    )
    is_shared = splits(table, "period", column) and repeats_within_periods(table, column)
    return is_shared and (is_named_so or explains_collars)


def _may_tell_searches(table: Table, column: str) -> bool:
    is_named_so = column == "occasion" or column in table.columns_like("period")
    return is_named_so and splits(table, "period", column)


def _on_herds(table: Table, column: str) -> str:
    return _on_pooling(table, column, "site", "separate populations")


def _on_searches(table: Table, column: str) -> str:
    return _on_pooling(table, column, "period", "separate searches")


def _on_pooling(table: Table, column: str, role: str, meaning: str) -> str:
    name, values = table.spelling(column), list(filter(None, table[column].distinct))
    return (
        f"the column {name} has {len(values)} values, but the groups must be those of one search "
        f"of one population. If they are {meaning}, give {columns_option({role: name})}, or choose "
        f"one, as in {where_option(name, values[0])}. If not, give "
        f"{columns_option({role: NO_SUCH_COLUMN})}."
    )


def from_radio_groups(reader: PeriodReader) -> SightingGrid:
    """One survey, with a made-up id for each collar that it found."""
    table = reader.table
    if "group" in table:
        list(rows_with_distinct(table, "group"))
    collars, sizes = (table.counts(column) for column in RADIO_GROUPS)
    reader.marked = active = _active_collars(reader)
    table.refuse(
        collars == 0, "the group has no collar, so it was not found by radio. Remove its row"
    )
    table.refuse(
        collars > sizes, "the group has more collars than animals. Its size must include them"
    )
    table.refuse(
        collars.cumsum() > active,
        f"with this group, more collars are found than the {active:,} that were active",
    )
    found, unmarked = int(collars.sum()), int((sizes - collars).sum())
    reader.counts = {f"collar {number}": 1 for number in range(1, found + 1)}
    period = reader.period(
        each_row_holds="a group that was found by radio",
        unmarked_in_table=unmarked,
        once_per_survey=1,
    )
    groups = Groups(
        surveys=np.zeros(len(table), np.int64),
        sizes=sizes,
        of_encounters=np.repeat(np.arange(len(table)), collars),
    )
    return SightingGrid.of_one_period(
        period,
        counts=reader.counts,
        ids=[f"{period.label}: {mark}".removeprefix(": ") for mark in reader.counts],
        surveys=[Survey(_SURVEY, active, found, unmarked)],
        encounters=Encounters(np.zeros(found, np.int64), np.arange(found), groups),
    )


def _active_collars(reader: PeriodReader) -> int:
    """The column may be filled in any of the rows."""
    table, active, source = reader.table, reader.marks_available, "--marked is"
    is_settled = reader.marked is not None
    for row in table.rows():
        if cells.is_missing(row["marked_available"]):
            continue
        own = row.count("marked_available", MAX_MARKS)
        if not is_settled:
            active, source, is_settled = own, f"row {row.place} has", True
        elif own != active:
            raise row.error(f"{own} collars are active, but {source} {active}")
    if not is_settled or active is None:
        raise table.error(0, f"{table.spelling('marked_available')} is missing")
    return active
