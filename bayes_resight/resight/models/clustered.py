"""Clustered sighting: honest intervals where marks travel together (cf. Fattorini et al.)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.building import dimension
from bayes_resight.inference.densities import observed_data
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import NoSupportError
from bayes_resight.inference.parameters import Law, Parameter, Power, Support
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.runs import Run
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models import counts
from bayes_resight.resight.models.cluster_counts import ClusterCounts
from bayes_resight.resight.models.cluster_sampler import ClusterSampler
from bayes_resight.resight.models.cluster_sizes import ClusterSizes
from bayes_resight.resight.models.count_laws import BetaBinomial
from bayes_resight.resight.models.methods import BAYES_CLUSTERED
from bayes_resight.resight.models.parameters import HETEROGENEITY, SIGHTING_CHANCE
from bayes_resight.resight.models.sighting_model import SightingModel

_MOST_CLUSTERS = 1_000
_FEW_CLUSTERS = 5
_LOG_OF_NOTHING = -1e3  # For a size that a cluster cannot have. A finite value keeps gradients.

_SIZE_EFFECT = Parameter(
    "size_effect",
    "the power of a cluster's size in its rate of being seen",
    Support.REAL,
    Law(pm.Normal, (0.5, 0.5)),
)
_DETECTION = (SIGHTING_CHANCE, HETEROGENEITY, _SIZE_EFFECT)
# The default prior is of all the clusters, and the user's is of the unmarked ones.
_CLUSTERS = Parameter(
    "clusters", "the marked and unmarked together", Support.WHOLE, Power(1), is_replaceable=False
)
_UNMARKED_CLUSTERS = Parameter(
    "unmarked_clusters", "the number of clusters that hold no mark", Support.WHOLE
)


class ClusteredSighting(SightingModel):
    """The cluster is what is seen, and the members of marked clusters are known animals.

    A marked cluster's count over the surveys is beta-binomial, and the sightings of unmarked groups
    are a sum over an unknown number of such clusters. It is fitted by importance sampling.

    Parameters
    ----------
    data : Sightings
        A log of the groups seen in each survey, with their marks and sizes, and a roster.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for any of `sightability`, the chance of seeing a cluster of the marked ones'
        usual size; `heterogeneity`, about the SD of the clusters' logits; `size_effect`, which is 0
        if size does not matter and 1 if each member can give its cluster away; and
        `unmarked_clusters`, over whole numbers.

    Notes
    -----
    The population is closed, clusters keep their members, and marked clusters are seen as readily
    as unmarked ones of the same size. If no mark was seen there is no estimate, unless a prior
    bounds `unmarked_clusters` or keeps `sightability` from zero. The pointwise unit is the marked
    cluster.

    References
    ----------
    Fattorini, Marcheselli, Monaco & Pisani, for the case of marks that travel together.

    Examples
    --------
    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> rows = [(day, mark, mark, 5) for day in range(4) for mark in "ABCDEF"[day : day + 3]]
    >>> rows += [(day, group, None, 5) for day in range(4) for group in "uvwxyz"]
    >>> log = pd.DataFrame(rows, columns=["occasion", "cluster", "id", "cluster_size"])
    >>> herds = br.read_sightings(log, marked=6)
    >>> fit = br.models.ClusteredSighting(herds).fit(predictive=False, random_seed=1)
    >>> fit["unmarked_clusters"].estimate, fit.estimate
    (13, 95)
    """

    specification = BAYES_CLUSTERED
    _count = _UNMARKED_CLUSTERS.name

    def __init__(self, data: Sightings, priors: Priors | None = None) -> None:
        super().__init__(data, priors)
        self._clusters = ClusterCounts.of(data)
        self._surveys = float(data.once_per_survey or 1)
        marked_clusters = len(self._clusters.labels)
        if marked_clusters > _MOST_CLUSTERS:
            raise UnsuitableDataError(
                f"{self.method}: {marked_clusters:,} marked clusters are above the limit of "
                f"{_MOST_CLUSTERS:,}."
            )

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::N`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It observes each marked cluster's `sightings`, and the `unmarked_groups`. Its N takes
            the expected sizes, to which `fit` adds their uncertainty.

        Notes
        -----
        `fit` evaluates the same density in NumPy, so it warns that it leaves out what a subclass
        adds here.
        """
        clusters, size_law = self._clusters, ClusterSizes(self._clusters)
        sizes, log_size_chances = self._possible_sizes(size_law)
        with self._new_model(name) as model:
            sightability = SIGHTING_CHANCE.register(self.priors)
            heterogeneity = HETEROGENEITY.register(self.priors)
            size_effect = _SIZE_EFFECT.register(self.priors)
            unmarked_clusters = self._register_unmarked_clusters()

            chances = size_law.chance(sizes, sightability, size_effect, pt)
            of_marked = (log_size_chances, chances, heterogeneity, self._surveys)
            pm.CustomDist(
                "sightings",
                *of_marked,
                logp=_count_logp,
                random=_draw_counts,
                signature="(s),(s),(),()->()",
                dtype="int64",
                class_name="ClusterCount",
                observed=clusters.counts,
                dims=dimension("cluster", clusters.labels),
            )
            mean_chance, mean_size = size_law.unmarked_means(sightability, size_effect, pt)
            counts.sightings_of(
                "unmarked_groups",
                BetaBinomial,
                unmarked_clusters,
                [mean_chance, heterogeneity, self._surveys],
                may_be_too_few=True,
                observed=len(clusters.unmarked_sizes),
            )
            size_weights = pt.special.softmax(_log_joint(clusters.counts, *of_marked), axis=-1)
            pm.Deterministic("N", (size_weights * sizes).sum() + unmarked_clusters * mean_size)
        return model

    def _possible_sizes(self, size_law: ClusterSizes) -> tuple[Floats, Floats]:
        """A row for each marked cluster: the sizes that it may have, and their log chances."""
        clusters = self._clusters
        sizes = np.ones((len(clusters.labels), len(size_law.of_seen.sizes)))
        log_chances = np.full(sizes.shape, _LOG_OF_NOTHING)
        for row, (size, marks) in enumerate(zip(clusters.sizes, clusters.marks, strict=True)):
            if np.isnan(size):
                possible, log_possible = size_law.possible_sizes(marks)
                sizes[row, : len(possible)] = possible
                log_chances[row, : len(possible)] = log_possible
            else:
                sizes[row, 0], log_chances[row, 0] = size, 0.0
        return sizes, log_chances

    def _register_unmarked_clusters(self) -> Tensor:
        if _UNMARKED_CLUSTERS.name in self.priors:
            return _UNMARKED_CLUSTERS.register(self.priors)
        marked = len(self._clusters.labels)
        fewest = marked + self._clusters.least_unmarked_clusters
        default = Power(1, fewest, start=marked + len(self._clusters.unmarked_sizes))
        clusters = replace(_CLUSTERS, default=default).register(self.priors)
        return pm.Deterministic(_UNMARKED_CLUSTERS.name, clusters - marked)

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [_CLUSTERS, *_DETECTION, _UNMARKED_CLUSTERS]

    def _sampler(self) -> ClusterSampler:
        priors = {each.name: each.prior(self.priors) for each in _DETECTION} | self.priors
        log_priors = {name: prior_tools.log_density(prior) for name, prior in priors.items()}
        return ClusterSampler(self._clusters, self._surveys, log_priors)

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        try:
            posterior = self._sampler().sample(run, rng)
        except NoSupportError:
            raise DataError(
                f"{self.method}: the priors allow none of the values to which the data point "
                f"(unmarked_clusters is at least {self._clusters.least_unmarked_clusters:,})."
            ) from None
        posterior.idata["observed_data"] = observed_data(self.build())
        return posterior

    @property
    def _reported(self) -> list[str]:
        return ["N", _UNMARKED_CLUSTERS.name, *(parameter.name for parameter in _DETECTION)]

    @property
    def _bounding_sightings(self) -> int:
        return int(self._clusters.counts.sum())

    def _has_infinite_variance(self, name: str) -> bool:
        if name not in ("N", _UNMARKED_CLUSTERS.name) or self._bounding_sightings > 2:
            return False
        return not self._priors_bound_abundance

    def _cautions(self) -> list[str]:
        clusters, cautions = self._clusters, []
        if type(self).build is not ClusteredSighting.build:
            cautions.append(
                "this fit leaves out whatever your subclass adds in build(). To include it, sample "
                "that model with pm.sample."
            )
        if len(clusters.labels) < _FEW_CLUSTERS:
            cautions.append(
                f"fewer than {_FEW_CLUSTERS} marked clusters say little about how clusters differ, "
                "so the width of the interval leans on the prior of heterogeneity."
            )
        if not clusters.is_stable:
            cautions.append(
                "marked clusters split, merged or changed in size. The model takes their mean "
                "sizes, and its interval is less sure where that is common."
            )
        if clusters.unplaced_marks > 1:
            cautions.append(
                f"{clusters.unplaced_marks} marks were never seen and have no cluster on the "
                "roster. Each is taken as a cluster of its own, which overstates N if they are "
                "together."
            )
        return cautions


def _log_joint(
    count: Any, log_size_chances: Any, chances: Tensor, heterogeneity: Tensor, surveys: Any
) -> Tensor:
    """log P(size, count) for each cluster and each size that it may have."""
    count, heterogeneity, surveys = (
        pt.as_tensor(value).astype(float)[..., None] for value in (count, heterogeneity, surveys)
    )
    return log_size_chances + BetaBinomial.logp(count, 1.0, chances, heterogeneity, surveys, xp=pt)


def _count_logp(count: Tensor, *parameters: Tensor) -> Tensor:
    return pt.logsumexp(_log_joint(count, *parameters), axis=-1)


def _draw_counts(
    log_size_chances: Any, chances: Any, heterogeneity: Any, surveys: Any, rng: Any, size: Any
) -> Any:
    # With Gumbel noise, the largest is a draw in proportion to the chances of the sizes.
    noisy = log_size_chances + rng.gumbel(size=chances.shape)
    chosen = np.argmax(noisy, axis=-1, keepdims=True)
    chance = np.take_along_axis(chances, chosen, axis=-1)[..., 0]
    return BetaBinomial.draw(rng, np.ones(size or chance.shape), chance, heterogeneity, surveys)
