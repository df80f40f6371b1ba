"""The cells of a covariate as numbers or as a factor, with any doubt about which they are."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.files import without_apostrophe
from bayes_resight.tables import cells
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import Covariate

_PLAIN_CHARACTERS = re.compile(r"[0-9eE.+\-]*")
_PLAINLY_MISSING = ("", "NA")
_DECIMAL_MARK_BESIDE_DELIMITER = {";": ",", ",": "."}


class _NotNumbersError(Exception):
    """The cells make a factor. If that may be a slip, `text` is the cell to look at."""

    def __init__(self, text: str = "", doubt: str | None = None) -> None:
        self.text = text
        self.doubt = doubt


def read_covariate(
    name: str,
    column: Column,
    *,
    shape: tuple[int, int],
    delimiter: str,
    place_of_row: Callable[[int], str],
) -> Covariate:
    """Numbers if every cell is one or is missing, and otherwise a factor.

    `column` holds the cells row by row, and `place_of_row` names a row's file and line.
    """
    try:
        numbers = _numbers(name, column.distinct, delimiter)
    except _NotNumbersError as reason:
        factor = _factor(column, shape)
        if reason.doubt is None:
            return factor
        row = column.first_row(reason.text) // shape[1]
        return replace(factor, doubt=f"{place_of_row(row)}: {reason.doubt}")
    return Covariate(np.array(numbers)[column.codes].reshape(shape))


def _factor(column: Column, shape: tuple[int, int]) -> Covariate:
    labels = [without_apostrophe(cells.blank_if_missing(text)) for text in column.distinct]
    of_labels = Covariate.factor(labels, (len(labels),))
    return replace(of_labels, values=of_labels.values[column.codes].reshape(shape))


def _numbers(name: str, texts: Sequence[str], delimiter: str) -> list[float]:
    """The value of each distinct text, with NaN for a missing one."""
    # Between semicolons a point may mark thousands, so even a plain number needs care.
    plain = None if delimiter == ";" else _plain_numbers(texts)
    if plain is not None:
        return plain

    given = {text: cells.without_spaces(text) for text in texts if not cells.is_missing(text)}
    marks = {text: cells.decimal_mark(number) for text, number in given.items()}
    words = [text for text, mark in marks.items() if mark is None]
    if words:
        raise _doubt_about_words(name, words, are_most=len(words) > len(given) / 2)

    mark = _decimal_mark_of_column(set(marks.values()), "".join(given.values()), delimiter)
    if mark is None:
        unclear = max(given, key=lambda text: ("," in text, "." in text))
        raise _NotNumbersError(
            unclear,
            f"{name} is {unclear!r}, and its column does not show whether its marks are for "
            "decimals or thousands. Write its numbers like 1234.5.",
        )
    values = {}
    for text, number in given.items():
        values[text] = float(number.replace(cells.OTHER_MARK[mark], "").replace(mark, "."))
        if np.isinf(values[text]):
            raise _NotNumbersError(text, f"{name} is too large to be a number.")
    return [values.get(text, np.nan) for text in texts]


def _plain_numbers(texts: Sequence[str]) -> list[float] | None:
    """A quick way for the usual column, which `float` can read as it stands."""
    filled = "".join(text for text in texts if text not in _PLAINLY_MISSING)
    if not _PLAIN_CHARACTERS.fullmatch(filled):
        return None
    try:
        values = [np.nan if text in _PLAINLY_MISSING else float(text) for text in texts]
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _decimal_mark_of_column(
    marks_of_cells: Collection[str | None], characters: str, delimiter: str
) -> str | None:
    """The mark that the cells prove, or else that the delimiter implies. None if it is unclear."""
    proved = [mark for mark in marks_of_cells if mark]
    if proved:
        return proved[0] if len(proved) == 1 else None
    if "," in characters:
        return _DECIMAL_MARK_BESIDE_DELIMITER.get(delimiter)
    if "." in characters and delimiter == ";":
        return None
    return "."


def _doubt_about_words(name: str, words: list[str], *, are_most: bool) -> _NotNumbersError:
    """A slip of the keyboard would turn a measurement into a factor, or one level into two."""
    remedy = f"Correct it, or write C({name}) to use the values as they stand, as a factor."
    if not are_most:
        doubt = f"{name} is {cells.quoted(words[0])}, although other rows have numbers. {remedy}"
        return _NotNumbersError(words[0], doubt)
    first_spellings: dict[str, str] = {}
    for word in words:
        simplified = unicodedata.normalize("NFKC", word).casefold().rstrip(".")
        first = first_spellings.setdefault(simplified, word)
        if first != word:
            doubt = f"{name} is {word!r}, although another row has {first!r}. {remedy}"
            return _NotNumbersError(word, doubt)
    return _NotNumbersError()
