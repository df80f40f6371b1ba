"""Evaluating parts of a PyMC model on whole arrays, with nothing to compile."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.mode import Mode
from pytensor.graph import vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph

from bayes_resight.core.arrays import Floats

type Tensor = Any

PYTHON = Mode(linker="py", optimizer=None)
_CHUNK = 120_000


def batched(
    output: Tensor, inputs: Sequence[Tensor], data: Sequence[Tensor] = ()
) -> Callable[..., Floats]:
    """`output` as a function of arrays of its scalar `inputs`, which broadcast together.

    The function also takes `values` for the shared variables in `data`, and `terms`, the length of
    the vectors inside the graph, which keeps each call's memory small. What depends on one axis
    alone is computed once along it.
    """
    output = rewrite_graph(
        output, include=(), custom_rewrite=in2out(local_check_parameter_to_ninf_switch), clone=True
    )

    @cache
    def function(shapes: tuple[tuple[int | None, ...], ...]) -> Any:
        grids = [pt.tensor(dtype=v.dtype, shape=s) for v, s in zip(inputs, shapes, strict=True)]
        given = [variable.type() for variable in data]
        vectorised = vectorize_graph(
            output, dict(zip([*inputs, *data], grids + given, strict=True))
        )
        return pytensor.function(grids + given, vectorised, mode=PYTHON, on_unused_input="ignore")

    def evaluate(*arrays: NDArray[Any], values: Sequence[Any] = (), terms: int = 1) -> Any:
        shape = np.broadcast_shapes((1,), *(np.shape(array) for array in arrays))
        grids = [
            np.array(array, v.dtype, ndmin=len(shape))
            for array, v in zip(arrays, inputs, strict=True)
        ]
        run = function(tuple(tuple(1 if n == 1 else None for n in grid.shape) for grid in grids))
        axis = int(np.argmax(shape))
        pieces = min(math.prod(shape) * terms // _CHUNK + 1, shape[axis])
        parts = []
        for part in np.array_split(np.arange(shape[axis]), pieces):
            cut = [grid if grid.shape[axis] == 1 else grid.take(part, axis) for grid in grids]
            found = run(*cut, *values)
            batch = np.broadcast_shapes(*(grid.shape for grid in cut))
            parts.append(np.broadcast_to(found, batch + found.shape[found.ndim - output.ndim :]))
        return np.concatenate(parts, axis)

    return evaluate


def labelled(model: pm.Model, name: str, values: Any, leading: tuple[str, ...]) -> xr.DataArray:
    """A variable's values, with the model's names for the dimensions after the leading ones."""
    dims = tuple(model.named_vars_to_dims.get(name, ()))
    coords = {dim: list(model.coords[dim]) for dim in dims}
    return xr.DataArray(values, dims=(*leading, *dims), coords=coords)
