"""Clustered sighting: honest intervals where marks travel together (cf. Fattorini et al.)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.findings import Findings
from bayes_resight.inference import diagnostics
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.building import dimension
from bayes_resight.inference.densities import observed_data
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import NoSupportError
from bayes_resight.inference.parameters import Law, Parameter, Power, Support
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import Summariser
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models import cluster_sampler
from bayes_resight.resight.models.cluster_counts import ClusterCounts
from bayes_resight.resight.models.cluster_laws import ClusterCount, UnmarkedGroups
from bayes_resight.resight.models.cluster_sampler import DETECTION, INNOVATIONS
from bayes_resight.resight.models.cluster_sizes import Detection, MarkedSizes, UnmarkedSizes
from bayes_resight.resight.models.count_laws import LARGEST_DRAW
from bayes_resight.resight.models.count_priors import register_at_least
from bayes_resight.resight.models.methods import BAYES_CLUSTERED
from bayes_resight.resight.models.parameters import HETEROGENEITY, SIGHTING_CHANCE
from bayes_resight.resight.models.sighting_model import SightingModel

_MOST_CLUSTERS = 1_000
_FEW_CLUSTERS = 5
_WILD_SIZE_EFFECT = 10  # Twice the size would change the rate of being seen a thousandfold.

_SIZE_EFFECT = Parameter(
    "size_effect",
    "the power of a cluster's size in its rate of being seen",
    Support.REAL,
    Law(pm.Normal, (0.5, 0.5)),
)
_DETECTION = (SIGHTING_CHANCE, HETEROGENEITY, _SIZE_EFFECT)
# The default prior is of all the clusters, and the user's is of the unmarked ones.
_CLUSTERS = Parameter(
    "clusters", "the marked and unmarked together", Support.ANY, Power(1), is_replaceable=False
)
_UNMARKED_CLUSTERS = Parameter(
    "unmarked_clusters", "the number of clusters that hold no mark", Support.ANY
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
        `unmarked_clusters`, for which `fit` reads a continuous prior at the whole numbers.

    Notes
    -----
    The population is closed, clusters keep their members, and marked clusters are seen as readily
    as unmarked ones of the same size. If no mark was seen there is no estimate, unless a prior
    bounds `unmarked_clusters` or keeps `sightability` from zero. The pointwise unit is the marked
    cluster. If neither the data nor the prior bound `size_effect` there is a warning, and for a
    flat prior an error.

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
            It observes each marked cluster's `sightings`, and the `unmarked_groups`. Three standard
            normal variables, such as `unseen_size_error`, carry the uncertainty of the sizes into
            N, which is continuous until `fit` or `summarise` rounds it.

        Notes
        -----
        `fit` includes any data or potential that a subclass adds here, but no further unknown.
        """
        # The data enter as pm.Data, so that one graph serves every data set.
        clusters = self._clusters
        with self._new_model(name) as model:
            marked = MarkedSizes.of(clusters).as_data()
            unmarked = UnmarkedSizes.of(clusters).as_data()
            surveys = pm.Data("surveys", clusters.surveys)
            usual_size = pm.Data("usual_size", clusters.usual_size)

            # Priors.
            sightability = SIGHTING_CHANCE.register(self.priors, start=clusters.share_seen)
            heterogeneity = HETEROGENEITY.register(self.priors)
            size_effect = _SIZE_EFFECT.register(self.priors)
            unmarked_clusters = self._register_unmarked_clusters()
            known_error, unseen_error, unmarked_error = (pm.Normal(each) for each in INNOVATIONS)

            # The chance of seeing a cluster of each size in one survey.
            detection = Detection(sightability, heterogeneity, size_effect, usual_size, surveys)
            known_chances = detection.chance(marked.known_sizes)
            possible_chances = detection.chance(marked.possible_sizes)
            unmarked_chances = detection.chance(unmarked.unmarked_sizes)

            # Each marked cluster's count, and the total count of the unmarked ones.
            cluster = dimension("cluster", clusters.labels)
            ClusterCount(
                "sightings",
                marked.cluster_kinds,
                known_chances,
                possible_chances,
                marked.log_size_shares,
                heterogeneity,
                surveys,
                observed=pm.Data("observed_counts", clusters.counts, dims=cluster),
                dims=cluster,
            )
            groups_seen = pm.Data("observed_groups", len(clusters.unmarked_sizes))
            UnmarkedGroups(
                "unmarked_groups",
                unmarked_clusters,
                unmarked.mean_chance(unmarked_chances),
                heterogeneity,
                surveys,
                pm.Data("most_groups_at_once", clusters.least_unmarked_clusters),
                observed=groups_seen,
            )

            # The animals in marked clusters of known size, in those never seen, and in the rest.
            known = marked.in_known().gamma(known_error)
            unseen = marked.in_unseen(possible_chances, detection).gamma(unseen_error)
            size = unmarked.mean_size(unmarked_chances, detection, unmarked_clusters, groups_seen)
            animals = (
                known
                + pt.maximum(unseen, marked.unseen_marks)
                + unmarked_clusters * pt.maximum(size.gamma(unmarked_error), 1.0)
            )
            known_alive = pm.Data("known_alive", float(clusters.least_abundance))
            pm.Deterministic("N", pt.maximum(animals, known_alive))
        return model

    def _register_unmarked_clusters(self) -> Tensor:
        """Add it and `clusters`, one as an unknown and the other as its function."""
        seen = self._clusters
        marked, least = len(seen.labels), seen.least_unmarked_clusters
        marked_clusters = pm.Data("marked_clusters", np.array(marked))
        expected = len(seen.unmarked_sizes) / (seen.share_seen * seen.surveys)
        start = max(math.ceil(expected), least + 1)
        if (name := _UNMARKED_CLUSTERS.name) in self.priors:
            # A continuous number is possible if it rounds to the least.
            unmarked = register_at_least(name, self.priors[name], least - 0.5, start)
            pm.Deterministic(_CLUSTERS.name, unmarked + marked_clusters)
            return unmarked
        default = Power(1, marked + least, start=marked + start, data_name="limits_of_clusters")
        clusters = replace(_CLUSTERS, default=default).register(self.priors)
        return pm.Deterministic(name, clusters - marked_clusters)

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [_CLUSTERS, *_DETECTION, _UNMARKED_CLUSTERS]

    @property
    def _prior_titles(self) -> Mapping[str, str | None]:
        return dict.fromkeys(INNOVATIONS)

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        model, marked = self.build(), len(self._clusters.labels)
        count = _UNMARKED_CLUSTERS.name if _UNMARKED_CLUSTERS.name in self.priors else "clusters"
        self._require_unknowns(model, [*DETECTION, count, *INNOVATIONS])
        try:
            values, effective_size = cluster_sampler.sample(model, count, self._clusters, run, rng)
        except NoSupportError:
            raise DataError(
                f"{self.method}: the priors allow none of the values to which the data point "
                f"(unmarked_clusters is at least {self._clusters.least_unmarked_clusters:,})."
            ) from None
        unmarked = values[count] - marked if count == "clusters" else values[count]
        values |= {"unmarked_clusters": unmarked, "clusters": unmarked + marked}
        in_order = (*self._reported, "clusters", *INNOVATIONS)
        posterior = Posterior.of_scalars(
            {name: values[name].reshape(run.chains, run.draws) for name in in_order}
        )
        posterior.idata["posterior"] = self._with_summed_out(posterior.draws, rng)
        posterior.idata["observed_data"] = observed_data(model)
        posterior.checks = (diagnostics.size_check("the posterior", effective_size),)
        return posterior

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """With whole numbers of animals and of clusters."""
        counts = draws[["N", _UNMARKED_CLUSTERS.name, _CLUSTERS.name]]
        return draws.assign(counts.clip(max=LARGEST_DRAW).round().astype(np.int64))

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        findings = super()._findings(posterior, summariser)
        size_effect = np.quantile(np.abs(posterior.draws[_SIZE_EFFECT.name]), 0.99)
        if size_effect <= _WILD_SIZE_EFFECT:
            return findings
        message = (
            f"neither the data nor your prior keep size_effect from reaching ±{size_effect:,.0f}, "
            "where clusters of some sizes are never seen, so N may be far too high. Give it a "
            "prior such as pm.Normal.dist(0.5, 1)."
        )
        if prior_tools.fixed_draws(_SIZE_EFFECT.prior(self.priors), 1) is None:  # A flat prior.
            raise DataError(f"{self.method}: {message}")
        findings.warnings.insert(0, message)
        return findings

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
