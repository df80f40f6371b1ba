"""Tables with a whole history in each row: their frequencies, losses, ids and covariates."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from bayes_resight.capture.reading.history_strings import history_symbols
from bayes_resight.capture.reading.options import LIVE, PAD_ZEROS
from bayes_resight.capture.reading.records import CAUGHT, Records, Symbols, stated_primaries
from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import named
from bayes_resight.tables import cells
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals

_NUMBERED = re.compile(r"(?P<stem>.*?[^\d_])_?(?P<number>\d{1,6})")
_MAY_BE_FREQ = re.compile(r"n|no|num|number|counts|f|abundance|totals?|qty|quantity|(fe)?males")
_OF_DEATHS = re.compile(r"dead|died|deaths?|mort(ality)?|killed|fate|disposition")


def from_table_of_histories(table: Table, settings: Settings) -> Records:
    table = without_totals(table, [name for name in ("freq", "count") if name in table])
    table.reading.append("Each row is a capture history.")
    symbols = history_symbols(table, pad_zeros=settings[PAD_ZEROS], live=settings[LIVE])
    return records_of(table, symbols, settings)


def records_of(table: Table, symbols: Symbols, settings: Settings) -> Records:
    """Histories with the table's frequencies, losses and ids. The rest are covariates."""
    note_deaths(table)
    frequency_column = _frequency_column(table, symbols)
    table.consume("ch", "id", "lost", frequency_column or "freq")
    ids = table.column_or_blanks("id")
    if repeated := [mark for mark, rows in Counter(ids).items() if mark and rows > 1]:
        table.notes.append(
            f"more than one row has the {named('id', repeated)}. Each row is read as a different "
            "animal."
        )
    return Records(
        name=table.name,
        symbols=symbols,
        freq=_signed_frequencies(table, frequency_column),
        origins=[
            f"row {place} (id {mark})" if mark else f"row {place}"
            for place, mark in zip(table.places.tolist(), ids, strict=True)
        ],
        covariates=covariates_of(table, symbols.shape[1], stated_primaries(settings)),
        notes=table.notes,
        reading=table.reading,
    )


def note_deaths(table: Table) -> None:
    """Point out a column that may hold the losses on capture, if none is read as such."""
    if "lost" in table:
        return
    for name in filter(_OF_DEATHS.fullmatch, table.names):
        table.notes.append(
            f"the column {table.spelling(name)} is not read as losses on capture. If it shows "
            f"them, as numbers or as yes and no, give --columns lost={table.spelling(name)}."
        )


def rows_lost(table: Table) -> Flags:
    """Whether the animal of each row was not released."""
    return table.parsed("lost", lambda text: cells.flag(text, "lost"), np.bool_)


def _frequency_column(table: Table, symbols: Symbols) -> str | None:
    """A column of frequencies that went unread would make every history one animal."""
    if "freq" in table:
        return "freq"
    if "id" in table:
        return None
    for name in table.names:
        is_count = name == "count" and table.spelling(name).casefold() == "count"
        if not (is_count or _MAY_BE_FREQ.fullmatch(name)):
            continue
        texts = table[name].distinct
        # A count of each animal's captures would equal the sum of its row.
        is_row_sum = list(table[name]) == list(map(str, (symbols == CAUGHT).sum(axis=1)))
        if is_count and not is_row_sum:
            table.reading.append("The column count is the number of animals with each history.")
            return name
        is_surely_captures = is_row_sum and name.startswith("total") and len(texts) > 1
        if all(text.lstrip("-").isdigit() for text in texts) and not is_surely_captures:
            spelling = table.spelling(name)
            raise DataError(
                f"{table.name}: the column {spelling!r} may be the number of animals with each "
                f"history. If it is, give --columns freq={spelling}; if it names the animals, "
                f"--columns id={spelling}; otherwise rename it. Several such columns need a row "
                "for each, with a column group."
            )
    return None


def _signed_frequencies(table: Table, frequency_column: str | None) -> Ints:
    def frequency(text: str) -> int:
        if not text:
            raise DataError("freq is empty. Write 1 for a single animal")
        value = cells.number(text, "freq", table.delimiter)
        animals = whole_number(abs(value), "freq")
        return -animals if value < 0 else animals

    if frequency_column is None:
        freq = np.ones(len(table), np.int64)
    else:
        freq = table.parsed(frequency_column, frequency)
    if "lost" in table:
        freq = np.where(rows_lost(table), -np.abs(freq), freq)
    return freq


def covariates_of(table: Table, occasions: int, primaries: Sequence[int]) -> dict[str, Covariate]:
    """A covariate from each column that is left, or from each family such as x1 to xK."""
    families = _families(table.unconsumed, occasions, primaries)
    stem_of = {column: stem for stem, members in families.items() for column in members}
    covariates = {}
    for key in dict.fromkeys(stem_of.get(column, column) for column in table.unconsumed):
        if key in families:
            columns = families[key]
            first_member = next(filter(None, columns))
            name = table.spelling(first_member).rstrip("0123456789").rstrip("_. -")
        else:
            columns, name = [key], table.spelling(key)
        name = without_apostrophe(name)
        covariate = table.covariate(name, columns)
        covariates[name] = covariate.as_factor() if key == "group" else covariate
    return covariates


def _families(
    columns: Sequence[str], occasions: int, primaries: Sequence[int]
) -> dict[str, list[str | None]]:
    """Under each stem, the column for each occasion. Survival needs no xK, and capture no x1.

    In a robust design the columns may instead be numbered by primary period.
    """
    numberings = [list(range(1, occasions + 1))]
    if sum(primaries) == occasions:
        numberings.append(np.repeat(range(1, len(primaries) + 1), primaries).tolist())
    by_stem: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for column in columns:
        match = _NUMBERED.fullmatch(column)
        if match and match["stem"] not in columns:
            by_stem[match["stem"]].setdefault(int(match["number"]), column)
    families = {}
    for stem, members in by_stem.items():
        for numbers in numberings:
            every = set(numbers)
            if set(members) in (every, every - {min(every)}, every - {max(every)}):
                families[stem] = [members.get(number) for number in numbers]
                break
    return families
