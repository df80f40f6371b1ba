"""How a cluster's size sets its chance of being seen, and what is known of the sizes."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.graphs import Tensor
from bayes_resight.resight.models.cluster_counts import ClusterCounts, SizeClasses
from bayes_resight.resight.models.count_laws import BetaBinomial

_LOG_OF_NOTHING = -1e3  # For a size that a cluster cannot have. A finite value keeps gradients.
_LEAST_VARIANCE = 1e-12  # The square root has no gradient at zero.


class Detection(NamedTuple):
    """How clusters are seen. The methods that take `xp` serve PyTensor and NumPy alike."""

    sightability: Any
    heterogeneity: Any
    size_effect: Any
    usual_size: Any
    surveys: Any

    def chance(self, sizes: Any, xp: Any = pt) -> Any:
        """Of being seen in a survey. It is `sightability` at the usual size."""
        log_missed = xp.log1p(-self.sightability) * (sizes / self.usual_size) ** self.size_effect
        return xp.minimum(xp.maximum(-xp.expm1(log_missed), 1e-100), 1 - 1e-9)

    def squared_cv(self, chance: Any) -> Any:
        """Of the count of one cluster that has this mean chance."""
        correlation = 1 / (1 + BetaBinomial.concentration(chance, self.heterogeneity))
        return (1 - chance) * (1 + (self.surveys - 1) * correlation) / (chance * self.surveys)


class Moments(NamedTuple):
    """The mean and variance of a number of animals, which is at least 1 if it varies."""

    mean: Tensor
    variance: Tensor

    def gamma(self, innovation: Tensor) -> Tensor:
        """The gamma variable that has these moments, from a standard normal one.

        The cube root of a gamma variable is close to normal (Wilson & Hilferty 1931).
        """
        squared_cv = pt.maximum(self.variance / pt.maximum(self.mean, 1.0) ** 2, _LEAST_VARIANCE)
        cube_root = 1 - squared_cv / 9 + pt.sqrt(squared_cv) / 3 * innovation
        return self.mean * pt.maximum(cube_root, 0.0) ** 3


class MarkedSizes(NamedTuple):
    """The sizes of the marked clusters, as arrays or as a model's data.

    Clusters of one kind have the same law. The kinds 0, 1, … are the `known_sizes`. The kinds
    −1, −2, … were never seen and have no size on the roster, and differ in their number of marks.
    They too are indices, from the end of the lists of unseen clusters.
    """

    cluster_kinds: Any
    known_sizes: Any
    known_total: Any  # The animals in the clusters whose size is known.
    known_variance: Any  # Of that total, where a cluster's size differed between sightings.
    possible_sizes: Any  # Those of the groups that were seen.
    log_size_shares: Any  # For each kind of unseen cluster, the log chance of each possible size.
    unseen_clusters: Any  # The number of each kind.
    unseen_marks: Any  # In all of them.
    clusters_seen: Any  # The fewest distinct clusters that can have given the possible sizes.

    @classmethod
    def of(cls, clusters: ClusterCounts) -> "MarkedSizes":
        is_unseen = np.isnan(clusters.sizes)
        # Neither list of kinds is left empty, so that one graph serves all data.
        known_sizes = np.unique(clusters.sizes[~is_unseen]) if not is_unseen.all() else np.ones(1)
        marks, unseen_clusters = np.unique(clusters.marks[is_unseen], return_counts=True)
        possible_sizes, log_size_shares = np.ones(1), np.zeros((1, 1))
        if is_unseen.any():
            possible_sizes, log_size_shares = _sizes_that_hold(marks, clusters.size_classes)
        kinds = np.where(
            is_unseen,
            np.searchsorted(marks, clusters.marks) - len(marks),
            np.searchsorted(known_sizes, clusters.sizes),
        )
        clusters_seen = np.count_nonzero(clusters.counts) + clusters.least_unmarked_clusters
        return cls(
            cluster_kinds=kinds,
            known_sizes=known_sizes,
            known_total=np.nansum(clusters.sizes),
            known_variance=np.sum(clusters.size_errors**2),
            possible_sizes=possible_sizes,
            log_size_shares=log_size_shares,
            unseen_clusters=unseen_clusters.astype(float) if is_unseen.any() else np.zeros(1),
            unseen_marks=float(clusters.marks[is_unseen].sum()),
            clusters_seen=max(float(clusters_seen), 2.0),
        )

    def as_data(self) -> "MarkedSizes":
        """Add them to the model under construction."""
        return MarkedSizes(*(pm.Data(name, values) for name, values in self._asdict().items()))

    def in_known(self) -> Moments:
        """The animals in the clusters whose size is known."""
        return Moments(self.known_total, self.known_variance)

    def in_unseen(self, chances: Tensor, detection: Detection) -> Moments:
        """The animals in the others, given the `chances` of seeing each of the possible sizes.

        The variance is that of predicting k values from a sample of n, k s² (1 + k / n), where s²
        has the divisor n − 1. Its second term is the error of the sample's mean, which all share.
        """
        log_missed = BetaBinomial.log_missed(
            chances, detection.heterogeneity, detection.surveys, xp=pt
        )
        shares = pt.special.softmax(self.log_size_shares + log_missed, axis=-1)
        means = (shares * self.possible_sizes).sum(axis=-1)
        variances = (shares * (self.possible_sizes - means[:, None]) ** 2).sum(axis=-1)
        spreads = pt.sqrt(pt.maximum(variances, _LEAST_VARIANCE))

        number, sample = self.unseen_clusters, self.clusters_seen
        variance = (number * variances).sum() + (number * spreads).sum() ** 2 / sample
        return Moments((number * means).sum(), variance * sample / (sample - 1))


def _sizes_that_hold(marks: Any, seen: SizeClasses) -> tuple[Floats, Floats]:
    """Sizes, and their log chances for a cluster with each number of marks.

    It is like any group seen that is large enough. If none is, it has just its marks.
    """
    too_many = marks[marks > seen.sizes.max()]
    frequencies = np.hstack(
        [seen.frequencies * (seen.sizes >= marks[:, None]), marks[:, None] == too_many]
    )
    shares = frequencies / frequencies.sum(axis=1, keepdims=True)
    log_shares = np.log(shares, where=shares > 0, out=np.full(shares.shape, _LOG_OF_NOTHING))
    return np.concatenate([seen.sizes, too_many]), log_shares


class UnmarkedSizes(NamedTuple):
    """The sizes of the unmarked groups that were seen, as arrays or as a model's data.

    Each sighting stands for 1 / chance clusters. With none, the marked groups take their place.
    """

    unmarked_sizes: Any
    unmarked_frequencies: Any

    @classmethod
    def of(cls, clusters: ClusterCounts) -> "UnmarkedSizes":
        seen = clusters.unmarked_sizes
        return cls(*(SizeClasses.of(seen) if len(seen) else clusters.size_classes))

    def as_data(self) -> "UnmarkedSizes":
        """Add them to the model under construction."""
        return UnmarkedSizes(*(pm.Data(name, values) for name, values in self._asdict().items()))

    def mean_chance(self, chances: Any) -> Any:
        """Of the unmarked clusters, given the `chances` of seeing each size."""
        return self.unmarked_frequencies.sum() / (self.unmarked_frequencies / chances).sum(axis=-1)

    def mean_size(
        self, chances: Tensor, detection: Detection, clusters: Tensor, sightings: Tensor
    ) -> Moments:
        """Of so many unmarked `clusters`. The variance is that of a ratio, by the delta method.

        A cluster's weight in the mean is its count over its expected count, so the error grows with
        the CV of the counts. Without `sightings` it is that of the mean of a random sample.
        """
        weights = self.unmarked_frequencies / chances
        shares = weights / weights.sum()
        mean = (shares * self.unmarked_sizes).sum()
        squared_cv = pt.switch(sightings > 0, detection.squared_cv(chances), 1.0)
        variance = (shares * (self.unmarked_sizes - mean) ** 2 * squared_cv).sum()
        return Moments(mean, variance / pt.maximum(clusters, 1.0))
