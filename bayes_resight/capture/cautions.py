"""Warnings that the methods for captures give in the same words."""

from collections.abc import Iterable

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.wording import counted, named

SENSITIVE = "It depends strongly on its assumptions, so report its sensitivity with it."
NO_RECAPTURE = "there were no recaptures, so N is unbounded: the data put no upper bound on it."
TOO_FEW_TO_TEST = "there are too few recaptures for this test."
NO_DECLINE = (
    "first captures did not decline, so N is unbounded: where recaptures have their own "
    "probability, only that decline shows how many animals are left."
)

_FEW_RECAPTURES = 10


def few_recaptures(count: int) -> list[str]:
    """Say if a posterior rests on so few recaptures that its prior matters."""
    if count >= _FEW_RECAPTURES:
        return []
    return [f"with only {counted(count, 'recapture')}, the result leans on the prior."]


def imprecise(rows: Iterable[Estimate]) -> list[str]:
    """Say where N could be several times its estimate."""
    periods = [row.period for row in rows if _is_imprecise_abundance(row)]
    if not periods:
        return []
    where = "" if periods == [None] else f" in {named('period', periods)}"
    return [f"the upper limit of N is over three times its estimate{where}: p is poorly known."]


def _is_imprecise_abundance(row: Estimate) -> bool:
    if row.parameter != "N" or row.group is not None or not row.estimate or not row.upper:
        return False
    return row.upper > 3 * row.estimate
