"""A log of groups, reduced to what the clustered model needs."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.sightings import Sightings

_MOST_SIZES = 25


@dataclass(frozen=True, eq=False)
class ClusterCounts:
    """The first five fields describe the marked clusters. A size that nobody knows is NaN.

    `unmarked_sizes` has a size for each sighting of a group without marks, and `all_sizes` for each
    sighting of any. `is_stable` says that no marked cluster split, merged or changed its size.
    """

    labels: list[str]
    marks: Ints
    counts: Ints
    sizes: Floats
    size_errors: Floats
    unmarked_sizes: Ints
    all_sizes: Ints
    least_unmarked_clusters: int
    least_abundance: int
    is_stable: bool
    unplaced_marks: int

    @classmethod
    def of(cls, data: Sightings) -> "ClusterCounts":
        seen = data.encounters
        if not (seen and (groups := seen.groups) and data.once_per_survey):
            raise ValueError("the data must meet needs.clusters")
        of_marks = _clusters_of_marks(seen, groups, len(data.ids))
        marks = np.bincount(of_marks)

        # Each mark seen stands for its share of its group, and for its cluster's marks not seen.
        marks_in = np.bincount(groups.of_encounters, minlength=len(groups.sizes))
        shares = (groups.sizes / np.maximum(marks_in, 1))[groups.of_encounters]
        visits, visit, present = np.unique(
            of_marks[seen.marks] * data.once_per_survey + seen.surveys,
            return_inverse=True,
            return_counts=True,
        )
        cluster = visits // data.once_per_survey
        apparent = np.bincount(visit, shares) / present * marks[cluster]
        counts = np.bincount(cluster, minlength=len(marks))
        means = np.bincount(cluster, apparent, len(marks)) / np.where(counts, counts, np.nan)
        squares = np.sum((apparent / means[cluster] - 1) ** 2)
        cv = np.sqrt(squares / max(len(visits) - np.count_nonzero(counts), 1))
        stated = np.full(len(marks), np.nan)
        for mark, label in groups.rostered.items():
            place = of_marks[mark]
            stated[place] = np.fmax(stated[place], groups.known_sizes.get(label, np.nan))
        # Once it has joined another, a cluster's stated size may include the other's animals.
        pairs = np.unique(np.stack([groups.of_encounters, of_marks[seen.marks]]), axis=1)
        stated[pairs[1, np.bincount(pairs[0], minlength=1)[pairs[0]] > 1]] = np.nan
        sizes = np.fmax(stated, means).round(9)
        is_whole = (marks_in[groups.of_encounters] == marks[of_marks[seen.marks]]).all()
        is_stable = bool(is_whole and cv < 1e-9 and not (abs(stated - means) > 1e-6).any())

        is_unmarked = (marks_in == 0) & (groups.sizes > 0)
        surveys, unmarked_sizes = groups.surveys[is_unmarked], groups.sizes[is_unmarked]
        certain = np.fmax(sizes, marks).sum() + np.bincount(surveys, unmarked_sizes, 1).max()
        firsts = np.unique(of_marks, return_index=True)[1].tolist()
        labels = [groups.rostered.get(mark, f"with {data.ids[mark]}") for mark in firsts]
        return cls(
            labels=labels,
            marks=marks,
            counts=counts,
            sizes=sizes,
            size_errors=np.nan_to_num(cv * means / np.sqrt(np.maximum(counts, 1)))
            * np.isnan(stated),
            unmarked_sizes=unmarked_sizes,
            all_sizes=groups.sizes[groups.sizes > 0],
            least_unmarked_clusters=int(np.bincount(surveys, minlength=1).max()),
            least_abundance=max(data.known_alive, round(certain) * is_stable),
            is_stable=is_stable,
            unplaced_marks=len(
                set(range(len(data.ids))) - {*groups.rostered, *seen.marks.tolist()}
            ),
        )


def _clusters_of_marks(seen: Encounters, groups: Groups, count: int) -> Ints:
    """Marks are one cluster if the roster says so, or if they were always seen together."""
    companies: dict[int, set[int]] = {}
    for mark, group in zip(seen.marks.tolist(), groups.of_encounters.tolist(), strict=True):
        companies.setdefault(mark, set()).add(group)
    ties = [
        *groups.rostered.items(),
        *((mark, frozenset(each)) for mark, each in companies.items()),
    ]
    joined = DisjointSet(range(count))
    firsts: dict[object, int] = {}
    for mark, tie in ties:
        joined.merge(mark, firsts.setdefault(tie, mark))
    places: dict[int, int] = {}
    return np.array([places.setdefault(joined[mark], len(places)) for mark in range(count)])


def size_classes(sizes: Ints) -> tuple[Floats, Floats]:
    """The distinct sizes and their frequencies. Too many are pooled with their neighbours."""
    classes = np.unique(sizes, return_inverse=True)[1]
    if classes.max(initial=0) >= _MOST_SIZES:
        edges = np.geomspace(sizes.min(), sizes.max() + 1, _MOST_SIZES)
        classes = np.unique(np.searchsorted(edges, sizes, "right"), return_inverse=True)[1]
    frequencies = np.bincount(classes).astype(float)
    return np.bincount(classes, sizes) / frequencies, frequencies
