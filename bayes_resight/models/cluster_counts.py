"""A log of groups, reduced to what the clustered model needs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_resight.observations.encounters import Ints
from bayes_resight.observations.sightings import Sightings

type Floats = NDArray[np.float64]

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
        # Marks that the roster does not place are one cluster if they were always seen together.
        companies: list[list[int]] = [[] for _ in data.ids]
        for mark, group in zip(seen.marks.tolist(), groups.of_encounters.tolist(), strict=True):
            companies[mark].append(group)
        keys = [
            groups.rostered.get(mark) or frozenset(company) or mark
            for mark, company in enumerate(companies)
        ]
        places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        of_marks = np.array([places[key] for key in keys])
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
        stated = np.array(
            [
                groups.known_sizes.get(key, np.nan) if isinstance(key, str) else np.nan
                for key in places
            ]
        )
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
            unplaced_marks=sum(isinstance(key, int) for key in keys),
        )


def size_classes(sizes: Ints) -> tuple[Floats, Floats]:
    """The distinct sizes and their frequencies. Too many are pooled with their neighbours."""
    classes = np.unique(sizes, return_inverse=True)[1]
    if classes.max(initial=0) >= _MOST_SIZES:
        edges = np.geomspace(sizes.min(), sizes.max() + 1, _MOST_SIZES)
        classes = np.unique(np.searchsorted(edges, sizes, "right"), return_inverse=True)[1]
    frequencies = np.bincount(classes).astype(float)
    return np.bincount(classes, sizes) / frequencies, frequencies
