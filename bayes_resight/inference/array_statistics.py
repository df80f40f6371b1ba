"""ArviZ's statistics of plain arrays, imported on first use, since that takes most of a second."""

from typing import Any


def load() -> Any:
    """Its methods include `rhat`, `ess`, `mcse`, `hdi`, `kde` and `psislw`."""
    from arviz_stats.base import array_stats

    return array_stats
