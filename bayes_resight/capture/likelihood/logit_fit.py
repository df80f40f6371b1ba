"""What is reported from the maximum of a logistic likelihood: abundance, rates and coefficients.

These classes hold plain numbers and not the model, so a result can give its intervals at another
level without fitting again, and stays small.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_resight.capture import cautions
from bayes_resight.core.checks import Check
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.record import Traits
from bayes_resight.core.wording import listed
from bayes_resight.inference.intervals import (
    chance_from_logit,
    log_normal,
    wald,
)
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    from bayes_resight.capture.likelihood.logit_model import LogitModel

_BOUNDARIES = {Status.AT_ZERO: 0, Status.AT_ONE: 1}


@dataclass(frozen=True, kw_only=True)
class Abundance:
    """An N that sums 1/p over the animals caught. It has no `estimate` if it is unbounded."""

    caught: float
    estimate: float | None = None
    se: float | None = None
    period: str | None = None
    group: str | None = None

    def at_level(self, level: float) -> Estimate:
        if self.estimate is None or self.se is None:
            row = Estimate(estimate=self.estimate, lower=self.caught, interval="number caught")
        else:
            row = log_normal(self.estimate, self.se, self.caught, level)
        return row.labelled("N", self.period, self.group)


@dataclass(frozen=True, kw_only=True)
class _Rate:
    """A probability that is estimable or on a boundary."""

    parameter: str
    period: str | None
    group: str | None
    status: Status
    logit: float
    logit_se: float

    def at_level(self, level: float) -> Estimate:
        if self.status in _BOUNDARIES:
            row = Estimate(estimate=float(_BOUNDARIES[self.status]), interval="boundary")
        else:
            row = chance_from_logit(self.logit, self.logit_se, level)
        return row.labelled(self.parameter, self.period, self.group)


@dataclass(frozen=True, kw_only=True)
class _Coefficient:
    name: str
    estimate: float
    se: float

    def at_level(self, level: float) -> Estimate:
        return wald(self.estimate, self.se, level).labelled(self.name)


class LogitEstimates:
    """The rates and coefficients that the data determine, and warnings about the others.

    `inflation` multiplies the covariance. `held_at` has, for each rate, the means at which its
    measurements are held.
    """

    def __init__(
        self, model: LogitModel, *, inflation: float = 1.0, with_coefficients: bool = True
    ) -> None:
        self._inflation = inflation
        self._quantities: list[_Rate | _Coefficient] = []
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self.held_at: dict[str, dict[str, float]] = {}
        for parameter in model.submodels:
            self._add_rates(model, parameter)
        if self.held_at:
            self.details["held_at"] = self.held_at
        if with_coefficients:
            self._add_coefficients(model)

    def at_level(self, level: float) -> list[Estimate]:
        return [quantity.at_level(level) for quantity in self._quantities]

    def _add_rates(self, model: LogitModel, parameter: str) -> None:
        rates = model.reported_rates(parameter)
        logits = model.logits_of(rates)
        names_with: dict[Status, list[str]] = {status: [] for status in Status}
        for number, (period, group) in enumerate(rates.periods_and_groups):
            status = Status(logits.status[number])
            names_with[status].append(rates.describe(number))
            if status == Status.ESTIMABLE or status in _BOUNDARIES:
                rate = _Rate(
                    parameter=parameter,
                    period=period,
                    group=group,
                    status=status,
                    logit=float(logits.value[number]),
                    logit_se=float(logits.se[number]) * math.sqrt(self._inflation),
                )
                self._quantities.append(rate)
        self.warnings += _about_undetermined_rates(names_with)
        if rates.held_at:
            self.held_at[parameter] = rates.held_at

    def _add_coefficients(self, model: LogitModel) -> None:
        names, to_user = model.names, model.to_user
        logits = model.optimum.logits(to_user)
        is_estimable = logits.status == Status.ESTIMABLE
        estimable = np.flatnonzero(is_estimable)
        for column in estimable:
            coefficient = _Coefficient(
                name=names[column],
                estimate=float(logits.value[column]),
                se=float(logits.se[column]) * math.sqrt(self._inflation),
            )
            self._quantities.append(coefficient)
        left_out = [names[column] for column in np.flatnonzero(~is_estimable)]
        if left_out:
            self.warnings.append(
                f"confounded or infinite coefficients are left out: {listed(left_out)}."
            )
        covariance = to_user @ model.optimum.covariance @ to_user.T * self._inflation
        self.details["covariance"] = {
            "coefficients": [names[column] for column in estimable],
            "matrix": covariance[np.ix_(estimable, estimable)].tolist(),
        }


def _about_undetermined_rates(names_with: dict[Status, list[str]]) -> list[str]:
    warnings = []
    for status, boundary in _BOUNDARIES.items():
        if names_with[status]:
            warnings.append(
                f"the estimate of {listed(names_with[status])} is on the boundary at {boundary}. "
                "It has no SE, and the other SEs take it as known."
            )
    if names_with[Status.CONFOUNDED]:
        warnings.append(
            f"the data cannot separate {listed(names_with[Status.CONFOUNDED])} from other "
            "parameters (it is confounded), so there is no estimate."
        )
    return warnings


@dataclass(frozen=True, eq=False, kw_only=True)
class LogitFit:
    """All that a fitted model reports, but for the level of its intervals."""

    model: str
    abundances: list[Abundance]
    logits: LogitEstimates
    warnings: list[str]
    maximum: MaximumLikelihood
    details: dict[str, Any]
    traits: Traits

    def at_level(self, level: float) -> Findings:
        abundances = [abundance.at_level(level) for abundance in self.abundances]
        return Findings(
            [*abundances, *self.logits.at_level(level)],
            [*self.warnings, *cautions.imprecise(abundances)],
            maximum=self.maximum,
            details=self.details,
            traits=self.traits,
            model=self.model,
            at_level=self.at_level,
        )


def without_fit(
    model: LogitModel, rows: list[Estimate], reason: str, checks: tuple[Check, ...] = ()
) -> Findings:
    """The findings of a model that has no maximum to report, which are alike at every level."""
    findings = Findings(rows, [reason], checks=checks, model=model.label)
    return replace(findings, at_level=partial(_at_any_level, findings))


def not_converged(model: LogitModel, rows: list[Estimate]) -> Findings:
    """The findings of a search that failed."""
    reason = "the search for the maximum did not converge. Try a simpler or a Bayesian model."
    return without_fit(model, rows, reason, checks=(Check("convergence", reason, passed=False),))


def _at_any_level(findings: Findings, level: float) -> Findings:
    return findings
