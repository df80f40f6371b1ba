"""Tables with a whole history in each row: their frequencies, losses, ids and covariates."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.capture.reading.history_strings import history_symbols
from bayes_resight.capture.reading.losses import ABOUT_LOSSES, rows_lost
from bayes_resight.capture.reading.options import LIVE, PAD_ZEROS
from bayes_resight.capture.reading.records import CAUGHT, Records, Symbols, stated_primaries
from bayes_resight.core.arrays import Ints
from bayes_resight.core.counting import signed_count
from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import named
from bayes_resight.tables import cells
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.doubtful_ids import labels_option, stand_ins_among
from bayes_resight.tables.ledger import Doubt, leave_remarks, review
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import without_totals

_NUMBERED = re.compile(r"(?P<stem>.*?[^\d_])_?(?P<number>\d{1,6})")


def from_table_of_histories(table: Table, settings: Settings) -> Records:
    table = without_other_rows(table, [name for name in ("freq", "count") if name in table])
    table.reading.append("Each row is a capture history.")
    symbols = history_symbols(table, pad_zeros=settings[PAD_ZEROS], live=settings[LIVE])
    return records_of(table, symbols, settings)


def records_of(table: Table, symbols: Symbols, settings: Settings) -> Records:
    """Histories with the table's frequencies, losses and ids. The rest are covariates."""
    table.consume("ch", "id", "freq")
    frequency_column = _frequency_column(table, symbols)
    freq = _frequencies(table, frequency_column)
    freq = np.where(rows_lost(table), -np.abs(freq), freq)
    review(table, [_about_frequencies(symbols), *ABOUT_LOSSES])
    ids = table.column_or_blanks("id")
    if repeated := [mark for mark, rows in Counter(ids).items() if mark and rows > 1]:
        table.notes.append(
            f"more than one row has the {named('id', repeated)}. Each row is read as a different "
            "animal."
        )
    return Records(
        name=table.name,
        symbols=symbols,
        freq=freq,
        origins=[
            f"row {place} (id {mark})" if mark else f"row {place}"
            for place, mark in zip(table.places.tolist(), ids, strict=True)
        ],
        covariates=covariates_of(table, symbols.shape[1], stated_primaries(settings)),
        notes=table.notes,
        reading=table.reading,
    )


def without_other_rows(table: Table, summed: Sequence[str]) -> Table:
    """Set aside a row of totals, and any row whose id the user says is no animal's.

    Ids only name these rows, but one such as 'untagged' may be the row of many animals.
    """
    table = without_totals(table, summed)
    if "id" not in table:
        return table
    odd = [
        text
        for text in stand_ins_among(table["id"].distinct)
        if text.casefold() not in table.labels
    ]
    if odd:
        table.note(
            f"the {named('id', map(repr, odd))} may stand for no mark, but each row is taken as "
            f"the history of an animal. If it is not, give {labels_option({odd[0]: 'none'})}."
        )
    is_kept = table["id"].where(
        lambda text: table.labels.get(text.casefold(), "id") in ("id", "lost")
    )
    if is_kept.all():
        return table
    if not is_kept.any():
        raise DataError(f"{table.name}: --labels leaves no row of an animal with an id.")
    table.note(f"--labels sets aside {named('row', table.places[~is_kept])}.")
    used = table["id"].take(~is_kept).folded
    labels = {value: meaning for value, meaning in table.labels.items() if value not in used}
    return replace(table.take(is_kept), labels=labels)


def _frequency_column(table: Table, symbols: Symbols) -> str | None:
    if "freq" in table:
        return "freq"
    is_count = "count" in table and table.spelling("count").casefold() == "count"
    if (
        "id" in table
        or "freq" in table.mapping
        or not is_count
        or _is_row_sum(table, "count", symbols)
    ):
        return None
    table.reading.append("The column count is the number of animals with each history.")
    table.consume("count", meaning=table.vocabulary["freq"].meaning)
    return "count"


def _is_row_sum(table: Table, column: str, symbols: Symbols) -> bool:
    """A count of each animal's captures would be."""
    return list(table[column]) == list(map(str, (symbols == CAUGHT).sum(axis=1)))


def _about_frequencies(symbols: Symbols) -> Doubt:
    """A column of frequencies that went unread would make every history one animal."""

    def evidence(table: Table, column: str) -> bool:
        texts = table[column].distinct
        is_of_captures = column.startswith("total") and len(texts) > 1
        if is_of_captures and _is_row_sum(table, column, symbols):
            return False
        is_settled = "id" in table or "count" in table.uses
        is_settled |= "freq" in table and "freq" not in table.mapping
        return not is_settled and all(text.lstrip("-").isdigit() for text in texts)

    return Doubt("freq", evidence, other_roles=("id",), is_lasting=True)


def _frequencies(table: Table, frequency_column: str | None) -> Ints:
    def frequency(text: str) -> int:
        if not text:
            raise DataError("freq is empty. Write 1 for a single animal")
        return signed_count(cells.number(text, "freq", table.delimiter), "freq")

    if frequency_column is None:
        return np.ones(len(table), np.int64)
    return table.parsed(frequency_column, frequency)


def covariates_of(table: Table, occasions: int, primaries: Sequence[int]) -> dict[str, Covariate]:
    """A covariate from each column that is left, or from each family such as x1 to xK."""
    table.reading.extend(leave_remarks(table))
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
        meaning = f"the covariate {name}" if key in families else "a covariate"
        table.consume(*filter(None, columns), meaning=meaning)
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
