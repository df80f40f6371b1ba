"""The summaries of a closed population's captures that its estimators need."""

from dataclasses import dataclass

import numpy as np

from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class ClosedCounts:
    """For each occasion surveyed: those caught, recaught, marked and at large, and lost before."""

    labels: list[str]
    caught: Floats
    recaught: Floats
    at_large: Floats
    removed: Floats

    @classmethod
    def of(cls, data: CaptureData) -> "ClosedCounts":
        counts = counts_of(data)
        kept = np.flatnonzero(
            data.surveyed if isinstance(data, Histories) else np.ones(data.occasions)
        )
        lost = counts.caught - counts.released
        columns = counts.caught, counts.marked, counts.marks_at_large, np.cumsum(lost) - lost
        return cls(
            [data.labels[j] for j in kept], *(column[kept].astype(float) for column in columns)
        )

    @property
    def animals(self) -> float:
        return float((self.caught - self.recaught).sum())

    @property
    def never_recaught(self) -> bool:
        """Marked animals were at large and none was caught. A removal study has none at large."""
        return bool(self.at_large.any() and not self.recaught.any())


def capture_frequencies(data: Histories) -> Floats:
    """f_k from k = 1: the animals caught k times, among those that were never lost early."""
    followed = ~data.lost | (data.last == np.flatnonzero(data.surveyed)[-1])
    times = data.captures[followed].sum(axis=1)
    return np.bincount(times, data.freq[followed], int(data.surveyed.sum()) + 1)[1:].astype(float)


def has_two_samples(data: CaptureData) -> bool:
    return len(ClosedCounts.of(data).labels) == 2


def has_more_samples(data: CaptureData) -> bool:
    return not has_two_samples(data)
