"""Warnings that classical and Bayesian methods give in the same words."""

from collections.abc import Iterable

from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.result import Estimate
from bayes_resight.wording import counted, named

_FEW_RECAPTURES = 10

NO_MARK_SEEN = "no marked animal was seen, so the data put no upper bound on N."
NO_RECAPTURE = "there were no recaptures, so N is unbounded: the data put no upper bound on it."
NO_DECLINE = (
    "first captures did not decline, so N is unbounded: where recaptures have their own "
    "probability, only that decline shows how many animals are left."
)
NO_MARK_SEEN_TWICE = (
    "no mark was seen twice, so the sightings put no upper bound on the number of marks, or on N."
)
SHARED_SIGHTABILITY = (
    "it takes effort and conditions to be the same in every period, or in every survey where they "
    "are listed. If they were not, the difference shows up as a change in N."
)


def few_recaptures(count: int) -> list[str]:
    if count >= _FEW_RECAPTURES:
        return []
    return [f"with only {counted(count, 'recapture')}, the result leans on the prior."]


def imprecise(rows: Iterable[Estimate]) -> list[str]:
    """Say where N could be several times its estimate."""
    periods = [
        row.period
        for row in rows
        if (row.parameter, row.group) == ("N", None) and row.estimate and row.upper
        if row.upper > 3 * row.estimate
    ]
    if not periods:
        return []
    where = "" if periods == [None] else f" in {named('period', periods)}"
    return [f"the upper limit of N is over three times its estimate{where}: p is poorly known."]


def occupancy_assumptions(data: Sightings) -> list[str]:
    """Where the data depart from the model of Arnason et al. (1991)."""
    cautions = []
    if data.marks_known:
        cautions.append(
            f"this method sets aside the known number of marks ({data.marks_available}) and "
            "estimates it from the marks seen."
        )
    if data.once_per_survey:
        cautions.append(
            "this method assumes that an animal can be seen any number of times. With at most "
            "one sighting a survey it overstates M and N, most when surveys are few."
        )
    return cautions
