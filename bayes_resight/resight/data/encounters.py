"""What a log adds to the totals: when each mark was seen, and in what company."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.encoding import saved_as


@saved_as("groups")
@dataclass(frozen=True, eq=False)
class Groups:
    """The groups that were seen in one period, each with its survey and its size.

    `of_encounters` has the group of each encounter. `rostered` gives the cluster that the roster
    puts a mark in, by the mark's position, and `known_sizes` the roster's sizes of clusters.
    """

    surveys: Ints
    sizes: Ints
    of_encounters: Ints
    rostered: Mapping[int, str] = field(default_factory=dict)
    known_sizes: Mapping[str, int] = field(default_factory=dict)


@saved_as("encounters")
@dataclass(frozen=True, eq=False)
class Encounters:
    """The positions of a survey and of a mark, for each survey of one period that saw a mark."""

    surveys: Ints
    marks: Ints
    groups: Groups | None = None

    def table(self, marks: int, surveys: int) -> Flags:
        """Whether each mark was seen in each survey."""
        seen = np.zeros((marks, surveys), bool)
        seen[self.marks, self.surveys] = True
        return seen
