"""Evaluating parts of a PyMC model on whole arrays, with nothing to compile."""

from collections.abc import Callable, Sequence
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

type Tensor = Any

PYTHON = Mode(linker="py", optimizer=None)
_CHUNK = 250_000


def batched(
    output: Tensor, inputs: Sequence[Tensor], terms: int = 1
) -> Callable[..., NDArray[np.float64]]:
    """`output` as a function of arrays of its scalar `inputs`, which broadcast together.

    `terms` is the length of the vectors inside the graph; it keeps each call's memory small.
    """
    output = rewrite_graph(
        output, include=(), custom_rewrite=in2out(local_check_parameter_to_ninf_switch), clone=True
    )
    columns = [pt.vector(dtype=variable.dtype) for variable in inputs]
    vectorised = vectorize_graph(output, dict(zip(inputs, columns, strict=True)))
    if vectorised.ndim == output.ndim:
        vectorised = pt.broadcast_to(vectorised, (columns[0].shape[0], *vectorised.shape))
    function = pytensor.function(columns, vectorised, mode=PYTHON, on_unused_input="ignore")

    def evaluate(*arrays: NDArray[Any]) -> NDArray[np.float64]:
        grids = np.broadcast_arrays(*arrays)
        flat = [grid.ravel().astype(c.dtype) for grid, c in zip(grids, columns, strict=True)]
        step = max(_CHUNK // terms, 1)
        parts = [
            function(*(column[start : start + step] for column in flat))
            for start in range(0, grids[0].size, step)
        ]
        return np.concatenate(parts).reshape(grids[0].shape + parts[0].shape[1:])

    return evaluate


def labelled(model: pm.Model, name: str, values: Any, leading: tuple[str, ...]) -> xr.DataArray:
    """A variable's values, with the model's names for the dimensions after the leading ones."""
    dims = tuple(model.named_vars_to_dims.get(name, ()))
    coords = {dim: list(model.coords[dim]) for dim in dims}
    return xr.DataArray(values, dims=(*leading, *dims), coords=coords)
