"""The totals of a survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError

MAX_MARKS = 100_000


@saved_as("survey")
@dataclass(frozen=True)
class Survey:
    """The totals of one survey. `marked_available` is None when it is not known."""

    label: str
    marked_available: int | None
    marked_seen: int
    unmarked_seen: int

    def __post_init__(self) -> None:
        for name in ("marked_seen", "unmarked_seen"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name))
        if self.marked_available is not None:
            available = whole_number(self.marked_available, "marked_available", MAX_MARKS)
            object.__setattr__(self, "marked_available", available)

    def check_marks(self, *, once_per_survey: bool) -> None:
        """Refuse a survey that saw more marks than exist."""
        if self.marked_available is None or self.marked_seen <= self.marked_available:
            return
        if once_per_survey or self.marked_available == 0:
            raise DataError(
                f"survey {self.label!r} saw more marks than exist: {self.marked_seen} seen, "
                f"{self.marked_available} available"
            )


class SurveyColumns(NamedTuple):
    """Survey totals as arrays. `seen` counts marked and unmarked sightings together."""

    labels: list[str]
    marks: Ints
    marked_seen: Ints
    seen: Ints

    @classmethod
    def of(cls, surveys: Sequence[Survey]) -> "SurveyColumns":
        """From surveys whose marks available are known."""
        marks = np.array([survey.marked_available for survey in surveys], np.int64)
        marked = np.array([survey.marked_seen for survey in surveys], np.int64)
        unmarked = np.array([survey.unmarked_seen for survey in surveys], np.int64)
        return cls([survey.label for survey in surveys], marks, marked, marked + unmarked)
