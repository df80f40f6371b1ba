"""The marks that were never seen. Under p(M) ∝ 1 / M they are negative binomial, given the rest."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference.posterior import Draws
from bayes_resight.resight.models.period_totals import PeriodTotals

_PRECISION = 1e-4  # Of a quantile of N, as a share of it.


@dataclass(frozen=True, eq=False)
class UnseenMarks:
    """The last axis of each array is the period. `room` is what the marks released leave."""

    seen: Ints
    ever_read: Floats
    room: Floats

    @classmethod
    def of(cls, totals: PeriodTotals, missed: Floats) -> Self:
        """From draws of the chance that a mark is never read."""
        seen = np.maximum(totals.listed_marks, 1)
        room = np.where(totals.released > 0, totals.released - seen, np.inf)
        has_any = totals.marks_unknown & (totals.listed_marks > 0)
        return cls(seen, np.clip(1 - missed, 1e-9, 1), np.where(has_any, room, 0))

    def draw(self, rng: np.random.Generator) -> Ints:
        unseen = rng.negative_binomial(self.seen, self.ever_read) * (self.room > 0)
        if (too_many := unseen > self.room).any():  # These are drawn again, within the room.
            arrays = np.broadcast_arrays(self.seen, self.ever_read, self.room)
            beyond = UnseenMarks(*(each[too_many] for each in arrays))
            unseen[too_many] = beyond._quantiles(rng.random(too_many.sum()))
        return np.asarray(unseen)

    def chance_of_at_most(self, counts: Floats) -> Floats:
        """For each draw."""
        whole = np.minimum(np.floor(counts), self.room)
        chances = special.betainc(self.seen, whole.clip(min=0) + 1, self.ever_read)
        if np.isfinite(self.room).any():
            in_room = special.betainc(self.seen, self.room.clip(max=1e15) + 1, self.ever_read)
            # Where even the chance of the whole room underflows, the room is full.
            chances = np.where(in_room > 0, chances / in_room.clip(min=1e-300), whole == self.room)
        return np.where(whole < 0, 0, chances)

    def _quantiles(self, probabilities: Floats) -> Floats:
        """By bisection, where the room is finite."""
        too_few, enough = np.full(len(probabilities), -1.0), self.room
        while (enough - too_few > 1).any():
            middle = (too_few + enough + 1) // 2
            suffices = self.chance_of_at_most(middle) >= probabilities
            too_few, enough = (
                np.where(suffices, too_few, middle),
                np.where(suffices, middle, enough),
            )
        return enough


@dataclass(frozen=True, eq=False)
class WithUnseenMarks(Draws):
    """Draws of `others` plus the `unseen`, whose quantiles take the law of those in their place."""

    others: Floats
    unseen: UnseenMarks

    def quantile(self, probability: float) -> float:
        def excess(value: float) -> float:
            return float(self.unseen.chance_of_at_most(value - self.others).mean() - probability)

        # The draws put it within this range nearly always, and otherwise the range is widened.
        margin = 3 * np.sqrt(probability * (1 - probability) / self.values.size)
        near = np.clip([probability - margin, probability + margin], 0, 1)
        low, high = np.quantile(self.values, near, method="inverted_cdf")
        low, step = low - 1, high - low + 1
        while excess(low) >= 0:
            low -= step
        while excess(high) < -1e-12:
            high, step = high + step, 2 * step
        if not self._is_whole:
            return float(optimize.brentq(excess, low, high, rtol=_PRECISION))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if excess(middle) >= 0 else (middle, high)
        return int(high)
