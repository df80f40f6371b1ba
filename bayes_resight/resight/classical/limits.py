"""The cases in which a classical estimate of sightings has no interval."""

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.resight.data.sightings import Sightings


def no_spread(data: Sightings) -> str | None:
    """Why the spread among the marks' counts cannot give an interval, if it cannot."""
    if data.least_marks == 1:
        return "a single mark does not show how animals differ, so there is no interval."
    if len(set(data.counts or ())) == 1:
        return (
            "every mark was seen equally often, so the method finds no uncertainty where there "
            "is some. No interval is given."
        )
    return None


def no_unmarked(data: Sightings) -> str | None:
    """Why a variance that is proportional to the unmarked animals is useless, if it is."""
    if data.unmarked_sightings == 0:
        return (
            "no unmarked animal was seen, so the variance is zero although some may have been "
            "missed. No interval is given."
        )
    return None


def no_variance(data: Sightings) -> str | None:
    """Why a variance that is proportional to both of those is useless, if it is."""
    if data.unmarked_sightings == 0:
        return no_unmarked(data)
    return no_spread(data)


def without_interval(estimate: float, reason: str) -> Findings:
    return Findings([Estimate(estimate=estimate)], [reason])
