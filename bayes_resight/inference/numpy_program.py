"""A PyTensor graph run step by step in NumPy.

It gives what a function in PyTensor's Python mode gives. That takes ten times as long to make and
to call, and runs some operations in Python loops.
"""

import pkgutil
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, partial, reduce
from typing import Any, NamedTuple, Self

import numpy as np
from pytensor import scalar
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.graph.utils import MissingInputError
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise

from bayes_resight.inference.graph_cache import Tensor

type _Step = Callable[..., Sequence[Any]]
"""From the values of a node's inputs to those of its outputs."""

_LACKING_IN_PYTENSOR: dict[type, Callable[..., Any]] = {
    scalar.Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    scalar.Second: lambda shaped, filling: np.broadcast_arrays(shaped, filling)[1].copy(),
    scalar.Identity: np.array,
    scalar.Add: lambda *terms: reduce(np.add, terms),
    scalar.Mul: lambda *factors: reduce(np.multiply, factors),
}


class _Instruction(NamedTuple):
    """A step, with the places of what it reads and writes, and of what is then no longer needed."""

    step: _Step
    reads: list[int]
    writes: slice
    frees: list[int]


class NumpyProgram:
    """The `outputs` as a function of the `inputs`. Shared variables are read at each call."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        nodes = list(toposort(outputs, blockers=inputs))
        computed = [each for node in nodes for each in node.outputs]
        used = dict.fromkeys([*(each for node in nodes for each in node.inputs), *outputs])
        leaves = list(used.keys() - {*inputs, *computed})
        for leaf in leaves:
            if not isinstance(leaf, Constant | SharedVariable):
                raise MissingInputError(f"{leaf} has no value.")
        variables = [*inputs, *leaves, *computed]
        places = {each: place for place, each in enumerate(variables)}
        last_use = {each: node for node in nodes for each in node.inputs} | dict.fromkeys(outputs)
        self._instructions = [
            _Instruction(
                _step(node),
                reads=[places[each] for each in node.inputs],
                writes=slice(places[node.outputs[0]], places[node.outputs[-1]] + 1),
                frees=[places[each] for each in node.inputs if last_use[each] is node],
            )
            for node in nodes
        ]
        self._inputs, self._results = len(inputs), [places[each] for each in outputs]
        self._shared = {places[each]: each for each in leaves if isinstance(each, SharedVariable)}
        self._known = [each.data if isinstance(each, Constant) else None for each in variables]

    def __call__(self, *arguments: Any, watch: Callable[..., None] | None = None) -> list[Any]:
        """`watch` is shown the results of each step."""
        values = [*arguments, *self._known[self._inputs :]]
        for place, shared in self._shared.items():
            values[place] = shared.get_value(borrow=True)
        with np.errstate(all="ignore"):
            for step, reads, writes, frees in self._instructions:
                values[writes] = step(*[values[place] for place in reads])
                if watch:
                    watch(*values[writes])
                for place in frees:
                    values[place] = None
        return [values[place] for place in self._results]

    def given_last(self, *arguments: Any) -> Self:
        """A function of the inputs before these. The steps that need none of those run only now."""
        program, inputs = copy(self), self._inputs - len(arguments)
        known = [*[None] * inputs, *arguments, *self._known[self._inputs :]]
        program._inputs, program._known, program._instructions = inputs, known, []
        varying = {*range(inputs), *self._shared}
        with np.errstate(all="ignore"):
            for instruction in self._instructions:
                step, reads, writes, _ = instruction
                if varying.isdisjoint(reads):
                    known[writes] = step(*[known[place] for place in reads])
                else:
                    varying.update(range(writes.start, writes.stop))
                    program._instructions.append(instruction)
        return program


def _step(node: Apply) -> _Step:
    op = node.op
    if isinstance(op, Elemwise) and (function := _numpy_function(node)):
        dtype = np.dtype(node.outputs[0].dtype)
        return lambda *arrays: (np.asarray(function(*arrays), dtype),)
    if type(op).perform is CAReduce.perform and op.acc_dtype == node.outputs[0].dtype:
        reduced = partial(op.ufunc.reduce, axis=op.axis, dtype=op.acc_dtype)
        return lambda array: (np.asarray(reduced(array)),)
    if isinstance(op, DimShuffle):
        order = [*op.shuffle, *op.drop]
        kept = [None if axis == "x" else slice(None) for axis in op.new_order]
        places = (*kept, *[0] * len(op.drop), ...)
        return lambda array: (np.asarray(array).transpose(order)[places],)
    if isinstance(op, OpFromGraph) and type(op).perform is OpFromGraph.perform:
        return NumpyProgram(op.inner_inputs, op.inner_outputs)
    # One variable may be several of the inputs, and then they share their storage.
    storage: dict[Tensor, list[Any]] = {each: [None] for each in (*node.inputs, *node.outputs)}
    is_computed = {each: [True] for each in storage}
    thunk = op.make_thunk(node, storage, is_computed, [], impl="py")
    return partial(_run_thunk, thunk, node, storage)


def _run_thunk(
    thunk: Callable[[], Any], node: Apply, storage: dict[Tensor, list[Any]], *arguments: Any
) -> list[Any]:
    for variable, value in zip(node.inputs, arguments, strict=True):
        storage[variable][0] = value
    thunk()
    results = [storage[each][0] for each in node.outputs]
    for cell in storage.values():
        cell[0] = None  # Or the next call might write into these results.
    return results


def _numpy_function(node: Apply) -> Callable[..., Any] | None:
    """None where NumPy alone might work in less precision than the result has."""
    op, dtypes = node.op, [each.dtype for each in node.inputs]
    if len(node.outputs) > 1 or op.inplace_pattern:
        return None
    result = node.outputs[0].dtype
    if (
        result != "bool"
        and result not in dtypes[:2]
        and not isinstance(op.scalar_op, scalar.Second)
    ):
        return None
    if function := _LACKING_IN_PYTENSOR.get(type(op.scalar_op)):
        return function
    name, count, _ = op.nfunc_spec or (None, 0, 0)
    return _named(name) if name and count == len(dtypes) else None


@cache
def _named(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = pkgutil.resolve_name(name if "." in name else f"numpy.{name}")
    return function
