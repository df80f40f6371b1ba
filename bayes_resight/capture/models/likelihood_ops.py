"""A compiled likelihood and its analytic gradient, as a part of a PyTensor graph."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.gradient import DisconnectedType, disconnected_type
from pytensor.graph import Apply, Op
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference.graphs import Tensor

type Kernel = Callable[..., tuple[float, Floats, Floats]]


def logp_of_animals(
    kernel: Kernel,
    coefficients: Tensor,
    arrays: Sequence[NDArray[Any]],
    row_of_animal: Ints,
) -> Tensor:
    """Each animal's log-probability, from `kernel(coefficients, weights, *arrays)`.

    The arrays are shared variables, so that the compiled graph serves any data and any formula.
    """
    weights = np.bincount(row_of_animal).astype(float)
    shared = [pytensor.shared(array, borrow=True) for array in (weights, *arrays)]
    of_rows = Evaluate(kernel)(coefficients, *shared)[2]
    return ToAnimals()(of_rows, pytensor.shared(row_of_animal, borrow=True))


class Evaluate(Op):  # type: ignore[misc]
    """One pass gives the weighted total, its gradient and the value of each row."""

    __props__ = ("kernel",)

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar(), pt.dvector(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        coefficients, weights = (np.array(vector, dtype=float) for vector in inputs[:2])
        values = self.kernel(coefficients, weights, *inputs[2:])
        for output, value in zip(outputs, values, strict=True):
            output[0] = np.asarray(value)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[place == 0] * 3 for place in range(len(node.inputs))]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        of_total, of_gradient, of_rows = (
            None if isinstance(cotangent.type, DisconnectedType) else cotangent
            for cotangent in cotangents
        )
        if of_gradient is not None:
            raise NotImplementedError("The compiled likelihood has no second derivatives.")
        parts = [] if of_total is None else [of_total * outputs[1]]
        if of_rows is not None:
            parts.append(self(inputs[0], of_rows, *inputs[2:])[1])
        return [sum(parts[1:], parts[0]), *(disconnected_type() for _ in inputs[1:])]


class ToAnimals(Op):  # type: ignore[misc]
    """Repeat each row's value for its animals. The Op marks the sum that `_skip_animals` knows."""

    __props__ = ()

    def make_node(self, of_rows: Tensor, row_of_animal: Tensor) -> Apply:
        return Apply(self, [of_rows, row_of_animal], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = inputs[0][inputs[1]]

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][1]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False]]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        return [pt.zeros_like(inputs[0])[inputs[1]].inc(cotangents[0]), disconnected_type()]


def _skip_animals(graph: Any, node: Apply) -> list[Tensor] | None:
    """The sum over animals is the kernel's total, whose gradient comes from the same pass."""
    to_animals = node.inputs[0].owner
    if not (to_animals and isinstance(to_animals.op, ToAnimals)) or node.outputs[0].ndim:
        return None
    rows = to_animals.inputs[0].owner
    return [rows.outputs[0]] if rows and isinstance(rows.op, Evaluate) else None


def _compile_evaluate(op: Evaluate, node: Apply, **options: Any) -> tuple[Any, str]:
    kernel = op.kernel

    def evaluate(coefficients: Any, weights: Any, *arrays: Any) -> Any:
        total, gradient, of_rows = kernel(coefficients.copy(), weights.copy(), *arrays)
        return np.array(total), gradient, of_rows

    # The key changes with the source, so an edited kernel never meets a stale cache.
    files = sorted(Path(inspect.getfile(inspect.unwrap(kernel))).parent.glob("*.py"))
    source = b"".join(path.read_bytes() for path in (*files, Path(__file__)))
    name = f"{kernel.__module__}.{kernel.__name__}".encode()
    return numba_njit(evaluate), hashlib.sha256(name + source).hexdigest()


def _compile_to_animals(op: ToAnimals, node: Apply, **options: Any) -> tuple[Any, str]:
    def to_animals(of_rows: Any, row_of_animal: Any) -> Any:
        return of_rows[row_of_animal]

    return numba_njit(to_animals), "bayes_resight_to_animals_1"


register_canonicalize(node_rewriter([Sum])(_skip_animals))
register_funcify_and_cache_key(Evaluate)(_compile_evaluate)
register_funcify_and_cache_key(ToAnimals)(_compile_to_animals)
