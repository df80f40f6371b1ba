"""The one result type that every method returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.errors import DataError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayes_resight.observations.sightings import Sightings

DEFAULT_LEVEL = 0.95
DEFAULT_SEED = 0
DEFAULT_DRAWS = 2000
_VALUES = ("estimate", "se", "lower", "upper")


def check_level(level: float) -> None:
    if not 1e-9 <= level <= 1 - 1e-9:
        raise DataError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")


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

    def as_share_of(self, whole: int, parameter: str) -> Estimate:
        """This row divided by a known number, as survival is M over the marks released."""
        values = {name: getattr(self, name) for name in _VALUES}
        shares = {name: value / whole for name, value in values.items() if value is not None}
        return replace(self, parameter=parameter, **shares)


@dataclass(frozen=True)
class Check:
    """A test or diagnostic. `passed` is None when it could not be made."""

    name: str
    message: str
    passed: bool | None = None
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None
    table: tuple[Mapping[str, Any], ...] = ()
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class MaximumLikelihood:
    """The height of a likelihood at its maximum."""

    neg2loglik: float
    n_parameters: int

    @property
    def aic(self) -> float:
        return self.neg2loglik + 2 * self.n_parameters


@dataclass(frozen=True, eq=False)
class Curve:
    """A likelihood or distribution over N, scaled to a peak of 1."""

    kind: str
    abundance: NDArray[np.float64]
    height: NDArray[np.float64]

    @classmethod
    def from_first(cls, kind: str, first: int, weights: NDArray[np.float64]) -> Curve:
        """From weights at N = first, first + 1, …, keeping no more than a plot can show."""
        peak = weights.max()
        visible = weights > 1e-4 * peak
        start = max(int(visible.argmax()) - 1, 0)
        stop = min(len(weights) - int(visible[::-1].argmax()) + 1, len(weights))
        kept = np.arange(start, stop, (stop - start) // 5_000 + 1)
        return cls(kind, (first + kept).astype(float), weights[kept] / peak)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What one method found.

    `result["M"]` is the `Estimate` of a parameter; `estimate`, `se`, `lower` and `upper` are
    those of N. `idata` holds a model's draws for ArviZ, and `details` what only this method has.
    """

    method: str
    data: Sightings
    level: float
    estimates: tuple[Estimate, ...]
    warnings: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    maximum: MaximumLikelihood | None = None
    curve: Curve | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    idata: xr.DataTree | None = None
    _restate: Callable[..., Result] | None = None

    def __getitem__(self, parameter: str) -> Estimate:
        for row in self.estimates:
            if row.parameter == parameter:
                return row
        available = ", ".join(dict.fromkeys(row.parameter for row in self.estimates))
        raise KeyError(f"{self.method} has no estimate of {parameter!r}; it has {available}")

    @property
    def estimate(self) -> float | None:
        return self["N"].estimate

    @property
    def se(self) -> float | None:
        return self["N"].se

    @property
    def lower(self) -> float | None:
        return self["N"].lower

    @property
    def upper(self) -> float | None:
        return self["N"].upper

    def at_level(self, level: float) -> Result:
        """The same result with its intervals at another level. No model is fitted again."""
        if level == self.level:
            return self
        if self._restate is None:
            raise DataError(f"{self.method} is at level {self.level} and cannot be restated.")
        return self._restate(level=level)

    def to_frame(self) -> pd.DataFrame:
        """The estimates, one to a row."""
        import pandas as pd

        return pd.DataFrame([asdict(row) for row in self.estimates])

    def __repr__(self) -> str:
        from bayes_resight.report.terminal import as_text

        return as_text(self.estimates, self.warnings)


@dataclass
class Findings:
    """What a method computes, before it is labelled and checked against the data."""

    estimates: list[Estimate]
    warnings: list[str] = field(default_factory=list)
    checks: tuple[Check, ...] = ()
    maximum: MaximumLikelihood | None = None
    curve: Curve | None = None
    details: dict[str, Any] = field(default_factory=dict)
    idata: xr.DataTree | None = None

    @classmethod
    def no_estimate(
        cls, reason: str, lower: float | None = None, interval: str | None = None
    ) -> Findings:
        return cls([Estimate(lower=lower, interval=interval)], [reason])

    def to_result(
        self, method: str, data: Sightings, level: float, restate: Callable[..., Result]
    ) -> Result:
        warnings = [*self.warnings, *self._impossible_values(data.known_alive)]
        return Result(
            method=method,
            data=data,
            level=level,
            estimates=tuple(replace(row, method=method, level=level) for row in self.estimates),
            warnings=tuple(f"{method}: {warning}" for warning in warnings),
            checks=self.checks,
            maximum=self.maximum,
            curve=self.curve,
            details=self.details,
            idata=self.idata,
            _restate=restate,
        )

    def _impossible_values(self, known_alive: int) -> list[str]:
        labels = {"estimate": "estimate", "lower": "lower limit", "upper": "upper limit"}
        too_low = dict.fromkeys(
            f"the {label} ({value:,.2f})"
            for row in self.estimates
            for name, label in labels.items()
            if row.parameter == "N"
            and (value := getattr(row, name)) is not None
            and value < known_alive - 1e-9
        )
        if not too_low:
            return []
        verb = "is" if len(too_low) == 1 else "are"
        return [
            f"{' and '.join(too_low)} {verb} below the {known_alive:,} animals known to be alive. "
            f"N is at least {known_alive:,}."
        ]
