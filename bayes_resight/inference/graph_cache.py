"""Compiled functions, remembered under a fingerprint of the graph that they compute."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs, toposort
from pytensor.tensor import TensorType
from pytensor.tensor.random.type import RandomType

type Tensor = Any

_CAPACITY = 64


class GraphCache[F]:
    """Graphs that differ only in their data share a function. No model declares a key."""

    def __init__(self) -> None:
        self._functions: dict[Hashable, F] = {}

    def __len__(self) -> int:
        return len(self._functions)

    def lookup(
        self,
        outputs: Sequence[Tensor],
        inputs: Sequence[Tensor],
        compile_with: Callable[[list[Tensor]], F],
    ) -> tuple[F, list[NDArray[Any]]]:
        """The function for a graph, and the values of the graph's data to call it with.

        `compile_with` is called if the graph is new. It is given the variables that hold the data,
        and must make them arguments of its function.
        """
        data = data_in(outputs)
        key = fingerprint(outputs, inputs)
        function = self._functions.get(key)
        if function is None:
            if len(self._functions) >= _CAPACITY:
                self._functions.clear()
            function = self._functions[key] = compile_with(data)
        return function, values_of(data)


def data_in(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The shared arrays, such as `pm.Data`, that a graph reads."""
    return [
        variable
        for variable in graph_inputs(outputs)
        if isinstance(variable, SharedVariable) and isinstance(variable.type, TensorType)
    ]


def values_of(data: Sequence[Tensor]) -> list[NDArray[Any]]:
    """The arrays that shared variables now hold."""
    return [np.asarray(variable.get_value(borrow=True)) for variable in data]


def fingerprint(outputs: Sequence[Tensor], inputs: Sequence[Tensor]) -> Hashable:
    """Equal for two graphs only if they are the same function of their inputs and their data.

    It lists each operation with the numbers of its operands. The operations themselves are held,
    not their names, so PyTensor's own equality decides. That compares an inner graph by its
    structure, and a wrapped Python function, or the class that a `pm.CustomDist` makes, by
    identity. Such a graph may be compiled again, but is never taken for another.
    """
    arguments = [*inputs, *data_in(outputs)]
    numbers = {variable: number for number, variable in enumerate(arguments)}
    steps: list[Hashable] = [len(inputs), *(variable.type for variable in arguments)]

    def number_of(variable: Tensor) -> int:
        if variable not in numbers:
            numbers[variable] = len(numbers)
            steps.append(_leaf(variable))
        return numbers[variable]

    for node in toposort(outputs, blockers=inputs):
        operands = tuple(number_of(variable) for variable in node.inputs)
        steps.append((node.op, operands))
        for variable in node.outputs:
            numbers.setdefault(variable, len(numbers))
    results = tuple(number_of(variable) for variable in outputs)
    return tuple(steps), results


def _leaf(variable: Tensor) -> Hashable:
    """What identifies a variable that is neither computed nor an argument."""
    if isinstance(variable.type, RandomType):
        return variable.type  # type: ignore[no-any-return]  # No density depends on its state.
    if not isinstance(variable, Constant):
        return variable  # type: ignore[no-any-return]
    if isinstance(variable.data, np.ndarray):
        return variable.type, variable.data.shape, variable.data.tobytes()
    return variable.type, variable.signature()
