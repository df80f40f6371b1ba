"""Tables with a row for each marked animal."""

from collections import Counter

from bayes_resight.core.options import Settings
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.options import SURVEYS
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rosters import rows_with_distinct
from bayes_resight.resight.reading.whole_tables import (
    ABOUT_UNMARKED,
    review_marks,
    review_sightings,
    without_sums,
)
from bayes_resight.tables.doubtful_ids import refuse_unclear_ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.table import Table


def prepare_animals(
    table: Table, settings: Settings, roster: Table | None
) -> tuple[Table, Settings]:
    _, count_column = table.layout
    table.consume("id")
    table.consume(count_column, meaning=table.vocabulary["sightings"].meaning)
    marks = without_sums(table)
    review_sightings(marks, settings, [ABOUT_UNMARKED])
    refuse_unclear_ids(marks)
    review_marks(marks, settings, roster, marks.counts(count_column))
    return table, settings


def from_table_of_animals(reader: PeriodReader) -> SightingGrid:
    reader.take_marks_as_listed()
    _, count_column = reader.table.layout
    surveys = reader.settings[SURVEYS]
    counts = reader.table.counts(count_column)
    without_id: Counter[Identity] = Counter()
    words = set()
    for row in rows_with_distinct(reader.table, "id"):
        identity, count = Identity(reader.table.identities[row.position]), int(counts[row.position])
        if identity is Identity.MARK:
            if surveys and count > surveys:
                raise row.error(f"{count} sightings are more than the {surveys} surveys")
            reader.add_mark(row, count)
        elif row["id"].casefold() in words:
            raise row.error(f"duplicate id {row['id'].casefold()!r}")
        else:
            words.add(row["id"].casefold())
            without_id[identity] += count
    reader.finish_rows({count_column: counts})
    reader.finish_marks(without_id)
    period = reader.period(
        each_row_holds="the sightings of a mark",
        unmarked_in_table=without_id.get(Identity.UNMARKED),
        unidentified=without_id[Identity.UNIDENTIFIED],
        once_per_survey=surveys,
    )
    return SightingGrid.of_one_period(period, counts=reader.counts)
