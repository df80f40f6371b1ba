"""The marks and the totals of each survey, from the grid of one period."""

from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import Survey


def marks_present(grid: SightingGrid) -> Ints:
    """In each survey. Marks that are known only by their number are present throughout."""
    return np.asarray(grid.presence().sum(axis=0) + grid.periods[0].unlisted_marks, np.int64)


def with_survey_totals(grid: SightingGrid) -> SightingGrid:
    """With the totals of each survey, where it lacks them but has all their parts."""
    period, surveys = grid.periods[0], grid.surveys
    size = len(surveys.labels)
    marked = _marked_by_survey(grid)
    if any(surveys.totals) or marked is None or len(period.unmarked_by_survey) != size:
        return grid
    available = marks_present(grid).tolist() if period.marks_known else [None] * size
    rows = zip(surveys.labels, available, marked, period.unmarked_by_survey, strict=True)
    return replace(grid, surveys=replace(surveys, totals=tuple(Survey(*row) for row in rows)))


def _marked_by_survey(grid: SightingGrid) -> list[int] | None:
    """None unless every sighting of a mark, read or not, has its survey."""
    period, detections = grid.periods[0], grid.detections
    if not grid.has_counts_by_survey:
        return None
    if period.unidentified_sightings and not period.unidentified_by_survey:
        return None
    read = np.bincount(detections.survey, detections.times, minlength=len(grid.surveys.labels))
    return [int(total) for total in read + (period.unidentified_by_survey or 0)]
