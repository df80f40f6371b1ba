"""What a method needs of the data. Each function says what is lacking, or returns None."""

from collections.abc import Callable

from bayes_resight.errors import UnsuitableDataError
from bayes_resight.observations.sightings import Sightings

type Need = Callable[[Sightings], str | None]


def known_marks(data: Sightings) -> str | None:
    if not data.marks_known:
        return "needs the number of marks present (--marked or --roster)"
    return None


def constant_marks(data: Sightings) -> str | None:
    if data.marks_known and data.marks_available is None:
        return "needs the same number of marks in every survey"
    return known_marks(data)


def identities(data: Sightings) -> str | None:
    if data.counts is None:
        return "needs the sightings of each marked animal, which survey totals do not give"
    if data.unidentified_sightings:
        return (
            f"cannot use the {data.unidentified_sightings} sightings of marks that were not read, "
            "and leaving them out would overstate N"
        )
    return None


def known_identities(data: Sightings) -> str | None:
    return identities(data) or known_marks(data)


def survey_totals(data: Sightings) -> str | None:
    return known_marks(data) if data.surveys else "needs the totals of each survey"


def distinct_surveys(data: Sightings) -> str | None:
    if not (data.surveys and data.once_per_survey):
        return "needs the totals of surveys that each count an animal at most once"
    return known_marks(data)


def require(need: Need, data: Sightings, method: str) -> None:
    """Raise `UnsuitableDataError` unless the data meet the need."""
    if not isinstance(data, Sightings):
        raise TypeError(
            f"{method} takes the Sightings that read_sightings or datasets.load returns, "
            f"not a {type(data).__name__}"
        )
    if lacking := need(data):
        raise UnsuitableDataError(f"{method}: {lacking}.")
