"""Dates in the spellings that people use. The order of day and month is never guessed."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from typing import Literal, NamedTuple

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.tables.cells import quoted

type Unit = Literal["day", "month", "year", "occasion", "period"]
type _Readings = dict[str, date]  # The date that a text has under each order that it allows.

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
MONTH_NAMES = {
    name: number
    for number, month in enumerate(_MONTHS.split(), start=1)
    for name in (month, month[:3])
} | {"sept": 9}

_TIME_OF_DAY = re.compile(
    r"(?:[ T]+|, )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?"
    r"(z|utc|[a-z]{2,3}t|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?<![\d:+-])(?P<hour>\d{1,2})(?P<rest>:\d\d(:\d\d([.,]\d+)?)?) ?((?P<half>[ap])\.?m\.?)? ?"
    r"((?P<offset>[+-]\d\d:?\d\d)|z|utc|[a-z]{2,3}t)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_NUMBER_OR_WORD = re.compile(r"[0-9]+|[^\W\d_]+")
_FOREIGN_TO_DATES = re.compile(r"[^\w\s,./-]")
_SPREADSHEET_SERIAL = re.compile(r"(?P<days>[1-6]\d{4})([.,]\d+)?", re.ASCII)
_SPREADSHEET_ORIGIN = date(1899, 12, 30)
_DAYS_FROM_1900_TO_1904 = 1462
_HALF_A_YEAR, _NINE_MONTHS = 183, 274
_COMMON_YEAR, _LEAP_YEAR = 2001, 2004  # For dates that have none.

_YEAR, _MONTH = r"(?P<year>(?:1[89]|20)\d\d)", r"(?P<month>\d\d?|[a-z]+)"
_COMPACT_DATE = re.compile(rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)")
_YEAR_OR_WINTER = re.compile(rf"\D*{_YEAR}(?:[-–/_.](?:\d\d)?(?P<next>\d\d))?\D*")
_YEAR_THEN_MONTH = re.compile(rf"{_YEAR}(?:[-/_. ]|(?=\d\d$)){_MONTH}")
_MONTH_THEN_YEAR = re.compile(rf"{_MONTH}[-/_. ]*{_YEAR}")


class Times(NamedTuple):
    """Points in time. Days are ordinals, and months are counted from the year 0.

    If they `lack_years`, they are days such as 2-May that were taken to lie within one year.
    """

    values: Floats
    unit: Unit
    lack_years: bool = False

    @classmethod
    def of(cls, values: Iterable[float], unit: Unit) -> "Times":
        return cls(np.array(list(values), float), unit)

    @property
    def intervals(self) -> tuple[float, ...]:
        return tuple(np.diff(self.values).tolist())


class Extent(NamedTuple):
    """The earliest and the latest day that some texts can mean."""

    first: date
    last: date


class DateError(DataError):
    """A text that gives no sure date. The caller knows the row in which it stands."""

    def __init__(self, cause: str, text: str = "") -> None:
        super().__init__(cause)
        self.text = text


def without_time(text: str) -> str:
    return _TIME_OF_DAY.sub("", text) if ":" in text else text


def time_of_day(text: str) -> time | None:
    """Of a text such as 14:05 or 2019-06-28 2:05 pm."""
    if match := _CLOCK.search(text.casefold()):
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        with suppress(ValueError):
            return time.fromisoformat(f"{hour:02}{match['rest']}{match['offset'] or ''}")
    return None


def serial_of_1904(text: str) -> str:
    """A serial number of a workbook that counts days from 1904, as one that counts from 1900."""
    if serial := _SPREADSHEET_SERIAL.fullmatch(text):
        return str(int(serial["days"]) + _DAYS_FROM_1900_TO_1904) + text[serial.end("days") :]
    return text


def is_serial(text: str) -> bool:
    return _SPREADSHEET_SERIAL.fullmatch(text) is not None


def could_be_date(text: str) -> bool:
    return is_full_date(text) or day_and_month(text) is not None


def day_and_month(text: str) -> tuple[int, int] | None:
    """Of a date without a year whose month is a word, such as 2-May or May 2nd."""
    plain = _ORDINAL_ENDING.sub("", re.sub(r"^x(?=\d)", "", without_time(text).casefold()))
    parts = sorted(_NUMBER_OR_WORD.findall(plain))
    if len(parts) != 2 or parts[1] not in MONTH_NAMES:
        return None
    day = _date(str(_LEAP_YEAR), parts[1], parts[0])
    return None if day is None else (day.day, day.month)


def is_full_date(text: str) -> bool:
    """Whether it has a day, a month and a year. Digits alone could be any number."""
    return not text.isdigit() and bool(_readings(text))


def month_number(day: date) -> int:
    return 12 * day.year + day.month - 1


def month_label(number: int) -> str:
    """Such as 2019-10, from a `month_number`."""
    years, months = divmod(number, 12)
    return f"{years}-{months + 1:02}"


def parse_dates(texts: Iterable[str], order: str | None) -> dict[str, date]:
    """The date of each distinct text, in the one order of day, month and year that fits all."""
    if order is not None:
        require_choice("order of dates", order, ORDERS)
    day_of_text = {text: without_time(text) for text in texts}
    of_days = {day: _readings(day, order) for day in set(day_of_text.values())}
    readings = {text: of_days[day] for text, day in day_of_text.items()}
    orders = _possible_orders(readings, order)
    for text, dates in readings.items():
        if len({dates[each] for each in orders}) > 1:
            choices = " or ".join(f"--dates {each} ({dates[each]})" for each in orders)
            raise DateError(
                f"the order of day and month in {text!r} cannot be told. Give {choices}", text
            )
    return {text: dates[orders[0]] for text, dates in readings.items()}


def in_first_fitting_order(
    texts: Sequence[str], orders: Iterable[str | None]
) -> dict[str, date] | None:
    """As `parse_dates`, by the first of the orders that gives every text a date, if any does."""
    for order in orders:
        with suppress(DateError):
            return parse_dates(texts, order)
    return None


def extent_of(texts: Sequence[str], order: str | None) -> Extent:
    """It needs no sure order of day and month, and of texts such as Mar 2019 it takes the year."""
    for orders in [order], ORDERS[:2]:
        days: list[date] = []
        for each in orders:
            with suppress(DateError):
                days += parse_dates(texts, each).values()
        if days:
            return Extent(min(days), max(days))
    years = [re.findall(rf"\b{_YEAR}\b", text) for text in texts]
    if not all(len(found) == 1 for found in years):
        return Extent(date.min, date.max)
    return Extent(date(int(min(years)[0]), 1, 1), date(int(max(years)[0]), 12, 31))


def _possible_orders(readings: dict[str, _Readings], stated: str | None) -> list[str]:
    """The orders that fit every text. Those that put no date in the future are preferred."""
    orders = [stated] if stated else list(ORDERS)
    for text, dates in readings.items():
        if not dates:
            cause = f"{quoted(text)} is not a date with a year. Write it like 2019-06-28"
            raise DateError(cause, text)
        orders = [order for order in orders if order in dates]
        if not orders:
            source = f"--dates {stated}" if stated else "the dates above it"
            raise DateError(f"the day and month of {text!r} are not in the order of {source}", text)
    today = date.today()
    past = [order for order in orders if all(dates[order] <= today for dates in readings.values())]
    return past or orders


def label_times(labels: Sequence[str], order: str | None) -> Times | None:
    """The times that labels stand for, if all are dates, all are years or all are months."""
    # R puts an X before a number, and a spreadsheet may put a comma in a year.
    texts = [re.sub(r"^x(?=\d)|(?<=^[12]),(?=\d{3}$)", "", label.casefold()) for label in labels]
    if all(map(_is_date_label, texts)):
        try:
            dates = parse_dates(texts, order)
        except DateError as error:
            raise DateError(str(error), labels[texts.index(error.text)]) from None
        return Times.of((dates[text].toordinal() for text in texts), "day")
    if times := _days_without_years(texts):
        return times
    differ_only_in_digits = len({re.sub(r"\d+", "", text) for text in texts}) == 1
    years = [year for year in map(_year, texts) if year is not None]
    if differ_only_in_digits and len(years) == len(texts):
        return Times.of(years, "year")
    months = [month for month in map(_month, texts) if month is not None]
    return Times.of(months, "month") if len(months) == len(texts) else None


def _days_without_years(texts: Sequence[str]) -> Times | None:
    """Days such as 2-May, within one year. None if their order is in doubt.

    They start after their longest gap, unless that is short enough for their order to be believed.
    """
    pairs = [pair for pair in map(day_and_month, texts) if pair]
    may_be_months = all(re.fullmatch(r"[a-z]+\W?_?\d\d", text) for text in texts)  # As May-19 is.
    if len(pairs) < len(texts) or may_be_months:
        return None
    year = _LEAP_YEAR if (29, 2) in pairs else _COMMON_YEAR
    length = (date(year + 1, 1, 1) - date(year, 1, 1)).days
    days = np.array([date(year, month, day).toordinal() for day, month in pairs])
    in_order = np.unique(days)
    gaps_before = np.diff(in_order, prepend=in_order[-1] - length)
    has_long_gap = gaps_before.max() >= _HALF_A_YEAR
    is_in_order = (np.diff(days) >= 0).all() and gaps_before.max() < _NINE_MONTHS
    start = in_order[gaps_before.argmax()] if has_long_gap and not is_in_order else days[0]
    times = start + (days - start) % length
    if not has_long_gap and (np.diff(times) < 0).any():
        return None
    return Times(times.astype(float), "day", lack_years=True)


def evident_times(labels: Sequence[str], order: str | None = None) -> Times | None:
    """As `label_times`, but dates whose day and month cannot be told apart are mere labels."""
    try:
        return label_times(labels, order)
    except DateError:
        return None


def _is_date_label(text: str) -> bool:
    return is_full_date(text) or bool(_COMPACT_DATE.fullmatch(text) and _readings(text))


def _year(text: str) -> int | None:
    """Of 2019, y2019 or the winter 2019-20."""
    match = _YEAR_OR_WINTER.fullmatch(text)
    if match is None:
        return None
    year = int(match["year"])
    if match["next"] and int(match["next"]) != (year + 1) % 100:
        return None
    return year


def _month(text: str) -> int | None:
    """The `month_number` of Oct 2019, 2019-10 or 201910."""
    for pattern in _YEAR_THEN_MONTH, _MONTH_THEN_YEAR:
        if match := pattern.fullmatch(text):
            first_day = _date(match["year"], match["month"], "1")
            if first_day is not None:
                return month_number(first_day)
    return None


def _readings(text: str, stated: str | None = None) -> _Readings:
    text = _WEEKDAY.sub("", without_time(text).casefold())
    if serial := _SPREADSHEET_SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, _SPREADSHEET_ORIGIN + timedelta(int(serial["days"])))
    if compact := _COMPACT_DATE.fullmatch(text):
        text = "-".join(compact.groups())
    parts = _NUMBER_OR_WORD.findall(_ORDINAL_ENDING.sub("", text))
    if len(parts) != 3 or _FOREIGN_TO_DATES.search(text):
        return {}
    readings = {}
    for order in ORDERS:
        part_named = dict(zip(order, parts, strict=True))
        day = _date(part_named["y"], part_named["m"], part_named["d"])
        if day is not None:
            readings[order] = day
    # Unless the user says so, a short year comes first only in the style 19-06-28.
    if len(parts[0]) < 4 and stated != "ymd" and not re.fullmatch(r"\d\d-\d\d-\d\d", text):
        readings.pop("ymd", None)
    # A full year in front, or a month's name, leaves no doubt whatever order other dates have.
    shows_its_order = len(parts[0]) == 4 or not all(part.isdigit() for part in parts)
    if readings and shows_its_order:
        return dict.fromkeys(ORDERS, next(iter(readings.values())))
    return readings


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        return date(_full_year(year), MONTH_NAMES.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _full_year(text: str) -> int:
    """Two digits stand for a year of this century up to the next one, or else of the last."""
    year = int(text)
    if len(text) == 4:
        return year
    return year + (2000 if year <= date.today().year % 100 + 1 else 1900)
