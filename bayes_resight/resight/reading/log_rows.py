"""What is settled once for all the periods of a sighting log: its columns, ids and repeats."""

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.resight.reading.options import REPEATS, SURVEYS
from bayes_resight.resight.reading.period_columns import within_periods
from bayes_resight.resight.reading.statuses import ABOUT_A_STATUS, with_status_in_ids
from bayes_resight.resight.reading.whole_tables import (
    ABOUT_UNMARKED,
    review_marks,
    review_sightings,
    rows_of_sums,
    without_sums,
)
from bayes_resight.tables import cells
from bayes_resight.tables.calendars import Calendars
from bayes_resight.tables.cameras import independent_records, is_of_cameras
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.doubtful_ids import refuse_unclear_ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import Doubt, holds_counts, splits
from bayes_resight.tables.log import Log
from bayes_resight.tables.options import DATES, INDEPENDENCE
from bayes_resight.tables.second_ids import ABOUT_A_SECOND_ID
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import rows_named_totals, totals_set_aside


def prepare_log(table: Table, settings: Settings, roster: Table | None) -> tuple[Table, Settings]:
    """The log with a row for each sighting, and the settings with --repeats where it shows them."""
    table = with_dated_surveys(table, settings)
    if "sightings" in table:
        if "count" in table:
            raise DataError(
                f"{table.name}: either count or {table.spelling('sightings')} may hold the animals "
                f"seen. For count, give {columns_option({'sightings': NO_SUCH_COLUMN})}."
            )
        table = table.renamed("sightings", "count")
    if "cluster_size" in table and "cluster" not in table:
        raise DataError(f"{table.name}: cluster_size needs a column named cluster.")
    table.consume("occasion", "id", "count", "cluster", "cluster_size")
    _refuse_signed_occasions(table)
    is_of_camera = is_of_cameras(table) or settings.gives(INDEPENDENCE)
    if is_of_camera:  # A total of records would not be that of the sightings.
        table = totals_set_aside(table, rows_of_sums(table))
    table = independent_records(with_status_in_ids(table), settings)
    if is_of_camera and not settings.gives(SURVEYS):
        settings = settings.with_value(REPEATS, True)
    log = Log(without_sums(table))
    review_sightings(log.table, settings, _DOUBTS)
    refuse_unclear_ids(log.table)
    surveys = within_periods(log.table, log.surveys)
    review_marks(log.table, settings, roster, log.counts, surveys.codes)
    if not settings[REPEATS] and _shows_repeats(log, surveys, settings):
        settings = settings.with_value(REPEATS, True)
    return table, settings


def with_dated_surveys(table: Table, settings: Settings) -> Table:
    """A date in several columns becomes the label of the survey."""
    is_in_parts = "occasion" not in table and "month" in table and "day" in table
    if not (is_in_parts or ("occasion" in table and "year" in table)):
        return table
    is_total = rows_named_totals(table, ("id", "occasion", "year", "month", "day"))
    dated = table.without(is_total)
    calendars = Calendars(dated, settings[DATES])
    days = calendars.days if is_in_parts else calendars.with_years(dated["occasion"])
    if is_in_parts and "year" in table:
        dated.with_columns(occasion=days).dates("occasion", "dmy")  # The day must exist.
    elif days is dated.columns.get("occasion"):
        return table
    dated_row_above = np.maximum(np.cumsum(~is_total) - 1, 0)
    return table.with_columns(occasion=days.take(dated_row_above).replaced(is_total, "Total"))


def _refuse_signed_occasions(table: Table) -> None:
    labels = set(table["occasion"].distinct)
    table.refuse(
        table["occasion"].where(lambda label: label.startswith("-") and label[1:] in labels),
        "the occasion has a minus sign, by which secr means a loss. Remove the sign, and give the "
        "mark's last survey in the column until of a roster",
    )


def _may_be_the_count(table: Table, column: str) -> bool:
    """A column of numbers that went unread would make every row one animal."""
    is_size = column.endswith("size") and "cluster" in table
    return "count" not in table and not is_size and set(table[column].distinct) != {"1"}


def _counts_only_the_unmarked(table: Table, column: str) -> bool:
    """Whatever its name, it is 1 or blank for a mark, and more for some unmarked animals."""
    if "count" in table or "cluster" in table or not holds_counts(table, column):
        return False
    is_more = ~table[column].where(("", "0", "1").__contains__)
    is_mark = table.identities == Identity.MARK
    return bool(is_more.any() and is_mark.sum() > 1 and not is_more[is_mark].any())


def _tells_surveys_apart(table: Table, column: str) -> bool:
    are_numbers = all(map(cells.is_digits, table["occasion"].distinct))
    return are_numbers and splits(table, "occasion", column)


def _on_months(table: Table, column: str) -> str:
    name = table.spelling("occasion")
    return (
        f"the same {name} comes in more than one {table.spelling(column)}. If it is the day of the "
        f"month, give {columns_option({'day': name, 'month': table.spelling(column)})}. If it is "
        f"one survey, give {columns_option({'month': NO_SUCH_COLUMN})}."
    )


_DOUBTS = (
    *ABOUT_A_SECOND_ID,
    Doubt("count", _may_be_the_count),
    Doubt("count", _counts_only_the_unmarked, any_name=True),
    *ABOUT_A_STATUS,
    Doubt("month", _tells_surveys_apart, advice=_on_months),
    Doubt("cluster_size", lambda table, _: "cluster" in table and "cluster_size" not in table),
    ABOUT_UNMARKED,
)


def _shows_repeats(log: Log, surveys: Column, settings: Settings) -> bool:
    """Whether a survey saw a mark twice. That is refused if it is more likely to be a slip."""
    seen = log.encounters(np.flatnonzero(log.has_id & (log.counts > 0)), surveys.codes)
    first_of_encounter = seen.rows[seen.firsts][seen.encounter_of_rows]
    is_repeat = (seen.rows != first_of_encounter) | (log.counts[seen.rows] > 1)
    if not is_repeat.any():
        return False
    row = log.table.row(int(seen.rows[is_repeat][0]))
    first = log.table.row(int(first_of_encounter[is_repeat][0]))
    is_one_cluster = row["cluster"] == first["cluster"] and not cells.is_missing(row["cluster"])
    if log.clusters is not None and row.position != first.position and not is_one_cluster:
        raise row.error(
            f"mark {row['id']!r} is in two clusters in survey {row['occasion']!r}; the other is "
            f"in row {first.place}. If a survey can count an animal again, give --repeats"
        )
    repeat = f"mark {row['id']!r} is seen more than once in survey {row['occasion']!r}"
    if settings.gives(SURVEYS):
        raise row.error(f"{repeat}, which --surveys rules out")
    log.table.note(
        f"row {row.place}: {repeat}, so any animal is taken to be countable more than once a "
        "survey. If the row is a duplicate, remove it."
    )
    return True
