"""Importance sampling of the clustered model, whose number of clusters is a whole number."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference import diagnostics, importance
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.runs import Run
from bayes_resight.resight.models.cluster_counts import ClusterCounts
from bayes_resight.resight.models.cluster_sizes import ClusterSizes
from bayes_resight.resight.models.count_laws import LARGEST_DRAW, BetaBinomial
from bayes_resight.resight.models.counts import total_logp

_CLUSTERS_AT_ONCE = 50
_LARGEST_LOG_PROPOSAL = 30


class Detection(NamedTuple):
    """Draws of the parameters that say how clusters are seen."""

    sightability: Floats
    heterogeneity: Floats
    size_effect: Floats

    @classmethod
    def at(cls, points: Floats) -> "Detection":
        """From the sampler's unconstrained scale."""
        return cls(special.expit(points[0]), np.exp(points[1]), points[2])

    @property
    def log_jacobian(self) -> Floats:
        return np.log(self.sightability * (1 - self.sightability) * self.heterogeneity)

    def as_columns(self) -> "Detection":
        """To broadcast against a row of sizes."""
        return Detection(*(draws[:, None] for draws in self))


class ClusterSampler:
    """`log_priors` has a function for each field of `Detection`, and any `unmarked_clusters`."""

    def __init__(
        self,
        clusters: ClusterCounts,
        surveys: float,
        log_priors: Mapping[str, Callable[[Floats], Floats]],
    ) -> None:
        self._clusters, self._surveys, self._log_priors = clusters, surveys, log_priors
        self._sizes = ClusterSizes(clusters)

    def sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        clusters = self._clusters

        def log_density(points: Floats) -> tuple[Floats, Floats]:
            detection = Detection.at(points)
            unmarked, log_proposal = self._propose_unmarked(detection, rng)
            log_posterior = self.log_posterior(detection, unmarked)
            return log_posterior + detection.log_jacobian - log_proposal, unmarked

        share_seen = (clusters.counts.sum() + 0.5) / (len(clusters.counts) * self._surveys + 1)
        centre = np.array([special.logit(share_seen), -0.5, 0.5])  # Near the default priors' modes.
        sample = importance.sample(log_density, centre, run, rng)
        detection, unmarked = Detection.at(sample.points), sample.extras
        draws = {
            "N": self._draw_abundance(detection, unmarked, rng),
            "unmarked_clusters": unmarked.astype(np.int64),
            **detection._asdict(),
            "clusters": unmarked.astype(np.int64) + len(clusters.labels),
        }
        posterior = Posterior.of_scalars(
            {name: values.reshape(run.chains, run.draws) for name, values in draws.items()}
        )
        posterior.checks = (diagnostics.size_check("the posterior", sample.effective_size),)
        return posterior

    def log_posterior(self, detection: Detection, unmarked: Floats) -> Floats:
        """The log-density of `ClusteredSighting.build`, up to a constant."""
        total = self._log_prior(detection, unmarked)
        total += self._log_likelihood_of_marked(detection.as_columns())
        total += total_logp(
            BetaBinomial,
            float(len(self._clusters.unmarked_sizes)),
            unmarked,
            self._mean_unmarked_chance(detection),
            detection.heterogeneity,
            self._surveys,
        )
        return np.where(unmarked >= self._clusters.least_unmarked_clusters, total, -np.inf)

    def _log_prior(self, detection: Detection, unmarked: Floats) -> Floats:
        if "unmarked_clusters" in self._log_priors:
            total = self._log_priors["unmarked_clusters"](unmarked)
        else:
            total = -np.log(unmarked + len(self._clusters.labels))
        for name, draws in detection._asdict().items():
            total = total + self._log_priors[name](draws)
        return total

    def _log_likelihood_of_marked(self, columns: Detection) -> Floats:
        clusters = self._clusters
        total = np.zeros(len(columns.sightability))
        pairs = np.stack([clusters.counts, clusters.sizes])[:, ~np.isnan(clusters.sizes)]
        (counts, sizes), repeats = np.unique(pairs, axis=1, return_counts=True)
        for part in np.array_split(np.arange(len(sizes)), len(sizes) // _CLUSTERS_AT_ONCE + 1):
            total += self._count_logp(counts[part], sizes[part], columns) @ repeats[part]
        for marks, number in self._unsized_clusters():
            _, log_joint = self._sizes_if_unseen(marks, columns)
            total += number * np.logaddexp.reduce(log_joint, axis=1)
        return total

    def _count_logp(self, counts: Floats | float, sizes: Floats, columns: Detection) -> Floats:
        chance = self._sizes.chance(sizes, columns.sightability, columns.size_effect)
        logp = BetaBinomial.logp(counts, 1.0, chance, columns.heterogeneity, self._surveys)
        return np.asarray(logp)

    def _unsized_clusters(self) -> Iterator[tuple[int, int]]:
        """Each number of marks in a cluster whose size nobody knows, and how many have it."""
        unsized = self._clusters.marks[np.isnan(self._clusters.sizes)]
        return zip(*np.unique(unsized, return_counts=True), strict=True)

    def _sizes_if_unseen(self, marks: int, columns: Detection) -> tuple[Floats, Floats]:
        """The sizes that such a cluster may have, and log P(size, never seen) for each."""
        sizes, log_chances = self._sizes.possible_sizes(marks)
        return sizes, log_chances + self._count_logp(0.0, sizes, columns)

    def _mean_unmarked_chance(self, detection: Detection) -> Floats:
        columns = detection.as_columns()
        chance, _ = self._sizes.unmarked_means(columns.sightability, columns.size_effect)
        return np.asarray(chance)

    def _squared_cv(self, chance: Floats, heterogeneity: Floats) -> Floats:
        """Of one cluster's count."""
        correlation = 1 / (1 + BetaBinomial.concentration(chance, heterogeneity))
        inflation: Floats = 1 + (self._surveys - 1) * correlation
        return (1 - chance) * inflation / (chance * self._surveys)

    def _propose_unmarked(
        self, detection: Detection, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Numbers of unmarked clusters, with their log chances. log(number + 1) is logistic."""
        chance = self._mean_unmarked_chance(detection)
        squared_cv = self._squared_cv(chance, detection.heterogeneity)
        least = self._clusters.least_unmarked_clusters
        expected = len(self._clusters.unmarked_sizes) / (chance * self._surveys) + squared_cv / 2
        # The proposal is a little wider than the likelihood. Its constants affect only efficiency.
        centre = np.log(np.maximum(expected, least) + 1.5)
        scale = 0.65 * np.sqrt(squared_cv / (expected + squared_cv)) + 0.3 / (expected + 1)

        def at_least(number: Floats | int) -> Floats:
            return np.asarray(special.expit((centre - np.log1p(number)) / scale))

        tail = (1 - rng.random(len(centre))) * at_least(least)
        log_number = np.minimum(centre - scale * special.logit(tail), _LARGEST_LOG_PROPOSAL)
        unmarked = np.floor(np.expm1(log_number))
        return unmarked, np.log((at_least(unmarked) - at_least(unmarked + 1)) / at_least(least))

    def _draw_abundance(
        self, detection: Detection, unmarked: Floats, rng: np.random.Generator
    ) -> Ints:
        """The animals in all the clusters, with the uncertainty of their sizes."""
        columns = detection.as_columns()
        total = self._draw_in_marked_clusters(columns, rng)
        total += unmarked * self._draw_mean_unmarked_size(columns, unmarked, rng)
        return np.clip(total.round(), self._clusters.least_abundance, LARGEST_DRAW).astype(np.int64)

    def _draw_in_marked_clusters(self, columns: Detection, rng: np.random.Generator) -> Floats:
        clusters, draws = self._clusters, len(columns.sightability)
        total = rng.normal(np.nansum(clusters.sizes), np.linalg.norm(clusters.size_errors), draws)
        # An unseen cluster need not have exactly the size of one that was seen.
        bandwidth = 0.0
        if len(clusters.all_sizes):
            bandwidth = np.log(clusters.all_sizes).std() * len(clusters.labels) ** -0.2
        for marks, number in self._unsized_clusters():
            sizes, log_joint = self._sizes_if_unseen(marks, columns)
            of_each_size = rng.multinomial(number, special.softmax(log_joint, axis=1))
            animals = rng.normal(of_each_size @ sizes, bandwidth * np.sqrt(of_each_size @ sizes**2))
            total += np.maximum(animals, number * marks)
        return total

    def _draw_mean_unmarked_size(
        self, columns: Detection, unmarked: Floats, rng: np.random.Generator
    ) -> Floats:
        """Clusters of some sizes will by chance have been seen more often than the others."""
        sizes, frequencies = self._sizes.of_unmarked
        chances = self._sizes.chance(sizes, columns.sightability, columns.size_effect)
        weights = frequencies / chances
        shares = weights / weights.sum(axis=1, keepdims=True)
        mean = shares @ sizes
        squares = shares * (sizes - mean[:, None]) ** 2
        if len(self._clusters.unmarked_sizes):
            squares *= self._squared_cv(chances, columns.heterogeneity)
        squared_cv = np.maximum(squares.sum(axis=1) / mean**2 / np.maximum(unmarked, 1), 1e-12)
        return np.asarray(rng.gamma(1 / squared_cv, mean * squared_cv)).clip(min=1)
