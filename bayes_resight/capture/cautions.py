"""Warnings that the methods for captures give in the same words."""

from collections.abc import Iterable

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.wording import counted, named

_FEW_RECAPTURES = 10


SENSITIVE = "It depends strongly on its assumptions, so report its sensitivity with it."
NO_RECAPTURE = "there were no recaptures, so N is unbounded: the data put no upper bound on it."


NO_DECLINE = (
    "first captures did not decline, so N is unbounded: where recaptures have their own "
    "probability, only that decline shows how many animals are left."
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
