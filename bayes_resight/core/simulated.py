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


def within(name: str, value: float, lowest: float, highest: float, whole: bool = False) -> None:
    is_number = isinstance(value, int | np.integer if whole else int | float | np.number)
    if isinstance(value, bool) or not (is_number and lowest <= value <= highest):
        kind = "a whole number" if whole else "a number"
        raise DataError(f"{name} must be {kind} from {lowest:,} to {highest:,}, not {value!r}.")
