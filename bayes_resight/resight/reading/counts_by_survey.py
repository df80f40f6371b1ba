"""Tables with a row for each animal and a column of counts for each survey."""

import re

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.resight.reading.options import REPEATS, SURVEYS
from bayes_resight.resight.reading.period_columns import within_periods
from bayes_resight.resight.reading.whole_tables import (
    ABOUT_UNMARKED,
    review_marks,
    review_sightings,
)
from bayes_resight.tables import cells
from bayes_resight.tables.columns import Column
from bayes_resight.tables.doubtful_ids import refuse_unclear_ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import holds_counts
from bayes_resight.tables.options import OCCASIONS
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import refuse_subtotals, rows_named_totals, without_totals
from bayes_resight.tables.wide_columns import refuse_strays

_ROW_TOTAL = re.compile(r"(totals?|sum)(_(seen|sightings|counts?|detections))?|sightings|count")


def prepare_counts(
    table: Table, settings: Settings, roster: Table | None, columns: list[str]
) -> tuple[Table, Settings]:
    """A table of counts, whose `columns` are surveys, as a log. It lists every mark."""
    refuse_subtotals(table, rows_named_totals(table, ["id"])[:-1])
    table = without_totals(table, columns)
    if not settings[OCCASIONS]:
        refuse_strays(table, columns, cells.is_count_or_blank)
    table.consume("id")
    table.consume(*columns, meaning="a survey")
    has_zeros = any("0" in table[column].distinct for column in columns)
    if not has_zeros:
        table.reading.append("No cell holds 0, so an empty one is read as no sighting.")

    def counts_in(column: str) -> Column:
        return table[column] if has_zeros else table[column].mapped(lambda text: text or "0")

    table = table.with_columns(**{column: counts_in(column) for column in columns})
    counts = np.column_stack([table.counts(column) for column in columns])
    _check_row_totals(table, counts.sum(axis=1))
    table.refuse(table["id"].is_empty, "id is empty")
    is_first = np.isin(np.arange(len(table)), within_periods(table, table["id"]).first_rows())
    table.refuse(~is_first, "this id has a row above it too")
    review_sightings(table, settings, [ABOUT_UNMARKED])
    refuse_unclear_ids(table)
    review_marks(table, settings, roster, counts.sum(axis=1))
    if counts[table.identities == Identity.MARK].max(initial=0) > 1:
        if settings.gives(SURVEYS):
            raise DataError(f"{table.name}: a mark has a count above 1, which --surveys rules out.")
        settings = settings.with_value(REPEATS, True)
    rows, surveys = np.divmod(np.arange(counts.size), len(columns))
    labels = Column.of(map(table.spelling, columns))
    log = (
        table.with_name_freed("occasion")
        .with_name_freed("count")
        .take(rows)
        .with_columns(
            occasion=labels.take(surveys), count=Column.of(map(str, counts.ravel().tolist()))
        )
    )
    return log, settings


def _check_row_totals(table: Table, sums: Ints) -> None:
    for column in table.unconsumed:
        if _ROW_TOTAL.fullmatch(column) and holds_counts(table, column):
            table.consume(column, meaning="the sum of the row, as a check")
            table.refuse(
                table.counts(column) != sums,
                f"{table.spelling(column)} is not the sum of the surveys. Correct it or remove it",
            )
