"""Evaluating parts of a PyMC model on whole arrays, with nothing to compile."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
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
from bayes_resight.inference.graph_cache import Tensor as Tensor
from bayes_resight.inference.graph_cache import data_in, values_of

type StaticShape = tuple[int | None, ...]

PYTHON = Mode(linker="py", optimizer=None)
_VALUES_AT_ONCE = 120_000


class BatchedGraph:
    """`output` as a function of arrays of its scalar `inputs`, which broadcast together.

    What depends on one axis alone is computed once along it.
    """

    def __init__(self, output: Tensor, inputs: Sequence[Tensor], data: Sequence[Tensor]) -> None:
        # A value that a distribution forbids gives −inf instead of an error.
        without_errors = in2out(local_check_parameter_to_ninf_switch)
        self._output = rewrite_graph(output, include=(), custom_rewrite=without_errors, clone=True)
        self._inputs, self._data = inputs, data
        self._functions: dict[tuple[StaticShape, ...], Any] = {}

    def __call__(self, *arrays: NDArray[Any], data: Sequence[Any], terms: int = 1) -> Any:
        """`terms` is the length of the vectors inside the graph, by which the work is divided."""
        shape = np.broadcast_shapes((1,), *(np.shape(array) for array in arrays))
        grids = [
            np.array(array, variable.dtype, ndmin=len(shape))
            for array, variable in zip(arrays, self._inputs, strict=True)
        ]
        function = self._function_for(grids)
        longest_axis = int(np.argmax(shape))
        length = shape[longest_axis]
        pieces = min(math.prod(shape) * terms // _VALUES_AT_ONCE + 1, length)
        results = []
        for positions in np.array_split(np.arange(length), pieces):
            piece = [_take(grid, positions, longest_axis) for grid in grids]
            values = function(*piece, *data)
            batch_shape = np.broadcast_shapes(*(grid.shape for grid in piece))
            own_shape = values.shape[values.ndim - self._output.ndim :]
            results.append(np.broadcast_to(values, batch_shape + own_shape))
        return np.concatenate(results, longest_axis)

    def _function_for(self, grids: Sequence[NDArray[Any]]) -> Any:
        shapes = tuple(tuple(1 if size == 1 else None for size in grid.shape) for grid in grids)
        if shapes not in self._functions:
            arguments = [
                pt.tensor(dtype=variable.dtype, shape=shape)
                for variable, shape in zip(self._inputs, shapes, strict=True)
            ]
            arguments += [variable.type() for variable in self._data]
            replacements = dict(zip([*self._inputs, *self._data], arguments, strict=True))
            vectorised = vectorize_graph(self._output, replacements)
            self._functions[shapes] = pytensor.function(
                arguments, vectorised, mode=PYTHON, on_unused_input="ignore"
            )
        return self._functions[shapes]


def _take(grid: NDArray[Any], positions: NDArray[Any], axis: int) -> NDArray[Any]:
    return grid if grid.shape[axis] == 1 else grid.take(positions, axis)


def batched(output: Tensor, inputs: Sequence[Tensor]) -> Callable[..., Floats]:
    """A `BatchedGraph` for one use, with the data that the graph now holds."""
    data = data_in([output])
    return partial(BatchedGraph(output, inputs, data), data=values_of(data))


def labelled(model: pm.Model, name: str, values: Any, leading: tuple[str, ...]) -> xr.DataArray:
    """A variable's values, with the model's names for the dimensions after the leading ones."""
    dims = tuple(model.named_vars_to_dims.get(name, ()))
    coords = {dim: list(model.coords[dim]) for dim in dims}
    return xr.DataArray(values, dims=(*leading, *dims), coords=coords)


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back PyMC's reports of what it is sampling."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


def draw_from_priors(model: pm.Model, draws: int, random_seed: Any, **options: Any) -> xr.DataTree:
    """`pm.sample_prior_predictive`, in silence and with nothing to compile."""
    with quiet():
        idata: xr.DataTree = pm.sample_prior_predictive(
            draws, model, random_seed=random_seed, compile_kwargs={"mode": PYTHON}, **options
        )
    return idata
