"""What a method needs of sightings. Each function says what is lacking, or returns None."""

from collections.abc import Callable
from functools import wraps

from bayes_resight.core.data import Data, Need, need_of
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings

_NOT_SIGHTINGS = (
    "needs sightings of marked and unmarked animals (the resight command, or read_sightings)"
)
_MARKS_CHANGE = (
    "needs the same marks in every survey. For marks that change, use logit-normal or bayes-mixed"
)
_NO_COUNTS = "needs the sightings of each marked animal, which survey totals do not give"
NO_LOG = "needs a log of the surveys in which each mark was seen"
_NONE_READ = "needs some sightings in which the mark was read"
_NOT_SINGLE = "needs surveys that each count an animal at most once (--surveys)"

_of_sightings = need_of(Sightings, _NOT_SIGHTINGS)
of_several_periods = need_of(
    SightingPeriods, "needs sightings from several periods (a column named period)"
)


def _of_one_period(lacking: Callable[[Sightings], str | None]) -> Need:
    """Decorate a need that is written for the `Sightings` of a single period."""
    of_sightings = _of_sightings(lacking)

    @wraps(lacking)
    def need(data: Data) -> str | None:
        if isinstance(data, SightingPeriods):
            return "needs one period: use data.within(period), or each_period"
        return of_sightings(data)

    return need


def any_sightings(data: Data) -> str | None:
    """Of one period or of several."""
    return None if isinstance(data, Sightings | SightingPeriods) else _NOT_SIGHTINGS


def _number_of_marks(data: Sightings) -> str | None:
    return None if data.marks_known else "needs the number of marks present (--marked or --roster)"


def _even_counts(data: Sightings) -> str | None:
    return _MARKS_CHANGE if data.counts_are_uneven else None


@_of_one_period
def known_marks(data: Sightings) -> str | None:
    """Their number may change only between surveys whose totals are known."""
    return _number_of_marks(data) or _even_counts(data)


@_of_one_period
def constant_marks(data: Sightings) -> str | None:
    if data.marks_known and data.marks_available is None:
        return _even_counts(data) or "needs the same number of marks in every survey"
    return known_marks(data)


@_of_one_period
def counts(data: Sightings) -> str | None:
    """Sightings of each mark, beside which there may be some that were not read."""
    if data.counts is None:
        return _MARKS_CHANGE if data.grid.marks_change else _NO_COUNTS
    if data.unidentified_sightings and not data.marks_seen:
        return _NONE_READ
    return _even_counts(data)


@_of_one_period
def counts_in_grid(data: Sightings) -> str | None:
    """As `counts`, for a method that reads the grid, where each mark has its own span."""
    period = data.grid.periods[0]
    if not period.has_counts:
        return _NO_COUNTS
    if period.unidentified_sightings and not data.grid.spans.sightings.any():
        return _NONE_READ
    return None


def known_counts(data: Data) -> str | None:
    return counts(data) or known_marks(data)


@_of_one_period
def identities(data: Sightings) -> str | None:
    """Sightings of each mark, with every mark read."""
    if data.unidentified_sightings and not data.counts_are_uneven:
        return (
            f"cannot use the {data.unidentified_sightings} sightings of marks that were not read, "
            "and leaving them out would overstate N"
        )
    return counts(data)


def known_identities(data: Data) -> str | None:
    return identities(data) or known_marks(data)


@_of_one_period
def survey_totals(data: Sightings) -> str | None:
    return known_marks(data) if data.surveys else "needs the totals of each survey"


@_of_one_period
def distinct_surveys(data: Sightings) -> str | None:
    if not (data.surveys and data.once_per_survey):
        return "needs the totals of surveys that each count an animal at most once"
    return known_marks(data)


@_of_one_period
def single_sightings(data: Sightings) -> str | None:
    return known_marks(data) if data.once_per_survey else _NOT_SINGLE


@_of_one_period
def surveys_with_known_marks(data: Sightings) -> str | None:
    """As `single_sightings`, for a method that reads the grid, where the marks may change."""
    return _number_of_marks(data) if data.once_per_survey else _NOT_SINGLE


@_of_one_period
def encounters(data: Sightings) -> str | None:
    if data.grid.marks_change:
        return _MARKS_CHANGE
    if not data.encounters:
        return NO_LOG
    return _even_counts(data)


@_of_one_period
def clusters(data: Sightings) -> str | None:
    if data.grid.marks_change:
        return _MARKS_CHANGE
    if not (data.encounters and data.encounters.groups and data.surveys):
        return "needs a sighting log with a cluster column, which includes the unmarked animals"
    return known_identities(data) or single_sightings(data)


def in_every_period(need: Need) -> Need:
    """For a method that fits one period, or several together."""

    def lacking(data: Data) -> str | None:
        if not isinstance(data, SightingPeriods):
            return need(data)
        for label, period in data.periods.items():
            if reason := need(period):
                return f"{reason}, in period {label}"
        return None

    return lacking


@of_several_periods
def like_periods(data: SightingPeriods) -> str | None:
    """Periods that all have survey totals alone, or all have the sightings of each mark."""
    periods = data.periods.values()
    if any(period.released and not period.marks_known for period in periods):
        return "cannot use the number of marks released"
    are_totals = all(period.counts is None for period in periods)
    return in_every_period(constant_marks if are_totals else counts)(data)
