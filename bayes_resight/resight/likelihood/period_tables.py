"""Each period's sightings as arrays by mark and by survey, whatever the file had."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.marks import stand_in
from bayes_resight.resight.data.periods import SightingPeriods, periods_of
from bayes_resight.resight.data.sightings import Sightings

UNLISTED = -1  # The position of a mark or a survey that the grid does not list.


@dataclass(frozen=True, eq=False)
class PeriodTable:
    """One closed population. Its `label` is None if it is the only one.

    A column is one of the grid's `surveys`. A last one stands for any surveys that are not listed,
    so each column has a `size`. A row is one of the roster's `marks`. Batch marks have no rows, and
    where the number of marks is unknown only those that were seen have one.
    """

    label: str | None
    data: Sightings
    surveys: Ints
    size: Floats
    marks: Ints
    names: list[str]
    counts: Ints
    present: Flags  # By mark and column.
    marks_present: Floats
    # The sightings in each column, or None if only their total is known.
    read: Floats | None
    unread: Floats | None
    unmarked: Floats | None
    marked: Floats | None  # Read or not.

    @classmethod
    def of(cls, label: str | None, data: Sightings, study: SightingGrid, position: int) -> Self:
        grid = data.grid
        period, listed = grid.periods[0], len(grid.surveys.labels)
        unlisted = max((period.once_per_survey or 1) - listed, 0)
        size = np.append(np.ones(listed), unlisted) if unlisted else np.ones(listed)

        def in_columns(values: object) -> Floats:
            return np.append(np.asarray(values, float), np.zeros(len(size) - listed))

        names = list(grid.spans.names)
        names += [stand_in(number + 1) for number in range(period.unlisted_marks)]
        marks, counts = np.full(len(names), UNLISTED), np.zeros(len(names), np.int64)
        on_roster = len(grid.spans.names)
        marks[:on_roster] = study.spans.mark[study.spans.period == position]
        counts[:on_roster] = grid.spans.sightings
        present = np.ones((len(names), len(size)), bool)
        present[:on_roster, :listed] = grid.presence()
        marks_present = present.sum(axis=0).astype(float)

        read = unread = unmarked = marked = None
        if grid.has_counts_by_survey:
            read = in_columns(np.bincount(grid.detections.survey, grid.detections.times, listed))
        if totals := [each for each in grid.surveys.totals if each is not None]:
            unmarked = in_columns([each.unmarked_seen for each in totals])
            marked = in_columns([each.marked_seen for each in totals])
            if read is None and not period.unidentified_sightings:
                read = marked
            unread = None if read is None else marked - read
            if not period.has_counts:
                marks_present = in_columns([each.marked_available for each in totals])
                marks_present[listed:] = marks_present.max()
        else:
            if period.unmarked_by_survey:
                unmarked = in_columns(period.unmarked_by_survey)
            if period.unidentified_by_survey:
                unread = in_columns(period.unidentified_by_survey)
            elif not period.unidentified_sightings:
                unread = np.zeros(len(size))
            marked = read if read is None or unread is None else read + unread

        surveys = np.full(len(size), UNLISTED)
        surveys[:listed] = np.flatnonzero(study.surveys.period == position)
        by_survey = read, unread, unmarked, marked
        return cls(
            label, data, surveys, size, marks, names, counts, present, marks_present, *by_survey
        )

    @property
    def has_counts(self) -> bool:
        """Whether marks were told apart."""
        return self.data.grid.periods[0].has_counts

    @property
    def unread_sightings(self) -> int:
        return self.data.grid.periods[0].unidentified_sightings

    @property
    def lists_surveys(self) -> bool:
        return bool(self.surveys[0] != UNLISTED)


def period_tables(data: Sightings | SightingPeriods) -> list[PeriodTable]:
    """In the order of the periods."""
    return [
        PeriodTable.of(label, period, data.grid, position)
        for position, (label, period) in enumerate(periods_of(data).items())
    ]
