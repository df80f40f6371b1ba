"""How a cluster's size sets its chance of being seen, and the sizes of those that were not."""

from typing import Any

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.resight.models.cluster_counts import ClusterCounts, SizeClasses


class ClusterSizes:
    """The methods that take `xp` serve NumPy and PyTensor alike.

    With NumPy, arrays of draws of the parameters have a last axis of length 1.
    """

    def __init__(self, clusters: ClusterCounts) -> None:
        known = clusters.sizes[~np.isnan(clusters.sizes)]
        self.usual_size = float(np.exp(np.log(known).mean())) if len(known) else 1.0
        # The sizes of clusters that were never seen are taken from those that were.
        seen = clusters.all_sizes if len(clusters.all_sizes) else clusters.marks
        unmarked = clusters.unmarked_sizes if len(clusters.unmarked_sizes) else seen
        self.of_seen, self.of_unmarked = SizeClasses.of(seen), SizeClasses.of(unmarked)

    def chance(self, sizes: Floats, sightability: Any, size_effect: Any, xp: Any = np) -> Any:
        """Of being seen in a survey. It is `sightability` at the marked clusters' usual size."""
        log_missed = xp.log1p(-sightability) * (sizes / self.usual_size) ** size_effect
        return xp.minimum(xp.maximum(-xp.expm1(log_missed), 1e-100), 1 - 1e-9)

    def unmarked_means(self, sightability: Any, size_effect: Any, xp: Any = np) -> tuple[Any, Any]:
        """The mean chance and size of unmarked clusters. A sighting stands for 1 / chance."""
        sizes, frequencies = self.of_unmarked
        weights = frequencies / self.chance(sizes, sightability, size_effect, xp)
        total = weights.sum(axis=-1)
        return frequencies.sum() / total, (weights * sizes).sum(axis=-1) / total

    def possible_sizes(self, marks: int) -> tuple[Floats, Floats]:
        """The sizes that an unseen cluster with so many marks may have, and their log chances."""
        sizes, frequencies = self.of_seen
        is_large_enough = sizes >= marks
        if not is_large_enough.any():
            return np.array([float(marks)]), np.zeros(1)
        frequencies = frequencies[is_large_enough]
        return sizes[is_large_enough], np.log(frequencies / frequencies.sum())
