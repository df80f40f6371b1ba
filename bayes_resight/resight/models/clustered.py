"""Clustered sighting: honest intervals where marks travel together (cf. Fattorini et al.)."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import diagnostics, importance, priors
from bayes_resight.inference.graphs import Tensor, batched
from bayes_resight.inference.log_gamma import NUMPY
from bayes_resight.inference.model import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models import counts
from bayes_resight.resight.models.cluster_counts import ClusterCounts, size_classes
from bayes_resight.resight.models.count_laws import BetaBinomial
from bayes_resight.resight.models.methods import BAYES_CLUSTERED
from bayes_resight.resight.models.sighting_model import SightingModel

_PARAMETERS = "sightability", "heterogeneity", "size_effect"
_MOST_CLUSTERS = 1_000
_FEW_CLUSTERS = 5


@cache
def _defaults() -> dict[str, Tensor]:
    return {
        "sightability": pm.Beta.dist(0.1, 1),
        "heterogeneity": pm.HalfNormal.dist(1),
        "size_effect": pm.Normal.dist(0.5, 0.5),
    }


@lru_cache(maxsize=32)
def _density(prior: Tensor) -> Any:
    value = pt.scalar(dtype=prior.dtype)
    return batched(pm.logp(prior, value), [value])


class ClusteredSighting(SightingModel):
    """The cluster is what is seen, and the members of marked clusters are known animals.

    A marked cluster's count over the surveys is beta-binomial, and the sightings of unmarked groups
    are a sum over an unknown number of such clusters. The pointwise unit is the marked cluster.

    Priors: `sightability`, the chance of seeing a cluster of the marked ones' usual size;
    `heterogeneity`, about the SD of the clusters' logits; `size_effect`, which is 0 if size does
    not matter and 1 if each member can give its cluster away; and `unmarked_clusters`.
    """

    specification = BAYES_CLUSTERED
    _default_priors = (
        "the number of clusters K ∝ 1/K; sightability Beta(0.1, 1); heterogeneity HalfNormal(1); "
        "size_effect Normal(0.5, 0.5)."
    )

    def __init__(self, data: Sightings, priors: Priors | None = None) -> None:
        super().__init__(data, priors)
        for name, prior in self.priors.items():
            if prior.dtype.startswith("float") != (name in _PARAMETERS):
                kind = "continuous" if name in _PARAMETERS else "over whole numbers"
                raise DataError(f"{self.method}: the prior of {name} must be {kind}.")
        self._clusters = found = ClusterCounts.of(data)
        if len(found.labels) > _MOST_CLUSTERS:
            raise UnsuitableDataError(
                f"{self.method}: {len(found.labels):,} marked clusters are above the limit of "
                f"{_MOST_CLUSTERS:,}."
            )
        self._surveys = float(data.once_per_survey or 1)
        self._is_sized = ~np.isnan(found.sizes)
        sized = found.sizes[self._is_sized]
        self._usual_size = float(np.exp(np.log(sized).mean())) if len(sized) else 1.0
        # The sizes of clusters that were never seen are taken from those that were.
        every = found.all_sizes if len(found.all_sizes) else found.marks
        self._likely = size_classes(every)
        self._unmarked = size_classes(found.unmarked_sizes if len(found.unmarked_sizes) else every)

    @property
    def prior_names(self) -> tuple[str, ...]:
        return *_PARAMETERS, "unmarked_clusters"

    # The next two serve NumPy and PyTensor alike. Parameters have a last axis of length 1.

    def _chance(self, sizes: Floats, sightability: Any, size_effect: Any, xp: Any = NUMPY) -> Any:
        log_missed = xp.log1p(-sightability) * (sizes / self._usual_size) ** size_effect
        chance = -(pt if xp is pt else np).expm1(log_missed)
        return xp.minimum(xp.maximum(chance, 1e-100), 1 - 1e-9)

    def _unmarked_means(
        self, sightability: Any, size_effect: Any, xp: Any = NUMPY
    ) -> tuple[Any, Any]:
        """The mean chance and size of unmarked clusters. A sighting stands for 1 / chance."""
        sizes, frequencies = self._unmarked
        weights = frequencies / self._chance(sizes, sightability, size_effect, xp)
        total = weights.sum(axis=-1)
        return frequencies.sum() / total, (weights * sizes).sum(axis=-1) / total

    def _possible_sizes(self, marks: int) -> tuple[Floats, Floats]:
        """The sizes that an unseen cluster with so many marks may have, and their log chances."""
        sizes, frequencies = self._likely
        if not (is_enough := sizes >= marks).any():
            return np.array([float(marks)]), np.zeros(1)
        return sizes[is_enough], np.log(frequencies[is_enough] / frequencies[is_enough].sum())

    def _unsized_terms(self, marks: int, parameters: list[Any]) -> tuple[Floats, Floats]:
        """Those sizes, and log P(size, never seen) for each."""
        sizes, log_chances = self._possible_sizes(marks)
        return sizes, log_chances + self._count_logp(0.0, sizes, parameters)

    def _count_logp(self, count: Any, sizes: Floats, parameters: list[Any]) -> Any:
        sightability, heterogeneity, size_effect = parameters
        chance = self._chance(sizes, sightability, size_effect)
        return BetaBinomial.logp(count, 1.0, chance, heterogeneity, self._surveys)

    def build(self) -> pm.Model:
        """Its N takes the expected sizes, to which `fit` adds their uncertainty."""
        found, known = self._clusters, len(self._clusters.labels)
        sizes = np.ones((known, len(self._likely[0])))
        log_weights = np.full(sizes.shape, -1e3)
        for row, (size, marks) in enumerate(zip(found.sizes, found.marks, strict=True)):
            values, logs = self._possible_sizes(marks) if np.isnan(size) else ([size], [0.0])
            sizes[row, : len(values)], log_weights[row, : len(values)] = values, logs
        with pm.Model(coords={"cluster": found.labels}) as model:
            chosen = _defaults() | self.priors
            sightability, spread, effect = (priors.register(n, chosen[n]) for n in _PARAMETERS)
            if "unmarked_clusters" in self.priors:
                unmarked = priors.register("unmarked_clusters", self.priors["unmarked_clusters"])
            else:
                least, start = known + found.least_unmarked_clusters, len(found.unmarked_sizes)
                every = priors.register("clusters", priors.power_law(1, least, start=known + start))
                unmarked = pm.Deterministic("unmarked_clusters", every - known)
            given = (
                log_weights,
                self._chance(sizes, sightability, effect, pt),
                spread,
                self._surveys,
            )
            pm.CustomDist(
                "sightings", *given, logp=lambda *values: pt.logsumexp(_by_size(*values), axis=-1),
                random=_draw_counts, signature="(s),(s),(),()->()", dtype="int64",
                class_name="ClusterCount", observed=found.counts, dims="cluster",
            )  # fmt: skip
            chance, size = self._unmarked_means(sightability, effect, pt)
            counts.sightings_of(
                "unmarked_groups", BetaBinomial, unmarked, [chance, spread, self._surveys],
                observed=len(found.unmarked_sizes), may_be_none=True,
            )  # fmt: skip
            weights = pt.special.softmax(_by_size(found.counts, *given), axis=-1)
            pm.Deterministic("N", (weights * sizes).sum() + unmarked * size)
        return model

    def _log_posterior(self, values: Floats, unmarked: Floats) -> Floats:
        """The log-density of `build`, up to a constant. `values` has a row for each parameter."""
        found, chosen, parameters = (
            self._clusters,
            _defaults() | self.priors,
            list(values[..., None]),
        )
        total = sum(
            _density(chosen[name])(row) for name, row in zip(_PARAMETERS, values, strict=True)
        )
        if "unmarked_clusters" in chosen:
            total += _density(chosen["unmarked_clusters"])(unmarked.astype(np.int64))
        else:
            total -= np.log(unmarked + len(found.labels))
        pairs = np.stack([found.counts, found.sizes])[:, self._is_sized]
        (count, sizes), repeats = np.unique(pairs, axis=1, return_counts=True)
        for part in np.array_split(np.arange(len(sizes)), len(sizes) // 50 + 1):
            total += self._count_logp(count[part], sizes[part], parameters) @ repeats[part]
        for marks, repeat in zip(
            *np.unique(found.marks[~self._is_sized], return_counts=True), strict=True
        ):
            total += repeat * np.logaddexp.reduce(self._unsized_terms(marks, parameters)[1], axis=1)
        chance, _ = self._unmarked_means(parameters[0], parameters[2])
        sightings = float(len(found.unmarked_sizes))
        total += counts.total_logp(
            BetaBinomial, sightings, unmarked, chance, values[1], self._surveys
        )
        return np.where(unmarked >= found.least_unmarked_clusters, total, -np.inf)

    def _infer(
        self, model: pm.Model | None, rng: np.random.Generator, draws: int, chains: int
    ) -> Posterior:
        """Importance sampling, which takes a whole number of clusters in its stride."""
        found = self._clusters

        def weigh(points: Floats) -> tuple[Floats, Floats]:
            values = _constrained(points)
            unmarked, log_proposal = self._propose_unmarked(values, rng)
            jacobian = np.log(values[0] * (1 - values[0]) * values[1])
            return self._log_posterior(values, unmarked) + jacobian - log_proposal, unmarked

        share = (found.counts.sum() + 0.5) / (len(found.counts) * self._surveys + 1)
        centre = np.array([special.logit(share), -0.5, 0.5])
        sample = importance.sample(weigh, centre, rng, draws * chains)
        values, unmarked = (
            _constrained(sample.points[:, sample.chosen]),
            sample.extras[sample.chosen],
        )
        drawn: dict[str, NDArray[Any]] = {
            "N": self._abundance(values, unmarked, rng),
            "unmarked_clusters": unmarked.astype(np.int64),
            **dict(zip(_PARAMETERS, values, strict=True)),
        }
        drawn = {name: value.reshape(chains, draws) for name, value in drawn.items()}
        marginals: dict[str, Any] = {
            name: diagnostics.Draws(value) for name, value in drawn.items()
        }
        drawn["clusters"] = drawn["unmarked_clusters"] + len(found.labels)
        posterior = xr.Dataset(
            {name: (("chain", "draw"), value) for name, value in drawn.items()},
            coords={"chain": np.arange(chains), "draw": np.arange(draws)},
        )
        check = diagnostics.size_check("the posterior", sample.effective_size)
        idata, warnings = (
            xr.DataTree.from_dict({"posterior": posterior}),
            [check.message] * (not check.passed),
        )
        return Posterior(
            idata, marginals, diagnostics.density_curve(drawn["N"]), warnings, (check,)
        )

    def _squared_cv(self, chance: Floats, heterogeneity: Floats) -> Floats:
        """Of one cluster's count."""
        correlation = 1 / (1 + 1 / (heterogeneity**2 * chance * (1 - chance)))
        return (1 - chance) * (1 + (self._surveys - 1) * correlation) / (chance * self._surveys)

    def _propose_unmarked(self, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Numbers of unmarked clusters, with their log chances. log(number + 1) is logistic."""
        chance, _ = self._unmarked_means(values[0, :, None], values[2, :, None])
        cv2, least = self._squared_cv(chance, values[1]), self._clusters.least_unmarked_clusters
        expected = len(self._clusters.unmarked_sizes) / (chance * self._surveys) + cv2 / 2
        centre = np.log(np.maximum(expected, least) + 1.5)
        scale = 0.65 * np.sqrt(cv2 / (expected + cv2)) + 0.3 / (expected + 1)

        def above(number: Any) -> Floats:
            return np.asarray(special.expit((centre - np.log1p(number)) / scale))

        tail = (1 - rng.random(len(centre))) * above(least)
        unmarked = np.floor(np.expm1(np.minimum(centre - scale * special.logit(tail), 30)))
        return unmarked, np.log((above(unmarked) - above(unmarked + 1)) / above(least))

    def _abundance(self, values: Floats, unmarked: Floats, rng: np.random.Generator) -> Ints:
        found, parameters = self._clusters, list(values[..., None])
        total = rng.normal(np.nansum(found.sizes), np.linalg.norm(found.size_errors), len(unmarked))
        for marks, repeat in zip(
            *np.unique(found.marks[~self._is_sized], return_counts=True), strict=True
        ):
            sizes, logp = self._unsized_terms(marks, parameters)
            chosen = rng.multinomial(repeat, special.softmax(logp, axis=1))
            # An unseen cluster need not have exactly the size of one that was seen.
            blur = (
                np.log(found.all_sizes).std() * len(found.labels) ** -0.2
                if len(found.all_sizes)
                else 0
            )
            total += np.maximum(
                rng.normal(chosen @ sizes, blur * np.sqrt(chosen @ sizes**2)), repeat * marks
            )
        # Clusters of some sizes will by chance have been seen more often than the others.
        sizes, frequencies = self._unmarked
        chances = self._chance(sizes, parameters[0], parameters[2])
        shares = frequencies / chances / (frequencies / chances).sum(axis=1, keepdims=True)
        mean = shares @ sizes
        noise = self._squared_cv(chances, parameters[1]) if len(found.unmarked_sizes) else 1
        variance = (shares * (sizes - mean[:, None]) ** 2 * noise).sum(axis=1)
        cv2 = np.maximum(variance / mean**2 / np.maximum(unmarked, 1), 1e-12)
        total += unmarked * np.maximum(rng.gamma(1 / cv2, mean * cv2), 1)
        return np.clip(total.round(), found.least_abundance, 1e18).astype(np.int64)

    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        """Building the PyMC model takes longer than the fit, and only predictions need it."""
        if predictive or not self.data.marked_sightings:
            return super()._posterior(rng, draws, chains, predictive)
        return self._infer(None, rng, draws, chains)

    @property
    def _telling_sightings(self) -> int:
        return int(self._clusters.counts.sum())

    def _variance_is_infinite(self, name: str) -> bool:
        is_default = "unmarked_clusters" not in self.priors
        return is_default and name not in _PARAMETERS and self._telling_sightings <= 2

    def _cautions(self) -> list[str]:
        found, cautions = self._clusters, []
        if len(found.labels) < _FEW_CLUSTERS:
            cautions.append(
                f"fewer than {_FEW_CLUSTERS} marked clusters say little about how clusters differ, "
                "so the width of the interval leans on the prior of heterogeneity."
            )
        if not found.is_stable:
            cautions.append(
                "marked clusters split, merged or changed in size. The model takes their mean "
                "sizes, and its interval is less sure where that is common."
            )
        if found.unplaced_marks > 1:
            cautions.append(
                f"{found.unplaced_marks} marks were never seen and have no cluster on the roster. "
                "Each is taken as a cluster of its own, which overstates N if they are together."
            )
        return cautions


def _by_size(count: Any, log_weights: Any, chances: Tensor, spread: Tensor, surveys: Any) -> Tensor:
    """log P(size, count) for each cluster and each size that it may have."""
    count, spread, surveys = (
        pt.as_tensor(v).astype(float)[..., None] for v in (count, spread, surveys)
    )
    return log_weights + BetaBinomial.logp(count, 1.0, chances, spread, surveys, xp=pt)


def _draw_counts(log_weights: Any, chances: Any, *others: Any, rng: Any, size: Any) -> Any:
    picks = np.argmax(log_weights + rng.gumbel(size=chances.shape), axis=-1, keepdims=True)
    chance = np.take_along_axis(chances, picks, axis=-1)[..., 0]
    return BetaBinomial.draw(rng, np.ones(size or chance.shape), chance, *others)


def _constrained(points: Floats) -> Floats:
    return np.stack([special.expit(points[0]), np.exp(points[1]), points[2]])
