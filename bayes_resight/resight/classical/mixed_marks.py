"""One period's marks, collapsed to the classes that a likelihood cannot tell apart."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.formulas.cells import distinct
from bayes_resight.resight.likelihood.design import PeriodCells
from bayes_resight.resight.likelihood.period_tables import PeriodTable


@dataclass(frozen=True, eq=False)
class MarkClasses:
    """A class has the marks of one `profile` that were `present` for the same surveys.

    A tally has those of one class that were seen equally often.
    """

    profile: Ints
    present: Flags  # By class and column.
    marks: Floats
    class_of_tally: Ints
    count_of_tally: Ints
    marks_in_tally: Floats

    @classmethod
    def of(cls, table: PeriodTable, cells: PeriodCells) -> Self:
        if not table.has_counts:
            return cls._of_batch(table.marks_present)
        rows = len(table.counts)
        profiles = cells.profile_of_marks[:rows]
        changing = table.present[:, ~table.present.all(axis=0)]
        first, class_of_mark = distinct([profiles, *changing.T], rows)
        first_of_tally, tally_of_mark = distinct([class_of_mark, table.counts], rows)
        return cls(
            profile=profiles[first],
            present=table.present[first],
            marks=np.bincount(class_of_mark).astype(float),
            class_of_tally=class_of_mark[first_of_tally],
            count_of_tally=table.counts[first_of_tally],
            marks_in_tally=np.bincount(tally_of_mark).astype(float),
        )

    @classmethod
    def _of_batch(cls, marks_present: Floats) -> Self:
        """Such animals are alike, so it matters neither which marks were present nor which seen."""
        levels = np.unique(marks_present)
        marks, zeros = np.diff(levels, prepend=0), np.zeros(len(levels), np.int64)
        present = marks_present >= levels[:, None]
        return cls(zeros, present, marks, np.arange(len(levels)), zeros, marks)


def sightings_by_cell(table: PeriodTable, cells: PeriodCells) -> Floats | None:
    """The marks read, by profile and kind of survey, or None if their surveys are not known."""
    sightings = np.zeros(cells.cells.shape)
    if not table.has_counts:
        sightings[0] = np.bincount(cells.kind_of_surveys, table.data.survey_columns().marked_seen)
    elif table.data.grid.has_counts_by_survey:
        seen = table.data.grid.detections
        at = cells.profile_of_marks[seen.mark], cells.kind_of_surveys[seen.survey]
        np.add.at(sightings, at, seen.times)
    elif sightings.shape[1] == 1:
        np.add.at(sightings[:, 0], cells.profile_of_marks[: len(table.counts)], table.counts)
    else:
        return None
    return sightings
