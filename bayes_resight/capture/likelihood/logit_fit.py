"""Rates and coefficients from the maximum of a logistic likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.core.checks import Check
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import listed
from bayes_resight.inference.intervals import normal_quantile, symmetric
from bayes_resight.inference.optimum import Status


def not_converged(model: LogitModel, rows: list[Estimate]) -> Findings:
    reason = "the search for the maximum did not converge. Try a simpler or a Bayesian model."
    return Findings(rows, [reason], (Check("convergence", reason, False),), model=model.label)


class LogitFit:
    """The rows and warnings of a fitted model. `inflation` multiplies the covariance."""

    def __init__(self, model: LogitModel, level: float, inflation: float = 1.0) -> None:
        self._model, self._optimum = model, model.optimum
        self._quantile, self._inflation = normal_quantile(level), inflation
        self.estimates: list[Estimate] = []
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self.held_at: dict[str, dict[str, float]] = {}
        for parameter in model.submodels:
            self._add_rates(parameter)
        self._add_coefficients()

    def _add_rates(self, parameter: str) -> None:
        rates = self._model.reported_rates(parameter)
        logits = self._model.logits_of(rates)
        places: dict[int, list[str]] = {status: [] for status in Status}
        for number, (period, group) in enumerate(rates.periods_and_groups):
            status, logit = logits.status[number], logits.value[number]
            places[status].append(rates.describe(number))
            where: dict[str, Any] = {"parameter": parameter, "period": period, "group": group}
            if status in (Status.AT_ZERO, Status.AT_ONE):
                estimate = float(status == Status.AT_ONE)
                self.estimates.append(Estimate(estimate=estimate, interval="boundary", **where))
            elif status == Status.ESTIMABLE:
                se = logits.se[number] * np.sqrt(self._inflation)
                rate, lower, upper = special.expit(logit + np.array([0, -se, se]) * self._quantile)
                se *= rate * special.expit(-logit)
                self.estimates.append(
                    Estimate(
                        estimate=rate, se=se, lower=lower, upper=upper, interval="logit", **where
                    )
                )
        for status, value in (Status.AT_ZERO, 0), (Status.AT_ONE, 1):
            if places[status]:
                self.warnings.append(
                    f"the estimate of {listed(places[status])} is on the boundary at {value}. It "
                    "has no SE, and the other SEs take it as known."
                )
        if places[Status.CONFOUNDED]:
            self.warnings.append(
                f"the data cannot separate {listed(places[Status.CONFOUNDED])} from other "
                "parameters (it is confounded), so there is no estimate."
            )
        if rates.held_at:
            self.held_at[parameter] = rates.held_at
            self.details["held_at"] = self.held_at

    def _add_coefficients(self) -> None:
        to_user, names = self._model.to_user, self._model.names
        logits = self._optimum.logits(to_user)
        estimable = np.flatnonzero(logits.status == Status.ESTIMABLE)
        for column in estimable:
            se = logits.se[column] * np.sqrt(self._inflation)
            row = symmetric(logits.value[column], se, self._quantile, "Wald")
            self.estimates.append(row.labelled(names[column]))
        if left_out := [name for column, name in enumerate(names) if column not in estimable]:
            self.warnings.append(
                f"confounded or infinite coefficients are left out: {listed(left_out)}."
            )
        covariance = to_user @ self._optimum.covariance @ to_user.T * self._inflation
        self.details["covariance"] = {
            "coefficients": [names[column] for column in estimable],
            "matrix": covariance[np.ix_(estimable, estimable)].tolist(),
        }
