"""The default power-law priors, and how any prior enters a model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.pytensorf import rvs_in_graph
from pymc.util import check_dist_not_registered
from scipy import special

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.inference.graphs import PYTHON, Tensor
from bayes_resight.inference.integer_grid import CEILING

type Priors = Mapping[str, Tensor]


def checked(
    priors: Priors | None, names: tuple[str, ...], vectors: tuple[str, ...]
) -> dict[str, Tensor]:
    """Refuse unknown names, and values that are not PyMC distributions of the right shape."""
    for name, prior in (priors or {}).items():
        require_choice("prior", name, names)
        if (
            not isinstance(prior, pt.TensorVariable)
            or prior.owner is None
            or prior.ndim != (name in vectors)
        ):
            raise DataError(
                f"The prior of {name} must be a PyMC distribution of "
                f"{'a vector' if name in vectors else 'one number'}, made with .dist, such as "
                f"{'pm.Dirichlet.dist([4, 1])' if name in vectors else 'pm.LogNormal.dist(5, 1)'}."
            )
        check_dist_not_registered(prior)
        if rvs_in_graph(pm.logp(prior, prior.type(), warn_rvs=False)):
            raise DataError(
                f"The prior of {name} has random parameters. Give it fixed ones, or extend the "
                "model that build() returns."
            )
    return dict(priors or {})


def described(prior: Tensor) -> str:
    return str(pm.printing.str_for_dist(prior, formatting="plain")).rpartition("~ ")[2]


def register(name: str, prior: Tensor, **options: Any) -> Tensor:
    """Add a copy of a prior, with its own random stream, to the model under construction."""
    copy = change_dist_size(prior, (), expand=True)
    return pm.modelcontext(None).register_rv(copy, name, **options)


def sample_range(prior: Tensor) -> tuple[int, int] | None:
    """Whole numbers around the bulk of a prior, so that a coarse grid need not step over it.

    None for a prior too vague to have a bulk.
    """
    try:
        with np.errstate(all="ignore"):
            sample = pm.draw(prior, 200, random_seed=0, mode=PYTHON)
    except (NotImplementedError, ArithmeticError):
        return None
    if not np.all(np.abs(sample) < CEILING):
        return None
    return math.floor(sample.min()), math.ceil(sample.max())


def support(prior: Tensor) -> tuple[float, float]:
    """The bounds of a continuous prior, as its PyMC transform states them."""
    transform = _default_transform(prior.owner.op, prior)
    if isinstance(transform, IntervalTransform):
        ends = zip(transform.args_fn(*prior.owner.inputs), (-math.inf, math.inf), strict=True)
        lower, upper = (
            default if end is None else float(pt.as_tensor(end).eval(mode=PYTHON))
            for end, default in ends
        )
        return lower, upper
    if isinstance(transform, LogOddsTransform):
        return 0.0, 1.0
    return (0.0 if isinstance(transform, LogTransform) else -math.inf), math.inf


def power_law(
    exponent: int, lower: int, upper: int = CEILING, *, start: int = 0, data_name: str | None = None
) -> Tensor:
    """p(x) ∝ 1/x or 1/x² on the whole numbers from `lower` to `upper`.

    The far ceiling makes 1/x proper, so that it can be drawn from. No result rests on it.
    PyMC's samplers begin at `start`, or at `lower` if that is more. With `data_name` its limits are
    `pm.Data` of the model under construction.
    """
    if exponent == 1:
        total = special.digamma(upper + 1) - special.digamma(lower)
    else:
        total = special.zeta(2, lower) - special.zeta(2, upper + 1)

    def logp(value: Tensor, lower: Tensor, upper: Tensor, total: Tensor) -> Tensor:
        density = -exponent * pt.log(pt.maximum(value, 1).astype(float)) - pt.log(total)
        return pt.switch((value >= lower) & (value <= upper), density, -np.inf)

    def random(*limits: Any, rng: np.random.Generator, size: Any) -> Ints:
        lower, upper = (int(np.ravel(limit)[0]) for limit in limits[:2])
        draws = [_draw_power_law(rng, exponent, lower, upper) for _ in np.ndindex(size or ())]
        return np.reshape(draws, size or ())

    limits = np.array([lower, upper, total], float)
    parameters = pt.as_tensor(limits) if data_name is None else pm.Data(data_name, limits)
    return pm.CustomDist.dist(
        *(parameters[place] for place in range(3)),
        logp=logp,
        random=random,
        support_point=lambda rv, size, *limits: pt.full_like(rv, max(start, lower)),
        dtype="int64",
        class_name="Reciprocal" if exponent == 1 else "InverseSquare",
    )


def _draw_power_law(rng: np.random.Generator, exponent: int, lower: int, upper: int) -> int:
    """Round down a draw from the continuous law, and reject the excess that this gives."""
    while True:
        share = rng.random()
        if exponent == 1:
            value = min(math.floor(lower * ((upper + 1) / lower) ** share), upper)
            accept = math.log(2) / (value * math.log1p(1 / value))
        else:
            value = min(math.floor(1 / ((1 - share) / lower + share / (upper + 1))), upper)
            accept = (value + 1) / (2 * value)
        if rng.random() < accept:
            return value


def continuous_reciprocal(lower: Tensor) -> Tensor:
    """p(x) ∝ 1/x on the real numbers from `lower` to the same ceiling."""

    def logp(value: Tensor, lower: Tensor) -> Tensor:
        density = -pt.log(value) - pt.log(pt.log(CEILING / lower))
        return pt.switch((value >= lower) & (value <= CEILING), density, -np.inf)

    def random(lower: Any, rng: np.random.Generator, size: Any) -> Any:
        return lower * (CEILING / lower) ** rng.random(size)

    return pm.CustomDist.dist(
        lower,
        logp=logp,
        random=random,
        support_point=lambda rv, size, lower: 2 * lower,
        class_name="Reciprocal",
    )
