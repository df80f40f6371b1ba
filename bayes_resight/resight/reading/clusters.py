"""The clusters of a sighting log and of its roster."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.tables import ids
from bayes_resight.tables.cells import MISSING
from bayes_resight.tables.table import Row


def _label(row: Row) -> str:
    return "" if row["cluster"].casefold() in MISSING else row["cluster"]


@dataclass
class _StatedSizes[K]:
    """The column cluster_size, which may be filled in any of a cluster's rows."""

    sizes: dict[K, tuple[int, Row]] = field(default_factory=dict)

    def read(self, key: K, row: Row) -> None:
        if row["cluster_size"].casefold() not in MISSING:
            size, first = self.sizes.setdefault(key, (row.count("cluster_size"), row))
            if size != row.count("cluster_size"):
                raise row.error(
                    f"cluster_size is {row['cluster_size']}, but {size} in row {first.place}"
                )

    def beyond(self, listed: Counter[K], what: str) -> Iterator[tuple[K, int]]:
        """Each cluster with the animals that it has beyond those listed."""
        for key, (size, row) in self.sizes.items():
            if size < listed[key]:
                raise row.error(
                    f"the cluster has a size of {size}, which is smaller than its {listed[key]} "
                    f"{what}"
                )
            yield key, size - listed[key]


@dataclass
class ClusterBook:
    """Gathers groups row by row. In a log, a cluster's label need only hold within a survey."""

    rostered: dict[int, str] = field(default_factory=dict)
    known_sizes: dict[str, int] = field(default_factory=dict)
    unlabelled: int = 0
    _places: dict[tuple[int, object], int] = field(default_factory=dict)
    _listed: Counter[int] = field(default_factory=Counter)
    _stated: _StatedSizes[int] = field(default_factory=_StatedSizes)
    _of_marks: dict[tuple[int, str], tuple[int, int | str]] = field(default_factory=dict)

    def read_roster(self, rows: list[Row]) -> None:
        stated: _StatedSizes[str] = _StatedSizes()
        for place, row in enumerate(rows):
            if label := _label(row):
                self.rostered[place] = label
                stated.read(label, row)
            elif row["cluster_size"].casefold() not in MISSING:
                raise row.error("there is a cluster_size, but no cluster")
        marks = Counter(self.rostered.values())
        self.known_sizes = {key: marks[key] + more for key, more in stated.beyond(marks, "marks")}

    def add(self, row: Row, survey: int, count: int) -> int:
        """The position of the row's group."""
        self.unlabelled += not _label(row) and count > 0
        group = self._places.setdefault((survey, _label(row) or (row.place,)), len(self._places))
        self._listed[group] += count
        self._stated.read(group, row)
        return group

    def refuse_two_clusters(self, row: Row, survey: int, group: int) -> None:
        other, place = self._of_marks.setdefault((survey, row["id"]), (group, row.place))
        if other != group:
            raise row.error(
                f"mark {row['id']!r} is in two clusters in survey {row['occasion']!r}; the other "
                f"is in row {place}. If a survey can count an animal again, give --repeats"
            )

    def unlisted(self) -> Iterator[tuple[int, int]]:
        """Surveys with the animals that only a cluster_size shows. They are unmarked."""
        surveys = [survey for survey, _ in self._places]
        for group, more in self._stated.beyond(self._listed, "listed animals"):
            self._listed[group] += more
            yield surveys[group], more

    def lookalikes(self) -> list[str]:
        """A note on the first survey in which two labels may be one."""
        labels: dict[int, list[str]] = {}
        for survey, label in self._places:
            labels.setdefault(survey, []).extend([label] if isinstance(label, str) else [])
        notes = (ids.lookalikes(each, "clusters", "groups") for each in labels.values())
        return next(filter(None, notes), [])

    def groups(self, of_encounters: list[int]) -> Groups:
        return Groups(
            np.array([survey for survey, _ in self._places], np.int64),
            np.array([self._listed[group] for group in range(len(self._places))], np.int64),
            np.array(of_encounters, np.int64),
            self.rostered,
            self.known_sizes,
        )


def short_of_roster(encounters: Encounters) -> list[str]:
    """The clusters that were seen in a group smaller than the roster's size."""
    if (groups := encounters.groups) is None:
        return []
    labels = (groups.rostered.get(mark, "") for mark in encounters.marks.tolist())
    pairs = zip(labels, groups.sizes[groups.of_encounters].tolist(), strict=True)
    return sorted({label for label, size in pairs if size < groups.known_sizes.get(label, 0)})
