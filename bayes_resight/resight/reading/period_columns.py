"""Splitting a table of sightings by its columns of periods and sites."""

from typing import NamedTuple

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.resight.reading.label_matching import evenly_spaced
from bayes_resight.resight.reading.options import PERIOD
from bayes_resight.resight.reading.sites import IF_ONE_POPULATION, has_separate_sites
from bayes_resight.tables import cells, ids
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import natural_order
from bayes_resight.tables.dates import evident_times
from bayes_resight.tables.header_search import is_secr
from bayes_resight.tables.ledger import splits, varies
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import rows_named_totals, totals_set_aside

# With sites, the column period names both, and this one keeps what the user wrote in it.
_SEASON = "season at the site"
_MOST_DIGITS_IN_A_CYCLE = 3  # Days of the year.


class Place(NamedTuple):
    """The label of a period, and in a study of several populations its site and season."""

    label: str
    site: str = ""
    season: str = ""


class Periods(NamedTuple):
    """The rows of each. `in_time` says that the labels or seasons are times, which order them."""

    rows: dict[Place, Ints]
    in_time: bool


def with_periods_checked(table: Table, settings: Settings, roster: Table | None) -> Table:
    """The rows of every period, or only of the chosen one. In secr's files that is the session."""
    if _has_sessions_of_secr(table):
        table = table.renamed("session", "period")
    has_sites, chosen = has_separate_sites(table, settings, roster), settings[PERIOD]
    has_periods = "period" in table
    column_of_role = {"period": "period"} if has_periods else {}
    table.consume("period")
    if has_sites:
        table.consume("site")
        column_of_role = {"site": "site", "period": _SEASON} if has_periods else {"site": "site"}
        seasons = table.column_or_blanks("period")
        labels = table["site"].joined(seasons, lambda *parts: ", ".join(filter(None, parts)))
        table = table.with_columns(period=labels, **{_SEASON: seasons})
    if not column_of_role:
        if chosen is not None:
            raise DataError(f"{table.name}: there is no column period, so --period does not apply.")
        return table
    columns = list(column_of_role.values())
    table = _without_grand_totals(table, columns)
    for role, column in column_of_role.items():
        _refuse_slips(table, column, role)
        table.notes.extend(ids.lookalikes(table[column].distinct, f"{role}s", "populations"))
    if has_periods:
        _note_numbers_that_start_again(table, column_of_role["period"])
    return table if chosen is None else _chosen_rows(table, chosen, columns)


def _chosen_rows(table: Table, chosen: str, parts: list[str]) -> Table:
    """A label chooses one period, and a site or a season alone all that have it."""
    for column in ("period", *parts):
        is_chosen = table[column].where(lambda label: evenly_spaced(label) == evenly_spaced(chosen))
        if is_chosen.any():
            break
    else:
        require_choice("period", chosen, table["period"].distinct)
    if not is_chosen.all():
        table.notes.append(f"{(~is_chosen).sum():,} rows of other periods were set aside.")
    return table.take(is_chosen)


def split_by_period(table: Table) -> Periods:
    """By site, and then by time. A table without the columns is one period."""
    if "period" not in table:
        return Periods({Place(""): np.arange(len(table))}, in_time=False)
    has_sites = _SEASON in table
    times = table[_SEASON if has_sites else "period"]
    sites = table.column_or_blanks("site" if has_sites else None)
    in_order = _in_order_of_time(times.distinct) if all(times.distinct) else None
    ranks = {label: rank for rank, label in enumerate(in_order or times.distinct)}
    periods = {}
    for rows in sorted(
        table["period"].rows_of_each(),
        key=lambda rows: (sites.codes[rows[0]], ranks[times[rows[0]]]),
    ):
        first = rows[0]
        season = times[first] if has_sites else ""
        periods[Place(table["period"][first], sites[first], season)] = rows
    return Periods(periods, in_time=in_order is not None and len(in_order) > 1)


def within_periods(table: Table, labels: Column) -> Column:
    """The labels of a table's rows, made to differ between its periods."""
    if "period" not in table:
        return labels
    return labels.paired(table["period"])


def repeats_within_periods(table: Table, column: str) -> bool:
    """Whether two rows of one period have the same text."""
    return len(within_periods(table, table[column]).distinct) < len(table)


def _has_sessions_of_secr(table: Table) -> bool:
    """Its occasions start again in each session. Other sessions may be parts of one period."""
    if not is_secr(list(table.spellings.values())) or "period" in {*table.names, *table.mapping}:
        return False
    return "session" in table and (
        splits(table, "occasion", "session") or not varies(table, "session")
    )


def _without_grand_totals(table: Table, parts: list[str]) -> Table:
    """A row of totals belongs to a period only if it follows some of that period's own rows."""
    is_total = rows_named_totals(table, ("id", "occasion", *parts))
    if not is_total.any():
        return table
    periods = table["period"]
    first_own_rows = np.full(len(periods.distinct), len(table))
    np.minimum.at(first_own_rows, periods.codes[~is_total], np.flatnonzero(~is_total))
    is_of_no_period = np.arange(len(table)) < first_own_rows[periods.codes]
    return totals_set_aside(table, is_of_no_period)


def _refuse_slips(table: Table, name: str, role: str) -> None:
    """A missing label, or a single word among numbers, would make a population of its own."""
    column = table[name]
    if len(column.distinct) == 1:
        return
    remedy = f". {IF_ONE_POPULATION.removesuffix('.')}" if role == "site" else ""
    words = [label for label in column.distinct if not label[:1].isdigit()]
    for word in words:
        if cells.is_missing(word) or word.startswith("#"):
            raise table.error(
                column.first_row(word), f"{role} is {repr(word) if word else 'empty'}{remedy}"
            )
    if len(words) == 1 and len(column.distinct) > 2:
        rows = np.flatnonzero(column.where(lambda label: label == words[0]))
        if len(rows) == 1:
            cause = f"{role} is {cells.quoted(words[0])}, although the others are numbers"
            raise table.error(int(rows[0]), cause)


def _note_numbers_that_start_again(table: Table, name: str) -> None:
    """Rows that run 11, 12, 1 or 98, 99, 00 may be in order of time, and their numbers not."""
    labels = table[name].distinct
    if not all(label.isdecimal() and len(label) <= _MOST_DIGITS_IN_A_CYCLE for label in labels):
        return
    numbers = list(map(int, labels))
    start = numbers.index(min(numbers))
    is_rotated = start > 0 and numbers[start:] + numbers[:start] == sorted(numbers)
    if is_rotated and numbers[0] - numbers[-1] > 1:
        table.note(
            f"period {labels[start]} is taken to come before {labels[0]}, though its rows come "
            "later. If the numbers start again, as months do, any rise or fall is wrong: write the "
            "year in full, as in 2020 or 2020-11."
        )


def _in_order_of_time(labels: list[str]) -> list[str] | None:
    """None if the labels are not times, as those of sites are not."""
    if times := evident_times(labels):
        return [label for _, label in sorted(zip(times.values, labels, strict=True))]
    if all(map(str.isdecimal, labels)):
        return sorted(labels, key=natural_order)
    return None
