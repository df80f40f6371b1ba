"""Tables with a row for each survey."""

import re

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import MAX_MARKS, Survey
from bayes_resight.resight.reading.log_rows import with_dated_surveys
from bayes_resight.resight.reading.options import MARKED, REPEATS
from bayes_resight.resight.reading.period_columns import split_by_period
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rosters import rows_with_distinct
from bayes_resight.resight.reading.sites import IF_ONE_POPULATION
from bayes_resight.resight.reading.survey_tables import SurveyTable
from bayes_resight.resight.reading.whole_tables import (
    about_marks_available,
    repeats_marked_option,
    review_sightings,
    without_sums,
)
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.ledger import Doubt, counts_unlike, holds_counts, varies
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import (
    refuse_unlabelled_sums,
    rows_named_totals,
    without_totals,
)

_OF_ANIMALS_SEEN = ("marked_seen", "unmarked_seen", "total_seen", "unidentified", "uncertain")
_SAYS_SEEN = re.compile("seen|sight|observed|counted", re.IGNORECASE)


def prepare_totals(
    table: Table, settings: Settings, roster: Table | None, surveys: SurveyTable | None
) -> tuple[Table, Settings]:
    if roster is not None or settings[MARKED] == "unknown":
        raise DataError(
            f"{table.name}: survey totals need the number of marks, so --roster and --marked "
            "unknown do not apply."
        )
    table = _with_labels(with_dated_surveys(table, settings))
    if (
        surveys is not None
        and "marked_available" in surveys.table
        and "marked_available" not in table
    ):
        table = _with_marks_available(table, surveys)
    table.consume("occasion", "marked_available", "marked_seen", "unmarked_seen", "total_seen")
    # Only the user can say whether the other columns already hold these two.
    table.consume(*(name for name in ("unidentified", "uncertain") if name in table.mapping))
    uncertain = table.column_for("uncertain")
    if uncertain and "unmarked_seen" in table and holds_counts(table, uncertain):
        table = table.renamed(uncertain, "uncertain")
        table.consume("uncertain")
    for name in {"unidentified", "uncertain"} & set(table.uses):  # Often only filled if any.
        filled = table[name].mapped(lambda text: cells.blank_if_missing(text) or "0")
        table = table.with_columns(**{name: filled})

    def is_other_marked(table: Table, column: str) -> bool:
        is_stated = repeats_marked_option(table, column, settings)
        is_other = counts_unlike("marked_seen")(table, column) and not is_stated
        return is_other and not _has_parts(table, "marked_seen")

    doubts = [
        Doubt("marked_seen", _varies_below_constant_marks, any_name=True),
        Doubt("unidentified", holds_counts),
        Doubt("uncertain", holds_counts),
        about_marks_available(settings),
        Doubt("marked_seen", is_other_marked),
        Doubt("unmarked_seen", _is_other_unmarked),
        Doubt("total_seen", _is_other_total),
    ]
    review_sightings(without_sums(table), settings, doubts)
    if "marked_available" not in table and settings[MARKED] is None:
        raise DataError(
            f"{table.name}: the table does not say how many marks were present. Give --marked, or "
            "add a column marked_available."
        )
    return table, settings


def _with_labels(table: Table) -> Table:
    """Surveys without labels are numbered within each period."""
    if "occasion" in table:
        return table
    summed = [name for name in _OF_ANIMALS_SEEN if name in table.layout]
    table = without_totals(table, summed)
    refuse_unlabelled_sums(table, summed, "occasion")
    numbers = np.zeros(len(table), np.int64)
    for rows in table.column_or_blanks("period").rows_of_each():
        numbers[rows] = np.arange(1, len(rows) + 1)
    return table.with_columns(occasion=Column.of(map(str, numbers.tolist())))


def _with_marks_available(table: Table, surveys: SurveyTable) -> Table:
    """From the row that the table of surveys has for each survey, or for its period."""
    source, is_total = surveys.table, rows_named_totals(table, ["occasion"])
    periods = {place: rows[~is_total[rows]] for place, rows in split_by_period(table).rows.items()}
    labels = {place: table["occasion"].take(rows).distinct for place, rows in periods.items()}
    found = surveys.rows_for(labels, is_log=False)
    if "site" in table.uses and "site" not in {*table.mapping, *source.uses}:
        raise DataError(f"{source.name}: the marks are not given by site. {IF_ONE_POPULATION}")
    marks = [""] * len(table)
    for place, rows in periods.items():
        for row in rows.tolist():
            own = found[place].get(table["occasion"][row], found[place].get(""))
            if own is None:
                raise table.error(row, f"{source.name} has no row with the marks of this survey")
            marks[row] = str(source.row(own).count("marked_available", MAX_MARKS))
    source.consume("marked_available")
    return table.with_columns(marked_available=Column.of(marks))


def _seen(table: Table) -> dict[str, Ints]:
    """Each column of animals seen, with 0 for those that are not read."""
    none = np.zeros(len(table), np.int64)
    return {name: table.counts(name) if name in table.uses else none for name in _OF_ANIMALS_SEEN}


def _varies_below_constant_marks(table: Table, column: str) -> bool:
    """A column called marked that never changes may be the marks present, and this those seen."""
    marked = table["marked_seen"].distinct
    if len(marked) > 1 or "marked_available" in table or not varies(table, column):
        return False
    if _SAYS_SEEN.search(table.spelling("marked_seen")):
        return False
    is_whole = all(map(cells.is_digits, [*marked, *table[column].distinct]))
    return is_whole and bool(table.counts(column).max() <= int(marked[0]))


def _is_other_unmarked(table: Table, column: str) -> bool:
    if not holds_counts(table, column) or table[column].where(cells.is_missing).any():
        return False
    is_other = (table.counts(column) != _unmarked(table, _seen(table))).any()
    return bool(is_other) and not _has_parts(table, "unmarked_seen")


def _has_parts(table: Table, role: str) -> bool:
    """Whether columns such as marked_males and marked_females add up to the one that is read."""
    parts = [
        table.counts(column)
        for column in table.columns_like(role)
        if all(map(cells.is_digits, table[column].distinct))
    ]
    return role in table and len(parts) > 1 and np.array_equal(sum(parts), table.counts(role))


def _is_other_total(table: Table, column: str) -> bool:
    """Large enough to be the total, but not the sum of the others."""
    if not holds_counts(table, column) or table[column].where(cells.is_missing).any():
        return False
    seen, total = _seen(table), table.counts(column)
    unmarked = _unmarked(table, seen)
    sure = seen["marked_seen"] + seen["unidentified"] + unmarked
    is_sum = (total == sure).all() or (total == sure + seen["uncertain"]).all()
    return not is_sum and bool(np.median(total - unmarked) >= 0)


def _unmarked(table: Table, seen: dict[str, Ints]) -> Ints:
    """From their own column, which must agree with any total, or else from the total."""
    if "total_seen" not in table:
        return seen["unmarked_seen"]
    rest = seen["total_seen"] - seen["marked_seen"] - seen["unidentified"] - seen["uncertain"]
    total = table.spelling("total_seen")
    if "unmarked_seen" not in table:
        table.refuse(rest < 0, f"{total} is less than the marked animals seen")
        return rest
    table.refuse(
        (rest != seen["unmarked_seen"]) & (rest + seen["uncertain"] != seen["unmarked_seen"]),
        f"{total} is not the sum of the marked and the unmarked. If it means something else, give "
        f"{columns_option({'total_seen': NO_SUCH_COLUMN})}",
    )
    return seen["unmarked_seen"]


def from_survey_totals(reader: PeriodReader) -> SightingGrid:
    table, repeats = reader.table, reader.settings[REPEATS]
    seen = _seen(table)
    marked, unmarked = seen["marked_seen"] + seen["unidentified"], _unmarked(table, seen)
    surveys = []
    remedy = (
        f"If each row is a count of its own, give {columns_option({'occasion': NO_SUCH_COLUMN})}"
    )
    for row in rows_with_distinct(table, "occasion", remedy):
        available = reader.marks_available
        if "marked_available" in table:
            available = row.count("marked_available", MAX_MARKS)
        survey = Survey(row["occasion"], available, marked[row.position], unmarked[row.position])
        with row.blamed():
            survey.check_marks(once_per_survey=not repeats)
        if reader.marked not in (None, available):
            raise row.error(f"marked_available is {available}, but --marked is {reader.marked}")
        surveys.append(survey)
    reader.finish_rows({name: counts for name, counts in seen.items() if name in table.uses})
    reader.note_uncertain(
        int(seen["uncertain"].sum()), marked=int(marked.sum()), unmarked=int(unmarked.sum())
    )
    period = reader.period(
        each_row_holds="the totals of a survey",
        unmarked_in_table=int(unmarked.sum()),
        once_per_survey=None if repeats else reader.number_of_surveys(surveys),
        lists_marks=False,
    )
    return SightingGrid.of_one_period(period, surveys=surveys)
