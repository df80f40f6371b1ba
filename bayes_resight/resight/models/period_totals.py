"""The totals of several periods, as arrays."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.resight.data.periods import SightingPeriods


@dataclass(frozen=True, eq=False)
class PeriodTotals:
    """Each array has a value for each period."""

    labels: list[str]
    listed_marks: Ints
    known_alive: Ints
    marked_sightings: Ints
    repeat_sightings: Ints
    unread_sightings: Ints
    unmarked_sightings: Ints
    marks_unknown: Flags
    surveys: Floats  # All 1, unless every period has its number of surveys.
    has_counts: bool  # Whether each mark's sightings are known, and not just their total.

    @classmethod
    def of(cls, data: SightingPeriods) -> "PeriodTotals":
        periods = list(data.periods.values())

        def column(name: str) -> Ints:
            return np.array(list(map(attrgetter(name), periods)), np.int64)

        surveys = np.array([each.once_per_survey or len(each.surveys) for each in periods], float)
        return cls(
            labels=list(data.periods),
            listed_marks=column("least_marks"),
            known_alive=column("known_alive"),
            marked_sightings=column("marked_sightings"),
            repeat_sightings=column("repeat_sightings"),
            unread_sightings=column("unidentified_sightings"),
            unmarked_sightings=column("unmarked_sightings"),
            marks_unknown=np.array([not period.marks_known for period in periods]),
            surveys=surveys if surveys.all() else np.ones(len(periods)),
            has_counts=periods[0].counts is not None,
        )

    @property
    def bounding_sightings(self) -> Ints:
        """Those that bound N from above: marked ones, or repeats where the marks are unknown."""
        return np.where(self.marks_unknown, self.repeat_sightings, self.marked_sightings)

    def labels_where(self, condition: Flags) -> list[str]:
        return [self.labels[period] for period in np.flatnonzero(condition)]
