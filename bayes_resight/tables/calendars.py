"""Sorting the rows of a log into occasions: by date, year, month, label or given period."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import natural_order
from bayes_resight.tables.dates import (
    MONTH_NAMES,
    DateError,
    Times,
    Unit,
    day_and_month,
    is_full_date,
    label_times,
    month_number,
    parse_dates,
    without_time,
)
from bayes_resight.tables.table import Table

OUTSIDE = -1  # The occasion of a row that falls in none.

_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")
_YEAR = re.compile(r"(19|20)\d\d")
_ENDS_LIKE_DAY_AND_MONTH = re.compile(r"\d\D\d\d?$")
_ON_MINUS = ". If the minus sign marks a loss, as in secr, put 1 in a column named lost instead"
_PLAUSIBLE_YEARS = range(1801, 2200)
_LONGEST_STUDY_IN_YEARS = 80
_COLUMNS_OF_LABELS: dict[str, Unit] = {"occasion": "occasion", "period": "period", "year": "year"}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The occasion of each row, with the occasions' labels and, if they are known, their times.

    `is_dated` says that each occasion is a day on which the rows were dated.
    """

    of_rows: Ints
    labels: list[str]
    times: Times | None = None
    is_dated: bool = False

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def is_in_days(self) -> bool:
        return self.times is not None and self.times.unit == "day" and not self.times.lack_years


class Calendars:
    """The ways in which a table's rows can be put in order of time.

    `kinds` are those that its columns allow, the usual one first. `order` is that of the parts of
    a date, if the user gave it.
    """

    def __init__(self, table: Table, order: str | None) -> None:
        self._table = table
        self._order = order
        has_months = "year" in table and "month" in table
        has_dates = "date" in table or ("month" in table and "day" in table)
        if not {"date", "year"} & set(table.names) and {"occasion", "period"} & set(table.names):
            has_dates = False  # Without a year, they are a poorer guide than those columns.
        has_years = "year" in table or ("date" in table and not _lack_years(table["date"]))
        is_possible = {
            "occasion": "occasion" in table,
            "date": has_dates,
            "period": "period" in table,
            "year": has_years,
            "month": has_months or (has_dates and has_years),
        }
        self.kinds = [kind for kind in is_possible if is_possible[kind]]

    def by(self, kind: str, periods: Sequence[str] | None = None) -> Calendar:
        """The occasions of one kind, or the user's own `periods` of it."""
        require_choice(f"kind of occasion for {self._table.name}:", kind, self.kinds)
        if kind in _COLUMNS_OF_LABELS and kind in self._table:
            column = self.with_years(self._filled(kind))
            if kind == "year" or not all(map(is_full_date, column.distinct)):
                return self._by_label(column, _COLUMNS_OF_LABELS[kind], periods)
        else:
            column = self.days
            if kind != "month" and all(map(_YEAR.fullmatch, column.distinct)):
                return self._by_label(column, "year", periods)
            if _lack_years(column) and (periods or self._label_times(column)):
                return self._by_label(column, "occasion", periods)
        return self._by_date(column, kind, periods)

    @cached_property
    def days(self) -> Column:
        """Each row's date as text, without its time of day. A month stands for its first day."""
        if "date" in self._table:
            return self.with_years(self._filled("date").mapped(without_time))
        days = self._filled("day") if "day" in self._table else self._table.column_or_blanks(None)
        months = self._filled("month").mapped(_month_name)
        days = days.joined(months, lambda day, month: f"{_whole(day) or 1}-{month}")
        return days.joined(self._filled("year"), _with_year) if "year" in self._table else days

    def with_years(self, days: Column) -> Column:
        """Days such as 2-May take their years from that column, if there is one."""
        if "year" not in self._table or not _lack_years(days):
            return days
        return days.joined(self._filled("year"), _with_year)

    def _filled(self, name: str) -> Column:
        column = self._table[name]
        missing = column.where(cells.is_missing)
        self._table.refuse(missing, f"{self._table.spelling(name)} is missing")
        self._table.consume(name)
        return column

    def _label_times(self, column: Column) -> Times | None:
        with self._table.placing_bad_dates(column):
            return label_times(column.distinct, self._order)

    def _by_date(self, column: Column, kind: str, periods: Sequence[str] | None) -> Calendar:
        with self._table.placing_bad_dates(column):
            days = list(parse_dates(column.distinct, self._order).values())
        if max(days) > date.today():
            self._table.note(f"the date {max(days)} is in the future. Is it a slip?")
        if periods is not None:
            ordinals = np.array([day.toordinal() for day in days])
            return _by_ranges_of_dates(ordinals[column.codes], periods, self._order)
        if kind == "year":
            times = Times.of((day.year for day in days), "year")
            return _in_order_of_time(column, times, [str(day.year) for day in days])
        if kind == "month":
            times = Times.of(map(month_number, days), "month")
            return _in_order_of_time(column, times, [f"{day:%Y-%m}" for day in days])
        times = Times.of((day.toordinal() for day in days), "day")
        return replace(_in_order_of_time(column, times, list(map(str, days))), is_dated=True)

    def _by_label(self, column: Column, kind: Unit, periods: Sequence[str] | None) -> Calendar:
        if periods is not None:
            return self._by_listed_labels(column, kind, list(map(str, periods)))
        times = self._label_times(column)
        # Bare years are checked below, with the other whole numbers.
        if times and not (times.unit == "year" and column.distinct[0].isdecimal()):
            return _in_order_of_time(column, times, column.distinct)
        words = [text for text in column.distinct if not _WHOLE.fullmatch(text)]
        if not words:
            return self._by_number(column, kind)
        if len(words) < len(column.distinct) / 2:
            raise self._table.error(
                column.first_row(words[0]),
                f"{self._table.spelling(kind)} is {cells.quoted(words[0])}, although other rows "
                "have whole numbers" + (_ON_MINUS if words[0].startswith("-") else ""),
            )
        return self._by_word(column)

    def _by_listed_labels(self, column: Column, kind: Unit, labels: list[str]) -> Calendar:
        """The user lists the occasions in order. Rows with other labels fall outside."""
        in_table = [text.casefold() for text in column.distinct]
        for label in labels:
            require_choice(f"{kind} in --periods:", label.casefold(), in_table)
        positions = {label.casefold(): position for position, label in enumerate(labels)}
        of_texts = np.array([positions.get(text, OUTSIDE) for text in in_table])
        try:
            times = label_times(labels, self._order)
        except DateError as error:
            raise DataError(f"{error}.") from None
        if times and not all(interval > 0 for interval in times.intervals):
            times = None
        return Calendar(of_texts[column.codes], labels, times)

    def _by_number(self, column: Column, kind: Unit) -> Calendar:
        numbers = [int(_whole(text)) for text in column.distinct]
        first, last = min(numbers), max(numbers)
        if kind == "year" and last - first > _LONGEST_STUDY_IN_YEARS:
            early, late = (column.distinct[numbers.index(number)] for number in (first, last))
            raise self._table.error(
                column.first_row(early),
                f"the year is {early}, but another is {late}. Write years in full",
            )
        are_years = first in _PLAUSIBLE_YEARS and last in _PLAUSIBLE_YEARS
        times = Times.of(numbers, "year" if are_years else kind)
        return _in_order_of_time(column, times, list(map(str, numbers)))

    def _by_word(self, column: Column) -> Calendar:
        """Labels such as night1 go by their numbers, and others by their dates or their rows."""
        first_spellings: dict[str, str] = {}
        column = column.mapped(lambda text: first_spellings.setdefault(_simplified(text), text))
        labels = column.distinct
        patterns = {re.sub(r"\d+", "#", label) for label in first_spellings}
        if len(patterns) == 1 and not _ENDS_LIKE_DAY_AND_MONTH.search(labels[0]):
            labels = sorted(labels, key=natural_order)
        elif dated := self._in_order_of_dates(column):
            labels = dated
        elif (np.diff(column.codes) < 0).any():  # A label comes back after a later one.
            raise DataError(
                f"{self._table.name}: the order of the occasions {listed(labels)} cannot be told. "
                f"List them in order, as in --periods {shlex.quote(','.join(labels))}."
            )
        else:
            self._table.note(
                f"the occasions are taken in the order of the rows: {listed(labels)}. If that is "
                "wrong, give --periods."
            )
        positions = {label: position for position, label in enumerate(labels)}
        of_texts = np.array([positions[label] for label in column.distinct])
        return Calendar(of_texts[column.codes], labels)

    def _in_order_of_dates(self, column: Column) -> list[str] | None:
        """The labels, if every row has a date and each label's days end before the next's begin."""
        if "date" not in self._table:
            return None
        dates = self._table["date"].mapped(without_time)
        if not all(map(is_full_date, dates.distinct)):
            return None
        try:
            parsed = parse_dates(dates.distinct, self._order)
        except DateError:
            return None
        days = np.array([day.toordinal() for day in parsed.values()])[dates.codes]
        firsts, lasts = np.full(len(column.distinct), np.inf), np.zeros(len(column.distinct))
        np.minimum.at(firsts, column.codes, days)
        np.maximum.at(lasts, column.codes, days)
        order = np.argsort(firsts)
        if (firsts[order][1:] <= lasts[order][:-1]).any():
            return None
        self._table.consume("date")
        return [column.distinct[position] for position in order]


def _lack_years(days: Column) -> bool:
    return all(map(day_and_month, days.distinct))


def _with_year(day: str, year: str) -> str:
    """With the day first, so that a year of two digits is not taken for it."""
    if pair := day_and_month(day):
        day = f"{pair[0]}-{_month_name(str(pair[1]))}"
    return f"{day}-{_whole(year)}"


def _whole(text: str) -> str:
    return _WHOLE.sub(r"\1", text)


def _month_name(text: str) -> str:
    """Such as May. A text that is no month stays as it is."""
    number = MONTH_NAMES.get(text.casefold()) or _whole(text).lstrip("0")
    names = {str(each): name[:3].title() for name, each in MONTH_NAMES.items()}
    return names.get(str(number), text)


def _simplified(label: str) -> str:
    return " ".join(label.casefold().split())


def _in_order_of_time(column: Column, times: Times, labels: Sequence[str]) -> Calendar:
    """An occasion for each different time, given the time and label of each distinct text."""
    in_order, of_texts = np.unique(times.values, return_inverse=True)
    label_at = dict(zip(times.values.tolist(), labels, strict=True))
    return Calendar(
        of_texts[column.codes],
        [label_at[time] for time in in_order.tolist()],
        times._replace(values=in_order),
    )


def _by_ranges_of_dates(days: Ints, periods: Sequence[str], order: str | None) -> Calendar:
    """A period is a range of dates, or a start that runs until the next one."""
    ends = [[end.strip() for end in str(period).split("..")] for period in periods]
    try:
        dates = parse_dates((end for pair in ends for end in pair), order)
    except DateError as error:
        raise DataError(f"--periods: {error}.") from None
    starts = np.array([dates[pair[0]].toordinal() for pair in ends])
    stops = np.array([dates[pair[-1]].toordinal() for pair in ends])
    if (stops < starts).any() or (starts[1:] <= stops[:-1]).any():
        raise DataError("--periods must be in order, and must not overlap.")
    is_range = np.array([len(pair) > 1 for pair in ends])
    before_next = np.append(starts[1:] - 1, date.max.toordinal())
    last_days = np.where(is_range, stops, before_next)
    latest_begun = np.searchsorted(starts, days, side="right") - 1
    is_inside = (days >= starts[0]) & (days <= last_days[latest_begun])
    return Calendar(
        np.where(is_inside, latest_begun, OUTSIDE),
        [str(date.fromordinal(start)) for start in starts],
        Times((starts + stops) / 2, "day"),
    )


@dataclass(frozen=True, eq=False)
class Nesting:
    """Occasions within periods. If their labels restart in each, every pair is an occasion."""

    occasions: Calendar
    periods: Calendar
    period_of_occasions: Ints
    restarts: bool

    @classmethod
    def of(cls, inner: Calendar, outer: Calendar) -> "Nesting":
        is_inside = (inner.of_rows != OUTSIDE) & (outer.of_rows != OUTSIDE)
        pair_of_rows = outer.of_rows[is_inside] * len(inner) + inner.of_rows[is_inside]
        pairs, numbers = np.unique(pair_of_rows, return_inverse=True)
        periods, occasions = np.divmod(pairs, len(inner))
        if np.array_equal(occasions, np.arange(len(inner))):
            inner = replace(inner, of_rows=np.where(is_inside, inner.of_rows, OUTSIDE))
            return cls(inner, outer, periods, restarts=False)
        of_rows = np.full(len(is_inside), OUTSIDE)
        of_rows[is_inside] = numbers
        labels = [
            f"{outer.labels[period]}.{inner.labels[occasion]}"
            for period, occasion in zip(periods, occasions, strict=True)
        ]
        return cls(Calendar(of_rows, labels), outer, periods, restarts=True)
