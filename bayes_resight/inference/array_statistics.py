"""ArviZ's statistics of plain arrays, imported on first use, since that takes most of a second."""

from functools import cache
from typing import Any

from scipy import linalg, special


@cache
def load() -> Any:
    """Its methods include `rhat`, `ess`, `mcse`, `hdi`, `kde` and `psislw`."""
    # Where JAX is installed, ArviZ leaves a stand-in for it that SciPy's first look at an array
    # or a tuple would turn into a slow import. SciPy remembers what it found, so let it look now.
    special.logsumexp([0.0])
    linalg.block_diag([0.0], [0.0])
    from arviz_stats.base import array_stats

    return array_stats
