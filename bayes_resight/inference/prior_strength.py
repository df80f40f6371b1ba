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
        return cls._of_logits(special.logit(draws.clip(1e-300, 1 - 1e-16)), either_sign=False)

    @classmethod
    def of_coefficient(cls, prior: Tensor, scale: float) -> "LogitStrength":
        """`scale` is the usual size of what the coefficient multiplies."""
        draws = priors.fixed_draws(prior, _DRAWS)
        if draws is None:
            return cls()
        return cls._of_logits(draws * scale, either_sign=True)

    @classmethod
    def _of_logits(cls, logits: Floats, *, either_sign: bool) -> "LogitStrength":
        """With `either_sign` the logits may be subtracted, so both of their tails count."""
        lowest, lower, median, upper, highest = np.quantile(logits, [0.01, 0.025, 0.5, 0.975, 0.99])
        fall = median - lowest
        if either_sign:
            fall = max(fall, highest - median)
        return cls(
            spread=float(upper - lower) / (2 * 1.96),
            keeps_from_zero=bool(fall <= math.log(_GREATEST_FALL)),
            is_narrow=bool(special.expit(upper) - special.expit(lower) <= _WIDEST_SPAN),
        )
