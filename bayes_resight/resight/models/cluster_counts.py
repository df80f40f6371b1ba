"""A log of groups, reduced to what the clustered model needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.sightings import Sightings

_MOST_SIZES = 25


@dataclass(frozen=True, eq=False)
class ClusterCounts:
    """The first five fields describe the marked clusters. A size that nobody knows is NaN."""

    labels: list[str]
    marks: Ints
    counts: Ints  # The surveys in which each was seen.
    sizes: Floats
    size_errors: Floats
    surveys: float
    unmarked_sizes: Ints  # One for each sighting of a group without marks.
    all_sizes: Ints  # One for each sighting of any group.
    least_unmarked_clusters: int
    least_abundance: int
    is_stable: bool  # No marked cluster split, merged or changed its size.
    unplaced_marks: int  # Those never seen, and with no cluster on the roster.

    @classmethod
    def of(cls, data: Sightings) -> "ClusterCounts":
        seen = data.encounters
        if seen is None or seen.groups is None or not data.once_per_survey:
            raise ValueError("the data must meet needs.clusters")
        groups = seen.groups
        cluster_of_mark = _clusters_of_marks(seen, groups, len(data.ids))
        marks = np.bincount(cluster_of_mark)
        marks_in_group = np.bincount(groups.of_encounters, minlength=len(groups.sizes))

        apparent = _apparent_sizes(seen, groups, cluster_of_mark, data.once_per_survey)
        stated = _stated_sizes(seen, groups, cluster_of_mark)
        sizes = np.fmax(stated, apparent.means).round(9)
        errors = np.nan_to_num(apparent.cv * apparent.means / np.sqrt(apparent.counts.clip(1)))
        stay_together = marks_in_group[groups.of_encounters] == marks[cluster_of_mark[seen.marks]]
        contradict_roster = np.abs(stated - apparent.means) > 1e-6
        is_stable = bool(stay_together.all() and apparent.cv < 1e-9 and not contradict_roster.any())

        is_unmarked = (marks_in_group == 0) & (groups.sizes > 0)
        unmarked_surveys, unmarked_sizes = groups.surveys[is_unmarked], groups.sizes[is_unmarked]
        least_abundance = data.known_alive
        if is_stable:
            most_unmarked = np.bincount(unmarked_surveys, unmarked_sizes, minlength=1).max()
            certain = round(np.fmax(sizes, marks).sum() + most_unmarked)
            least_abundance = max(least_abundance, certain)

        first_marks = np.unique(cluster_of_mark, return_index=True)[1].tolist()
        placed = {*groups.rostered, *seen.marks.tolist()}
        return cls(
            labels=[groups.rostered.get(mark, f"with {data.ids[mark]}") for mark in first_marks],
            marks=marks,
            counts=apparent.counts,
            sizes=sizes,
            size_errors=np.where(np.isnan(stated), errors, 0.0),
            surveys=float(data.once_per_survey),
            unmarked_sizes=unmarked_sizes,
            all_sizes=groups.sizes[groups.sizes > 0],
            least_unmarked_clusters=int(np.bincount(unmarked_surveys, minlength=1).max()),
            least_abundance=least_abundance,
            is_stable=is_stable,
            unplaced_marks=len(set(range(len(data.ids))) - placed),
        )

    @property
    def share_seen(self) -> float:
        """A rough chance of seeing a marked cluster in a survey, which is never 0 or 1."""
        return float((self.counts.sum() + 0.5) / (len(self.counts) * self.surveys + 1))

    @property
    def usual_size(self) -> float:
        """The geometric mean of the marked clusters' sizes, or 1 if none is known."""
        known = self.sizes[~np.isnan(self.sizes)]
        return float(np.exp(np.log(known).mean())) if len(known) else 1.0

    @property
    def size_classes(self) -> "SizeClasses":
        """Of all the groups seen. If there were none, the marks are all that is known of sizes."""
        return SizeClasses.of(self.all_sizes if len(self.all_sizes) else self.marks)


class _ApparentSizes(NamedTuple):
    """The times that each marked cluster was seen, its mean size then, and one CV about those."""

    counts: Ints
    means: Floats
    cv: float


def _apparent_sizes(
    seen: Encounters, groups: Groups, cluster_of_mark: Ints, surveys: int
) -> _ApparentSizes:
    """Each mark seen stands for its share of its group, and for its cluster's marks not seen."""
    marks = np.bincount(cluster_of_mark)
    marks_in_group = np.bincount(groups.of_encounters, minlength=len(groups.sizes))
    shares = (groups.sizes / np.maximum(marks_in_group, 1))[groups.of_encounters]

    # A sighting is one cluster in one survey.
    sightings, sighting_of_encounter, marks_present = np.unique(
        cluster_of_mark[seen.marks] * surveys + seen.surveys,
        return_inverse=True,
        return_counts=True,
    )
    cluster = sightings // surveys
    sizes = np.bincount(sighting_of_encounter, shares) / marks_present * marks[cluster]
    counts = np.bincount(cluster, minlength=len(marks))
    means = np.bincount(cluster, sizes, len(marks)) / np.where(counts > 0, counts, np.nan)
    squares = np.sum((sizes / means[cluster] - 1) ** 2)
    degrees_of_freedom = max(len(sightings) - np.count_nonzero(counts), 1)
    return _ApparentSizes(counts, means, float(np.sqrt(squares / degrees_of_freedom)))


def _stated_sizes(seen: Encounters, groups: Groups, cluster_of_mark: Ints) -> Floats:
    """Each marked cluster's size on the roster, or NaN."""
    stated = np.full(cluster_of_mark.max() + 1, np.nan)
    for mark, label in groups.rostered.items():
        cluster = cluster_of_mark[mark]
        stated[cluster] = np.fmax(stated[cluster], groups.known_sizes.get(label, np.nan))
    # Once it has joined another, a cluster's stated size may include the other's animals.
    pairs = np.stack([groups.of_encounters, cluster_of_mark[seen.marks]])
    group, cluster = np.unique(pairs, axis=1)
    clusters_in_group = np.bincount(group, minlength=1)
    stated[cluster[clusters_in_group[group] > 1]] = np.nan
    return stated


def _clusters_of_marks(seen: Encounters, groups: Groups, count: int) -> Ints:
    """Marks are one cluster if the roster says so, or if they were always seen together."""
    groups_of_mark: dict[int, set[int]] = {}
    for mark, group in zip(seen.marks.tolist(), groups.of_encounters.tolist(), strict=True):
        groups_of_mark.setdefault(mark, set()).add(group)
    ties: list[tuple[int, object]] = list(groups.rostered.items())
    ties += [(mark, frozenset(own)) for mark, own in groups_of_mark.items()]

    joined = DisjointSet(range(count))
    first_with_tie: dict[object, int] = {}
    for mark, tie in ties:
        joined.merge(mark, first_with_tie.setdefault(tie, mark))
    roots = [joined[mark] for mark in range(count)]
    numbers = {root: number for number, root in enumerate(dict.fromkeys(roots))}
    return np.array([numbers[root] for root in roots])


class SizeClasses(NamedTuple):
    """The distinct sizes of some groups, and how many had each."""

    sizes: Floats
    frequencies: Floats

    @classmethod
    def of(cls, sizes: Ints) -> "SizeClasses":
        """Too many distinct sizes are pooled with their neighbours."""
        classes = np.unique(sizes, return_inverse=True)[1]
        if classes.max(initial=0) >= _MOST_SIZES:
            edges = np.geomspace(sizes.min(), sizes.max() + 1, _MOST_SIZES)
            classes = np.unique(np.searchsorted(edges, sizes, "right"), return_inverse=True)[1]
        frequencies = np.bincount(classes).astype(float)
        return cls(np.bincount(classes, sizes) / frequencies, frequencies)
