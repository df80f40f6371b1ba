"""The search, by simulation, for the least effort that reaches a precision."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from bayes_resight.core.methods import Method
from bayes_resight.studies.definition import Arm, Study
from bayes_resight.studies.designs import SurveyDesign
from bayes_resight.studies.plan_result import Effort
from bayes_resight.studies.runner import tallies_of

_PILOT_REPLICATES = 30


def periods_with_n(method: Method, design: SurveyDesign) -> int:
    """How many of a design's periods the method can estimate. Only those are judged."""
    return len(range(design.periods)[method.periods_with_n])


@dataclass(frozen=True, kw_only=True)
class Search:
    """Every trial has the same seed, so that precision changes smoothly with effort."""

    design: SurveyDesign
    arm: Arm
    precision: float
    assurance: float
    level: float
    replicates: int
    seed: int

    def least_effort(self, choice: float) -> Effort:
        """A rough bisection with few replicates, then single steps with all of them."""
        efforts = self.design.efforts

        @cache
        def trial(step: int, replicates: int) -> Effort:
            return self._trial(choice, efforts[step], replicates)

        def pilot_reaches(step: int) -> bool:
            return trial(step, min(self.replicates, _PILOT_REPLICATES)).reaches

        def reaches(step: int) -> bool:
            return trial(step, self.replicates).reaches

        last = len(efforts) - 1
        step = _first_to_reach(efforts, pilot_reaches)
        while step < last and not reaches(step):
            step += 1
        while step > 0 and reaches(step) and reaches(step - 1):
            step -= 1
        return trial(step, self.replicates)

    def _trial(self, choice: float, effort: int, replicates: int) -> Effort:
        scenario = self.design.scenario(choice, effort, arms=[self.arm])
        study = Study(
            name="plan",
            scenarios=[scenario],
            replicates=replicates,
            seed=self.seed,
            level=self.level,
        )
        (tally,) = tallies_of(study, workers=1).values()

        # An interval that was due, and is missing or open above, counts as infinitely long.
        method = self.arm.resolve(scenario.command)
        intervals_due = tally.counts["fits"] * periods_with_n(method, self.design)
        unbounded = intervals_due - tally.lengths.total()
        half_width = tally.length_quantile(self.assurance, unbounded) / 2
        return Effort(
            design=self.design.open_settings(choice, effort),
            reaches=half_width <= self.precision,
            half_width=_if_finite(half_width),
            coverage=_if_finite(tally.mean("covered")),
            relative_bias=_if_finite(tally.mean("relative_error")),
        )


def _first_to_reach(efforts: Sequence[int], reaches: Callable[[int], bool]) -> int:
    """The place of the least effort that reaches the precision, or of the last if none does.

    An effort so great that every animal is caught leaves some methods without an interval, which
    leads a bisection astray. So before giving up, it doubles the effort from the least.
    """
    last = len(efforts) - 1
    step = bisect_left(range(last), True, key=reaches)
    if step < last:
        return step
    step = 0
    while step < last:
        if reaches(step):
            return bisect_left(range(step), True, key=reaches)
        step = bisect_left(efforts, 2 * efforts[step])
    return last


def _if_finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
