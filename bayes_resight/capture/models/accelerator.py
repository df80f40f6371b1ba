"""A compiled kernel in the place of a plain PyTensor likelihood, wherever it can serve.

Numba and Python run the kernel for a value or a gradient. Other backends such as JAX, and second
derivatives, use the plain graph.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op

from bayes_resight.core.arrays import Floats
from bayes_resight.inference import internals
from bayes_resight.inference.graphs import Tensor

type Kernel = Callable[..., tuple[float, Floats, Floats]]
"""From a vector, weights and the data: the weighted total, its gradient, and each row's term."""
type Plain = Callable[[Tensor], Tensor]
"""From the same vector, each row's term."""

_GRADIENT, _ROWS = 1, 2  # Among a kernel's results.


def rows(plain: Plain, kernel: Kernel, vector: Tensor, data: Sequence[NDArray[Any]]) -> Tensor:
    """`plain(vector)`. The kernel's `data` begin with a weight for each row."""
    arguments = [vector, *_shared(data)]
    return _Rows(plain, kernel, arguments)(*arguments)


def total(kernel: Kernel, vector: Tensor, data: Sequence[NDArray[Any]]) -> Tensor:
    """The weighted sum of the rows, whose gradient comes from the same pass of the kernel."""
    weighted, _ = Total(kernel)(vector, *_shared(data))
    return weighted


def _shared(data: Sequence[NDArray[Any]]) -> list[Tensor]:
    """As shared variables, so that one compiled graph serves any data."""
    return [pytensor.shared(array, borrow=True) for array in data]


class _Accelerated(OpFromGraph):  # type: ignore[misc]
    """One `result` of a kernel. It has the kernel's inputs, and the plain graph inside it."""

    result: int

    def __init__(self, plain: Plain, kernel: Kernel, arguments: Sequence[Tensor]) -> None:
        self.plain, self.kernel = plain, kernel
        inputs = [argument.type() for argument in arguments]
        super().__init__(inputs, [self._define(*inputs[:2])], on_unused_input="ignore")

    def _define(self, vector: Tensor, weights: Tensor) -> Tensor:
        raise NotImplementedError

    make_thunk = Op.make_thunk  # OpFromGraph's would compile the inner graph, which is not run.

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = _call(self.kernel, inputs)[self.result]


class _Gradient(_Accelerated):
    """Of the rows' weighted sum. PyTensor differentiates it further through its inner graph."""

    result = _GRADIENT

    def _define(self, vector: Tensor, weights: Tensor) -> Tensor:
        return pt.grad(None, vector, known_grads={self.plain(vector): weights})


class _Rows(_Accelerated):
    result = _ROWS

    def _define(self, vector: Tensor, weights: Tensor) -> Tensor:
        return self.plain(vector)

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        vector, _, *layout = inputs
        gradient = self._gradient(vector, *cotangents, *layout)
        return [gradient, *(disconnected_type() for _ in inputs[1:])]

    @cached_property
    def _gradient(self) -> _Gradient:
        return _Gradient(self.plain, self.kernel, [each() for each in self.input_types])


class Total(Op):  # type: ignore[misc]
    """A kernel's weighted total and its gradient. It has no plain graph, and serves `fit`."""

    __props__ = ("kernel",)

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    @property
    def lasting_key(self) -> str | None:
        return kernel_key(self.kernel, purpose=type(self).__name__)

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        weighted, gradient, _ = _call(self.kernel, inputs)
        outputs[0][0], outputs[1][0] = np.asarray(weighted), gradient

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[variable is node.inputs[0], False] for variable in node.inputs]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        _, gradient = outputs
        return [cotangents[0] * gradient, *(disconnected_type() for _ in inputs[1:])]


def _call(kernel: Kernel, inputs: Sequence[Any]) -> tuple[float, Floats, Floats]:
    vector, weights, *layout = inputs
    return kernel(np.array(vector, float), np.array(weights, float), *layout)


def _numba_result(op: _Accelerated) -> tuple[Callable[..., Any], str | None]:
    kernel, result = op.kernel, op.result

    def one_result(vector: Any, weights: Any, *layout: Any) -> Any:
        return kernel(vector.copy(), weights.copy(), *layout)[result]

    return one_result, kernel_key(kernel, purpose=type(op).__name__)


def _numba_total(op: Total) -> tuple[Callable[..., Any], str | None]:
    kernel = op.kernel

    def total_and_gradient(vector: Any, weights: Any, *layout: Any) -> Any:
        weighted, gradient, _ = kernel(vector.copy(), weights.copy(), *layout)
        return np.array(weighted), gradient

    return total_and_gradient, op.lasting_key


def kernel_key(kernel: Kernel, purpose: str = "") -> str | None:
    """Its key in Numba's cache on disk, from the source of its folder, where its helpers are.

    A closure has none, since its source does not say what it computes.
    """
    function = inspect.unwrap(kernel)
    if function.__closure__:
        return None
    digest = hashlib.sha256(f"{function.__module__}.{function.__qualname__}.{purpose}".encode())
    for path in [*sorted(Path(inspect.getfile(function)).parent.glob("*.py")), Path(__file__)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


internals.compile_with_numba(_Accelerated, _numba_result)
internals.compile_with_numba(Total, _numba_total)
