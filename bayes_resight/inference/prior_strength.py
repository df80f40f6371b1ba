"""Whether a user's prior says enough to stand in for what the data leave open.

Where the data do not bound a quantity, any posterior of it is the prior's tail. That is worth
reporting only if the user meant it. A prior that is flat, or as vague as the default, does not say
so, and leaves "no estimate" as it is.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_resight.core.arrays import Floats
from bayes_resight.inference import priors
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.power_laws import power_law

_BEYOND_ANY_POPULATION = np.geomspace(1e9, CEILING, 100)
_LIGHTER_TAIL = 100  # The factor by which a prior must give those numbers less than the default.

_DRAWS = 4_000
# A prior keeps a rate from zero if its lowest hundredth begins within this factor of its median, in
# odds. Beta(2, 2) has 16, the default normal law of a logit 52, and a uniform probability 99.
_GREATEST_FALL = 20
_LEAST_FLOOR = 0.01  # So does a prior that allows nothing below this.
# It is narrow if its central 95% spans at most this much of the scale from 0 to 1.
_WIDEST_SPAN = 0.7


def bounds_count(prior: Tensor | None, default_exponent: int) -> bool:
    """Whether a prior of a number of animals has a lighter tail than the power law it replaces."""
    if prior is None:
        return False
    return _far_mass(prior) < _far_mass(power_law(default_exponent, lower=1)) / _LIGHTER_TAIL


def _far_mass(prior: Tensor) -> float:
    counts = _BEYOND_ANY_POPULATION
    with np.errstate(all="ignore"):
        density = np.nan_to_num(np.exp(priors.log_density(prior)(counts)))
    return float(np.trapezoid(density * counts, np.log(counts)))


def keeps_from_zero(prior: Tensor, *, is_chance: bool) -> bool:
    """Whether a prior of a chance, or of a rate, can bound an N that grows as its reciprocal."""
    draws = priors.fixed_draws(prior, _DRAWS)
    if draws is None:
        return False
    lowest, median = np.quantile(_logits(draws) if is_chance else _logs(draws), [0.01, 0.5])
    floor, _ = priors.limits(prior)
    return bool(median - lowest <= math.log(_GREATEST_FALL) or floor >= _LEAST_FLOOR)


def _logs(rates: Floats) -> Floats:
    return np.log(rates.clip(1e-300, 1e300))


def _logits(chances: Floats) -> Floats:
    return np.asarray(special.logit(chances.clip(1e-300, 1 - 1e-16)))


@dataclass(frozen=True)
class LogitStrength:
    """What a prior says of a logit, or of a coefficient's effect on one."""

    spread: float = math.inf  # The SD of a normal law with the same central 95%.
    keeps_from_zero: bool = False  # It can bound an N, which grows as 1 / p.
    is_narrow: bool = False  # It can tell a rate from another with which it is confounded.

    @classmethod
    def of_probability(cls, prior: Tensor) -> "LogitStrength":
        draws = priors.fixed_draws(prior, _DRAWS)
        if draws is None:
            return cls()
        return cls._of_logits(_logits(draws), keeps_from_zero(prior, is_chance=True))

    @classmethod
    def of_coefficient(cls, prior: Tensor, scale: float) -> "LogitStrength":
        """`scale` is the usual size of what the coefficient multiplies."""
        draws = priors.fixed_draws(prior, _DRAWS)
        if draws is None:
            return cls()
        effects = draws * scale
        # A coefficient may be subtracted as well as added, so both of its tails count.
        lowest, median, highest = np.quantile(effects, [0.01, 0.5, 0.99])
        fall = max(median - lowest, highest - median)
        return cls._of_logits(effects, bool(fall <= math.log(_GREATEST_FALL)))

    @classmethod
    def _of_logits(cls, logits: Floats, is_kept_from_zero: bool) -> "LogitStrength":
        lower, upper = np.quantile(logits, [0.025, 0.975])
        return cls(
            spread=float(upper - lower) / (2 * 1.96),
            keeps_from_zero=is_kept_from_zero,
            is_narrow=bool(special.expit(upper) - special.expit(lower) <= _WIDEST_SPAN),
        )
