"""One quantity with its interval."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError

DEFAULT_LEVEL = 0.95


_VALUES = ("estimate", "se", "lower", "upper")


def check_level(level: float) -> None:
    """Refuse a level such as 95, which is no probability."""
    if not (isinstance(level, Real) and 1e-9 <= float(level) <= 1 - 1e-9):
        raise DataError(f"The level must lie between 0 and 1, such as 0.95, not {level!r}.")


@saved_as("estimate")
@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One quantity with its interval.

    Attributes
    ----------
    method : str
        The method that gave it.
    model : str or None
        The method's model, such as "phi(~1) p(~time)", if it has several.
    parameter : str
        What is estimated, such as "N", "M" or "phi".
    period : str or None
        None if there is one period, or if the quantity is the same in all.
    group : str or None
        A part of the population, such as "sex=F", or None for the whole.
    estimate, se, lower, upper : float or None
        None where the value is unbounded or undefined. A posterior gives its median and SD.
    level : float
        The level of the interval.
    interval : str or None
        The kind of interval, such as "profile" or "equal-tailed".

    Examples
    --------
    >>> import bayes_resight as br
    >>> row = br.classical.bowden(br.datasets.load("badgers"))["N"]
    >>> round(row.estimate, 1), row.level, row.interval
    (23.3, 0.95, 't')
    """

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
            if value is not None:
                plain = np.asarray(value).item() if math.isfinite(value) else None
                object.__setattr__(self, name, plain)

    def labelled(
        self, parameter: str, period: str | None = None, group: str | None = None
    ) -> Estimate:
        """The same values as those of a parameter, a period and a group."""
        return replace(self, parameter=parameter, period=period, group=group)

    def as_share_of(self, whole: int, parameter: str) -> Estimate:
        """This row divided by a known number, as survival is M over the marks released."""
        values = {name: getattr(self, name) for name in _VALUES}
        shares = {name: value / whole for name, value in values.items() if value is not None}
        return replace(self, parameter=parameter, **shares)
