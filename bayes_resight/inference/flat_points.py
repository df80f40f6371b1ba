"""A model's free variables as one flat vector, on the unconstrained scale of PyMC's samplers."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pymc.initial_point import make_initial_point_expression
from pytensor.graph import Apply, rewrite_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.type import RandomType

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.graphs import Tensor, at_draws, labelled_draws
from bayes_resight.inference.numpy_program import NumpyProgram


class FlatPoints:
    """The variables are scalars or vectors. `bounds` divides a point among them."""

    def __init__(self, model: pm.Model) -> None:
        self._model = model
        parts = list(map(np.ravel, _initial_values(model)))
        self.start: Floats = np.concatenate(parts, dtype=float)
        self.bounds = np.cumsum([0, *map(len, parts)])

    def constrained(self, points: Floats) -> xr.Dataset:
        """The free and deterministic variables, from points by chain and draw."""
        model = self._model
        variables = [*model.free_RVs, *model.deterministics]
        drawn = values_in(points.T, model, self.bounds)  # With the draw and the chain last.
        outputs = model.replace_rvs_by_values(variables)
        evaluated = at_draws(outputs, {value: each.T for value, each in drawn.items()})
        return labelled_draws(model, variables, evaluated)


def _initial_values(model: pm.Model) -> list[NDArray[Any]]:
    """Those of `model.initial_point`, which takes longer to make than a small model's whole fit."""
    values = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    # A support point takes only its shape from a draw, and a draw may import all of scipy.stats.
    without_draws = in2out(node_rewriter([RandomVariable])(_blank_draw))
    values = rewrite_graph(values, include=(), custom_rewrite=without_draws, clone=True)
    if not any(isinstance(each.type, RandomType) for each in graph_inputs(values)):
        found = NumpyProgram([], values)()
        if all(np.isfinite(each).all() for each in found):
            return found
    return list(model.initial_point(random_seed=0).values())


def _blank_draw(graph: Any, node: Apply) -> dict[Tensor, Tensor] | None:
    draw = node.outputs[1]
    if not draw.dtype.startswith("float"):
        return None
    _, _, *parameters = node.inputs
    shapes = [
        [each.shape[axis] if size is None else size for axis, size in enumerate(each.type.shape)]
        for each in parameters
    ]
    _, shape = node.op.infer_shape(node, [None, None, *shapes])
    return {draw: pt.specify_shape(pt.full(shape, np.nan, draw.dtype), draw.type.shape)}


def values_in(point: Tensor, model: pm.Model, bounds: Any) -> dict[Tensor, Tensor]:
    """The part of one flat vector that stands for each free variable."""
    if all(value.ndim == 0 for value in model.value_vars):
        return {value: point[number] for number, value in enumerate(model.value_vars)}
    parts = {}
    for number, value in enumerate(model.value_vars):
        if value.ndim == 0:
            parts[value] = point[bounds[number]]
        else:
            parts[value] = point[bounds[number] : bounds[number + 1]]
    return parts
