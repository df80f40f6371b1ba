"""What a method computes, and the way from there to a labelled result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from bayes_resight.core.checks import Check
from bayes_resight.core.criteria import LeaveOneOut, MaximumLikelihood
from bayes_resight.core.curve import Curve
from bayes_resight.core.data import Data
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import Traits
from bayes_resight.core.result import Result
from bayes_resight.core.wording import named

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING_ERROR = 1e-9


@dataclass
class Findings:
    """What a method computes, before it is labelled and checked against the data.

    `at_level` gives the same findings at another level, from what is already computed.
    """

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
    traits: Traits = field(default_factory=Traits)
    at_level: Callable[[float], Findings] | None = None

    @classmethod
    def no_estimate(
        cls, reason: str, lower: float | None = None, interval: str | None = None
    ) -> Findings:
        """The findings of data that are too thin, perhaps with a lower limit."""
        return cls([Estimate(lower=lower, interval=interval)], [reason])

    @staticmethod
    def restatable(at_level: Callable[[float], Findings], level: float) -> Findings:
        """Those at one level, which keep the function that gives them at any other."""
        return replace(at_level(level), at_level=at_level)

    def to_result(
        self,
        method: str,
        data: Data,
        level: float,
        restate: Callable[[float], Result] | None = None,
    ) -> Result:
        """`restate` gives the result at another level, if the findings cannot do so themselves."""
        if self.at_level is not None:
            restate = partial(_restated, self.at_level, method, data)
        totals = [row for row in self.estimates if row.parameter == "N" and row.group is None]
        warnings = [
            *self.warnings,
            *_below_known_alive([row for row in totals if row.period is None], data),
        ]
        if not self.traits.omits_absent:
            warnings += _below_known_alive_in_periods([row for row in totals if row.period], data)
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
            traits=self.traits,
            _restate=restate,
            _leave_one_out=self.leave_one_out,
        )


def _below_known_alive(rows: Sequence[Estimate], data: Data) -> list[str]:
    """A warning if the one N of a closed population, or a limit of it, is impossible."""
    known_alive, too_low = data.least_abundance(), []
    for row in rows:
        values = {"estimate": row.estimate, "lower limit": row.lower, "upper limit": row.upper}
        for label, value in values.items():
            if value is not None and value < known_alive - _ROUNDING_ERROR:
                too_low.append(f"the {label} ({value:,.2f})")
    too_low = list(dict.fromkeys(too_low))
    if not too_low:
        return []
    verb = "is" if len(too_low) == 1 else "are"
    return [
        f"{' and '.join(too_low)} {verb} below the {known_alive:,} animals known to be alive. "
        f"N is at least {known_alive:,}."
    ]


def _below_known_alive_in_periods(rows: Sequence[Estimate], data: Data) -> list[str]:
    """A warning that lists the periods whose N, even when rounded, is impossible."""
    too_low = []
    for row in rows:
        known_alive = data.least_abundance(row.period)
        if row.estimate is not None and row.estimate < known_alive - 0.5:
            too_low.append(f"{row.period} ({row.estimate:,.1f} against {known_alive:,})")
    if not too_low:
        return []
    return [
        "N is below the number known to be alive, which includes animals caught before and "
        f"after, in {named('period', too_low)}."
    ]


def _restated(
    findings_at: Callable[[float], Findings], method: str, data: Data, level: float
) -> Result:
    return Findings.restatable(findings_at, level).to_result(method, data, level)
