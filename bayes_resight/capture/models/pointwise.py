"""Each animal's log-likelihood in each draw, and the cross-validation that rests on it."""

import math

import numpy as np
import xarray as xr

from bayes_resight.capture.models.process import HistoryProcess
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.criteria import LeaveOneOut
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.inference.leave_one_out import of_kinds, require_draws

_MOST_VALUES = 50_000_000
_FEWEST_AFTER_THINNING = 400


def log_likelihood(
    process: HistoryProcess, vectors: Floats, draws: xr.Dataset
) -> xr.Dataset | None:
    """None without real animals. ArviZ cannot smooth a constant, so some animals are left out."""
    informative = process.informative_rows
    if informative is None:
        return None
    animals = np.flatnonzero(informative[process.row_of_animal])
    values = _of_rows(process, vectors, process.row_of_animal[animals])
    coords = {"chain": draws["chain"], "draw": draws["draw"], "animal": animals}
    return xr.Dataset({"histories": (tuple(coords), values)}, coords)


def leave_one_out(process: HistoryProcess, vectors: Floats) -> LeaveOneOut:
    """PSIS-LOO, computed once for each distinct row."""
    design, informative = process.design, process.informative_rows
    if informative is None:
        raise UnsuitableDataError("LOO leaves out animals, which a summary table does not list.")
    draws = math.prod(vectors.shape[:2])
    require_draws(draws)
    rows = np.flatnonzero(informative)
    affordable = max(_MOST_VALUES // len(rows), _FEWEST_AFTER_THINNING)
    values = _of_rows(process, vectors[:, :: math.ceil(draws / affordable)], rows)
    kinds = np.where(informative, informative.cumsum() - 1, -1)[design.member]
    return of_kinds(process.family, values, kinds, design.histories.freq)


def _of_rows(process: HistoryProcess, vectors: Floats, rows: Ints) -> Floats:
    kernel, weights, layout = process.kernel, process.design.weights, process.layout
    values = np.empty((*vectors.shape[:2], len(rows)))
    for draw in np.ndindex(vectors.shape[:2]):
        _, _, of_every_row = kernel(vectors[draw].copy(), weights, *layout)
        values[draw] = of_every_row[rows]
    return values
