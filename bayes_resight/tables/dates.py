"""Dates in the spellings that people use. The order of day and month is never guessed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta

from bayes_resight.core.errors import DataError, require_choice

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
MONTH_NAMES = {
    name: number
    for number, month in enumerate(_MONTHS.split(), start=1)
    for name in (month, month[:3], *["sept"] * (number == 9))
}
_TIME = re.compile(
    r"(?:[ T]+|, )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?"
    r"(z|utc|[a-z]{2,3}t|[+-]\d\d:?\d\d)?$",
    re.I,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_SPREADSHEET_ORIGIN = date(1899, 12, 30)


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def is_full_date(text: str) -> bool:
    return not text.isdigit() and bool(_readings(text))


def parse_dates(
    texts: Sequence[str], order: str | None, error: Callable[[str, str], DataError]
) -> dict[str, date]:
    """The date of each distinct text, in the one order of day, month and year that fits them all.

    `error` makes the exception for a text and a cause.
    """
    if order is not None:
        require_choice("order of dates", order, ORDERS)
    possible = [order] if order else list(ORDERS)
    days = {text: without_time(text) for text in dict.fromkeys(texts)}
    known = {day: _readings(day, order) for day in set(days.values())}
    readings = {text: known[day] for text, day in days.items()}
    for text, found in readings.items():
        if not found:
            raise error(text, f"{text[:40]!r} is not a date with a year. Write it like 2019-06-28")
        if not (fitting := [each for each in possible if each in found]):
            source = f"--dates {order}" if order else "the dates above it"
            raise error(text, f"the day and month of {text!r} are not in the order of {source}")
        possible = fitting
    past = [
        each for each in possible if all(found[each] <= date.today() for found in readings.values())
    ]
    possible = past or possible
    for text, found in readings.items():
        if len({found[each] for each in possible}) > 1:
            choices = " or ".join(f"--dates {each} ({found[each]})" for each in possible)
            raise error(
                text, f"the order of day and month in {text!r} cannot be told. Give {choices}"
            )
    return {text: found[possible[0]] for text, found in readings.items()}


def label_times(
    labels: Sequence[str], order: str | None, error: Callable[[str, str], DataError]
) -> tuple[list[int], str] | None:
    """The times that labels stand for, and their unit, if all are dates, months or years."""
    texts = [re.sub(r"^x(?=\d)", "", label.casefold()) for label in labels]  # R puts X first.
    if all(is_full_date(text) or (len(text) == 8 and _readings(text)) for text in texts):
        days = parse_dates(texts, order, lambda text, why: error(labels[texts.index(text)], why))
        return [days[text].toordinal() for text in texts], "day"
    is_alike = len({re.sub(r"\d+", "", text) for text in texts}) == 1
    if is_alike and all(years := [_year(text) for text in texts]):
        return years, "year"
    return (months, "month") if all(months := [_month(text) for text in texts]) else None


def _year(text: str) -> int:
    """Of 2019, y2019 or the winter 2019-20. It is 0 for anything else."""
    match = re.fullmatch(r"\D*((?:1[89]|20)\d\d)(?:[-–/_.](?:\d\d)?(\d\d))?\D*", text)
    if match is None or (match[2] and int(match[2]) != (int(match[1]) + 1) % 100):
        return 0
    return int(match[1])


def _month(text: str) -> int:
    """Of Oct 2019, 2019-10 or 201910, counted from the year 0. It is 0 for anything else."""
    year, month = r"(?P<y>(1[89]|20)\d\d)", r"(?P<m>\d\d?|[a-z]+)"
    for pattern in rf"{year}(?:[-/_. ]|(?=\d\d$)){month}", rf"{month}[-/_. ]*{year}":
        if (match := re.fullmatch(pattern, text)) and (day := _date(match["y"], match["m"], "1")):
            return 12 * day.year + day.month - 1
    return 0


def _readings(text: str, stated: str | None = None) -> dict[str, date]:
    """The date that the text has under each order that it allows."""
    text = _WEEKDAY.sub("", without_time(text).casefold())
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text, re.ASCII):  # A spreadsheet's count of days.
        return dict.fromkeys(ORDERS, _SPREADSHEET_ORIGIN + timedelta(int(text[:5])))
    if re.fullmatch(r"(1[89]|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or re.search(r"[^\w\s,./-]", text):
        return {}
    found = {}
    for order in ORDERS:
        if (day := _date(*(parts[order.index(part)] for part in "ymd"))) is not None:
            found[order] = day
    # Unless the user says so, a short year comes first only in the style 19-06-28.
    if len(parts[0]) < 4 and stated != "ymd" and not re.fullmatch(r"\d\d-\d\d-\d\d", text):
        found.pop("ymd", None)
    is_plain = len(parts[0]) == 4 or not all(part.isdigit() for part in parts)
    return dict.fromkeys(ORDERS, next(iter(found.values()))) if found and is_plain else found


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError, OverflowError):
            number = int(year)
            if len(year) == 2:
                number += 2000 if number <= date.today().year % 100 + 1 else 1900
            return date(number, MONTH_NAMES.get(month) or int(month), int(day))
    return None
