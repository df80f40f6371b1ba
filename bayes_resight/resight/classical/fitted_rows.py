"""The rows of a fit by maximum likelihood, whose intervals can be had at any level."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Floats
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.inference.intervals import chance_from_logit, log_normal
from bayes_resight.inference.optimum import Derived, Optimum, Status
from bayes_resight.inference.surface import Objective

type AtLevel = Callable[[float], Estimate]

NEGLIGIBLE_SIGMA = 0.01
_QUICK_SEARCH = {"maxcor": 30, "maxiter": 300, "ftol": 1e-10}
_UNDEFINED = -1e12  # A line search backs away from this, and would give up at −inf.


@dataclass(frozen=True)
class Row:
    """A quantity whose interval can be had at any level."""

    parameter: str
    at_level: AtLevel
    period: str | None = None
    group: str | None = None


@dataclass
class FittedRows:
    """All that a search found, from which findings are made without another."""

    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    maximum: MaximumLikelihood | None = None

    def add(
        self, parameter: str, row: AtLevel, *, period: str | None = None, group: str | None = None
    ) -> None:
        self.rows.append(Row(parameter, row, period, group))

    def findings(self, level: float) -> Findings:
        estimates = [
            row.at_level(level).labelled(row.parameter, row.period, row.group) for row in self.rows
        ]
        return Findings(
            estimates, list(self.warnings), maximum=self.maximum, at_level=self.findings
        )


def optimum_from(objective: Objective, start: Floats, centre: Floats | None = None) -> Optimum:
    """For a model without formulas. By default the start is taken as the centre."""
    identity = np.eye(len(start))
    centre = start if centre is None else centre
    design = sparse.csr_array(identity)
    return Optimum(partial(_where_defined, objective), design, identity, centre, start)


def best_start(objective: Objective, starts: Iterable[Floats]) -> tuple[float, Floats]:
    """The height and the place of the best of some quick searches."""
    from scipy import optimize

    def cost(coefficients: Floats) -> tuple[float, Floats]:
        height, gradient = _where_defined(objective, coefficients)
        return -height, -gradient

    searches = [
        optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options=_QUICK_SEARCH)
        for start in starts
    ]
    best = min(searches, key=lambda search: search.fun)
    return -float(best.fun), best.x


def _where_defined(objective: Objective, coefficients: Floats) -> tuple[float, Floats]:
    with np.errstate(all="ignore"):
        height, gradient = objective(coefficients)
    if np.isfinite(height) and np.isfinite(gradient).all():
        return height, gradient
    return _UNDEFINED, np.zeros(len(coefficients))


def coefficient(optimum: Optimum, place: int) -> tuple[float, float, Status]:
    """Its value, its SE, and what the data say of it."""
    found = optimum.logits(sparse.csr_array(np.eye(1, len(optimum.coefficients), place)))
    return float(found.value[0]), float(found.se[0]), Status(found.status[0])


def bare(value: float | None) -> AtLevel:
    """A value without an interval, or no value."""
    return partial(_bare, value)


def above(quantity: Derived, floor: float) -> AtLevel:
    """Log-normal above the least that the quantity can be."""
    if not quantity.is_estimable:
        return bare(None)
    return partial(log_normal, quantity.value, quantity.se, floor)


def chance(optimum: Optimum, place: int) -> AtLevel:
    """From a logit. A chance on a boundary has no interval, and a confounded one no value."""
    logit, se, status = coefficient(optimum, place)
    if status is Status.ESTIMABLE:
        return partial(chance_from_logit, logit, se)
    return bare({Status.AT_ZERO: 0.0, Status.AT_ONE: 1.0}.get(status))


def spread(optimum: Optimum, place: int) -> AtLevel:
    """The row of a sigma, whose sign does not matter."""
    sigma, se, status = coefficient(optimum, place)
    if abs(sigma) < NEGLIGIBLE_SIGMA:
        return bare(0.0)
    return partial(log_normal, abs(sigma), se, 0) if status is Status.ESTIMABLE else bare(None)


def rate(optimum: Optimum, place: int) -> AtLevel:
    """From its logarithm."""
    log_rate, se, status = coefficient(optimum, place)
    if status is not Status.ESTIMABLE:
        return bare(None)
    return partial(log_normal, math.exp(log_rate), math.exp(log_rate) * se, 0)


def _bare(value: float | None, level: float) -> Estimate:
    return Estimate(estimate=value)
