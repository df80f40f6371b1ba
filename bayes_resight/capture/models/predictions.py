"""What the predictive checks of capture histories share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Check

PREDICTIVE_CHECK = "posterior-predictive"

_CELLS_TO_SIMULATE = 2e7
_FEWEST_REPLICATES, _MOST_REPLICATES = 200, 1_000


@dataclass
class Predictions:
    """Replicated summaries of the data, the real ones, and the check that compares them."""

    replicated: xr.Dataset
    observed: xr.Dataset
    check: Check


def affordable(vectors: Floats, cells_each: float) -> tuple[Floats, dict[str, Any]]:
    """As many of the draws as there is time to simulate data from, and their coordinates."""
    chains, draws = vectors.shape[:2]
    wanted = np.clip(_CELLS_TO_SIMULATE / max(cells_each, 1), _FEWEST_REPLICATES, _MOST_REPLICATES)
    kept = np.arange(0, draws, max(int(chains * draws / wanted), 1))
    return vectors[:, kept], {"chain": np.arange(chains), "draw": kept}


def freeman_tukey(counts: NDArray[Any], expected: Floats, axes: tuple[int, ...]) -> Floats:
    """A distance between tables of counts that needs no pooling of small cells."""
    return np.asarray(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=axes))
