"""Evaluating parts of a PyMC model on whole arrays, with nothing to compile."""

import logging
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pytensor.compile import Mode, ViewOp
from pytensor.compile.builders import SymbolicOp
from pytensor.graph import Apply, clone_replace, rewrite_graph, vectorize_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.raise_op import CheckAndRaise

from bayes_resight.inference.graph_cache import Tensor as Tensor
from bayes_resight.inference.numpy_program import NumpyProgram
from bayes_resight.inference.posterior import DRAW_DIMS, numbered

type StaticShape = tuple[int | None, ...]

PYTHON = Mode(linker="py", optimizer=None)
_VALUES_AT_ONCE = 120_000
_DRAWS_AT_ONCE = 500


class BatchedGraph:
    """`output` as a function of arrays of its scalar `inputs`, which broadcast together.

    What depends on one axis alone is computed once along it.
    """

    def __init__(self, output: Tensor, inputs: Sequence[Tensor], data: Sequence[Tensor]) -> None:
        (self._output,) = _for_batches([output])
        self._inputs, self._data = inputs, data
        self._functions: dict[tuple[StaticShape, ...], NumpyProgram] = {}
        self._latest: dict[NumpyProgram, tuple[Sequence[Any], NumpyProgram]] = {}

    def __call__(self, *arrays: NDArray[Any], data: Sequence[Any], terms: int = 1) -> Any:
        """`terms` is the length of the vectors inside the graph, by which the work is divided."""
        shape = np.broadcast_shapes((1,), *(np.shape(array) for array in arrays))
        grids = [
            np.array(array, variable.dtype, ndmin=len(shape))
            for array, variable in zip(arrays, self._inputs, strict=True)
        ]
        function = self._with_data(self._function_for(grids), data)
        longest_axis = int(np.argmax(shape))
        length = shape[longest_axis]
        pieces = min(math.prod(shape) * terms // _VALUES_AT_ONCE + 1, length)
        results = []
        for positions in np.array_split(np.arange(length), pieces):
            piece = [_take(grid, positions, longest_axis) for grid in grids]
            (values,) = function(*piece)
            batch_shape = np.broadcast_shapes(*(grid.shape for grid in piece))
            own_shape = values.shape[values.ndim - self._output.ndim :]
            results.append(np.broadcast_to(values, batch_shape + own_shape))
        return np.concatenate(results, longest_axis)

    def longest_vector(self, *point: float, data: Sequence[Any]) -> int:
        """The `terms` of the graph with these data, found by running it at one point."""
        sizes, grids = [1], [np.array([value]) for value in point]
        self._function_for(grids)(
            *grids, *data, watch=lambda *each: sizes.extend(map(np.size, each))
        )
        return max(sizes)

    def _with_data(self, function: NumpyProgram, data: Sequence[Any]) -> NumpyProgram:
        """A fit calls with one list of data many times, and what they alone give is found once."""
        latest = self._latest.get(function)
        if latest is None or latest[0] is not data:
            latest = self._latest[function] = data, function.given_last(*data)
        return latest[1]

    def _function_for(self, grids: Sequence[NDArray[Any]]) -> NumpyProgram:
        """One serves all the grids that are broadcast along the same axes."""
        whole = np.broadcast_shapes(*(grid.shape for grid in grids))
        shapes = tuple(
            tuple(1 if own < size else None for own, size in zip(grid.shape, whole, strict=True))
            for grid in grids
        )
        if shapes not in self._functions:
            arguments = [
                pt.tensor(dtype=variable.dtype, shape=shape)
                for variable, shape in zip(self._inputs, shapes, strict=True)
            ]
            arguments += [variable.type() for variable in self._data]
            replacements = dict(zip([*self._inputs, *self._data], arguments, strict=True))
            vectorised = vectorize_graph(self._output, replacements)
            self._functions[shapes] = NumpyProgram(arguments, [vectorised])
        return self._functions[shapes]


def _take(grid: NDArray[Any], positions: NDArray[Any], axis: int) -> NDArray[Any]:
    return grid if grid.shape[axis] == 1 else grid.take(positions, axis)


def at_draws(
    outputs: Sequence[Tensor],
    drawn: Mapping[Tensor, NDArray[Any]],
    fixed: Mapping[Tensor, Tensor] | None = None,
    terms: int = 1,
) -> list[NDArray[Any]]:
    """Each output by chain and draw, given such values of the variables that it depends on.

    The more `terms` there are in the graph's longest vector, the fewer draws are taken at once.
    """
    at_once = min(_DRAWS_AT_ONCE, _VALUES_AT_ONCE // terms + 1)
    chains, draws = next(iter(drawn.values())).shape[:2]
    arguments = [pt.tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in drawn]
    singles = [each.type() for each in drawn]
    replacements = {**(fixed or {}), **dict(zip(drawn, singles, strict=True))}
    of_one_draw = _for_batches(clone_replace(list(outputs), replacements, rebuild_strict=False))
    vectorised = vectorize_graph(of_one_draw, dict(zip(singles, arguments, strict=True)))
    function = NumpyProgram(arguments, vectorised)

    flat = [
        values.reshape(chains * draws, *values.shape[2:]).astype(variable.dtype)
        for variable, values in drawn.items()
    ]
    results: list[list[NDArray[Any]]] = [[] for _ in outputs]
    for first in range(0, chains * draws, at_once):
        piece = [values[first : first + at_once] for values in flat]
        for output, values, pieces in zip(outputs, function(*piece), results, strict=True):
            own_shape = values.shape[values.ndim - output.ndim :]
            pieces.append(np.broadcast_to(values, (len(piece[0]), *own_shape)))
    return [np.concatenate(each).reshape(chains, draws, *each[0].shape[1:]) for each in results]


def tidied(output: Tensor) -> Tensor:
    """With repeated parts merged."""
    return rewrite_graph(output, include=("merge",), clone=True)


def _for_batches(outputs: Sequence[Tensor]) -> list[Tensor]:
    """A value that a distribution forbids gives −inf instead of an error.

    Operations such as logsumexp are written out, and the views of `pm.Deterministic` left out,
    since PyTensor would loop over a batch of them.
    """
    rewrite = in2out(
        node_rewriter([CheckAndRaise])(_check_as_switch),
        node_rewriter([SymbolicOp])(_written_out),
        node_rewriter([ViewOp])(lambda graph, node: node.inputs),
    )
    return list(rewrite_graph(list(outputs), include=(), custom_rewrite=rewrite, clone=True))


def _written_out(graph: Any, node: Apply) -> list[Tensor]:
    return list(node.op.build_inner_graph(*node.inputs))


def _check_as_switch(graph: Any, node: Apply) -> list[Tensor] | None:
    if not getattr(node.op, "can_be_replaced_by_ninf", False):
        return None
    logp, *conditions = node.inputs
    return [pt.switch(pt.all(conditions), logp, -np.inf).astype(logp.dtype)]


def value_of(tensor: Tensor) -> NDArray[Any]:
    """The value of data, or of a graph of data."""
    (value,) = NumpyProgram([], [pt.as_tensor(tensor)])()
    return np.array(value)


def labelled(model: pm.Model, name: str, values: Any, leading: tuple[str, ...]) -> xr.DataArray:
    """A variable's values, with the model's names for the dimensions after the leading ones.

    The log-probability of a vector lacks the last of them. PyMC's numbering serves for any that the
    model does not name.
    """
    named = model.named_vars_to_dims.get(name) or ()
    axes = range(np.ndim(values) - len(leading))
    dims = [named[axis] if named and named[axis] else f"{name}_dim_{axis}" for axis in axes]
    coords = {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim)}
    return xr.DataArray(values, dims=(*leading, *dims), coords=coords)


def labelled_draws(
    model: pm.Model, variables: Sequence[Tensor], values: Sequence[NDArray[Any]]
) -> xr.Dataset:
    """A posterior group, from each variable's values by chain and draw."""
    arrays = {
        variable.name: labelled(model, variable.name, each, DRAW_DIMS)
        for variable, each in zip(variables, values, strict=True)
    }
    return xr.Dataset(arrays, numbered(*values[0].shape[:2]))


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back PyMC's reports of what it samples, and its remark that it ignores potentials."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The effect of Potentials")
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
