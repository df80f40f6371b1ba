"""The summaries of a closed population's captures that its estimators need."""

from dataclasses import dataclass

import numpy as np

from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedCounts:
    """The totals of each occasion that had a survey."""

    labels: list[str]
    caught: Floats  # n
    recaught: Floats  # m, those of n that had a mark.
    at_large: Floats  # M, the marked animals in the population just before the occasion.
    removed: Floats  # The animals lost on capture on all earlier occasions.

    @classmethod
    def of(cls, data: CaptureData) -> "ClosedCounts":
        """From histories or from a summary table."""
        counts = counts_of(data)
        surveyed = np.arange(data.occasions)
        if isinstance(data, Histories):
            surveyed = surveyed[data.surveyed]
        lost = counts.caught - counts.released
        lost_earlier = np.cumsum(lost) - lost
        return cls(
            labels=[data.labels[occasion] for occasion in surveyed],
            caught=counts.caught[surveyed].astype(float),
            recaught=counts.marked[surveyed].astype(float),
            at_large=counts.marks_at_large[surveyed].astype(float),
            removed=lost_earlier[surveyed].astype(float),
        )

    @property
    def occasions(self) -> int:
        """The occasions that had a survey."""
        return len(self.labels)

    @property
    def first_captures(self) -> Floats:
        """The unmarked animals caught on each occasion."""
        return self.caught - self.recaught

    @property
    def animals(self) -> float:
        """The distinct animals caught."""
        return float(self.first_captures.sum())

    @property
    def is_removal_study(self) -> bool:
        """Whether every animal caught was removed, so that none could be caught again."""
        return not self.at_large.any()

    @property
    def never_recaught(self) -> bool:
        """Whether marked animals were at large, and none of them was caught."""
        return not self.is_removal_study and not self.recaught.any()


def capture_frequencies(data: Histories) -> Floats:
    """The animals caught once, twice and so on, up to the number of surveys.

    An animal lost before the last survey had fewer chances than the others, and is left out.
    """
    surveys = np.flatnonzero(data.surveyed)
    stayed = ~data.lost | (data.last == surveys[-1])
    times_caught = data.captures[stayed].sum(axis=1)
    frequencies = np.bincount(times_caught, weights=data.freq[stayed], minlength=len(surveys) + 1)
    return frequencies[1:].astype(float)


def has_two_samples(data: CaptureData) -> bool:
    """Whether just two occasions had a survey."""
    return ClosedCounts.of(data).occasions == 2


def has_more_samples(data: CaptureData) -> bool:
    """Whether the study is not one of two samples."""
    return not has_two_samples(data)
