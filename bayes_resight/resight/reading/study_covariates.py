"""The columns left over in a study's tables, as the covariates of its grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.placed_columns import NOWHERE, Kind, PlacedColumn, PlacedRows
from bayes_resight.tables import ids
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.ledger import leave_remarks, note_unused
from bayes_resight.tables.table import Table


def rows_in_grid(
    table: Table, grid: SightingGrid, periods: Ints, *, has_surveys: bool = False
) -> PlacedRows:
    """Given each row's period, its id places it, and with `has_surveys` its occasion too."""
    surveys = marks = None
    if has_surveys:
        keys = zip(grid.surveys.period.tolist(), grid.surveys.labels, strict=True)
        positions = {key: position for position, key in enumerate(keys)}
        surveys = _looked_up(periods, table["occasion"], positions)
    if "id" in table.uses:
        keys = zip(grid.spans.period.tolist(), grid.spans.names, strict=True)
        positions = dict(zip(keys, grid.spans.mark.tolist(), strict=True))
        marks = _looked_up(periods, table["id"], positions)
    return PlacedRows(table, grid, periods, surveys, marks)


def _looked_up(periods: Ints, labels: Column, positions: dict[tuple[int, str], int]) -> Ints:
    size = len(labels.distinct)
    pairs, of_rows = np.unique(periods * size + labels.codes, return_inverse=True)
    keys = ((pair // size, labels.distinct[pair % size]) for pair in pairs.tolist())
    return np.array([positions.get(key, NOWHERE) for key in keys], np.int64)[of_rows]


def with_covariates(grid: SightingGrid, sources: Sequence[PlacedRows]) -> SightingGrid:
    """Each table's ledger is told what its columns became."""
    found: dict[str, PlacedColumn] = {}
    observer = None
    remarks = dict.fromkeys(each for rows in sources for each in leave_remarks(rows.table))
    for rows in sources:
        own = {}
        if observers := _observers(rows):
            observer = rows.table.spelling("observer")
            own[observer] = observers
        own |= _further_columns(rows)
        for name, placed in own.items():
            found[name] = _one_of(name, found[name], placed, grid) if name in found else placed
    if observer and (found[observer].kind is not Kind.SURVEY or found[observer].covariate.conflict):
        cause = found[observer].covariate.conflict or "They are given by period."
        found[observer].table.note(f"the observers are not allowed for. {cause}")
        observer = None

    of_kind: dict[Kind, dict[str, Covariate]] = {
        Kind.MARK: dict(grid.roster.covariates),
        Kind.SURVEY: dict(grid.surveys.covariates),
        Kind.PERIOD: dict(grid.covariates),
    }
    for name, placed in found.items():
        # The grid's own, such as a MARK file's, have no rows to compare.
        if holder := next((each for each in of_kind.values() if name in each), None):
            conflict = f"{placed.table.name}: the data have a covariate {name} too. Rename one."
            holder[name] = replace(holder[name], conflict=conflict)
        else:
            of_kind[placed.kind][name] = placed.covariate
    return replace(
        grid,
        periods=tuple(replace(each, reading=(*each.reading, *remarks)) for each in grid.periods),
        roster=replace(grid.roster, covariates=of_kind[Kind.MARK]),
        surveys=replace(grid.surveys, covariates=of_kind[Kind.SURVEY], observer=observer),
        covariates=of_kind[Kind.PERIOD],
    )


def _observers(rows: PlacedRows) -> PlacedColumn | None:
    """A factor, if each survey had one. Otherwise the column is like any other."""
    table = rows.table
    if "observer" not in table:
        return None
    placed = rows.of_surveys("observer")
    if placed is None:
        table.uses.pop("observer", None)
        return None
    table.consume("observer")
    factor = placed.covariate.as_factor()
    table.notes.extend(ids.lookalikes(factor.levels or (), "observers", "people"))
    return replace(placed, covariate=factor)


def _further_columns(rows: PlacedRows) -> dict[str, PlacedColumn]:
    table = rows.table
    # A column from which --where chose one value has done its work.
    columns = [each for each in table.unconsumed if len(table.choosing.get(each, ())) != 1]
    placed = {column: rows.placed(column) for column in columns}
    for column, each in placed.items():
        if each.has_values:
            table.consume(column, meaning=f"a covariate of {each.kind}s")
    note_unused(table)
    return {table.spelling(column): each for column, each in placed.items()}


def _one_of(
    name: str, first: PlacedColumn, second: PlacedColumn, grid: SightingGrid
) -> PlacedColumn:
    """Two tables may share a column, as a log and its roster do, if they agree."""
    if not first.has_values or not second.has_values:
        return second if second.has_values else first
    kinds = {first.kind, second.kind}
    conflict = None
    if kinds == {Kind.MARK, Kind.SURVEY}:
        conflict = (
            f"{name} describes {first.kind}s in {first.table.name}, but {second.kind}s in "
            f"{second.table.name}. Rename one."
        )
    else:
        columns = grid.surveys.period if Kind.SURVEY in kinds else slice(None)
        one, other = (_labelled(each, columns) for each in (first, second))
        rows, labels, other_rows, other_labels = np.broadcast_arrays(*one, *other)
        differs = (rows != NOWHERE) & (other_rows != NOWHERE) & (labels != other_labels)
        if differs.any():
            conflict = (
                f"{first.table.place(rows[differs][0])}: {name} is {labels[differs][0]!r}, but "
                f"{second.table.place(other_rows[differs][0])} has {other_labels[differs][0]!r}."
            )
    if conflict:
        return replace(second, covariate=replace(second.covariate, conflict=conflict))
    is_first_fuller = first.kind is second.kind and not first.covariate.conflict
    return first if is_first_fuller and second.covariate.conflict else second


def _labelled(placed: PlacedColumn, columns: Ints | slice) -> tuple[np.ndarray, np.ndarray]:
    """The row and the text of each value. A period's are repeated in the given `columns`."""
    own = columns if placed.kind is Kind.PERIOD else slice(None)
    labels = np.vectorize(placed.covariate.label, otypes=[object])(placed.covariate.values)
    return placed.rows[:, own], labels[:, own]
