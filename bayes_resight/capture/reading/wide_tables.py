"""Tables with a row for each animal and a 0/1 column for each occasion."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from bayes_resight.capture.reading.history_tables import records_of
from bayes_resight.capture.reading.options import DATES, OCCASIONS
from bayes_resight.capture.reading.records import (
    CAUGHT,
    NO_SURVEY,
    NOT_CAUGHT,
    Records,
    Symbols,
    check_size,
    notes_on_gaps,
)
from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import STEM_OF_DATES, occasion_families, plain_name
from bayes_resight.tables.dates import DateError, Times, label_times
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals

_USUAL_STEMS = re.compile(
    rf"|{STEM_OF_DATES}|[ystvxo]|ch|occ(asion)?|cap(ture)?|det|enc|day|night|week|month|year|yr|"
    r"visit|survey|session|sample|period|event|time"
)
_LIKE_AN_OCCASION = re.compile(r"\d|first|initial|marking|release|last|final|extra|recap")
_ONE_NUMBER = re.compile(r"(?P<before>\D*)(?P<number>\d{1,15})(?P<after>\D*)")
_SYMBOLS = {
    **dict.fromkeys(("1", "1.0", "1,0", "x", "true", "yes", "y"), CAUGHT),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), NOT_CAUGHT),
    **dict.fromkeys(cells.MISSING, NO_SURVEY),
}
# A family of columns holds encounters if this share of its first cells are symbols.
_LEAST_SHARE_OF_SYMBOLS = 0.6
_ROWS_SAMPLED = 200
_LONGEST_STEP = 50  # A longer one between numbers is a century passing, as in 98, 99, 00.


def occasion_columns(table: Table, chosen: Sequence[str] | None) -> list[str]:
    """The user's columns; or the one family that holds encounters, if there is one."""
    if chosen is not None:
        return _chosen_columns(table, chosen)
    families = {
        stem: columns for stem, columns in _families(table).items() if _hold_symbols(table, columns)
    }
    if len(families) <= 1:
        return next(iter(families.values()), [])
    # Families as long as the one with a usual stem are covariates that change over time.
    usual = [stem for stem in families if _USUAL_STEMS.fullmatch(stem)]
    if len(usual) == 1 and len({len(columns) for columns in families.values()}) == 1:
        return families[usual[0]]
    ranges = [column_range(table, columns) for columns in families.values()]
    raise DataError(
        f"{table.name}: each of {listed(ranges)} could hold the captures. Say which, as in "
        f"--occasions {ranges[0]}."
    )


def column_range(table: Table, columns: Sequence[str]) -> str:
    """As --occasions takes it."""
    return f"{table.spelling(columns[0])}..{table.spelling(columns[-1])}"


def _chosen_columns(table: Table, chosen: Sequence[str]) -> list[str]:
    names = table.names
    positions = {plain_name(table.spelling(name)): position for position, name in enumerate(names)}
    columns = []
    for name_or_range in chosen:
        ends = [plain_name(end) for end in str(name_or_range).split("..")]
        for end in ends:
            require_choice(f"column of {table.name}:", end, positions)
        columns += names[positions[ends[0]] : positions[ends[-1]] + 1]
    if len(set(columns)) != len(columns) or len(columns) < 2:
        raise DataError("--occasions takes 2 or more different columns, as in y1..y5.")
    return columns


def _families(table: Table) -> dict[str, list[str]]:
    names = table.names
    families = occasion_families([table.spelling(name) for name in names])
    return {stem: [names[position] for position in each] for stem, each in families.items()}


def _hold_symbols(table: Table, columns: list[str]) -> bool:
    rows = range(min(len(table), _ROWS_SAMPLED))
    are_symbols = [table[column][row].casefold() in _SYMBOLS for column in columns for row in rows]
    return bool(np.mean(are_symbols) > _LEAST_SHARE_OF_SYMBOLS)


def from_wide_table(table: Table, columns: list[str], settings: Settings) -> Records:
    table = without_totals(table, ["freq"] if "freq" in table else columns)
    check_size(table.name, rows=len(table), occasions=len(columns))
    table.consume(*columns)
    times, counts_time = _times(table, columns, settings[DATES])
    if times is not None and min(times.intervals) < 0:
        order = np.argsort(times.values)
        columns = [columns[position] for position in order]
        times = Times(times.values[order], times.unit)
        table.notes.append("the columns of the occasions were out of order, and are sorted.")
    if not settings[OCCASIONS]:
        _refuse_strays(table, columns)
    labels = tuple(map(table.spelling, columns))
    symbols = _symbols(table, columns)
    table.reading.append(
        f"Each row is an animal. The occasions are the columns {labels[0]} to {labels[-1]}."
    )
    records = records_of(table, symbols, settings)
    records.labels = labels
    if times is not None and counts_time:
        records.times = times
        records.notes += notes_on_gaps(times)
    return records


def _symbols(table: Table, columns: list[str]) -> Symbols:
    symbols = np.column_stack([_symbols_in(table, column) for column in columns])
    if not (symbols == NOT_CAUGHT).any():
        has_captures = (symbols == CAUGHT).any(axis=0)
        symbols[(symbols == NO_SURVEY) & has_captures] = NOT_CAUGHT
        table.reading.append("No cell holds 0, so an empty one is read as not caught.")
    return symbols


def _symbols_in(table: Table, column: str) -> Symbols:
    def symbol(text: str) -> int:
        if text.casefold() not in _SYMBOLS:
            raise DataError(
                f"{table.spelling(column)} is {cells.quoted(text)}. Write 1 for caught and 0 for "
                "not"
            )
        return int(_SYMBOLS[text.casefold()])

    return table.parsed(column, symbol, np.uint8)


def _refuse_strays(table: Table, columns: list[str]) -> None:
    """A 0/1 column among or beside the occasions may be one, under a name that does not match."""
    names = table.names
    positions = [names.index(column) for column in columns]
    first, last = min(positions), max(positions)
    in_families = {name for family in _families(table).values() for name in family}
    for position in range(max(first - 1, 0), min(last + 2, len(names))):
        name = names[position]
        if name in in_families or name in ("id", "freq", "lost"):
            continue
        if not set(table[name].distinct) <= {"0", "1", ""}:
            continue
        has_the_uncaught = set(compress(table[name], _never_caught(table, columns))) == {"1"}
        if first < position < last or _LIKE_AN_OCCASION.search(name) or has_the_uncaught:
            raise DataError(
                f"{table.name}: the 0/1 column {table.spelling(name)!r} could be an occasion or a "
                f"covariate. List the occasions, as in --occasions {column_range(table, columns)}."
            )


def _never_caught(table: Table, columns: list[str]) -> Flags:
    is_caught = np.zeros(len(table), bool)
    for column in columns:
        is_caught |= table[column].where(lambda text: _SYMBOLS.get(text.casefold()) == CAUGHT)
    return ~is_caught


def _times(table: Table, columns: list[str], date_order: str | None) -> tuple[Times | None, bool]:
    """When the occasions were, if their names say; and whether that also spaces them in time.

    Numbers after an unusual stem, as in trap1 and trap5, only give the order.
    """
    labels = [table.spelling(column) for column in columns]
    try:
        times = label_times(labels, date_order)
    except DateError as error:
        raise DataError(f"{table.name}: {error}.") from None
    counts_time = True
    if times is None:
        numbered = [
            match for label in labels if (match := _ONE_NUMBER.fullmatch(plain_name(label)))
        ]
        stems = {(match["before"], match["after"]) for match in numbered}
        if len(numbered) < len(labels) or len(stems) > 1:
            return None, False
        times = Times.of((int(match["number"]) for match in numbered), "occasion")
        counts_time = bool(_USUAL_STEMS.fullmatch("".join(stems.pop()).strip("_")))
        if counts_time and np.diff(np.sort(times.values)).max() > _LONGEST_STEP:
            return None, False
    if len(set(times.values)) < len(labels):
        return None, False
    return times, counts_time
