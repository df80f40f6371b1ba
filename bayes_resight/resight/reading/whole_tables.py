"""The questions that any table of sightings must answer before it is split into periods."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from numpy.typing import NDArray

from bayes_resight.core.arrays import Flags
from bayes_resight.core.options import Settings
from bayes_resight.resight.reading.mark_times import may_follow_first_survey
from bayes_resight.resight.reading.options import MARKED, UNMARKED
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.doubtful_ids import review_ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import Doubt, holds_counts, review, splits
from bayes_resight.tables.options import DATES
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import rows_named_totals
from bayes_resight.tables.where import where_option


def rows_of_sums(table: Table) -> Flags:
    """The rows whose survey or id is a word such as Total."""
    return rows_named_totals(table, {"occasion", "id"} & set(table.uses))


def without_sums(table: Table) -> Table:
    is_total = rows_of_sums(table)
    return table.without(is_total)


def review_sightings(table: Table, settings: Settings, doubts: Iterable[Doubt]) -> None:
    """Go through a layout's own `doubts` and those of every layout."""

    def may_be_late(table: Table, column: str) -> bool:
        return may_follow_first_survey(table, column, table, settings[DATES])

    doubts = [
        *doubts,
        Doubt("period", _splits_a_period, is_mild=True, advice=partial(_on_pooling, "period")),
        Doubt("site", _may_be_sites, is_mild=True, advice=partial(_on_pooling, "site")),
        Doubt("observer", lambda table, _: "observer" in table.rivals, is_mild=True),
    ]
    if "id" in table.uses:
        doubts.append(Doubt("from", may_be_late, advice=_on_late_marks))
    review(table, doubts)


def review_marks(
    table: Table,
    settings: Settings,
    roster: Table | None,
    counts: NDArray[Any],
    surveys: NDArray[Any] | None = None,
) -> None:
    """Ask about the ids that may not be marks. `counts` has the sightings of each row."""
    has_unmarked = (table.identities == Identity.UNMARKED).any() or settings.gives(UNMARKED)
    sure = set() if roster is None else set(roster["id"].distinct)
    review_ids(table, counts, occasions=surveys, sure=sure, lacks_unmarked=not has_unmarked)


def repeats_marked_option(table: Table, column: str, settings: Settings) -> bool:
    return table[column].distinct == [str(settings[MARKED])]


def about_marks_available(settings: Settings) -> Doubt:
    """A column that went unread may give another number of marks than --marked does."""

    def evidence(table: Table, column: str) -> bool:
        if "marked_available" in table or repeats_marked_option(table, column, settings):
            return False
        return holds_counts(table, column)

    return Doubt("marked_available", evidence)


def _splits_a_period(table: Table, column: str) -> bool:
    return splits(table, "period", column)


def _may_be_sites(table: Table, column: str) -> bool:
    """The column site itself was weighed when a table was split, which RMark's is not."""
    is_weighed = column == "site" and "ch" not in table.uses
    return not is_weighed and _splits_a_period(table, column)


def _on_pooling(role: str, table: Table, column: str) -> str:
    name, values = table.spelling(column), [text for text in table[column].distinct if text]
    return (
        f"the column {name} has {len(values)} values, which are pooled as one closed population. "
        f"If they are not one, give {columns_option({role: name})}, or choose one, as in "
        f"{where_option(name, values[0])}."
    )


def _on_unmarked(table: Table, column: str) -> str:
    return (
        f"the column {table.spelling(column)!r} may count unmarked animals, but they need rows of "
        "their own, with the id 'unmarked'. If those rows or --unmarked already have them, give "
        f"{columns_option({'unmarked_seen': NO_SUCH_COLUMN})}."
    )


ABOUT_UNMARKED = Doubt("unmarked_seen", holds_counts, advice=_on_unmarked)


def _on_late_marks(table: Table, column: str) -> str:
    return (
        f"the column {table.spelling(column)!r} may show marks that were put on after the first "
        "survey. Give such dates in a roster, which also lists the marks that were never seen. If "
        f"every mark was present throughout, give {columns_option({'from': NO_SUCH_COLUMN})}."
    )
