"""What can be asked of any prior, and how it enters a model.

A prior is a PyMC `.dist`. In a nested model it may be, or depend on, a variable of the outer model.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval
from pymc.printing import str_for_dist
from pytensor.graph import ancestors
from pytensor.tensor.random.op import RandomVariable

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError
from bayes_resight.inference.building import starting_at
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import PYTHON, BatchedGraph, Tensor, value_of
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.power_laws import continuous_reciprocal

type Priors = Mapping[str, Tensor]

_DRAWS_FOR_BULK = 200
_MARGINAL_DRAWS = 1_000
_WITH_ONE_SMOOTH_PEAK = (
    pm.Beta,
    pm.Exponential,
    pm.Gamma,
    pm.HalfNormal,
    pm.InverseGamma,
    pm.LogNormal,
    pm.Normal,
    pm.TruncatedNormal,
    pm.Uniform,
)
_densities: GraphCache[BatchedGraph] = GraphCache()


def register(name: str, prior: Tensor, *, start: Any = None, **options: Any) -> Tensor:
    """Add a copy of a prior, with its own random stream, to the model under construction.

    A variable of the outer model is not copied, and only gets this further name.
    """
    if is_variable(prior):
        return pm.Deterministic(name, prior, dims=options.get("dims"))
    if not _is_random(prior):
        raise DataError(
            f"The prior of {name} must be one PyMC distribution, not an expression of some. For "
            "exp(Normal), use pm.LogNormal.dist."
        )
    copy = copied(prior)
    if start is not None:
        copy = starting_at(copy, start)
    return pm.modelcontext(None).register_rv(copy, name, **options)


def register_reciprocal(name: str, lower: Tensor, **options: Any) -> Tensor:
    """Add a continuous variable with p(x) ∝ 1/x above `lower`."""
    above_lower = Interval(bounds_fn=lambda rng, size, lower: (lower, None))
    return register(name, continuous_reciprocal(lower), default_transform=above_lower, **options)


def _is_random(variable: Tensor) -> bool:
    op = variable.owner.op if variable.owner else None
    return isinstance(op, RandomVariable | pm.SymbolicRandomVariable) and hasattr(variable, "ndim")


def random_in(graph: Tensor) -> tuple[list[Tensor], list[Tensor]]:
    """The variables of some model that a graph reads, and the `.dist`s that it reads directly.

    They differ in that a model names its variables.
    """
    named = [each for each in ancestors([graph]) if _is_random(each) and each.name]
    direct = [each for each in ancestors([graph], blockers=named) if _is_random(each)]
    return [each for each in direct if each.name], [each for each in direct if not each.name]


def outer_variables(prior: Tensor) -> list[Tensor]:
    """The variables of the user's model that a prior is, or depends on.

    One with fixed parameters is a fixed prior like any other, unless its own model is open.
    """
    variables, _ = random_in(prior)
    if variables == [prior] and is_fixed(prior):
        return variables if holds(pm.Model.get_context(error_if_none=False), prior) else []
    return variables


def holds(model: pm.Model | None, variable: Tensor) -> bool:
    """Whether a variable is in this model, or in one that it is nested in."""
    return model is not None and model.root.named_vars.get(variable.name) is variable


def is_fixed(prior: Tensor) -> bool:
    """Whether it is a distribution that no variable bears on."""
    return _is_random(prior) and not any(random_in(each)[0] for each in prior.owner.inputs)


def has_one_smooth_peak(prior: Tensor) -> bool:
    """Whether it is of a family that always has, on the sampler's scale. Others may too."""
    return is_fixed(prior) and isinstance(prior.owner.op, _WITH_ONE_SMOOTH_PEAK)


def is_variable(prior: Tensor) -> bool:
    """Whether it is a variable of the user's model, or an expression of some, and no `.dist`."""
    _, distributions = random_in(prior)
    return bool(outer_variables(prior)) and not distributions


def copied(prior: Tensor) -> Tensor:
    """The same distribution with no name, and a random stream of its own."""
    return change_dist_size(prior, (), expand=True)


def described(prior: Tensor) -> str:
    """As PyMC prints it: Beta(8, 2), or spread ~ HalfNormal(0, 1), or f(spread)."""
    if is_variable(prior) and not _is_random(prior):
        names = ", ".join(each.name for each in outer_variables(prior))
        return str(prior.name or f"f({names})")
    return str(str_for_dist(prior, formatting="plain")).removeprefix("<unnamed> ~ ")


def is_continuous(prior: Tensor) -> bool:
    return bool(np.issubdtype(prior.dtype, np.floating))


def log_density(prior: Tensor) -> Callable[[NDArray[Any]], Floats]:
    """The log-density of a prior of one number, as a function of an array of values."""

    def compile_with(data: list[Tensor]) -> BatchedGraph:
        value = pt.scalar(dtype=prior.dtype)
        return BatchedGraph(pm.logp(prior, value), [value], data)

    graph, data = _densities.lookup([prior], [], compile_with)
    return partial(graph, data=data)


def log_density_at(prior: Tensor, draws: xr.DataArray) -> xr.DataArray:
    """The log-density of a prior of one number at each of some draws."""
    return xr.DataArray(np.array(log_density(prior)(draws.to_numpy())), draws.coords, draws.dims)


def allows(prior: Tensor, value: float) -> bool:
    """Whether a fixed prior of one number has some density both at a value and around it."""
    with np.errstate(all="ignore"):
        around = log_density(prior)(np.array([value - 1, value, value + 1]))
    return bool(np.isfinite(around).all())


def fixed_draws(prior: Tensor, count: int) -> NDArray[Any] | None:
    """Draws that are the same in every run. None for a prior, such as a flat one, that has none."""
    try:
        with np.errstate(all="ignore"):
            many = change_dist_size(prior, (count,), expand=True)
            return np.asarray(pm.draw(many, random_seed=0, mode=PYTHON))
    except (NotImplementedError, ArithmeticError):
        return None


def marginal_draws(prior: Tensor) -> NDArray[Any] | None:
    """Like `fixed_draws`, but each has new values of the variables that the prior depends on."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(pm.draw(prior, _MARGINAL_DRAWS, random_seed=0, mode=PYTHON))
    except (NotImplementedError, ArithmeticError, ValueError):
        return None


def bulk(prior: Tensor) -> tuple[int, int] | None:
    """Whole numbers around most of a prior, so that a coarse grid need not step over it.

    None for a prior too vague to have a bulk.
    """
    draws = fixed_draws(prior, _DRAWS_FOR_BULK)
    if draws is None or not np.all(np.abs(draws) < CEILING):
        return None
    return math.floor(draws.min()), math.ceil(draws.max())


def limits(prior: Tensor) -> tuple[float, float]:
    """The least and the greatest value of a continuous prior, as its PyMC transform states them.

    A limit that is not fixed, or that cannot be told, is infinite.
    """
    transform = None
    if _is_random(prior):
        with pm.Model(model=None) as scratch:
            copy = scratch.register_rv(copied(prior), "copy")
        transform = scratch.rvs_to_transforms[copy]
    if transform is None:
        return -math.inf, math.inf
    ends = transform.backward(pt.as_tensor([-math.inf, math.inf]), *copy.owner.inputs)
    if outer_variables(ends):
        return -math.inf, math.inf
    with np.errstate(all="ignore"):
        lower, upper = np.sort(value_of(ends))
    return float(lower), float(upper)
