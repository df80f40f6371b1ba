"""One quantity with its interval."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError

DEFAULT_LEVEL = 0.95


_VALUES = ("estimate", "se", "lower", "upper")


def check_level(level: float) -> None:
    if not 1e-9 <= level <= 1 - 1e-9:
        raise DataError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")


@saved_as("estimate")
@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One quantity with its interval. A value that is unbounded or undefined is None."""

    method: str = ""
    model: str | None = None
    parameter: str = "N"
    period: str | None = None
    group: str | None = None
    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    level: float = DEFAULT_LEVEL
    interval: str | None = None

    def __post_init__(self) -> None:
        for name in _VALUES:
            value = getattr(self, name)
            finite = value is not None and math.isfinite(value)
            object.__setattr__(self, name, np.asarray(value).item() if finite else None)

    def labelled(
        self, parameter: str, period: str | None = None, group: str | None = None
    ) -> Estimate:
        return replace(self, parameter=parameter, period=period, group=group)

    def as_share_of(self, whole: int, parameter: str) -> Estimate:
        """This row divided by a known number, as survival is M over the marks released."""
        values = {name: getattr(self, name) for name in _VALUES}
        shares = {name: value / whole for name, value in values.items() if value is not None}
        return replace(self, parameter=parameter, **shares)
