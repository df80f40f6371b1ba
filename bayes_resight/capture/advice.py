"""What the advice of the closed, open and robust designs says in the same words."""

from collections.abc import Sequence

import numpy as np

from bayes_resight.core.checks import Concern
from bayes_resight.core.methods import Method
from bayes_resight.core.recommendation import Candidate
from bayes_resight.core.result import Result

_NOTICEABLY_LONGER = 1.15
_ALL_CAN_BE_CAUGHT = (
    "The estimate allows for some animals being harder to catch than others, but it cannot count "
    "those that are almost never caught. If there are many of them, the true number is higher."
)
_ALL_ARE_ALIKE = (
    "The estimate assumes that animals are equally easy to catch, apart from any differences that "
    "were recorded and used. If some are harder to catch, the true number is higher."
)
_EVEN_EFFORT = (
    "The estimate assumes that animals were as easy to catch in every period. If effort or "
    "conditions varied, a good catch reads as more animals, and a poor one as a decline."
)


def main_assumption(best: Candidate) -> str:
    """What the recommended estimate rests on most, in words for any reader."""
    if best.result.traits.has_constant_capture and best.result.runs_over_time:
        return _EVEN_EFFORT
    return _ALL_CAN_BE_CAUGHT if Concern.HETEROGENEITY in best.allows else _ALL_ARE_ALIKE


def cost_of_safety(best: Candidate, candidates: Sequence[Candidate], narrow: Method) -> list[str]:
    """How much longer the recommended interval is than that of a method which assumes more."""
    rival = next((each.result for each in candidates if each.is_by(narrow)), None)
    if rival is None:
        return []
    own, others = _lengths(best.result), _lengths(rival)
    ratios = [own[period] / length for period, length in others.items() if period in own]
    if not ratios or np.median(ratios) < _NOTICEABLY_LONGER:
        return []
    return [
        f"The price is an interval {np.median(ratios):.1f} times as long as that of {narrow.name}, "
        "which holds only if its narrower model does."
    ]


def _lengths(result: Result) -> dict[str | None, float]:
    return {
        row.period: row.upper - row.lower
        for row in result.rows("N")
        if row.lower is not None and row.upper is not None and row.upper > row.lower
    }
