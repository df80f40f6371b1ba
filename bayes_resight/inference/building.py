"""Tools for a `build()` that works both alone and nested in a user's model."""

from collections.abc import Iterable
from copy import copy
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.graphs import Tensor


def prefix_for(name: object) -> str:
    """A nested model's name as PyMC takes it. A label such as 2019 or 2019/20 will do."""
    return "" if name is None else str(name).replace("/", "_").rstrip(":")


def dimension(name: str, labels: Iterable[Any] | None = None) -> str:
    """The name of a dimension in the model under construction. With `labels` it is added.

    PyMC prefixes a nested model's variables but not its dimensions, in which two sites differ.
    """
    model = pm.modelcontext(None)
    prefixed = str(model.name_for(name))
    if labels is not None:
        model.add_coord(prefixed, list(labels))
    return prefixed


def starting_at(prior: Tensor, start: Any) -> Tensor:
    """The same distribution, with `start` as the point where samplers and optimisers begin.

    PyMC's own `initval` would bar the model from `pm.do` and `pm.compute_log_likelihood`.
    """
    op = copy(prior.owner.op)
    op.__class__, op.start = _with_own_start(op.__class__), np.asarray(start)
    return op.make_node(*prior.owner.inputs).outputs[prior.index]


@cache
def _with_own_start(op_class: type) -> type:
    subclass = type(op_class.__name__, (op_class,), {})

    class _Started(pm.Distribution):  # type: ignore[misc]
        """Defining a distribution is how PyMC is told of a support point."""

        rv_type = subclass

        @staticmethod
        def support_point(rv: Tensor, *parameters: Tensor) -> Tensor:
            return pt.full_like(rv, rv.owner.op.start)

    return subclass


def variable_name(name: str) -> str:
    """PyMC does not allow a slash, which a factor's level may have, and reads :: as nesting."""
    return name.replace("/", "_").replace("::", "__")


def normal_effects(name: str, sd: Tensor, information: Floats, dims: str) -> Tensor:
    """Independent effects with this `sd`. The variable `name` is what the sampler sees of them.

    `information` is about how well the data measure each, as one over its variance. It changes no
    prior, only the sampler's scale: the effects as they are where the data hold them, and over
    their SD where the prior does.
    """
    spread = pt.sqrt(1 + sd**2 * data(information))
    return pm.Normal(name, 0, spread, dims=dims) * sd / spread


def product(matrix: Floats, vector: Tensor) -> Tensor:
    """The matrices are small, and a plain sum compiles far sooner than a call to BLAS."""
    return (data(matrix) * vector).sum(axis=-1)


def data(values: Any) -> Tensor:
    """An array that enters a graph as data, so that one compiled model serves any."""
    return pytensor.shared(np.array(values, order="C"))
