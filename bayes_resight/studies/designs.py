"""The surveys that can be planned: what a planner chooses in each, and what its effort is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_resight.capture.simulators.trapping import MOST_PERIODS, most_occasions
from bayes_resight.core.counting import require_whole
from bayes_resight.core.wording import counted
from bayes_resight.resight.simulators.sighting import MOST_SIGHTINGS
from bayes_resight.studies.definition import Arm, Scenario

_USUAL_SHARES_MARKED = (0.05, 0.1, 0.2, 0.4)
_LEAST_USUAL_MARKS = 6  # Arnason et al. ask that more than 5 be seen.
_MOST_USUAL_MARKS = 2_000
_LEAST_SIGHTINGS = 10
_MOST_SIGHTINGS_AN_ANIMAL = 30
_STEP_IN_LOG_SIGHTINGS = 0.05

_USUAL_CAPTURE = (0.1, 0.2, 0.3)
_LEAST_OCCASIONS = 2
_MOST_OCCASIONS = 30
_NEARLY_ALL = 0.9
_POLLOCKS_MINIMUM = (
    "Pollock (1982) asks for 5 to 10 occasions in a closed period, with a mean capture probability "
    "of at least 0.1, and for 3 such periods in a robust design."
)


@dataclass(frozen=True, kw_only=True)
class SurveyDesign:
    """A simulator with two settings left open. For each of `choices`, a plan finds an effort."""

    simulator: str
    description: str  # Of its data, for an error.
    settings: Mapping[str, Any]
    periods: int = 1
    choice_name: str
    choices: Sequence[float]
    effort_name: str
    efforts: Sequence[int]  # In rising order.
    usual_method: str
    method_options: Mapping[str, Any] = field(default_factory=dict)  # For a method that takes them.
    cure: str  # What helps where no effort does.
    catches_nearly_all: Callable[..., bool] | None = None  # It takes the two open settings.
    advice: tuple[str, ...] = ()

    def open_settings(self, choice: float, effort: int) -> dict[str, float]:
        return {self.choice_name: choice, self.effort_name: effort}

    def scenario(self, choice: float, effort: int, arms: Sequence[Arm] = ()) -> Scenario:
        settings = {**self.settings, **self.open_settings(choice, effort)}
        return Scenario(name="plan", simulator=self.simulator, settings=settings, arms=arms)


def resight_design(
    abundance: int, heterogeneity: float, marks: Sequence[int], *, marks_known: bool
) -> SurveyDesign:
    """The sightings that each number of marks needs."""
    for count in marks:  # With every animal marked, there is nothing to estimate.
        require_whole("marks", count, 1, abundance - 1)
    most_sightings = min(_MOST_SIGHTINGS_AN_ANIMAL * abundance, MOST_SIGHTINGS)
    description = "one period's total sightings of each mark"
    if not marks_known:
        description += " with --marks-unknown"
    return SurveyDesign(
        simulator="resight",
        description=description,
        settings={
            "abundance": abundance,
            "heterogeneity": heterogeneity,
            "marks_known": marks_known,
        },
        choice_name="marks",
        choices=marks or _usual_marks(abundance),
        effort_name="sightings",
        efforts=_round_numbers(_LEAST_SIGHTINGS, most_sightings),
        usual_method="bowden" if marks_known else "arnason",
        cure="more marks",
    )


def closed_design(abundance: int, heterogeneity: float, capture: Sequence[float]) -> SurveyDesign:
    """The occasions that each capture probability needs."""
    return SurveyDesign(
        simulator="closed",
        description="the capture histories of a closed population",
        settings={"abundance": abundance, "heterogeneity": heterogeneity},
        choice_name="capture",
        choices=capture or _USUAL_CAPTURE,
        effort_name="occasions",
        efforts=_occasions(abundance, periods=1),
        usual_method="jackknife" if heterogeneity else "mt",
        cure="a higher capture probability",
        catches_nearly_all=_catches_nearly_all,
        advice=(_POLLOCKS_MINIMUM,),
    )


def robust_design(
    abundance: int, heterogeneity: float, capture: Sequence[float], *, periods: int, survival: float
) -> SurveyDesign:
    """The closed design, repeated in each of several periods."""
    require_whole("periods", periods, 2, MOST_PERIODS)
    closed = closed_design(abundance, heterogeneity, capture)
    advice = closed.advice
    if periods < 3:
        advice += (f"With {counted(periods, 'period')}, survival cannot be estimated.",)
    return replace(
        closed,
        simulator="robust",
        description=f"the capture histories of a robust design with {periods} periods",
        settings={**closed.settings, "periods": periods, "survival": survival},
        periods=periods,
        efforts=_occasions(abundance, periods),
        usual_method="pollock",
        method_options={"closed": closed.usual_method},
        advice=advice,
    )


def _catches_nearly_all(capture: float, occasions: int) -> bool:
    return 1 - (1 - capture) ** occasions > _NEARLY_ALL


def _usual_marks(abundance: int) -> list[int]:
    most = min(abundance - 1, _MOST_USUAL_MARKS)
    wanted = (max(round(share * abundance), _LEAST_USUAL_MARKS) for share in _USUAL_SHARES_MARKED)
    return sorted({min(marks, most) for marks in wanted})


def _round_numbers(least: int, most: int) -> list[int]:
    """Numbers of two figures, about 5% apart."""
    steps = math.ceil(math.log(most / least) / _STEP_IN_LOG_SIGHTINGS)
    numbers = set()
    for step in range(steps + 1):
        exact = least * math.exp(_STEP_IN_LOG_SIGHTINGS * step)
        two_figures = int(float(f"{exact:.2g}"))
        numbers.add(min(two_figures, most))
    return sorted(numbers)


def _occasions(abundance: int, periods: int) -> range:
    """The least is always tried, so that the simulator can refuse a study that is too large."""
    most = min(_MOST_OCCASIONS, most_occasions(abundance, periods))
    return range(_LEAST_OCCASIONS, max(most, _LEAST_OCCASIONS) + 1)
