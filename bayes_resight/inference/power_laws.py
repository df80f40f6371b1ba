"""The default priors of a number of animals or of marks: p(x) ∝ 1/x, and p(x) ∝ 1/x².

A far ceiling makes 1/x proper, so that it can be drawn from. No result rests on it.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable
from scipy import special

from bayes_resight.core.arrays import Ints
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING


def power_law(
    exponent: int, lower: int, upper: int = CEILING, *, start: int = 0, data_name: str | None = None
) -> Tensor:
    """p(x) ∝ 1/x or 1/x² on the whole numbers from `lower` to `upper`.

    PyMC's samplers begin at `start`, or at `lower` if that is more. With `data_name` its limits are
    `pm.Data` of the model under construction, so that its graph is the same for any data.
    """
    if exponent == 1:
        total = special.digamma(upper + 1) - special.digamma(lower)
    else:
        total = special.zeta(2, lower) - special.zeta(2, upper + 1)
    values, first = np.array([lower, upper, total], float), np.int64(max(start, lower))
    if data_name is None:
        limits, initial = pt.as_tensor(values), pt.as_tensor(first)
    else:
        limits, initial = pm.Data(data_name, values), pytensor.shared(first)
    return PowerLaw.dist([pt.as_tensor(exponent), limits[0], limits[1], limits[2], initial])


class PowerLawRV(RandomVariable):  # type: ignore[misc]
    name = "PowerLaw"
    signature = "(),(),(),(),()->()"
    dtype = "int64"
    _print_name = ("PowerLaw", r"\operatorname{PowerLaw}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Ints:
        *parameters, size = arguments
        exponent, lower, upper = (int(np.ravel(value)[0]) for value in parameters[:3])
        shape = size or ()
        return np.reshape([_draw(rng, exponent, lower, upper) for _ in np.ndindex(shape)], shape)


class PowerLaw(pm.Discrete):  # type: ignore[misc]
    """Make one with `power_law`. `total` is the sum that normalises it."""

    rv_op = PowerLawRV()

    @staticmethod
    def logp(
        value: Tensor, exponent: Tensor, lower: Tensor, upper: Tensor, total: Tensor, start: Tensor
    ) -> Tensor:
        density = -exponent * pt.log(pt.maximum(value, 1).astype(float)) - pt.log(total)
        return pt.switch((value >= lower) & (value <= upper), density, -np.inf)

    @staticmethod
    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        *_, start = parameters
        return pt.full_like(rv, start)


def _draw(rng: np.random.Generator, exponent: int, lower: int, upper: int) -> int:
    """Round down a draw from the continuous law, and reject the excess that this gives."""
    while True:
        share = rng.random()
        if exponent == 1:
            value = min(math.floor(lower * ((upper + 1) / lower) ** share), upper)
            acceptance = math.log(2) / (value * math.log1p(1 / value))
        else:
            value = min(math.floor(1 / ((1 - share) / lower + share / (upper + 1))), upper)
            acceptance = (value + 1) / (2 * value)
        if rng.random() < acceptance:
            return value


def continuous_reciprocal(lower: Tensor) -> Tensor:
    """p(x) ∝ 1/x on the real numbers from `lower` to the ceiling."""
    return Reciprocal.dist([lower])


class ReciprocalRV(RandomVariable):  # type: ignore[misc]
    name = "Reciprocal"
    signature = "()->()"
    dtype = "floatX"
    _print_name = ("Reciprocal", r"\operatorname{Reciprocal}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, lower: Any, size: Any) -> Any:
        return lower * (CEILING / lower) ** rng.random(np.shape(lower) if size is None else size)


class Reciprocal(pm.Continuous):  # type: ignore[misc]
    """Make one with `continuous_reciprocal`."""

    rv_op = ReciprocalRV()

    @staticmethod
    def logp(value: Tensor, lower: Tensor) -> Tensor:
        density = -pt.log(value) - pt.log(pt.log(CEILING / lower))
        return pt.switch((value >= lower) & (value <= CEILING), density, -np.inf)

    @staticmethod
    def support_point(rv: Tensor, size: Tensor, lower: Tensor) -> Tensor:
        return pt.full_like(rv, 2 * lower)
