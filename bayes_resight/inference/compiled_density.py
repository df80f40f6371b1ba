"""A model's log-density and gradient as a C function of one flat vector.

Samplers call it from several threads, without Python. It is kept in memory for models with the same
graph, and on disk, where a later run finds it without rewriting that graph again.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import batched
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph import graph_replace, rewrite_graph

from bayes_resight.core import progress
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference import flat_points, internals
from bayes_resight.inference.densities import definition_of_density, log_density, observed_terms
from bayes_resight.inference.flat_points import values_in
from bayes_resight.inference.graph_cache import GraphCache, Tensor, data_in
from bayes_resight.inference.lasting_keys import lasting_key

# The arguments and the codes that it returns are nutpie's. It also takes several points in a row.
# `table` points to the size of a point followed by the arrays' shapes, and then to each array.
# The `try` holds as little as it can, since Numba compiles a check after every step inside one.
_DENSITY = """
def density(length, points, gradients, values, table):
    shapes = carray(table[0], {shapes}, np.int64)
    size = shapes[0]
    count = np.int64(length) // size
    each_point, each_gradient = carray(points, (count, size)), carray(gradients, (count, size))
    arrays = {arrays}
    try:
        for number in range(count):
            value, gradient = graph(*((each_point[number],) + arrays))
            values[number] = value.item()
            for place in range(size):
                each_gradient[number, place] = gradient[place]
    except Exception:
        return 1
    for place in range(size):
        if not np.isfinite(gradients[place]):
            return 3
    return 0 if np.isfinite(values[0]) else 4
"""
_COPIER = """
def copier(size, same_size, point, copy, table):
    for place in range(size):
        copy[place] = point[place]
    return 0
"""
_LONGEST_TUPLE = 25  # Python makes a longer one from a list, which Numba cannot follow.

_compiled: GraphCache[Any] = GraphCache()
_derived: GraphCache[tuple[Any, list[int]] | None] = GraphCache()


class CompiledDensity:
    """The function with one model's data. A point is on the sampler's unconstrained scale."""

    def __init__(self, function: Any, size: int, data: Sequence[NDArray[Any]]) -> None:
        self._function, self.size = function, size
        shapes = np.array([size, *(length for each in data for length in each.shape)], np.int64)
        self._arrays = [shapes, *(np.array(each, order="C") for each in data)]
        self._table = np.array([each.ctypes.data for each in self._arrays], np.uintp)
        self.address: int = function.address
        self.data_address: int = self._table.ctypes.data

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The log-density and its gradient at points, whose last axis is that of a point."""
        points = np.ascontiguousarray(points, float)
        values, gradients = np.full(points.shape[:-1], np.nan), np.full(points.shape, np.nan)
        function = self._function.ctypes
        arrays = zip((points, gradients, values, self._table), function.argtypes[1:], strict=True)
        function(points.size, *(array.ctypes.data_as(kind) for array, kind in arrays))
        return values, gradients

    @property
    def copier(self) -> Any:
        """The C function by which nutpie stores a point."""
        return _copier()


def compile_density(model: pm.Model, bounds: Ints) -> CompiledDensity:
    """`bounds` divides a point among the model's variables, which are scalars or vectors."""
    observed = observed_terms(model)
    definition = definition_of_density(model, observed)
    derived, data = _derived.lookup(definition, model.value_vars, partial(_derive, model, observed))
    if derived is None:
        function, data = _look_up(model, log_density(model, observed))
    else:
        function, data = derived[0], [data[place] for place in derived[1]]
    return CompiledDensity(function, int(bounds[-1]), [np.asarray(bounds, np.int64), *data])


def _derive(
    model: pm.Model, observed: list[Tensor], data: list[Tensor]
) -> tuple[Any, list[int]] | None:
    """The function, and the places among `data` of its own. None if it reads any others."""
    logp = log_density(model, observed)
    needed = data_in([logp])
    if not set(needed) <= set(data):
        return None
    return _look_up(model, logp)[0], [data.index(each) for each in needed]


def _look_up(model: pm.Model, logp: Tensor) -> tuple[Any, list[NDArray[Any]]]:
    return _compiled.lookup([logp], model.value_vars, partial(_function, model, logp))


def _function(model: pm.Model, logp: Tensor, data: list[Tensor]) -> Any:
    from numba import TypingError, carray, types

    source = _source([pt.lvector(), *data])
    key = lasting_key([logp], model.value_vars, __file__, flat_points.__file__)
    numbers = types.CPointer(types.double)
    signature = types.int64(types.uint64, numbers, numbers, numbers, types.CPointer(types.voidptr))
    names = {"carray": carray, "np": np}
    if key is not None:
        try:
            return internals.c_function(source, "density", signature, names, key)
        except TypingError:  # It is not on disk, so its source needs the graph.
            pass
    progress.tell("compiling, which is needed only once")
    names["graph"] = _compile(model, logp, data)
    return internals.c_function(source, "density", signature, names, key)


def _source(arguments: Sequence[Tensor]) -> str:
    arrays, axes = [], 0
    for number, argument in enumerate(arguments, start=1):
        shape = "".join(f"shapes[{1 + axes + axis}], " for axis in range(argument.ndim))
        dtype = "bool_" if argument.dtype == "bool" else argument.dtype
        arrays.append(f"carray(table[{number}], ({shape}), np.{dtype})")
        axes += argument.ndim
    tuples = [f"({', '.join(some)},)" for some in batched(arrays, _LONGEST_TUPLE)]
    return _DENSITY.format(shapes=1 + axes, arrays=" + ".join(tuples))


def _compile(model: pm.Model, logp: Tensor, data: list[Tensor]) -> Callable[..., Any]:
    point, bounds = pt.dvector("point"), pt.lvector("bounds")
    arguments = [variable.type() for variable in data]
    replacements = values_in(point, model, bounds) | dict(zip(data, arguments, strict=True))
    logp = graph_replace(logp, replacements, strict=False)
    logp = rewrite_graph(logp, include=("canonicalize", "stabilize"))
    with model:  # PyMC would otherwise take its settings from any model that the user has open.
        compiled = pm.compile(
            [point, bounds, *arguments],
            [logp, pt.grad(logp, point)],
            mode="NUMBA",
            on_unused_input="ignore",
        )
    graph = internals.without_wrapper(compiled)
    if graph is None:
        raise internals.UnavailableError
    return graph


@cache
def _copier() -> Any:
    from numba import types

    numbers = types.CPointer(types.double)
    signature = types.int64(types.uint64, types.uint64, numbers, numbers, types.voidptr)
    return internals.c_function(_COPIER, "copier", signature, {}, lasting_key([], [], __file__))
