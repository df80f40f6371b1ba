"""What a method computes, and the way from there to a labelled result."""

from __future__ import annotations

from collections.abc import Callable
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
        return cls([Estimate(lower=lower, interval=interval)], [reason])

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
            traits=self.traits,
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


def _restated(
    findings_at: Callable[[float], Findings], method: str, data: Data, level: float
) -> Result:
    return replace(findings_at(level), at_level=findings_at).to_result(method, data, level)
