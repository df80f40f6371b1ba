"""What a log adds to the totals: when each mark was seen, and in what company."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.encoding import saved_as


@saved_as("groups")
@dataclass(frozen=True, eq=False)
class Groups:
    """Each sighting of a group has a survey and a size. `of_encounters` places the marks in them.

    `rostered` gives the cluster of a mark, by its position, and `known_sizes` those of clusters.
    """

    surveys: Ints
    sizes: Ints
    of_encounters: Ints
    rostered: Mapping[int, str] = field(default_factory=dict)
    known_sizes: Mapping[str, int] = field(default_factory=dict)


@saved_as("encounters")
@dataclass(frozen=True, eq=False)
class Encounters:
    """The positions of a survey and of a mark, for each time that one saw the other."""

    surveys: Ints
    marks: Ints
    groups: Groups | None = None

    def table(self, marks: int, surveys: int) -> Flags:
        seen = np.zeros((marks, surveys), bool)
        seen[self.marks, self.surveys] = True
        return seen
