"""Tables with a row for each animal and a 0/1 column for each occasion."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture.reading.history_tables import Records, check_size, gap_notes, records_of
from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import occasion_families, plain_name
from bayes_resight.tables.dates import label_times
from bayes_resight.tables.table import Columns

_USUAL_STEMS = re.compile(
    r"|dates|[ystvxo]|ch|occ(asion)?|cap(ture)?|det|enc|day|night|week|month|year|yr|visit|survey|"
    r"session|sample|period|event|time"
)
_LIKE_AN_OCCASION = re.compile(r"\d|first|initial|marking|release|last|final|extra|recap")
_SYMBOLS = dict.fromkeys(("1", "1.0", "1,0", "x", "true", "yes", "y"), "1")
_SYMBOLS |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), "0") | dict.fromkeys(
    cells.MISSING, "."
)


def occasion_columns(table: Columns, chosen: Sequence[str] | None) -> list[str]:
    """The user's columns, in which a..b is a range; or the one family that holds encounters."""
    names = table.names
    if chosen is not None:
        places = {plain_name(table.spelling(name)): place for place, name in enumerate(names)}
        columns = []
        for part in chosen:
            ends = [plain_name(end) for end in str(part).split("..")]
            for end in ends:
                require_choice(f"column of {table.name}:", end, places)
            columns += names[places[ends[0]] : places[ends[-1]] + 1]
        if len(set(columns)) != len(columns) or len(columns) < 2:
            raise DataError("--occasions takes 2 or more different columns, as in y1..y5.")
        return columns
    families = {
        stem: [names[place] for place in places]
        for stem, places in occasion_families([table.spelling(name) for name in names]).items()
        if np.mean(
            [text.casefold() in _SYMBOLS for place in places for text in table[names[place]][:200]]
        )
        > 0.6
    }
    usual = [stem for stem in families if _USUAL_STEMS.fullmatch(stem)]
    same_length = len({len(family) for family in families.values()}) == 1
    if len(families) > 1 and (len(usual) != 1 or not same_length):
        ranges = [f"{table.spelling(f[0])}..{table.spelling(f[-1])}" for f in families.values()]
        raise DataError(
            f"{table.name}: each of {listed(ranges)} could hold the captures. Say which, as in "
            f"--occasions {ranges[0]}."
        )
    return families[(usual or list(families))[0]] if families else []


def from_wide_table(
    table: Columns,
    columns: list[str],
    *,
    by_user: bool,
    dates: str | None,
    primaries: Sequence[int],
) -> Records:
    table = table.without_totals(["freq"] if "freq" in table.names else columns)
    check_size(table.name, len(table.places), len(columns))
    labels = [table.spelling(column) for column in columns]
    times, unit = _times(table, labels, dates)
    if times is not None and (np.diff(times) < 0).any():
        order = np.argsort(times)
        columns, labels, times = (
            [columns[j] for j in order],
            [labels[j] for j in order],
            times[order],
        )
        table.notes.append("the columns of the occasions were out of order, and are sorted.")
    if not by_user:
        _refuse_strays(table, columns)

    symbols = np.column_stack([_column(table, column) for column in columns])
    if not (symbols == ord("0")).any():
        symbols[:, (symbols == ord("1")).any(axis=0)] += (
            symbols[:, (symbols == ord("1")).any(axis=0)] == ord(".")
        ) * np.uint8(2)
        table.reading.append("No cell holds 0, so an empty one is read as not caught.")
    table.reading.append(
        f"Each row is an animal. The occasions are the columns {labels[0]} to {labels[-1]}."
    )
    records = records_of(table, symbols, columns, primaries)
    records.labels = tuple(labels)
    if times is not None and unit:
        records.times, records.unit = times, unit
        records.notes += gap_notes(times, unit)
    return records


def _column(table: Columns, column: str) -> NDArray[np.uint8]:
    def symbol(text: str) -> int:
        if text.casefold() not in _SYMBOLS:
            raise DataError(
                f"{table.spelling(column)} is {text[:40]!r}. Write 1 for caught and 0 for not"
            )
        return ord(_SYMBOLS[text.casefold()])

    return np.array(table.parsed(column, symbol), np.uint8)


def _refuse_strays(table: Columns, columns: list[str]) -> None:
    """A 0/1 column among the occasions may be one of them, under a name that does not match."""
    places = [table.names.index(column) for column in columns]
    is_unseen = np.array(
        [[_SYMBOLS.get(t.casefold()) != "1" for t in table[c]] for c in columns]
    ).all(0)
    for name in table.names[max(min(places) - 1, 0) : max(places) + 2]:
        is_likely = (
            min(places) < table.names.index(name) < max(places)
            or _LIKE_AN_OCCASION.search(name)
            or set(compress(table[name], is_unseen)) == {"1"}
        ) and name not in ("id", "freq", "lost")
        is_alone = not any(
            table.names.index(name) in family
            for family in occasion_families(list(map(table.spelling, table.names))).values()
        )
        if is_alone and is_likely and set(table[name]) <= {"0", "1", ""}:
            raise DataError(
                f"{table.name}: the 0/1 column {table.spelling(name)!r} could be an occasion or a "
                f"covariate. List the occasions, as in --occasions {table.spelling(columns[0])}.."
                f"{table.spelling(columns[-1])}."
            )


def _times(table: Columns, labels: list[str], dates: str | None) -> tuple[Floats | None, str]:
    """When the occasions were, and in what unit, if their names say."""
    stems = [re.sub(r"\d+", "#", plain_name(label)) for label in labels]
    if known := label_times(labels, dates, lambda _, why: DataError(f"{table.name}: {why}.")):
        times, unit = known
    elif len(set(stems)) == 1 and stems[0].count("#") == 1:
        times, unit = [int(re.findall(r"\d+", label)[0][:15]) for label in labels], "occasion"
        if not _USUAL_STEMS.fullmatch(stems[0].replace("#", "").strip("_")):
            unit = ""
        if unit == "occasion" and max(np.diff(sorted(times))) > 50:
            return None, ""  # Such as 98, 99, 00: years that pass a century.
    else:
        return None, ""
    if len(set(times)) < len(times):
        return None, ""
    return np.array(times, float), unit
