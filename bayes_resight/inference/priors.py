"""What can be asked of any prior, and how it enters a model. A prior is a PyMC `.dist`."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval, _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.printing import str_for_dist

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import PYTHON, BatchedGraph, Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.power_laws import continuous_reciprocal

type Priors = Mapping[str, Tensor]

_DRAWS_FOR_BULK = 200
_densities: GraphCache[BatchedGraph] = GraphCache()


def register(name: str, prior: Tensor, **options: Any) -> Tensor:
    """Add a copy of a prior, with its own random stream, to the model under construction."""
    copy = change_dist_size(prior, (), expand=True)
    return pm.modelcontext(None).register_rv(copy, name, **options)


def register_reciprocal(name: str, lower: Tensor, **options: Any) -> Tensor:
    """Add a continuous variable with p(x) ∝ 1/x above `lower`."""
    above_lower = Interval(bounds_fn=lambda rng, size, lower: (lower, None))
    return register(name, continuous_reciprocal(lower), default_transform=above_lower, **options)


def described(prior: Tensor) -> str:
    """As PyMC prints it, such as Beta(8, 2)."""
    return str(str_for_dist(prior, formatting="plain")).rpartition("~ ")[2]


def is_continuous(prior: Tensor) -> bool:
    return bool(np.issubdtype(prior.dtype, np.floating))


def log_density(prior: Tensor) -> Callable[[NDArray[Any]], Floats]:
    """The log-density of a prior of one number, as a function of an array of values."""

    def compile_with(data: list[Tensor]) -> BatchedGraph:
        value = pt.scalar(dtype=prior.dtype)
        return BatchedGraph(pm.logp(prior, value), [value], data)

    graph, data = _densities.lookup([prior], [], compile_with)
    return partial(graph, data=data)


def fixed_draws(prior: Tensor, count: int) -> NDArray[Any] | None:
    """Draws that are the same in every run. None for a prior, such as a flat one, that has none."""
    try:
        with np.errstate(all="ignore"):
            many = change_dist_size(prior, (count,), expand=True)
            return np.asarray(pm.draw(many, random_seed=0, mode=PYTHON))
    except (NotImplementedError, ArithmeticError):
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
    """The least and the greatest value of a continuous prior, as its PyMC transform states them."""
    transform = _default_transform(prior.owner.op, prior)
    if isinstance(transform, IntervalTransform):
        lower, upper = transform.args_fn(*prior.owner.inputs)
        return _number(lower, otherwise=-math.inf), _number(upper, otherwise=math.inf)
    if isinstance(transform, LogOddsTransform):
        return 0.0, 1.0
    if isinstance(transform, LogTransform):
        return 0.0, math.inf
    return -math.inf, math.inf


def _number(limit: Tensor | None, otherwise: float) -> float:
    return otherwise if limit is None else float(pt.as_tensor(limit).eval(mode=PYTHON))
