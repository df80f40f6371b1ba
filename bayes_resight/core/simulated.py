"""What a simulator returns, and the checks of its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError


@dataclass(frozen=True, eq=False)
class Simulated[D: Data]:
    """`abundance` is the true number in each period. `facts` are averaged over a study's runs."""

    data: D
    abundance: Ints
    facts: Mapping[str, float] = field(default_factory=dict)


class EmptySurveyError(DataError):
    """A simulated survey caught nothing, which a study counts as a failure of every method."""


def require_number(name: str, value: float, least: float, most: float) -> None:
    """Refuse a setting that is not a number in this range."""
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):
        raise DataError(f"{name} must be a number from {least:,} to {most:,}, not {value!r}.")
