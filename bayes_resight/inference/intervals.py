"""Interval arithmetic that several estimators use."""

import math
from collections.abc import Callable

from scipy import special

from bayes_resight.core.estimate import Estimate


def normal_quantile(level: float) -> float:
    """The number of standard errors on each side of a normal interval."""
    return float(special.ndtri((1 + level) / 2))


def likelihood_cutoff(level: float, printed_for_95: float | None = None) -> float:
    """The relative likelihood that bounds an interval, exp(−χ²/2).

    A paper that rounds the 95% value keeps its own, so that its limits are reproduced.
    """
    if printed_for_95 is not None and level == 0.95:
        return printed_for_95
    return math.exp(-(normal_quantile(level) ** 2) / 2)


def symmetric(estimate: float, se: float, quantile: float, interval: str) -> Estimate:
    """The estimate, plus and minus `quantile` standard errors. `interval` names the kind."""
    lower, upper = estimate - quantile * se, estimate + quantile * se
    return Estimate(estimate=estimate, se=se, lower=lower, upper=upper, interval=interval)


def wald(estimate: float, se: float, level: float) -> Estimate:
    """The symmetric interval of an estimate that is close to normal."""
    return symmetric(estimate, se, normal_quantile(level), "Wald")


def log_normal(estimate: float, se: float, caught: float, level: float) -> Estimate:
    """An interval that is symmetric in the logarithm of the animals missed (Chao 1987)."""
    missed = estimate - caught
    if not (missed > 0 and 0 < se < math.inf):
        return Estimate(estimate=estimate, lower=caught, interval="number caught")
    # This is log(1 + CV²), in a form that cannot overflow.
    variance_of_log = 2 * math.log(math.hypot(1, se / missed))
    factor = math.exp(normal_quantile(level) * math.sqrt(variance_of_log))
    lower, upper = caught + missed / factor, caught + missed * factor
    return Estimate(estimate=estimate, se=se, lower=lower, upper=upper, interval="log-normal")


def above_known_alive(estimate: float, se: float, known_alive: float, level: float) -> Estimate:
    """`log_normal` for sightings, whose estimates can be below the animals known to be alive."""
    return log_normal(estimate, se, known_alive if estimate > known_alive else 0, level)


def chance_from_logit(logit: float, se: float, level: float) -> Estimate:
    """A probability from its logit and the logit's SE, with an interval symmetric in the logit."""
    margin = normal_quantile(level) * se
    chance = special.expit(logit)
    return Estimate(
        estimate=chance,
        se=se * (chance * special.expit(-logit)),
        lower=special.expit(logit - margin),
        upper=special.expit(logit + margin),
        interval="logit",
    )


def first_true(holds: Callable[[int], bool], start: int) -> int:
    """The least integer from `start` at which a condition holds, given that it then stays true."""
    low, step = start, 1
    while not holds(low + step - 1):
        low, step = low + step, 2 * step
    high = low + step - 1
    while low < high:
        middle = (low + high) // 2
        if holds(middle):
            high = middle
        else:
            low = middle + 1
    return low
