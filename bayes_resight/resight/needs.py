"""What a method needs of sightings. Each function says what is lacking, or returns None."""

from collections.abc import Callable
from functools import wraps

from bayes_resight.core.data import Data, Need, need_of
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings

_of_sightings = need_of(
    Sightings,
    "needs sightings of marked and unmarked animals (the resight command, or read_sightings)",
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


@_of_one_period
def known_marks(data: Sightings) -> str | None:
    if not data.marks_known:
        return "needs the number of marks present (--marked or --roster)"
    return None


@_of_one_period
def constant_marks(data: Sightings) -> str | None:
    if data.marks_known and data.marks_available is None:
        return "needs the same number of marks in every survey"
    return known_marks(data)


@_of_one_period
def counts(data: Sightings) -> str | None:
    """Sightings of each mark, beside which there may be some that were not read."""
    if data.counts is None:
        return "needs the sightings of each marked animal, which survey totals do not give"
    if data.unidentified_sightings and not data.marks_seen:
        return "needs some sightings in which the mark was read"
    return None


def known_counts(data: Data) -> str | None:
    return counts(data) or known_marks(data)


@_of_one_period
def identities(data: Sightings) -> str | None:
    """Sightings of each mark, with every mark read."""
    if data.unidentified_sightings:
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
    if not data.once_per_survey:
        return "needs surveys that each count an animal at most once (--surveys)"
    return known_marks(data)


@_of_one_period
def encounters(data: Sightings) -> str | None:
    return None if data.encounters else "needs a log of the surveys in which each mark was seen"


@_of_one_period
def clusters(data: Sightings) -> str | None:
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


@need_of(SightingPeriods, "needs sightings from several periods (a column named period)")
def like_periods(data: SightingPeriods) -> str | None:
    """Periods that all have survey totals alone, or all have the sightings of each mark."""
    periods = data.periods.values()
    if any(period.released and not period.marks_known for period in periods):
        return "cannot use the number of marks released"
    are_totals = all(period.counts is None for period in periods)
    return in_every_period(constant_marks if are_totals else counts)(data)
