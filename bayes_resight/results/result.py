"""The one result type that every method returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.errors import DataError
from bayes_resight.wording import listed, named

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayes_resight.observations.needs import Data

DEFAULT_LEVEL = 0.95
DEFAULT_SEED = 0
DEFAULT_DRAWS = 2000
AVERAGE = "model average"
SAMPLER_CHECKS = ("r-hat", "ess", "divergences")
PREDICTIVE_CHECK = "posterior-predictive"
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

    def labelled(
        self, parameter: str, period: str | None = None, group: str | None = None
    ) -> Estimate:
        return replace(self, parameter=parameter, period=period, group=group)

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
    period: str | None = None


@dataclass(frozen=True)
class MaximumLikelihood:
    """The height of a likelihood at its maximum. Only fits of one `family` can be ranked.

    `c_hat` is the overdispersion in QAIC; `inflated` says that it was applied to the variances.
    """

    neg2loglik: float
    n_parameters: int
    sample_size: int | None = None
    family: str | None = None
    c_hat: float | None = None
    inflated: bool = False

    @property
    def aic(self) -> float:
        return self.neg2loglik + 2 * self.n_parameters

    def criteria(self) -> dict[str, float | None]:
        """AIC, AICc, QAIC and QAICc, with None for any that is undefined."""
        count, spare = self.n_parameters, (self.sample_size or 0) - self.n_parameters - 1
        small_sample = 2 * count * (count + 1) / spare if spare > 0 else None
        qaic = self.neg2loglik / self.c_hat + 2 * count if self.c_hat else None
        return {
            "aic": self.aic,
            "aicc": None if small_sample is None else self.aic + small_sample,
            "qaic": qaic,
            "qaicc": None if small_sample is None or qaic is None else qaic + small_sample,
        }


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """PSIS-LOO for each row of the data. A row stands for `animals` with the same values."""

    family: str
    elpd: NDArray[np.float64]
    animals: NDArray[np.int64]
    p_loo: float
    unreliable: int  # The animals whose Pareto k is too high.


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

    `result["M"]` is the `Estimate` of a parameter, and `result["N", 1982]` that of one period.
    `estimate`, `se`, `lower` and `upper` are those of N, where there is only one. `idata` holds a
    model's draws for ArviZ, and `details` what only this method has. `sensitivity` has N under
    other assumptions, each named by its row's `model`. A model also has its `seed` and `priors`.
    """

    method: str
    model: str | None = None
    data: Data
    level: float
    estimates: tuple[Estimate, ...]
    sensitivity: tuple[Estimate, ...] = ()
    warnings: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    maximum: MaximumLikelihood | None = None
    curve: Curve | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    idata: xr.DataTree | None = None
    seed: int | None = None
    priors: Mapping[str, str] = field(default_factory=dict)
    _restate: Callable[..., Result] | None = None
    _leave_one_out: Callable[[], LeaveOneOut] | None = None

    def rows(self, parameter: str, group: str | None = None) -> list[Estimate]:
        """A parameter's estimates in time order, for the whole population or for one group."""
        return [row for row in self.estimates if (row.parameter, row.group) == (parameter, group)]

    def __getitem__(self, key: str | tuple[object, ...]) -> Estimate:
        parameter, period, group = (*((key,) if isinstance(key, str) else key), None, None)[:3]
        every = [row for row in self.estimates if row.parameter == parameter]
        if not every:
            available = ", ".join(dict.fromkeys(row.parameter for row in self.estimates))
            raise KeyError(f"{self.method} has no estimate of {parameter!r}; it has {available}")
        for row in every:
            if row.group == group and row.period in (None, str(period)):
                return row
        keys = ((row.period, row.group) if row.group else (row.period,) for row in every)
        choices = listed((", ".join(map(repr, (parameter, *key))).join("[]") for key in keys), 12)
        raise KeyError(f"{self.method} has {parameter} only as {choices}; see also .rows()")

    @property
    def runs_over_time(self) -> bool:
        """Whether its N, if it has any, belongs to periods."""
        return all(row.period is not None for row in self.rows("N"))

    @property
    def title(self) -> str:
        """The method, with its model if it has one."""
        return f"{self.method} {self.model}" if self.model else self.method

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
            raise DataError(
                f"{self.method} was saved at level {self.level}. For another, fit it again."
            )
        return self._restate(level=level)

    def to_frame(self) -> pd.DataFrame:
        """The estimates, one to a row."""
        import pandas as pd

        return pd.DataFrame([asdict(row) for row in self.estimates])

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that ArviZ opens and `load` restores."""
        from bayes_resight.results.saving import save

        save(self, path)

    def _repr_html_(self) -> str:
        from bayes_resight.report.html_tables import estimates_table, fragment

        tables = {self.title: self.estimates, "N under other assumptions": self.sensitivity}
        return fragment(
            [estimates_table(*each) for each in tables.items() if each[1]], self.warnings
        )

    def __repr__(self) -> str:
        from bayes_resight.report.terminal import result_as_text

        return result_as_text(self)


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
    model: str | None = None
    sensitivity: list[Estimate] = field(default_factory=list)
    leave_one_out: Callable[[], LeaveOneOut] | None = None

    @classmethod
    def no_estimate(
        cls, reason: str, lower: float | None = None, interval: str | None = None
    ) -> Findings:
        return cls([Estimate(lower=lower, interval=interval)], [reason])

    def to_result(
        self, method: str, data: Data, level: float, restate: Callable[..., Result]
    ) -> Result:
        warnings = [*self.warnings, *self._impossible_values(data), *self._impossible_periods(data)]
        title = f"{method} {self.model}" if self.model else method
        return Result(
            method=method,
            model=self.model,
            data=data,
            level=level,
            estimates=tuple(
                replace(row, method=method, model=row.model or self.model, level=level)
                for row in self.estimates
            ),
            sensitivity=tuple(replace(row, method=method, level=level) for row in self.sensitivity),
            warnings=tuple(f"{title}: {warning}" for warning in warnings),
            checks=self.checks,
            maximum=self.maximum,
            curve=self.curve,
            details=self.details,
            idata=self.idata,
            _restate=restate,
            _leave_one_out=self.leave_one_out,
        )

    def _impossible_periods(self, data: Data) -> list[str]:
        too_low = [
            f"{row.period} ({row.estimate:,.1f} against {floor:,})"
            for row in self.estimates
            if (row.parameter, row.group) == ("N", None) and row.period and row.estimate is not None
            if row.estimate < (floor := data.least_abundance(row.period)) - 0.5
        ]
        if not too_low:
            return []
        return [
            "N is below the number known to be alive, which includes animals caught before and "
            f"after, in {named('period', too_low)}."
        ]

    def _impossible_values(self, data: Data) -> list[str]:
        known_alive = data.least_abundance()
        labels = {"estimate": "estimate", "lower": "lower limit", "upper": "upper limit"}
        too_low = dict.fromkeys(
            f"the {label} ({value:,.2f})"
            for row in self.estimates
            for name, label in labels.items()
            if (row.parameter, row.period, row.group) == ("N", None, None)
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
