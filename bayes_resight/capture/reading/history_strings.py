"""Histories written as strings such as 0110, and the ways in which those go wrong."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayes_resight.capture.reading.records import CAUGHT, NO_SURVEY, NOT_CAUGHT, Symbols, check_size
from bayes_resight.core.arrays import Flags, any_from_here
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables.mark_files import quoted_history
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.table import Table

_COUNTS_OF_SIGHTINGS = re.compile(r"(\d\d|\.\.)*([+*-]0(\d\d|\.\.)*)+")
_SPACED_OUT = re.compile(r"[01]([ ,][01.])+")
_FEWEST_SPACED_OUT = len("1 0 1")  # With two occasions, 1,0 could be a number.
_AS_DECIMAL = re.compile(r"1[01]*\.0+")
_AS_SCIENTIFIC = re.compile(r"\d[.,]\d+[eE]\+?\d+|\d[eE]\+\d+")
# With fewer, the pattern of pairs could be chance.
_FEWEST_PAIRED_CHARACTERS = 4
_FEWEST_PAIRED_HISTORIES = 4


def history_symbols(table: Table, *, pad_zeros: int | None, live: bool) -> Symbols:
    """The column `ch`. With `live`, what looks like another kind of data is read as recaptures."""
    texts = _plain_histories(table)
    if any(map(_COUNTS_OF_SIGHTINGS.fullmatch, table["ch"].distinct)):
        raise mark_resight_error(table.name)
    if not live and all(map(_AS_DECIMAL.fullmatch, texts)):
        raise table.error(
            0,
            f"the history {texts[0]!r} may have become a decimal number. Store the column as text, "
            "or give --live",
        )
    if pad_zeros is not None:
        check_size(table.name, rows=len(texts), occasions=pad_zeros)
        texts = [text.zfill(pad_zeros) if text else text for text in texts]
    for row, text in enumerate(texts):
        if fault := _fault(text):
            raise table.error(row, fault)
    _check_states(table, texts, live=live)
    _check_lengths(table, texts)
    check_size(table.name, rows=len(texts), occasions=len(texts[0]))
    characters = np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(texts), -1)
    # Letters and the other digits all come after 0, and a dot comes before it.
    symbols = np.where(characters > NOT_CAUGHT, CAUGHT, characters)
    has_dots = (symbols == NO_SURVEY).any()  # Those kinds of file write 00 for no check.
    if not (live or has_dots) and (kind := _kind_with_deaths(symbols == CAUGHT)):
        raise DataError(
            f"{table.name}: this looks like {kind} data, with a pair of characters (alive, dead) "
            "for each occasion: no animal is first seen, or seen again after, an even position. No "
            "model here describes such data. If they are live recaptures, give --live."
        )
    return symbols


def mark_resight_error(name: str) -> UnknownLayoutError:
    return UnknownLayoutError(f"{name}: this is a mark-resight file. Use the resight command.")


def _plain_histories(table: Table) -> list[str]:
    # An apostrophe, or ="...", is how a spreadsheet user keeps leading zeros.
    texts = [text.removeprefix("'").removeprefix("=").strip('"') for text in table["ch"]]
    if len(texts[0]) >= _FEWEST_SPACED_OUT and all(map(_SPACED_OUT.fullmatch, texts)):
        return [text[::2] for text in texts]
    return texts


def _fault(text: str) -> str | None:
    if not text:
        return "the capture history is empty"
    if _AS_SCIENTIFIC.fullmatch(text):
        return (
            f"the history is {text!r}: a spreadsheet has turned it into a number and lost its "
            "digits. Go back to the original, and store the column as text"
        )
    if text == "NA" or not (text.isascii() and text.replace(".", "0").isalnum()):
        return (
            f"{quoted_history(text)} is no history of 1 (caught), 0 (not caught) and . (no survey)"
        )
    return None


def _check_states(table: Table, texts: Sequence[str], *, live: bool) -> None:
    """A capture may be written as any one character, but several are states."""
    characters = "".join(texts)
    states = sorted(set(characters) - {"0", "."})
    if len(states) > 1 and not live:
        rarest = min(reversed(states), key=characters.count)
        row = next(row for row, text in enumerate(texts) if rarest in text)
        cause = (
            f"the history {quoted_history(texts[row])} has {rarest!r}, so this is a slip or "
            f"multistate data (states {listed(states)})."
        )
        if states == ["1", "2"]:
            cause += " Mark a loss on capture with 1 in a column named lost."
        raise table.error(row, f"{cause} To count every state as a capture, give --live")
    if states not in ([], ["1"]):
        table.notes.append(f"{listed(states)} in a history is read as a capture.")


def _check_lengths(table: Table, texts: Sequence[str]) -> None:
    lengths = Counter(map(len, texts))
    if len(lengths) == 1:
        return
    zeros_are_lost = all(text[0] == "1" or text == "0" for text in texts)
    usual = max(lengths) if zeros_are_lost else lengths.most_common(1)[0][0]
    row = next(row for row, text in enumerate(texts) if len(text) != usual)
    cause = (
        f"the history {quoted_history(texts[row])} has a length of {len(texts[row])}, but others "
        f"have {usual}"
    )
    if zeros_are_lost:
        cause += (
            ". No history starts with 0, so leading zeros were probably removed when the column "
            "was read as numbers. Store it as text (in pandas, dtype={'ch': str}), or give "
            "--pad-zeros with the number of occasions"
        )
    raise table.error(row, cause)


def _kind_with_deaths(ones: Flags) -> str | None:
    """Known-fate and recovery files pair each occasion with the deaths after it."""
    ones = ones[ones.any(axis=1)]
    length = ones.shape[1]
    if length % 2 == 1 or length < _FEWEST_PAIRED_CHARACTERS:
        return None
    starts_with_death = ones.argmax(axis=1) % 2 == 1
    if starts_with_death.any() or len(np.unique(ones, axis=0)) < _FEWEST_PAIRED_HISTORIES:
        return None
    alive, dead = ones[:, ::2], ones[:, 1::2]
    from_then_on = any_from_here(alive | dead)
    is_seen_after_death = dead[:, :-1] & from_then_on[:, 1:]
    if is_seen_after_death.any():
        return None
    return "recovery" if (dead & ~alive).any() else "known-fate"
