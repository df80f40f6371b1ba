"""The observed distributions of the clustered model.

They are classes, as in `distributions`, so that the models of all data sets have one graph.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

from bayes_resight.inference.graphs import Tensor
from bayes_resight.resight.models.count_laws import BetaBinomial, draw_places
from bayes_resight.resight.models.counts import total_logp
from bayes_resight.resight.models.distributions import Count


class ClusterCountRV(RandomVariable):  # type: ignore[misc]
    name = "ClusterCount"
    signature = "(),(k),(s),(u,s),(),()->()"
    dtype = "int64"
    _print_name = (name, r"\operatorname{ClusterCount}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        kinds, *parameters, size = arguments
        known, possible, log_shares, heterogeneity, surveys = _for_all_clusters(*parameters)
        kinds = np.broadcast_to(kinds, size or np.shape(kinds))
        log_shares = log_shares[np.minimum(kinds, -1)]
        drawn = draw_places(rng, log_shares)
        chances = np.where(kinds >= 0, known[np.maximum(kinds, 0)], possible[drawn])
        return BetaBinomial.draw(rng, np.ones(kinds.shape), chances, heterogeneity, surveys)

    @staticmethod
    def total_logp(counts: Tensor, kinds: Tensor, *parameters: Tensor) -> Tensor:
        """For `densities.log_density`. Clusters of one kind and count are computed once."""
        pairs = kinds * (counts.max() + 1) + counts
        _, first, repeats = pt.unique(pairs, return_index=True, return_counts=True)
        return (repeats * ClusterCount.logp(counts[first], kinds[first], *parameters)).sum()


class ClusterCount(Count):
    """The surveys in which a marked cluster is seen: beta-binomial, given its size.

    Its kind is as in `MarkedSizes`. Where its size is not known, that is summed out.
    """

    rv_op = ClusterCountRV()

    @staticmethod
    def logp(value: Tensor, kinds: Tensor, *parameters: Tensor) -> Tensor:
        known, possible, log_shares, heterogeneity, surveys = _for_all_clusters(*parameters)
        is_known, is_possible = kinds >= 0, (value >= 0) & (value <= surveys)

        def given(count: Tensor, chance: Tensor) -> Tensor:
            return BetaBinomial.logp(
                count.astype(float), 1.0, chance, heterogeneity, surveys, xp=pt
            )

        if_known = given(value, known[pt.maximum(kinds, 0)])
        # A table by count and kind. Such a cluster was never seen, so for the data it has one row.
        row = pt.switch(is_possible & ~is_known, value, 0)
        counts = pt.arange(row.max() + 1)[:, None, None]
        table = pt.logsumexp(log_shares + given(counts, possible), axis=-1)
        if_unknown = table[row, pt.minimum(kinds, -1)]
        return pt.switch(is_possible, pt.switch(is_known, if_known, if_unknown), -np.inf)


def _for_all_clusters(*parameters: Any) -> list[Any]:
    """The parameters after the kinds, without the axis of length 1 that stands for the clusters."""
    own_axes = ClusterCount.rv_op.ndims_params[1:]
    return [
        each.squeeze(tuple(range(each.ndim - axes)))
        for each, axes in zip(parameters, own_axes, strict=True)
    ]


class UnmarkedGroupsRV(RandomVariable):  # type: ignore[misc]
    name = "UnmarkedGroups"
    signature = "(),(),(),(),()->()"
    dtype = "int64"
    _print_name = (name, r"\operatorname{UnmarkedGroups}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        clusters, chance, heterogeneity, surveys, _, size = arguments
        clusters = np.broadcast_to(np.maximum(clusters, 0.0), size or np.shape(clusters))
        return BetaBinomial.draw(rng, clusters, chance, heterogeneity, surveys)


class UnmarkedGroups(Count):
    """The total count of some clusters, impossible if their number rounds to below `fewest`."""

    rv_op = UnmarkedGroupsRV()

    @staticmethod
    def logp(
        value: Tensor,
        clusters: Tensor,
        chance: Tensor,
        heterogeneity: Tensor,
        surveys: Tensor,
        fewest: Tensor,
    ) -> Tensor:
        count, clusters = value.astype(float), clusters.astype(float)
        total = total_logp(BetaBinomial, count, clusters, chance, heterogeneity, surveys, xp=pt)
        return pt.switch(clusters >= fewest - 0.5, total, -np.inf)
