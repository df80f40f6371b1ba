"""The clusters of a sighting log and of its roster."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.wording import counted, named
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.tables import cells, ids
from bayes_resight.tables.columns import Column, numbered_by_appearance, sums_by
from bayes_resight.tables.log import Log
from bayes_resight.tables.table import Table

_NOT_STATED = -1


@dataclass(frozen=True)
class RosterClusters:
    """The cluster of each mark that has one, by the mark's position; and the sizes stated."""

    of_marks: Mapping[int, str] = field(default_factory=dict)
    sizes: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, roster: Table) -> RosterClusters:
        labels = roster.column_or_blanks("cluster").mapped(cells.blank_if_missing)
        has_size = ~roster.column_or_blanks("cluster_size").where(cells.is_missing)
        roster.refuse(has_size & labels.is_empty, "there is a cluster_size, but no cluster")
        clusters = labels.codes.astype(np.int64)
        sizes = _stated_sizes(roster, clusters, listed=np.bincount(clusters), members="marks")
        return cls(
            of_marks={position: label for position, label in enumerate(labels) if label},
            sizes={labels.distinct[cluster]: size for cluster, size in sizes.items()},
        )


@dataclass(frozen=True, eq=False)
class SeenGroups:
    """The groups of a log: the group of each row, and each group's label, survey and size.

    `unlisted` are the animals of a group that only its cluster_size shows. They are unmarked.
    """

    of_rows: Ints
    labels: Column
    surveys: Ints
    sizes: Ints
    unlisted: Ints
    has_stated_sizes: bool
    unlabelled_rows: int

    @classmethod
    def of(cls, log: Log) -> SeenGroups | None:
        """None if the log has no clusters. A row without one is a group of its own."""
        labels = log.clusters
        if labels is None:
            return None
        surveys = log.surveys.codes.astype(np.int64)
        is_labelled = labels.where(bool)
        label_in_survey = surveys * len(labels.distinct) + labels.codes
        row_by_itself = -1 - np.arange(len(labels))
        of_rows, first_rows = numbered_by_appearance(
            np.where(is_labelled, label_in_survey, row_by_itself)
        )
        listed = sums_by(of_rows, log.stated_counts, len(first_rows))
        set_aside = listed - sums_by(of_rows, log.counts, len(first_rows))
        stated = _stated_sizes(log.table, of_rows, listed=listed, members="listed animals")
        sizes = listed.copy()
        sizes[list(stated)] = list(stated.values())
        return cls(
            of_rows=of_rows,
            labels=labels.take(first_rows),
            surveys=surveys[first_rows],
            sizes=sizes - set_aside,
            unlisted=sizes - listed,
            has_stated_sizes=bool(stated),
            unlabelled_rows=int(np.count_nonzero(log.counts[~is_labelled])),
        )

    def notes(self) -> list[str]:
        notes = self._lookalikes()
        if self.unlabelled_rows:
            rows = counted(self.unlabelled_rows, "row has", "rows have")
            notes.append(f"{rows} no cluster. Each is taken as a group of its own.")
        return notes

    def _lookalikes(self) -> list[str]:
        """Notes on the first survey in which two labels may be one."""
        in_surveys: dict[int, list[str]] = {}
        for survey, label in zip(self.surveys.tolist(), self.labels, strict=True):
            in_surveys.setdefault(survey, []).append(label)
        for labels in in_surveys.values():
            if notes := ids.lookalikes(filter(None, labels), "clusters", "groups"):
                return notes
        return []


def _stated_sizes(table: Table, clusters: Ints, *, listed: Ints, members: str) -> dict[int, int]:
    """The column cluster_size, which may be filled in any of a cluster's rows.

    `clusters` has the cluster of each row, and `listed` how many `members` each is known to have.
    """
    if "cluster_size" not in table:
        return {}
    of_rows = table.counts_or("cluster_size", _NOT_STATED).tolist()
    first_rows: dict[int, int] = {}
    for row, (cluster, size) in enumerate(zip(clusters.tolist(), of_rows, strict=True)):
        if size == _NOT_STATED:
            continue
        first = first_rows.setdefault(cluster, row)
        if size != of_rows[first]:
            raise table.error(
                row,
                f"cluster_size is {table['cluster_size'][row]}, but {of_rows[first]} in row "
                f"{table.places[first]}",
            )
    for cluster, row in first_rows.items():
        if of_rows[row] < listed[cluster]:
            raise table.error(
                row,
                f"the cluster has a size of {of_rows[row]}, which is smaller than its "
                f"{listed[cluster]} {members}",
            )
    return {cluster: of_rows[row] for cluster, row in first_rows.items()}


def notes_on_missing_companions(encounters: Encounters) -> list[str]:
    """On the clusters that were seen in a group smaller than the roster's size."""
    groups = encounters.groups
    if groups is None:
        return []
    short = set()
    sizes_seen = groups.sizes[groups.of_encounters]
    for mark, size in zip(encounters.marks.tolist(), sizes_seen.tolist(), strict=True):
        cluster = groups.rostered.get(mark, "")
        if size < groups.known_sizes.get(cluster, 0):
            short.add(cluster)
    if not short:
        return []
    return [
        f"The roster gives {named('cluster', sorted(short))} more animals than the log lists with "
        "the marks. If the companions were seen, list them or give the log a cluster_size; "
        "without them, every method but bayes-clustered is too low."
    ]
