"""A compiled likelihood and its analytic gradient, as a part of a PyTensor graph."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Sequence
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
"""From coefficients, weights and the data: the weighted total, its gradient, each row's term."""


def logp_of_animals(
    kernel: Kernel, coefficients: Tensor, arrays: Sequence[NDArray[Any]], row_of_animal: Ints
) -> Tensor:
    """Each animal's log-probability, from `kernel(coefficients, weights, *arrays)`.

    The arrays are shared variables, so that the compiled graph serves any data and any formula.
    """
    weights = np.bincount(row_of_animal).astype(float)
    shared = [pytensor.shared(array, borrow=True) for array in (weights, *arrays)]
    _, _, of_rows = Evaluate(kernel)(coefficients, *shared)
    return ToAnimals()(of_rows, pytensor.shared(row_of_animal, borrow=True))


class Evaluate(Op):  # type: ignore[misc]
    """One pass gives the weighted total, its gradient and the value of each row."""

    __props__ = ("kernel",)

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar(), pt.dvector(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        coefficients, weights, *arrays = inputs
        values = self.kernel(np.array(coefficients, float), np.array(weights, float), *arrays)
        for output, value in zip(outputs, values, strict=True):
            output[0] = np.asarray(value)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        """Only the coefficients have a gradient."""
        return [[variable is node.inputs[0] for _ in node.outputs] for variable in node.inputs]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        coefficients, _, *arrays = inputs
        _, gradient_of_total, _ = outputs
        of_total, of_gradient, of_rows = cotangents
        if _is_connected(of_gradient):
            raise NotImplementedError("The compiled likelihood has no second derivatives.")
        terms = []
        if _is_connected(of_total):
            terms.append(of_total * gradient_of_total)
        if _is_connected(of_rows):  # A second pass, with the cotangents as the rows' weights.
            _, gradient_of_rows, _ = self(coefficients, of_rows, *arrays)
            terms.append(gradient_of_rows)
        gradient = terms[0] if len(terms) == 1 else pt.add(*terms)
        return [gradient, *(disconnected_type() for _ in inputs[1:])]


def _is_connected(cotangent: Tensor) -> bool:
    return not isinstance(cotangent.type, DisconnectedType)


class ToAnimals(Op):  # type: ignore[misc]
    """Repeat each row's value for its animals. The Op marks the sum that `_skip_animals` knows."""

    __props__ = ()

    def make_node(self, of_rows: Tensor, row_of_animal: Tensor) -> Apply:
        return Apply(self, [of_rows, row_of_animal], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        of_rows, row_of_animal = inputs
        outputs[0][0] = of_rows[row_of_animal]

    def infer_shape(self, *arguments: Any) -> list[Any]:
        _, shape_of_animals = arguments[-1]
        return [shape_of_animals]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False]]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        of_rows, row_of_animal = inputs
        return [pt.zeros_like(of_rows)[row_of_animal].inc(cotangents[0]), disconnected_type()]


def _skip_animals(graph: Any, total: Apply) -> list[Tensor] | None:
    """The sum over animals is the kernel's total, whose gradient comes from the same pass."""
    repeated = total.inputs[0].owner
    if total.outputs[0].ndim > 0 or repeated is None or not isinstance(repeated.op, ToAnimals):
        return None
    evaluated = repeated.inputs[0].owner
    if evaluated is None or not isinstance(evaluated.op, Evaluate):
        return None
    return [evaluated.outputs[0]]


def _compile_evaluate(op: Evaluate, node: Apply, **options: Any) -> tuple[Any, str | None]:
    kernel = op.kernel

    def evaluate(coefficients: Any, weights: Any, *arrays: Any) -> Any:
        total, gradient, of_rows = kernel(coefficients.copy(), weights.copy(), *arrays)
        return np.array(total), gradient, of_rows

    return numba_njit(evaluate), kernel_key(kernel)


def _compile_to_animals(op: ToAnimals, node: Apply, **options: Any) -> tuple[Any, str]:
    def to_animals(of_rows: Any, row_of_animal: Any) -> Any:
        return of_rows[row_of_animal]

    return numba_njit(to_animals), _source_key(to_animals, [Path(__file__)])


def kernel_key(kernel: Kernel) -> str | None:
    """Its key in Numba's cache on disk, from the source of its folder, where its helpers are.

    A closure has none, since its source does not say what it computes.
    """
    function = inspect.unwrap(kernel)
    if function.__closure__:
        return None
    folder = Path(inspect.getfile(function)).parent
    return _source_key(function, [*sorted(folder.glob("*.py")), Path(__file__)])


def _source_key(function: Callable[..., Any], files: Iterable[Path]) -> str:
    digest = hashlib.sha256(f"{function.__module__}.{function.__qualname__}".encode())
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()


register_canonicalize(node_rewriter([Sum])(_skip_animals))
register_funcify_and_cache_key(Evaluate)(_compile_evaluate)
register_funcify_and_cache_key(ToAnimals)(_compile_to_animals)
