"""The text of cells as numbers, flags and covariates."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.tables.covariates import Covariate

MISSING = frozenset(
    {"", ".", "-", "–", "—", "?", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null"}
)
_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), False)

_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d+)?")
_PUNCTUATED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}(\1\d{3})*")
_BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}(?:\1\d{3})*(?!\1)([,.])\d+")
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_NUMBERS = re.compile(r"[0-9eE.+\-]*")


def as_text(value: object) -> str:
    """A workbook's or DataFrame's value, as a file would spell it."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))  # A missing value turns a column of whole-number ids into floats.
    if isinstance(value, float) and abs(value) >= 1e15:
        return f"{value:.15E}"  # Its last digits are gone, so it must not pass for a history or id.
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)


def count(text: str, column: str, delimiter: str) -> float:
    """A cell that should hold a whole number."""
    if text.isascii() and text.isdigit() and len(text) < 20:
        return int(text)
    if not text:
        raise DataError(f"{column} is empty. Write 0 if none were seen")
    text = _without_spaces(text)
    if grouped := _PUNCTUATED_THOUSANDS.fullmatch(text):
        digits = text.replace(grouped[1], "")
        if grouped[2] or grouped[1] == delimiter == ",":
            return int(digits[:300])
        raise DataError(
            f"{column} is {text!r}, which could be a decimal or {digits}. "
            "Write a whole number with no separator"
        )
    if both := _BOTH_MARKS.fullmatch(text):
        text = text.replace(both[1], "")
    if not _DECIMAL.fullmatch(text):
        raise DataError(f"{column} is {text[:40]!r}, which is not a number")
    value = float(text.replace(",", "."))
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def flag(text: str, column: str) -> bool:
    if text.casefold() in MISSING - {"?"}:
        return False
    if text.casefold() not in _FLAGS:
        raise DataError(f"{column} is {text[:40]!r}. Write 1 for yes and 0 for no")
    return _FLAGS[text.casefold()]


def covariate(
    name: str,
    texts: Sequence[str],
    shape: tuple[int, int],
    delimiter: str,
    place: Callable[[int], str],
) -> Covariate:
    """Numbers if every cell is one or is missing, and otherwise a factor.

    `place` names the file and row of a cell, given its position in `texts`.
    """
    if delimiter != ";" and (plain := _plain_numbers(texts)) is not None:
        return Covariate(plain.reshape(shape))
    given = [text for text in dict.fromkeys(texts) if text.casefold() not in MISSING]
    cleaned = {text: _without_spaces(text) for text in given}
    marks = {text: _decimal_mark(number) for text, number in cleaned.items()}
    words = [text for text, mark in marks.items() if mark is None]
    doubt = None
    if words:
        doubt = _doubt_about_words(name, texts, given, words, place)
    elif (mark := _mark_of_column(set(marks.values()), cleaned, delimiter)) is None:
        unclear = max(given, key=lambda text: ("," in text, "." in text))
        doubt = (
            f"{place(texts.index(unclear))}: {name} is {unclear!r}, and its column does not show "
            "whether its marks are for decimals or thousands. Write its numbers like 1234.5."
        )
    else:
        other = "," if mark == "." else "."
        numbers = {
            text: float(number.replace(other, "").replace(mark, "."))
            for text, number in cleaned.items()
        }
        values = np.array([numbers.get(text, np.nan) for text in texts])
        if not np.isinf(values).any():
            return Covariate(values.reshape(shape))
        doubt = f"{place(int(np.isinf(values).argmax()))}: {name} is too large to be a number."
    factor = Covariate.factor(
        [without_apostrophe(text) if text in cleaned else "" for text in texts], shape
    )
    return Covariate(factor.values, factor.levels, doubt)


def _plain_numbers(texts: Sequence[str]) -> Floats | None:
    filled = [text for text in texts if text and text != "NA"]
    if not _PLAIN_NUMBERS.fullmatch("".join(filled)):
        return None
    values = np.full(len(texts), np.nan)
    try:
        values[[bool(text) and text != "NA" for text in texts]] = list(map(float, filled))
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _without_spaces(text: str) -> str:
    text = text.replace("−", "-")
    return re.sub(r"[\s'’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _decimal_mark(text: str) -> str | None:
    """The mark that this number proves, '' if it proves none, and None if it is no number."""
    if both := _BOTH_MARKS.fullmatch(text):
        return both[2]
    if grouped := _PUNCTUATED_THOUSANDS.fullmatch(text):
        return {",": ".", ".": ","}[grouped[1]] if grouped[2] else ""
    if not _DECIMAL.fullmatch(text):
        return None
    return "," if "," in text else "." if "." in text else ""


def _mark_of_column(proved: set[str | None], numbers: dict[str, str], delimiter: str) -> str | None:
    if proved := proved - {""}:
        return proved.pop() if len(proved) == 1 else None
    if not any("," in number for number in numbers.values()):
        return None if delimiter == ";" and "." in "".join(numbers.values()) else "."
    return {";": ",", ",": "."}.get(delimiter)


def _doubt_about_words(
    name: str,
    texts: Sequence[str],
    given: list[str],
    words: list[str],
    place: Callable[[int], str],
) -> str | None:
    """A slip of the keyboard would turn a measurement into a factor, or one level into two."""
    remedy = f"Correct it, or write C({name}) to use the values as they stand, as a factor."
    if len(words) <= len(given) / 2:
        where = place(texts.index(words[0]))
        return f"{where}: {name} is {words[0][:40]!r}, although other rows have numbers. {remedy}"
    spellings: dict[str, str] = {}
    for word in words:
        if (
            other := spellings.setdefault(
                unicodedata.normalize("NFKC", word).casefold().rstrip("."), word
            )
        ) != word:
            where = place(texts.index(word))
            return f"{where}: {name} is {word!r}, although another row has {other!r}. {remedy}"
    return None
