"""Histories as any layout gives them, and the last steps that make them `Histories`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture.data.histories import Histories, checked_primaries
from bayes_resight.capture.data.occasions import MAX_OCCASIONS, numbered_labels
from bayes_resight.capture.reading.occasion_tables import Occasions, read_occasions
from bayes_resight.capture.reading.options import INTERVALS
from bayes_resight.core.arrays import Flags, Ints, any_from_here
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.dates import Times, month_label
from bayes_resight.tables.options import OCCASION_COVARIATES, PRIMARIES

type Symbols = NDArray[np.uint8]
"""Histories as a table of characters, each of them one of the next three."""

CAUGHT, NOT_CAUGHT, NO_SURVEY = np.frombuffer(b"10.", np.uint8)
MAX_HISTORY_CELLS = 200_000_000


@dataclass(kw_only=True)
class Records:
    """Rows as a file gives them. Negative `freq` is a loss, and `origins` name the rows.

    `times` place the occasions. `periods` are longer ones that the file shows, with the number of
    occasions in each; they make a robust design if the user asks, or if `is_robust`.
    """

    name: str
    symbols: Symbols
    freq: Ints
    origins: Sequence[str]
    covariates: dict[str, Covariate] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    times: Times | None = None
    intervals: tuple[float, ...] = ()
    periods: dict[str, int] = field(default_factory=dict)
    period_times: Times | None = None
    is_robust: bool = False
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    @property
    def occasion_labels(self) -> tuple[str, ...]:
        return self.labels or numbered_labels(self.symbols.shape[1])

    @property
    def found_primaries(self) -> tuple[int, ...]:
        return tuple(self.periods.values())

    def describe_occasions(self, occasions: Occasions) -> None:
        self.covariates = occasions.added_to(self.covariates)
        self.labels = occasions.labels or self.labels
        self.intervals = occasions.intervals or self.intervals
        if occasions.periods:
            self.periods = occasions.periods
            self.period_times = None
            self.is_robust = True


def stated_primaries(settings: Settings) -> tuple[int, ...]:
    """The numbers of occasions that the user gave, if any."""
    primaries = settings[PRIMARIES]
    return primaries if isinstance(primaries, tuple) else ()


def check_size(name: str, *, rows: int, occasions: int, advice: str = "") -> None:
    """Refuse a study that is too large, before its table of histories is made."""
    if occasions > MAX_OCCASIONS:
        cause = f"{occasions:,} occasions are above the limit of {MAX_OCCASIONS:,}"
    elif rows * occasions > MAX_HISTORY_CELLS:
        cause = f"histories times occasions is above the limit of {MAX_HISTORY_CELLS:,}"
    else:
        return
    raise DataError(f"{name}: {cause}. {advice}".rstrip())


def notes_on_gaps(times: Times) -> list[str]:
    """Days without rows are the rule, but a missing year, month or occasion may be a slip."""
    if times.lack_years:
        span = times.values[-1] - times.values[0]
        return [
            f"the dates have no year, and are taken to span {span:.0f} days. If they span more, "
            "write the years or give --intervals."
        ]
    if times.unit == "day":
        return []
    label = month_label if times.unit == "month" else str
    gaps = []
    for before in np.flatnonzero(np.diff(times.values) > 1):
        first, last = int(times.values[before]) + 1, int(times.values[before + 1]) - 1
        gaps.append(label(first) if first == last else f"{label(first)} to {label(last)}")
    if not gaps:
        return []
    return [
        f"there is nothing for {named(times.unit, gaps)}. That is kept as a gap in time, without "
        "a survey. If one was made and caught nothing, add it: a column of 0, or a row with no id."
    ]


def sentence_on_unit(times: Times) -> str:
    return f"Time is in {times.unit}s, so survival is for one {times.unit}."


def to_histories(records: Records, settings: Settings) -> Histories:
    """Apply the options that every layout takes, and check the result."""
    primaries = stated_primaries(settings)
    if (source := settings[OCCASION_COVARIATES]) is not None:
        records.describe_occasions(
            read_occasions(source, records.occasion_labels, primaries or records.found_primaries)
        )
    if settings[PRIMARIES] == "auto" or (records.is_robust and not primaries):
        primaries = records.found_primaries
    captures = records.symbols == CAUGHT
    is_kept = _rows_with_animals(records, captures)
    kept = np.flatnonzero(is_kept)
    surveyed = _surveyed(records, captures, is_kept)
    if not surveyed.all():
        skipped = np.array(records.occasion_labels)[~surveyed]
        records.reading.append(f"There was no survey on {named('occasion', skipped)}.")
    try:
        if primaries:
            primaries = checked_primaries(primaries, captures.shape[1])
        intervals = settings[INTERVALS]
        if intervals is None:
            intervals = _intervals(records, primaries)
        return Histories(
            captures=captures[kept],
            freq=np.abs(records.freq[kept]),
            lost=records.freq[kept] < 0,
            surveyed=surveyed,
            origins=[records.origins[row] for row in kept.tolist()],
            covariates={name: values.take(kept) for name, values in records.covariates.items()},
            labels=records.labels,
            intervals=intervals,
            primaries=primaries,
            periods=tuple(records.periods) if primaries == records.found_primaries else (),
            name=records.name,
            notes=tuple(f"{records.name}: {note}" for note in records.notes),
            reading=tuple(records.reading),
        )
    except DataError as cause:
        raise DataError(f"{records.name}: {cause}.") from None


def _rows_with_animals(records: Records, captures: Flags) -> Flags:
    """Set aside, with a note, the rows that hold no animal that was caught."""
    has_animals, has_capture = records.freq != 0, captures.any(axis=1)
    set_aside = {"a frequency of 0": ~has_animals, "no capture": has_animals & ~has_capture}
    for reason, is_empty in set_aside.items():
        if origins := [records.origins[row] for row in np.flatnonzero(is_empty).tolist()]:
            records.notes.append(
                f"set aside {counted(len(origins), 'row')} with {reason}: "
                f"{listed(origins, most=4)}."
            )
    is_kept: Flags = has_animals & has_capture
    if not is_kept.any():
        raise DataError(f"{records.name}: no row has an animal that was caught.")
    return is_kept


def _intervals(records: Records, primaries: tuple[int, ...]) -> tuple[float, ...]:
    """The spacing that the file shows, if it shows any."""
    if records.intervals:
        return records.intervals
    times = _times_of_primaries(records, primaries) if primaries else records.times
    if times is None:
        return ()
    if times.unit in ("day", "month", "year"):
        records.reading.append(sentence_on_unit(times))
    return times.intervals


def _times_of_primaries(records: Records, primaries: tuple[int, ...]) -> Times | None:
    """The periods' own times, or else the middles of their occasions."""
    if primaries == records.found_primaries and records.period_times:
        return records.period_times
    if records.times is None or records.times.unit == "occasion":
        return None
    ends = np.cumsum(primaries)
    firsts, lasts = records.times.values[ends - primaries], records.times.values[ends - 1]
    return Times((firsts + lasts) / 2, records.times.unit)


def _surveyed(records: Records, captures: Flags, is_kept: Flags) -> Flags:
    """An occasion with dots and no capture had no survey.

    On one with captures, a dot may stand only for an animal that was not at large.
    """
    dots = (records.symbols == NO_SURVEY) & is_kept[:, None]
    if not dots.any():
        return np.ones(captures.shape[1], bool)
    has_captures: Flags = np.asarray(captures[is_kept].any(axis=0))
    is_marked = np.logical_or.accumulate(captures, axis=1)
    is_caught_later = any_from_here(captures)
    is_gone = (records.freq < 0)[:, None] & ~is_caught_later
    clashes = dots & has_captures & is_marked & ~is_gone
    if clashes.any():
        row, occasion = np.argwhere(clashes)[0]
        other = records.origins[int((captures[:, occasion] & is_kept).argmax())]
        raise DataError(
            f"{records.name}, {records.origins[row]}: occasion {records.occasion_labels[occasion]} "
            f"has a dot or no value, which means that nobody surveyed then, but {other} has a "
            "capture on it. Write 0 if the animal was missed."
        )
    if (dots & has_captures).any():
        records.notes.append("dots before a first capture or after a loss are read as 0.")
    return has_captures | ~np.asarray(dots.any(axis=0))
