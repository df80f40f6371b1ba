"""The columns of a summary table. Several can say the same, and then they must agree."""

from typing import Any

import numpy as np

from bayes_resight.capture.reading.occasion_tables import key_column
from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.ledger import Doubt, Evidence, counts_unlike, holds_counts, review
from bayes_resight.tables.table import Table

_FIRST, _LAST = 0, -1
# The rows in which a column must be 0 or does not matter, so that tables leave it blank.
_MAY_BE_BLANK = {
    "m": [_FIRST],
    "R": [_LAST],
    "r": [_LAST],
    "z": [_FIRST, _LAST],
    "newly_marked": [_LAST],
    "marks_at_large": [_FIRST],
}
_OF_OPEN_STUDIES = {
    "r": "those released that were caught later",
    "z": "those missed, but caught before and after",
}


def with_symbols_settled(table: Table) -> Table:
    """Schnabel's M is the marks at large, but in other tables a capital M stands for m."""
    if "m" in table.mapping or table.spelling("m") != "M":
        if "M" in table and "marks_at_large" not in (*table.names, *table.mapping):
            return table.renamed("M", "marks_at_large")
        return table
    table.consume("m")
    recaptures = table.vocabulary["m"]
    for column in table.names:
        # Nothing is caught again at first, and nobody starts by releasing none.
        is_rival = column not in ("n", "m", "z", "lost") and table[column][_FIRST] in ("", "0")
        is_rival &= not column.startswith("next_caught") and column != key_column(table)
        if not (is_rival and counts_unlike("m")(table, column)):
            continue
        theirs = table.spelling(column)
        raise DataError(
            f"{table.name}: either M or {theirs} may hold {recaptures.meaning}. If M is the marks "
            f"at large, give {columns_option({'m': theirs, 'marks_at_large': 'M'})}. If it is the "
            f"recaptures, give {columns_option({'m': 'M'})}."
        )
    return table


def totals_of(table: Table, *, is_open: bool) -> dict[str, Any]:
    """The columns, under the names of the fields of `OccasionCounts`.

    In the table of an open study, M is an estimate and so is no check on the rest.
    """
    marked = _filled_counts(table, "m")
    if "n" in table:
        caught = _filled_counts(table, "n")
    else:
        caught = _filled_counts(table, "unmarked") + marked
    if "unmarked" in table:
        _agree(table, "unmarked", _filled_counts(table, "unmarked") != caught - marked, "n − m")
    totals = {"caught": caught, "marked": marked}
    # Alone, r is the number released; beside R, it is the number caught again.
    if "r" in table and "R" in table:
        totals["caught_again"] = _filled_counts(table, "r")
    if "z" in table:
        totals["missed"] = _filled_counts(table, "z")
    is_open = is_open or len(totals) > 2
    totals["released"] = _released(table, caught, marked, is_open=is_open)
    _review(table, totals, is_open=is_open)
    return totals


def _released(table: Table, caught: Ints, marked: Ints, *, is_open: bool) -> Ints:
    """The first column that implies R gives it, and the others are checked against that."""
    released = None
    if column := next((name for name in ("R", "r") if name in table), None):
        released = _filled_counts(table, column)
        table.consume(column, meaning=table.vocabulary["R"].meaning)
    if "lost" in table:
        kept = caught - counts_in(table, "lost")
        is_wrong = kept < 0
        if released is not None:
            is_wrong[:_LAST] |= kept[:_LAST] != released[:_LAST]
        table.refuse(is_wrong, "the released and the lost do not add up to n")
        released = kept
    if "newly_marked" in table:
        new = _filled_counts(table, "newly_marked")
        _agree(table, "newly_marked", new > caught - marked, "at most n − m")
        if released is None:
            released = new + marked
        is_wrong = released > new + marked  # It is less if a recaptured animal died.
        _agree(table, "newly_marked", np.append(is_wrong[:_LAST], False), "at least R − m")
    if "marks_at_large" in table and not is_open:
        at_large = _filled_counts(table, "marks_at_large")
        _agree(
            table,
            "marks_at_large",
            at_large[:1] != 0,
            "0 before the first occasion. Add a first row for any marks that were released earlier",
        )
        if released is None:
            released = np.append(np.diff(at_large) + marked[:_LAST], caught[_LAST])
            table.reading.append(f"The releases follow from {table.spelling('marks_at_large')}.")
        added = np.clip(released, 0, caught) - marked
        is_wrong = at_large != np.cumsum(added) - added
        _agree(table, "marks_at_large", is_wrong, "the marks that the rows above it released")
    return caught if released is None else released


def _agree(table: Table, column: str, is_wrong: Flags, expected: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.error(
            row,
            f"{table.spelling(column)} is {table[column][row]}, but should be {expected}. If it is "
            f"not {table.vocabulary[column].meaning}, give "
            f"{columns_option({column: NO_SUCH_COLUMN})}",
        )


def _review(table: Table, totals: dict[str, Ints], *, is_open: bool) -> None:
    caught, marked, released = totals["caught"], totals["marked"], totals["released"]
    added = released - marked

    def counts_other_than(*implied: Ints, rows: slice = slice(None)) -> Evidence:
        def evidence(table: Table, column: str) -> bool:
            given = [text or "0" for text in table[column]][rows]
            is_implied = any(given == list(map(str, each[rows])) for each in implied)
            return holds_counts(table, column) and not is_implied

        return evidence

    at_large = np.cumsum(added) - added
    implied = released, added, marked, at_large, at_large + added
    is_new = counts_other_than(*implied, rows=slice(_LAST))  # The last release does not matter.

    def fits_in_the_catch(table: Table, column: str) -> bool:
        if not is_new(table, column) or table[column].where(lambda text: not text.isdigit()).any():
            return False
        counts = table.counts(column)
        numbers_the_rows = column in ("day", "month") or (np.diff(counts) == 1).all()
        return not numbers_the_rows and bool((counts <= caught).all())

    doubts = [
        Doubt("n", counts_other_than(caught, np.cumsum(caught), np.cumsum(caught - marked))),
        Doubt("m", counts_unlike("m")),
    ]
    if not is_open:
        doubts.append(Doubt("marks_at_large", counts_other_than(*implied)))
    if table.uses.keys() & {"R", "r", "lost", "newly_marked", "marks_at_large"}:
        is_other_loss = counts_other_than(caught - released, rows=slice(_LAST))
        doubts.append(Doubt("lost", is_other_loss, is_mild=True))
    else:
        doubts += [
            Doubt("lost", holds_counts),
            Doubt("R", is_new, other_roles=("newly_marked",)),
            Doubt("newly_marked", is_new, other_roles=("unmarked",)),
            Doubt(
                "R",
                fits_in_the_catch,
                other_roles=("newly_marked", "lost"),
                any_name=True,
                is_mild=True,
            ),
        ]
    review(table, doubts)


def _filled_counts(table: Table, column: str) -> Ints:
    is_blank = table[column].where(cells.is_missing)
    is_blank[_MAY_BE_BLANK.get(column, [])] = False
    table.refuse(is_blank, f"{column} is missing. Write 0 if there were none")
    return counts_in(table, column, _OF_OPEN_STUDIES.get(column))


def counts_in(table: Table, column: str, meaning: str | None = None) -> Ints:
    """Consume a column of counts, in which a blank is 0."""
    table.consume(column, meaning=meaning)
    return table.counts_or(column, 0)
