"""Sorting the rows of a long table into occasions: by date, year, month, label or given period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.covariates import natural_order
from bayes_resight.tables.dates import is_full_date, label_times, parse_dates, without_time
from bayes_resight.tables.table import Columns

_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")


@dataclass(frozen=True, eq=False)
class Calendar:
    """The occasion of each row, or −1 if it has none. `times` are in `unit`s, if they are known."""

    of_rows: Ints
    labels: list[str]
    times: Floats | None = None
    unit: str = ""


class Calendars:
    def __init__(self, table: Columns, order: str | None) -> None:
        self._table, self._order = table, order
        names = set(table.names)
        self._is_split = "date" not in names and {"year", "month", "day"} <= names
        has_dates = "date" in names or self._is_split
        offered = {
            "occasion": False,
            "date": has_dates,
            "period": False,
            "year": has_dates,
            "month": has_dates or {"year", "month"} <= names,
        }
        self.choices = [
            kind
            for kind, from_dates in offered.items()
            if from_dates or (kind in names and kind != "month")
        ]

    def by(self, kind: str, periods: Sequence[str] | None = None) -> Calendar:
        require_choice(f"kind of occasion for {self._table.name}:", kind, self.choices)
        if kind in ("occasion", "period", "year") and kind in self._table.names:
            texts = self._filled(kind)
            if kind == "year" or not all(map(is_full_date, set(texts))):
                return self._by_label(kind, texts, periods)
        else:
            texts = self._days
            if kind != "month" and all(re.fullmatch(r"(19|20)\d\d", text) for text in set(texts)):
                return self._by_label("year", texts, periods)
        days = parse_dates(
            texts, self._order, lambda text, cause: self._table.error(texts.index(text), cause)
        )
        if (latest := max(days.values())) > date.today():
            note = f"the date {latest} is in the future. Is it a slip?"
            self._table.notes.extend([note] * (note not in self._table.notes))
        if periods is not None:
            return self._by_given_periods(
                np.array([days[text].toordinal() for text in texts]), periods
            )
        if kind == "year":
            return _numbered(
                texts, {text: (day.year, str(day.year)) for text, day in days.items()}, kind
            )
        if kind == "month":
            months = {
                text: (12 * day.year + day.month - 1, f"{day:%Y-%m}") for text, day in days.items()
            }
            return _numbered(texts, months, kind)
        return _numbered(
            texts, {text: (day.toordinal(), str(day)) for text, day in days.items()}, "day"
        )

    @cached_property
    def _days(self) -> Sequence[str]:
        """Each row's date as text, without its time of day."""
        if "date" in self._table.names:
            return [without_time(text) if ":" in text else text for text in self._filled("date")]
        days = self._filled("day") if self._is_split else ["1"] * len(self._table.places)
        parts = zip(self._filled("year"), self._filled("month"), days, strict=True)
        return ["-".join(part.removesuffix(".0") for part in row) for row in parts]

    def _filled(self, column: str) -> Sequence[str]:
        texts = self._table[column]
        for text in set(texts):
            if text.casefold() in cells.MISSING:
                raise self._table.error(
                    texts.index(text), f"{self._table.spelling(column)} is missing"
                )
        return texts

    def _by_label(self, kind: str, texts: Sequence[str], order: Sequence[str] | None) -> Calendar:
        table, distinct = self._table, list(dict.fromkeys(texts))
        if order is not None:
            places = {str(label).casefold(): place for place, label in enumerate(order)}
            for label in order:
                require_choice(
                    f"{kind} in --periods:", str(label).casefold(), map(str.casefold, distinct)
                )
            given = Calendar(
                np.array([places.get(text.casefold(), -1) for text in texts]), list(map(str, order))
            )
            known = label_times(given.labels, self._order, lambda _, why: DataError(f"{why}."))
            if known and (np.diff(known[0]) > 0).all():
                return replace(given, times=np.array(known[0], float), unit=known[1])
            return given
        known = label_times(
            distinct, self._order, lambda text, why: table.error(texts.index(text), why)
        )
        if known and not (known[1] == "year" and distinct[0].isdecimal()):
            labels_of_times = dict(zip(known[0], distinct, strict=True))
            pairs = [(time, labels_of_times[time]) for time in known[0]]
            return _numbered(texts, dict(zip(distinct, pairs, strict=True)), known[1])
        numbers = {text: int(match[1]) for text in distinct if (match := _WHOLE.fullmatch(text))}
        if len(numbers) == len(distinct):
            if kind == "year" and max(numbers.values()) - min(numbers.values()) > 80:
                early, late = (
                    min(numbers, key=numbers.__getitem__),
                    max(numbers, key=numbers.__getitem__),
                )
                raise table.error(
                    texts.index(early),
                    f"the year is {early}, but another is {late}. Write years in full",
                )
            unit = (
                "year" if kind == "year" or all(1800 < n < 2200 for n in numbers.values()) else kind
            )
            return _numbered(texts, {text: (n, str(n)) for text, n in numbers.items()}, unit)
        if len(numbers) > len(distinct) / 2:
            word = next(text for text in distinct if text not in numbers)
            raise table.error(
                texts.index(word),
                f"{table.spelling(kind)} is {word[:40]!r}, although other rows have whole numbers",
            )
        keys = {text: " ".join(text.casefold().split()) for text in distinct}
        labels = list({key: text for text, key in reversed(keys.items())}.values())[::-1]
        labels.sort(key=distinct.index)
        if len({re.sub(r"\d+", "#", key) for key in keys.values()}) == 1 and not re.search(
            r"\d\D\d\d?$", labels[0]
        ):
            labels.sort(key=natural_order)
        elif sum(keys[a] != keys[b] for a, b in pairwise(texts)) >= len(labels):
            raise DataError(
                f"{table.name}: the order of the occasions {listed(labels)} cannot be told. List "
                "them in order with --periods."
            )
        else:
            table.notes.append(
                f"the occasions are taken in the order of the rows: {listed(labels)}. If that is "
                "wrong, give --periods."
            )
        places = {keys[label]: place for place, label in enumerate(labels)}
        return Calendar(np.array([places[keys[text]] for text in texts]), labels)

    def _by_given_periods(self, days: Ints, periods: Sequence[str]) -> Calendar:
        """A period is a range of dates, or a start that runs until the next one."""
        ends = [str(period).split("..") for period in periods]
        dates = parse_dates(
            [end.strip() for pair in ends for end in pair],
            self._order,
            lambda _, cause: DataError(f"--periods: {cause}."),
        )
        starts, stops = (
            np.array([dates[pair[k].strip()].toordinal() for pair in ends]) for k in (0, -1)
        )
        if (stops < starts).any() or (starts[1:] <= stops[:-1]).any():
            raise DataError("--periods must be in order, and must not overlap.")
        is_range = np.array([len(pair) > 1 for pair in ends])
        last_days = np.where(is_range, stops, np.append(starts[1:] - 1, date.max.toordinal()))
        places = np.searchsorted(starts, days, side="right") - 1
        labels = [str(date.fromordinal(start)) for start in starts]
        return Calendar(
            np.where(days <= last_days[places], places, -1), labels, (starts + stops) / 2, "day"
        )


def _numbered(texts: Sequence[str], known: dict[str, tuple[int, str]], unit: str) -> Calendar:
    labels = dict(sorted(known.values()))
    places = {time: place for place, time in enumerate(labels)}
    of_texts = {text: places[time] for text, (time, _) in known.items()}
    of_rows = np.fromiter(map(of_texts.__getitem__, texts), np.int64, len(texts))
    return Calendar(of_rows, list(labels.values()), np.array(list(labels), float), unit)


def nested(inner: Calendar, outer: Calendar) -> tuple[Calendar, Ints]:
    """Occasions within periods, and the period of each. Occasions may restart in each period."""
    used = inner.of_rows >= 0
    pairs, of_used = np.unique(
        outer.of_rows[used] * len(inner.labels) + inner.of_rows[used], return_inverse=True
    )
    periods, occasions = np.divmod(pairs, len(inner.labels))
    if np.array_equal(occasions, np.arange(len(inner.labels))):
        return inner, periods
    of_rows = np.full(len(used), -1)
    of_rows[used] = of_used
    labels = [
        f"{outer.labels[t]}.{inner.labels[j]}" for t, j in zip(periods, occasions, strict=True)
    ]
    return replace(inner, of_rows=of_rows, labels=labels, times=None, unit=""), periods
