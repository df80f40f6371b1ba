"""The occasions of a log of captures, and any longer periods that they fall in."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.capture.reading.options import BY, PERIODS
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed
from bayes_resight.tables.calendars import Calendar, Nesting
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.dates import MONTH_NAMES, Times, could_be_date
from bayes_resight.tables.ledger import splits, varies
from bayes_resight.tables.log import Log
from bayes_resight.tables.options import PRIMARIES
from bayes_resight.tables.table import Table
from bayes_resight.tables.where import where_option

# Occasions are unevenly spaced if the longest gap is this many times the shortest, plus a day.
_UNEVEN_RATIO = 1.5
_LONGEST_SEASON_IN_DAYS = 200  # Of one that crosses the new year.
_TELLS_TIME = re.compile(rf"\d|spring|summer|autumn|fall|winter|\b({'|'.join(MONTH_NAMES)})\b")


@dataclass(frozen=True)
class LogOccasions:
    """`kind` is what an occasion is. `periods` has the number of occasions in each longer one."""

    kind: str
    calendar: Calendar
    periods: dict[str, int] = field(default_factory=dict)
    period_times: Times | None = None


def occasions_of(log: Log, settings: Settings) -> LogOccasions:
    kinds, own_periods = log.calendars.kinds, settings[PERIODS]
    order_of_periods = None
    if own_periods and settings[BY] != "period" and _are_outer_labels(log, own_periods):
        order_of_periods, own_periods = own_periods, None
    kind = settings[BY] or _usual_kind(log, own_periods)
    calendar = log.calendars.by(kind, own_periods)
    is_pooled = kind in ("month", "year") or (bool(own_periods) and calendar.is_in_days)
    may_be_groups = kind == "occasion" and not order_of_periods and not settings.gives(PRIMARIES)
    outer_kinds = ["period", "year"]
    if may_be_groups and _are_separate_groups(log):
        _pool_groups(log.table)
        outer_kinds.remove("period")
    nesting = None if is_pooled else _nesting(log, kind, calendar, outer_kinds, order_of_periods)
    if nesting is not None:
        calendar = nesting.occasions
    if kind == "occasion" and not settings.gives(BY) and "date" in kinds:
        _check_against_dates(log, calendar)
    if kind not in ("date", "month"):
        for part in _abbreviated_parts(log.table):
            del log.table.uses[part]  # It is left to become a covariate.
    if nesting is None:
        return LogOccasions(kind, calendar)
    used, sizes = np.unique(nesting.period_of_occasions, return_counts=True)
    labels, times = nesting.periods.labels, nesting.periods.times
    return LogOccasions(
        kind,
        calendar,
        periods={labels[period]: int(size) for period, size in zip(used, sizes, strict=True)},
        period_times=None if times is None else Times(times.values[used], times.unit),
    )


def _usual_kind(log: Log, own_periods: Sequence[str] | None) -> str:
    """The first that the table has, but columns such as mo and dy give way to periods and years."""
    kinds, table = log.calendars.kinds, log.table
    if "date" not in kinds or (kinds[0] != "date" and not own_periods):
        return kinds[0]
    if "date" in table or not _abbreviated_parts(table):
        return "date"
    longer = next((kind for kind in ("occasion", "period", "year") if kind in table), "date")
    if own_periods:
        return "date" if could_be_date(str(own_periods[0]).split("..")[0]) else longer
    if longer == "period" and not varies(table, "period"):
        longer = "year" if "year" in table else "date"
    if longer == "date" or (longer == "year" and _is_one_season(log)):
        return "date"
    table.note(f"each {table.spelling(longer)} is one occasion. To use the days, give --by date.")
    return longer


def _abbreviated_parts(table: Table) -> list[str]:
    """The month and the day, if we knew them by other names."""
    parts = [part for part in ("month", "day") if part in table and part not in table.mapping]
    return [part for part in parts if plain_name(table.spelling(part)) != part]


def _is_one_season(log: Log) -> bool:
    if not varies(log.table, "year"):
        return True
    try:
        times = log.calendars.by("date").times
    except DataError:
        return False
    return times is not None and bool(np.ptp(times.values) < _LONGEST_SEASON_IN_DAYS)


def _are_outer_labels(log: Log, labels: Sequence[str]) -> bool:
    """Whether --periods puts the column of periods in order, and not the occasions within them."""

    def are_all_in(column: str) -> bool:
        in_table = log.table.column_or_blanks(column).folded
        return {str(label).casefold() for label in labels} <= in_table

    return "occasion" in log.table and are_all_in("period") and not are_all_in("occasion")


def _are_separate_groups(log: Log) -> bool:
    """Whether the periods are named in words and share no animal, as the sites of secr's files.

    Under another name than session, their rows must also be mixed, so that they have no order.
    """
    table = log.table
    if "period" not in table or not varies(table, "period"):
        return False
    periods = table["period"].mapped(str.casefold)
    is_session = plain_name(table.spelling("period")) == "session"
    return (
        (is_session or bool((np.diff(periods.codes) < 0).any()))
        and not any(map(_TELLS_TIME.search, periods.distinct))
        and not splits(table.take(log.has_id), "id", "period")
    )


def _nesting(
    log: Log,
    kind: str,
    calendar: Calendar,
    outer_kinds: list[str],
    order_of_periods: Sequence[str] | None,
) -> Nesting | None:
    """The occasions within periods, or else within years, if there are several of those."""
    for outer_kind in outer_kinds:
        if outer_kind == kind or outer_kind not in log.calendars.kinds:
            continue
        listed_order = order_of_periods if outer_kind == "period" else None
        # Dates order themselves, so they stand whatever the other column holds or means.
        try:
            outer = log.calendars.by(outer_kind, listed_order)
        except DataError:
            if calendar.is_in_days:
                continue
            raise
        if len(outer) == 1 and not listed_order:
            continue
        nesting = Nesting.of(calendar, outer)
        if not nesting.restarts:
            return nesting
        if calendar.is_in_days:
            continue
        if outer_kind == "period" and "year" in log.calendars.kinds:
            years = log.calendars.by("year")
            if len(years) > 1:  # The periods may start again in each year, too.
                nesting = Nesting.of(calendar, Nesting.of(outer, years).occasions)
        log.table.notes.append(
            f"{log.table.spelling(kind)} starts again in each {outer_kind}, so each pair of them "
            "is an occasion, and they count as evenly spaced unless you give --intervals. Use the "
            f"robust command, or pool them with --by {outer_kind}."
        )
        return nesting
    return None


def _pool_groups(table: Table) -> None:
    """Their column is left to become a covariate."""
    name, groups = table.spelling("period"), table["period"].distinct
    del table.uses["period"]
    table.note(
        f"no animal is in more than one {name} ({listed(groups)}), so these are pooled as groups "
        f"that share the occasions. Choose one, as in {where_option(name, groups[0])}. If they "
        f"follow one another, give --periods {shlex.quote(','.join(groups))}."
    )


def _check_against_dates(log: Log, calendar: Calendar) -> None:
    """A column such as night or sample may number something other than the occasions."""
    try:
        dates = log.calendars.by("date")
    except DataError:
        return
    if dates.times is None or len(calendar) < 2:
        return
    table, name = log.table, log.table.spelling("occasion")
    days = dates.times.values[dates.of_rows]
    first_days, last_days = np.full(len(calendar), np.inf), np.full(len(calendar), -np.inf)
    np.minimum.at(first_days, calendar.of_rows, days)
    np.maximum.at(last_days, calendar.of_rows, days)
    overlap = (first_days[1:] < last_days[:-1]).any()
    numbers_the_rows = len(calendar) == len(table) > len(dates)
    if overlap or numbers_the_rows:
        raise DataError(
            f"{table.name}: {name} and the dates give different occasions. Choose with --by date "
            "or --by occasion."
        )
    days_apart = np.diff((first_days + last_days) / 2)
    if calendar.times is not None:
        days_apart /= calendar.times.intervals
    if days_apart.max() > _UNEVEN_RATIO * days_apart.min() + 1:
        table.notes.append(
            f"the dates put {days_apart.min():.0f} to {days_apart.max():.0f} days between "
            f"occasions, but {name} spaces them evenly. For survival, give --intervals or --by "
            "date."
        )
