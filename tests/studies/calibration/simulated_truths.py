"""Simulation-based calibration, for the models whose fits are quick.

A truth is drawn from the priors, and data from a simulator that shares no code with the model. The
truth is then a draw from the posterior of those data. Choosing among data sets by the data alone
does not disturb that, so a case keeps those that give N a CV of about 10% or less.

A case returns a model and its truths, or None for data that it does not keep.
"""

from collections import defaultdict

import numpy as np
import pymc as pm

import bayes_resight as br
from bayes_resight.resight.simulators.herds import observed

from .criterion import LEVEL, Evidence, Quantity, Summary, summaries, with_draws_of_n

N = Quantity("N")


def replicate(case, seed):
    """The truths of one simulated study, and the summaries of its fit."""
    rng = np.random.default_rng(seed)
    simulated = None
    while simulated is None:
        simulated = case(rng)
    model, truths = simulated
    result = model.fit(level=LEVEL, draws=500, predictive=False, random_seed=seed)
    return truths, summaries(result)


def evidence_of(replicates):
    """Each quantity's truths, beside its posteriors."""
    truths, posteriors = defaultdict(list), defaultdict(list)
    for of_replicate, found in replicates:
        for quantity, truth in with_draws_of_n(of_replicate).items():
            truths[quantity].append(truth)
            posteriors[quantity].append(found[quantity])
    return {
        quantity: Evidence(
            np.array(values), Summary(*np.array(posteriors[quantity], float).T), len(values)
        )
        for quantity, values in truths.items()
    }


def power_law(rng, power, least, most):
    """A default prior, which is as good as unbounded if the data that are kept avoid its ends."""
    values = np.arange(least, most + 1)
    weights = 1 / values**power
    return int(rng.choice(values, p=weights / weights.sum()))


def binomial(rng):
    abundance, marks, sightings = power_law(rng, 1, 100, 1000), 60, 50
    marked = rng.binomial(sightings, marks / abundance, size=9)
    if not 90 <= marked.sum() <= 150:
        return None
    data = br.Sightings.from_surveys(marks, marked.tolist(), (sightings - marked).tolist())
    return br.models.BinomialSighting(data), {N: abundance}


def hypergeometric(rng):
    abundance, marks, seen = power_law(rng, 1, 100, 1000), 60, 90
    marked = rng.hypergeometric(marks, abundance - marks, seen, size=3)
    if not 55 <= marked.sum() <= 90:
        return None
    data = br.Sightings.from_surveys(marks, marked.tolist(), (seen - marked).tolist())
    return br.models.HypergeometricSighting(data), {N: abundance}


def occupancy(rng):
    abundance, marks = power_law(rng, 1, 250, 1500), power_law(rng, 2, 80, 250)
    counts = np.bincount(rng.integers(abundance, size=1200), minlength=abundance)
    of_marks = counts[:marks]
    marks_seen = np.count_nonzero(of_marks)
    if not (90 <= marks_seen <= 130 and 2 <= of_marks.sum() / marks_seen <= 2.6):
        return None
    data = br.Sightings.from_counts(of_marks.tolist(), int(counts[marks:].sum()), marked="unknown")
    return br.models.OccupancySighting(data), {N: abundance, Quantity("M"): marks}


CLUSTER_PRIORS = {
    "sightability": pm.Beta.dist(8, 12),
    "heterogeneity": pm.HalfNormal.dist(0.7),
    "size_effect": pm.Normal.dist(0.5, 0.3),
    "unmarked_clusters": pm.DiscreteUniform.dist(40, 140),
}


def clustered(rng):
    sightability, heterogeneity = rng.beta(8, 12), abs(rng.normal(0, 0.7))
    size_effect, unmarked_clusters = rng.normal(0.5, 0.3), int(rng.integers(40, 141))
    surveys, usual_size = 8, 4
    marked_sizes = np.tile([2, usual_size, 8], 12)
    sizes = np.concatenate([marked_sizes, rng.choice([3, 4, 5], unmarked_clusters)])
    means = 1 - (1 - sightability) ** ((sizes / usual_size) ** size_effect)
    chances = rng.beta(1 / (heterogeneity**2 * (1 - means)), 1 / (heterogeneity**2 * means))
    seen = (rng.random((surveys, len(sizes))) < chances).astype(np.int64)
    cluster_of_mark = np.arange(len(marked_sizes))
    data = observed(
        seen,
        sizes=np.tile(sizes, (surveys, 1)),
        group_of_mark=np.tile(cluster_of_mark, (surveys, 1)),
        cluster_of_mark=cluster_of_mark,
        known_sizes=marked_sizes,
    )
    truths = {
        N: sizes.sum(),
        Quantity("unmarked_clusters"): unmarked_clusters,
        Quantity("sightability"): sightability,
        Quantity("heterogeneity"): heterogeneity,
        Quantity("size_effect"): size_effect,
    }
    return br.models.ClusteredSighting(data, priors=CLUSTER_PRIORS), truths


CASES = {
    "bayes-binomial": binomial,
    "bayes-hypergeometric": hypergeometric,
    "bayes-occupancy": occupancy,
    "bayes-clustered": clustered,
}
