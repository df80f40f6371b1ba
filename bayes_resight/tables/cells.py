"""The text of one cell as a number or a flag."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime

from bayes_resight.core.counting import MAX_COUNT, whole_number
from bayes_resight.core.errors import DataError

MISSING = frozenset(
    {"", ".", "-", "–", "—", "?", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null"}
)
LARGEST_EXACT_FLOAT = 1e15  # From here on, a spreadsheet has lost a number's last digits.
_MOST_DIGITS = 19  # Longer digits are read as a float, which is quick however many they are.
_MOST_GROUPED_DIGITS = 300  # Far above any limit, and still within a float's range.
_MOST_QUOTED = 40  # The characters of a cell that a message shows.

CAUGHT = frozenset({"1", "1.0", "1,0", "x", "true", "yes", "y"})
NOT_CAUGHT = frozenset({"0", "0.0", "0,0", "false", "no", "n"})
YES = CAUGHT | {"t"}
NO = NOT_CAUGHT | {"f"} | (MISSING - {"?"})
_MOST = 0.6  # The share of a sample that shows what its columns hold.
_TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?totals?([ :(].*)?|(sum|mean|average|overall):?|all( \w+s)?",
    re.IGNORECASE,
)

# Such as 1 816; 1,816 or 1.816.000; 1,816.5; and 18.16 or 18,16.
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d+)?")
_PUNCTUATED_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<thousands>[,.])\d{3}(?P<further_groups>(?P=thousands)\d{3})*"
)
_BOTH_MARKS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<thousands>[,.])\d{3}(?:(?P=thousands)\d{3})*"
    r"(?!(?P=thousands))(?P<decimal>[,.])\d+"
)
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
OTHER_MARK = {",": ".", ".": ","}


def as_text(value: object) -> str:
    """A workbook's or DataFrame's value, as a file would spell it."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float) and abs(value) >= LARGEST_EXACT_FLOAT:
        return f"{value:.15E}"  # Its last digits are gone, so it must not pass for a history or id.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # A missing value turns a column of whole-number ids into floats.
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)


def quoted(text: str) -> str:
    """The start of a cell, for a message."""
    return repr(text[:_MOST_QUOTED])


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def blank_if_missing(text: str) -> str:
    return "" if is_missing(text) else text


def means_total(text: str) -> bool:
    """Whether a label is a word such as Total or Mean."""
    return _TOTAL.fullmatch(text) is not None


def is_digits(text: str) -> bool:
    """Whether `int` can read it as it stands."""
    return text.isdecimal() and len(text) <= _MOST_DIGITS


def is_encounter(text: str) -> bool:
    """Whether it says caught, not caught or no survey."""
    return any(text.casefold() in words for words in (CAUGHT, NOT_CAUGHT, MISSING))


def is_count_or_blank(text: str) -> bool:
    return is_digits(re.sub(r"[.,]0+$", "", text)) or is_missing(text)


def mostly(test: Callable[[str], object], texts: Iterable[str]) -> bool:
    passes = [bool(test(text)) for text in texts]
    return sum(passes) > _MOST * len(passes)


def count(text: str, column: str, delimiter: str, limit: int = MAX_COUNT) -> int:
    """A cell that must hold a whole number from zero to `limit`."""
    return whole_number(number(text, column, delimiter), column, limit)


def number(text: str, column: str, delimiter: str) -> float:
    """A cell that should hold a whole number, which may still be negative or a fraction."""
    if text.isascii() and is_digits(text):
        return int(text)
    if not text:
        raise DataError(f"{column} is empty. Write 0 if none were seen")
    text = without_spaces(text)
    if grouped := _PUNCTUATED_THOUSANDS.fullmatch(text):
        digits = text.replace(grouped["thousands"], "")
        # A file with commas between its columns does not use them for decimals.
        if grouped["further_groups"] or grouped["thousands"] == delimiter == ",":
            return int(digits[:_MOST_GROUPED_DIGITS])
        raise DataError(
            f"{column} is {text!r}, which could be a decimal or {digits}. "
            "Write a whole number with no separator"
        )
    if both := _BOTH_MARKS.fullmatch(text):
        text = text.replace(both["thousands"], "")
    if not _DECIMAL.fullmatch(text):
        raise DataError(f"{column} is {quoted(text)}, which is not a number")
    return int_if_whole(float(text.replace(",", ".")))


def int_if_whole(value: float) -> float:
    """So that 3.0 is shown as 3."""
    return int(value) if value.is_integer() and abs(value) < LARGEST_EXACT_FLOAT else value


def flag(text: str, column: str) -> bool:
    """A cell that says yes or no. An empty one says no."""
    if text.casefold() in YES:
        return True
    if text.casefold() in NO:
        return False
    raise DataError(f"{column} is {quoted(text)}. Write 1 for yes and 0 for no")


def without_spaces(text: str) -> str:
    """A number without spaces or apostrophes between its thousands, and with a plain minus."""
    text = text.replace("−", "-")
    return re.sub(r"[\s'’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def decimal_mark(text: str) -> str | None:
    """The mark that this number proves, '' if it proves none, and None if it is no number."""
    if both := _BOTH_MARKS.fullmatch(text):
        return both["decimal"]
    if grouped := _PUNCTUATED_THOUSANDS.fullmatch(text):
        return OTHER_MARK[grouped["thousands"]] if grouped["further_groups"] else ""
    if not _DECIMAL.fullmatch(text):
        return None
    return next((mark for mark in ",." if mark in text), "")
