"""Importance sampling of the built clustered model, whose number of clusters is a whole number."""

import numpy as np
import pymc as pm
from pytensor.graph import ancestors
from scipy import special

from bayes_resight.core.arrays import Floats
from bayes_resight.inference import importance, on_arrays
from bayes_resight.inference.runs import Run
from bayes_resight.resight.models.cluster_counts import ClusterCounts
from bayes_resight.resight.models.cluster_sizes import Detection, UnmarkedSizes

DETECTION = ("sightability", "heterogeneity", "size_effect")
INNOVATIONS = ("known_size_error", "unseen_size_error", "unmarked_size_error")

_LARGEST_LOG_PROPOSAL = 30
_LOGISTIC_SD = np.pi / np.sqrt(3)


def sample(
    model: pm.Model, count: str, clusters: ClusterCounts, run: Run, rng: np.random.Generator
) -> tuple[dict[str, Floats], float]:
    """Draws of the model's unknowns and of N, with the number of independent ones they are worth.

    `count` names the unknown number of clusters. The density and N are the model's own, and
    `clusters` only guides the proposals. A point has a row for each of `DETECTION`, one for the
    count, and one for each of `INNOVATIONS` if any evidence bears on them.
    """
    names = [*DETECTION, count, *INNOVATIONS]
    log_density, abundance = on_arrays.functions_of(model, names, _terms(clusters), derived=["N"])
    offset = len(clusters.labels) if count == "clusters" else 0
    evidence = set(ancestors([*model.observed_RVs, *model.potentials]))
    sizes_have_evidence = any(model[name] in evidence for name in INNOVATIONS)

    def log_target(points: Floats) -> tuple[Floats, Floats]:
        sightability, heterogeneity, size_effect = _constrained(points)
        detection = Detection(
            sightability, heterogeneity, size_effect, clusters.usual_size, clusters.surveys
        )
        unmarked, log_spread = _unmarked_clusters_at(points[3], detection, clusters)
        innovations = points[4:] if sizes_have_evidence else np.zeros(len(INNOVATIONS))
        log_jacobian = np.log(sightability * (1 - sightability) * heterogeneity)
        at_points = log_density(*detection[:3], unmarked + offset, *innovations)
        return at_points + log_jacobian + log_spread, unmarked + offset

    centre = np.zeros(len(names) if sizes_have_evidence else len(names) - len(INNOVATIONS))
    centre[:3] = special.logit(clusters.share_seen), -0.5, 0.5  # Near the default priors' modes.
    points, counts, effective_size = importance.sample(log_target, centre, run, rng)

    # Without evidence, their posterior is their prior.
    innovations = points[4:] if sizes_have_evidence else rng.normal(size=(3, len(counts)))
    values = [*_constrained(points), counts, *innovations]
    with np.errstate(all="ignore"):
        return {"N": abundance(*values), **dict(zip(names, values, strict=True))}, effective_size


def _constrained(points: Floats) -> tuple[Floats, Floats, Floats]:
    return special.expit(points[0]), np.exp(points[1]), points[2]


def _terms(clusters: ClusterCounts) -> int:
    """About the length of the longest vector in the model."""
    known = np.unique(np.stack([clusters.counts, np.nan_to_num(clusters.sizes)]), axis=1).shape[1]
    return max(known, len(clusters.size_classes.sizes))


def _unmarked_clusters_at(
    positions: Floats, detection: Detection, clusters: ClusterCounts
) -> tuple[Floats, Floats]:
    """The whole number at each position, and the log-density of the position given that number.

    The positions are logistic with an SD of 1, and so, about a moment estimate, is log(number + 1).
    That follows the likelihood's ridge. Its constants affect only efficiency.
    """
    sizes, least = UnmarkedSizes.of(clusters), clusters.least_unmarked_clusters
    by_row = detection._replace(
        sightability=detection.sightability[:, None], size_effect=detection.size_effect[:, None]
    )
    chance = sizes.mean_chance(by_row.chance(sizes.unmarked_sizes, np))
    squared_cv = detection.squared_cv(chance)
    expected = len(clusters.unmarked_sizes) / (chance * clusters.surveys) + squared_cv / 2
    centre = np.log(np.maximum(expected, least) + 1.5)
    scale = 0.65 * np.sqrt(squared_cv / (expected + squared_cv)) + 0.3 / (expected + 1)

    def at_least(number: Floats | int) -> Floats:
        return np.asarray(special.expit((centre - np.log1p(number)) / scale))

    logits = _LOGISTIC_SD * positions
    tail = special.expit(-logits) * at_least(least)
    log_number = np.minimum(centre - scale * special.logit(tail), _LARGEST_LOG_PROPOSAL)
    number = np.floor(np.expm1(log_number))
    log_share = np.log((at_least(number) - at_least(number + 1)) / at_least(least))
    return number, special.log_expit(logits) + special.log_expit(-logits) - log_share
