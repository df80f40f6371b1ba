"""What a method needs of the data. Each function says what is lacking, or returns None."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from bayes_resight.errors import UnsuitableDataError
from bayes_resight.observations.histories import Histories, counts_of
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings

type Data = Sightings | SightingPeriods | CaptureData
type Need = Callable[[Data], str | None]

_KINDS = {
    Sightings: "sightings of marked and unmarked animals (the resight command, or read_sightings)",
    SightingPeriods: "sightings from several periods (a column named period)",
    CaptureData: "capture histories (the open or closed command, or read_histories)",
}


def _of(kind: type) -> Callable[[Callable[[Any], str | None]], Need]:
    def decorate(lacking: Callable[[Any], str | None]) -> Need:
        @wraps(lacking)
        def need(data: Data) -> str | None:
            if kind is Sightings and isinstance(data, SightingPeriods):
                return "needs one period: use data.within(period), or each_period"
            return lacking(data) if isinstance(data, kind) else f"needs {_KINDS[kind]}"

        return need

    return decorate


@_of(Sightings)
def known_marks(data: Sightings) -> str | None:
    if not data.marks_known:
        return "needs the number of marks present (--marked or --roster)"
    return None


@_of(Sightings)
def constant_marks(data: Sightings) -> str | None:
    if data.marks_known and data.marks_available is None:
        return "needs the same number of marks in every survey"
    return known_marks(data)


@_of(Sightings)
def counts(data: Sightings) -> str | None:
    """Sightings of each mark, beside which there may be some that were not read."""
    if data.counts is None:
        return "needs the sightings of each marked animal, which survey totals do not give"
    if data.unidentified_sightings and not data.marks_seen:
        return "needs some sightings in which the mark was read"
    return None


def known_counts(data: Data) -> str | None:
    return counts(data) or known_marks(data)


@_of(Sightings)
def identities(data: Sightings) -> str | None:
    if data.unidentified_sightings:
        return (
            f"cannot use the {data.unidentified_sightings} sightings of marks that were not read, "
            "and leaving them out would overstate N"
        )
    return counts(data)


def known_identities(data: Data) -> str | None:
    return identities(data) or known_marks(data)


@_of(Sightings)
def survey_totals(data: Sightings) -> str | None:
    return known_marks(data) if data.surveys else "needs the totals of each survey"


@_of(Sightings)
def distinct_surveys(data: Sightings) -> str | None:
    if not (data.surveys and data.once_per_survey):
        return "needs the totals of surveys that each count an animal at most once"
    return known_marks(data)


@_of(Sightings)
def single_sightings(data: Sightings) -> str | None:
    if not data.once_per_survey:
        return "needs surveys that each count an animal at most once (--surveys)"
    return known_marks(data)


@_of(Sightings)
def encounters(data: Sightings) -> str | None:
    return None if data.encounters else "needs a log of the surveys in which each mark was seen"


@_of(Sightings)
def clusters(data: Sightings) -> str | None:
    if not (data.encounters and data.encounters.groups and data.surveys):
        return "needs a sighting log with a cluster column, which includes the unmarked animals"
    return known_identities(data) or single_sightings(data)


def in_every_period(need: Need) -> Need:
    """For a method that fits one period, or several together."""

    def lacking(data: Data) -> str | None:
        if not isinstance(data, SightingPeriods):
            return need(data)
        reasons = ((label, need(period)) for label, period in data.periods.items())
        return next((f"{reason}, in period {label}" for label, reason in reasons if reason), None)

    return lacking


@_of(SightingPeriods)
def like_periods(data: SightingPeriods) -> str | None:
    periods = data.periods.values()
    if any(period.released and not period.marks_known for period in periods):
        return "cannot use the number of marks released"
    are_totals = all(period.counts is None for period in periods)
    return in_every_period(constant_marks if are_totals else counts)(data)


@_of(CaptureData)
def histories(data: CaptureData) -> str | None:
    if not isinstance(data, Histories):
        return "needs each animal's capture history, which a summary table does not give"
    return None


@_of(CaptureData)
def m_array(data: CaptureData) -> str | None:
    if isinstance(data, Histories) and data.primaries:
        return "needs one occasion a period: use the robust command, or data.pooled()"
    if counts_of(data).m_array is None:
        return "needs capture histories, or a summary table with next_caught columns"
    return None


@_of(CaptureData)
def later_captures(data: CaptureData) -> str | None:
    counts = counts_of(data)
    if counts.caught_again is None:
        return "needs the columns R and r, or next_caught columns, in a summary table"
    if (counts.caught > 0).sum() < 3:
        return "needs at least 3 periods with captures"
    return None


@_of(CaptureData)
def closed_counts(data: CaptureData) -> str | None:
    if isinstance(data, Histories) and data.primaries:
        return "needs one closed period: use the robust command, or data.within(period)"
    if isinstance(data, Histories) and data.surveyed.sum() < 2:
        return "needs at least 2 occasions with a survey"
    return None


def closed_histories(data: Data) -> str | None:
    return closed_counts(data) or histories(data)


@_of(CaptureData)
def two_samples(data: CaptureData) -> str | None:
    return closed_counts(data) if data.occasions == 2 else closed_histories(data)


@_of(CaptureData)
def three_samples(data: CaptureData) -> str | None:
    if (counts_of(data).caught > 0).sum() < 3:
        return "needs at least 3 occasions with captures"
    return closed_counts(data)


def marks_and_a_sample(data: Data) -> str | None:
    return constant_marks(data) if isinstance(data, Sightings) else two_samples(data)


@_of(CaptureData)
def primaries(data: CaptureData) -> str | None:
    if not (isinstance(data, Histories) and data.primaries):
        return histories(data) or "needs the occasions in each primary period (--primaries 5,5,5)"
    if max(data.primaries) < 2:
        return "needs a primary period with at least 2 occasions; use the open command"
    return None


def require(need: Need, data: Data, method: str) -> None:
    """Raise `UnsuitableDataError` unless the data meet the need."""
    if not isinstance(data, Sightings | SightingPeriods | CaptureData):
        raise TypeError(
            f"{method} takes the data that read_sightings, read_histories or datasets.load "
            f"returns, not a {type(data).__name__}"
        )
    if lacking := need(data):
        raise UnsuitableDataError(f"{method}: {lacking}.")
