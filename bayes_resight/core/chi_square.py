"""What the χ² tests of fit share."""

from typing import Any

from scipy import special

from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import SIGNIFICANCE, Check


def chi_square_check(
    name: str, statistic: float, df: int, *, if_passed: str, if_failed: str, **fields: Any
) -> Check:
    """The check of a χ² statistic, with one of two messages and any further fields of `Check`."""
    p_value = float(special.chdtrc(df, statistic))
    passed = p_value >= SIGNIFICANCE
    message = if_passed if passed else if_failed
    return Check(name, message, passed, statistic=statistic, df=df, p_value=p_value, **fields)


def class_starts(expected: Floats, least_expected: float, first: int = 0) -> list[int]:
    """Where each class begins. One ends once it and all the rest both expect enough."""
    starts = [first]
    gathered, remaining = 0.0, float(expected.sum())
    for position, animals in enumerate(expected.tolist()):
        gathered += animals
        remaining -= animals
        if min(gathered, remaining) >= least_expected:
            starts.append(position + 1)
            gathered = 0.0
    return starts
