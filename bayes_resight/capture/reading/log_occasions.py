"""The occasions of a log of captures, and any longer periods that they fall in."""

from dataclasses import dataclass, field

import numpy as np

from bayes_resight.capture.reading.options import BY, PERIODS
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.tables.calendars import Calendar, Nesting
from bayes_resight.tables.dates import Times
from bayes_resight.tables.log import Log

# Occasions are unevenly spaced if the longest gap is this many times the shortest, plus a day.
_UNEVEN_RATIO = 1.5


@dataclass(frozen=True)
class LogOccasions:
    """`kind` is what an occasion is. `periods` has the number of occasions in each longer one."""

    kind: str
    calendar: Calendar
    periods: dict[str, int] = field(default_factory=dict)
    period_times: Times | None = None


def occasions_of(log: Log, settings: Settings) -> LogOccasions:
    kinds, own_periods = log.calendars.kinds, settings[PERIODS]
    usual_kind = "date" if own_periods and "date" in kinds else kinds[0]
    kind = settings[BY] or usual_kind
    calendar = log.calendars.by(kind, own_periods)
    is_pooled = kind in ("month", "year") or (bool(own_periods) and calendar.is_in_days)
    nesting = None if is_pooled else _nesting(log, kind, calendar)
    if nesting is not None:
        calendar = nesting.occasions
    if kind == "occasion" and not settings.gives(BY) and "date" in kinds:
        _check_against_dates(log, calendar)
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


def _nesting(log: Log, kind: str, calendar: Calendar) -> Nesting | None:
    """The occasions within periods, or else within years, if there are several of those."""
    for outer_kind in ("period", "year"):
        if outer_kind == kind or outer_kind not in log.calendars.kinds:
            continue
        # Dates order themselves, so they stand whatever the other column holds or means.
        try:
            outer = log.calendars.by(outer_kind)
        except DataError:
            if calendar.is_in_days:
                continue
            raise
        if len(outer) == 1:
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
