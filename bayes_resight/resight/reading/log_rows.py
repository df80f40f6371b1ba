"""What is settled once for all the periods of a sighting log: its columns, ids and repeats."""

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
    without_sums,
)
from bayes_resight.tables import cells, ids
from bayes_resight.tables.calendars import Calendars
from bayes_resight.tables.cameras import independent_records, is_of_cameras
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.doubtful_ids import labels_option, likely_meaning
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import ABOUT_A_SECOND_ID, Doubt, holds_counts, splits
from bayes_resight.tables.log import Log
from bayes_resight.tables.options import DATES, INDEPENDENCE, OCCASIONS
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals
from bayes_resight.tables.wide_columns import refuse_strays

_SAYS_MARKED = re.compile(r"m|(mark|tagg|band|collar|ring|re-?sight)ed|re-?sight(ing)?")
_MOST_STATUSES = 10
_IDS_OF_MEANINGS = {"unidentified": ids.UNIDENTIFIED, "uncertain": ids.UNCERTAIN}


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
    table = independent_records(_with_status_in_ids(table), settings)
    if is_of_camera and not settings.gives(SURVEYS):
        settings = settings.with_value(REPEATS, True)
    log = Log(without_sums(table), "count" if "count" in table else None)
    if len(log.table) == 0:
        raise DataError(f"{table.name}: the table has only rows of totals.")
    review_sightings(log.table, settings, _DOUBTS)
    surveys = within_periods(log.table, log.surveys)
    review_marks(log.table, settings, roster, lambda: log.counts, surveys.codes)
    if not settings[REPEATS] and _shows_repeats(log, surveys, settings):
        settings = settings.with_value(REPEATS, True)
    return table, settings


def prepare_counts(
    table: Table, settings: Settings, roster: Table | None, columns: list[str]
) -> tuple[Table, Settings]:
    """A table of counts, whose `columns` are surveys, as a log. It lists every mark."""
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
    table.refuse(table["id"].where(lambda text: not text), "id is empty")
    is_first = np.isin(np.arange(len(table)), within_periods(table, table["id"]).first_rows())
    table.refuse(~is_first, "this id has a row above it too")
    review_sightings(table, settings, [ABOUT_UNMARKED])
    review_marks(table, settings, roster, lambda: counts.sum(axis=1))
    if counts[table.identities == Identity.MARK].max(initial=0) > 1:
        if settings.gives(SURVEYS):
            raise DataError(f"{table.name}: a mark has a count above 1, which --surveys rules out.")
        settings = settings.with_value(REPEATS, True)
    rows, surveys = np.divmod(np.arange(counts.size), len(columns))
    labels = Column.of(map(table.spelling, columns))
    log = table.take(rows).with_columns(
        occasion=labels.take(surveys), count=Column.of(map(str, counts.ravel().tolist()))
    )
    return log, settings


def with_dated_surveys(table: Table, settings: Settings) -> Table:
    """A date in several columns becomes the label of the survey."""
    calendars = Calendars(table, settings[DATES])
    if "occasion" in table:
        return table.with_columns(occasion=calendars.with_years(table["occasion"]))
    if "month" not in table or "day" not in table:
        return table
    table = table.with_columns(occasion=calendars.days)
    if "year" in table:
        table.dates("occasion", "dmy")  # It refuses a day that does not exist.
    return table


def _refuse_signed_occasions(table: Table) -> None:
    labels = set(table["occasion"].distinct)
    table.refuse(
        table["occasion"].where(lambda label: label.startswith("-") and label[1:] in labels),
        "the occasion has a minus sign, by which secr means a loss. Remove the sign, and give the "
        "mark's last survey in the column until of a roster",
    )


def _says_marked_and_unmarked(column: Column) -> bool:
    words = [text.casefold() for text in column.distinct[:_MOST_STATUSES] if len(text) > 1]
    return any(map(_SAYS_MARKED.fullmatch, words)) and "unmarked" in map(likely_meaning, words)


def _with_status_in_ids(table: Table) -> Table:
    """A column may say who was marked. Then a marked animal without an id was not read."""
    by_values = (name for name in table.unconsumed if _says_marked_and_unmarked(table[name]))
    column = table.column_for("status") or next(by_values, "marked_seen")
    if column not in table or table.mapping.get("status") == NO_SUCH_COLUMN:
        return table
    status, name = table[column], table.spelling(column)
    says_yes_or_no = "status" not in name.casefold()

    def meaning(text: str) -> str | None:
        word = text.casefold()
        if word in table.labels or not word:
            return table.labels.get(word)
        if _SAYS_MARKED.fullmatch(word) or (says_yes_or_no and word in cells.YES):
            return "unidentified"
        if word in cells.MISSING or word == "unknown":
            return "uncertain" if word not in (".", "-") else None
        if says_yes_or_no and word in cells.NO:
            return "unmarked"
        return likely_meaning(word) if len(word) > 1 else None  # U may be unmarked or unknown.

    meanings = status.mapped(lambda text: meaning(text) or "")
    if column != "status" and not {"unidentified", "unmarked"} & set(meanings.distinct):
        return table
    if not any(meanings.distinct):
        return table
    table.consume(column, meaning=table.vocabulary["status"].meaning)
    table.refuse(
        meanings.where("unmarked".__eq__) & (table.identities == Identity.MARK),
        f"the animal has an id, but {name} says that it has no mark. If {name} means something "
        f"else, give {columns_option({'status': NO_SUCH_COLUMN})}",
    )
    is_blank = table["id"].where(lambda text: not text)
    is_unknown = is_blank & status.where(bool) & ~meanings.where(bool)
    if is_unknown.any():
        row = int(is_unknown.argmax())
        raise table.error(
            row,
            f"the animal has no id, and {name} is {cells.quoted(status[row])}. Say what that "
            f"means, as in {labels_option({status[row]: 'unmarked'})}",
        )
    marks = table["id"]
    for word, stand_in in _IDS_OF_MEANINGS.items():
        marks = marks.replaced(is_blank & meanings.where(word.__eq__), stand_in)
    return table.with_columns(id=marks)


def _check_row_totals(table: Table, sums: Ints) -> None:
    for column in table.unconsumed:
        if re.fullmatch(r"(total|sum).*|sightings|count", column) and holds_counts(table, column):
            table.consume(column, meaning="the sum of the row, as a check")
            table.refuse(
                table.counts(column) != sums,
                f"{table.spelling(column)} is not the sum of the surveys. Correct it or remove it",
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
    return all(map(cells.is_digits, table["occasion"].distinct)) and splits(
        table, "occasion", column
    )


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
