"""How many marks and how much effort a wanted precision needs."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.options import DEFAULT_SEED
from bayes_resight.core.simulated import within
from bayes_resight.core.wording import counted
from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.runner import run, spread

DESIGNS = ("resight", "closed", "robust")
_SHARES_MARKED = (0.05, 0.1, 0.2, 0.4)
_MOST_PER_ANIMAL, _MOST_OCCASIONS = 30, 30
_PILOT_REPLICATES = 30


@dataclass(frozen=True)
class Effort:
    """The least effort that reaches the precision, or the most that was tried if none does.

    `half_width` is the interval's, over N, that the wanted share of simulated surveys stays within.
    """

    design: Mapping[str, float]
    reaches: bool
    half_width: float | None
    coverage: float | None
    relative_bias: float | None


@dataclass(frozen=True, repr=False)
class Plan:
    """`options` has one `Effort` for each number of marks, or each capture probability."""

    design: str
    method: str
    abundance: int
    precision: float
    assurance: float
    level: float
    options: tuple[Effort, ...]
    expectations: tuple[Mapping[str, Any], ...]
    advice: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": 1, **asdict(self)}

    def __repr__(self) -> str:
        from bayes_resight.studies.text import plan_text

        return plan_text(self.to_dict())


def plan(
    abundance: int,
    *,
    precision: float = 0.25,
    design: str = "resight",
    marks: Sequence[int] | int = (),
    marks_known: bool = True,
    sightings: int | None = None,
    capture: Sequence[float] | float = (),
    periods: int = 3,
    survival: float = 0.7,
    heterogeneity: float = 0.0,
    method: str | None = None,
    assurance: float = 0.8,
    level: float = DEFAULT_LEVEL,
    replicates: int = 400,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
) -> Plan:
    """Search by simulation for the effort at which intervals are within ± `precision` of N.

    `abundance` is your guess of N, and `assurance` the share of surveys that must be that precise.
    For "resight" the effort is the sightings, for each of `marks`; `sightings` is a number to judge
    by the criteria of Arnason et al. For "closed" and "robust" it is the occasions in a period, for
    each `capture` probability. `heterogeneity` is the SD of the animals' log rates or logits.
    """
    require_choice("design", design, DESIGNS)
    within("abundance", abundance, 5, 1_000_000, whole=True)
    within("precision", precision, 0.001, 10)
    within("assurance", assurance, 0.01, 0.99)
    marks = [marks] if isinstance(marks, int) else list(marks)
    chances = [capture] if isinstance(capture, int | float) else list(capture)
    settings: dict[str, Any] = {"abundance": abundance, "heterogeneity": heterogeneity}
    expectations: list[dict[str, Any]] = []
    if design == "resight":
        if chances:
            raise DataError("--capture is for --design closed or robust.")
        marks = marks or sorted(
            {min(max(round(share * abundance), 6), abundance - 1, 2000) for share in _SHARES_MARKED}
        )
        method = method or ("bowden" if marks_known else "arnason")
        settings["marks_known"] = marks_known
        choices: list[dict[str, float]] = [{"marks": count} for count in marks]
        effort, efforts = "sightings", _round_numbers(10, min(_MOST_PER_ANIMAL * abundance, 10**7))
    else:
        if marks or sightings is not None or not marks_known:
            raise DataError("--marks, --sightings and --marks-unknown are for --design resight.")
        closed = "jackknife" if heterogeneity else "mt"
        method = method or (closed if design == "closed" else "pollock")
        settings |= {"periods": periods, "survival": survival} if design == "robust" else {}
        choices = [{"capture": chance} for chance in chances or (0.1, 0.2, 0.3)]
        effort, efforts = "occasions", list(range(2, _MOST_OCCASIONS + 1))
    arm = Arm(method=method, options={"closed": closed} if method == "pollock" else {})
    search = _Search(
        design, arm, settings, effort, efforts, precision, assurance, level, replicates, seed
    )
    found = {
        tuple(choice.items()): least
        for choice, least in spread(search, choices, len(choices), workers)
    }
    options = tuple(found[tuple(choice.items())] for choice in choices)
    if design == "resight":
        if sightings is not None:
            within("sightings", sightings, 1, 10**9, whole=True)
        expectations = [
            arnason_criteria(abundance, count, sightings or int(option.design[effort]))
            for count, option in zip(marks, options, strict=True)
        ]
    advice = _advice(design, options, level, replicates, heterogeneity, periods)
    return Plan(
        design,
        method,
        abundance,
        precision,
        assurance,
        level,
        options,
        tuple(expectations),
        tuple(advice),
    )


def arnason_criteria(abundance: int, marks: int, sightings: int) -> dict[str, Any]:
    """Equation 4 of Arnason et al. (1991), who ask for E(m′) > 5 and E(m) > 2 E(m′)."""
    from scipy.optimize import brentq

    def expected(count: float) -> tuple[float, float]:
        return count * marks / abundance, -marks * math.expm1(-count / abundance)

    marked, distinct = expected(sightings)
    least = None
    if marks > 5:
        twice_each = brentq(lambda rate: rate + 2 * math.expm1(-rate), 1, 2)
        least = math.floor(abundance * max(twice_each, -math.log1p(-5 / marks))) + 1
    return {
        "marks": marks,
        "sightings": sightings,
        "expected_marked_sightings": marked,
        "expected_marks_seen": distinct,
        "acceptable": distinct > 5 and marked > 2 * distinct,
        "least_acceptable_sightings": least,
    }


def _round_numbers(lowest: int, highest: int) -> list[int]:
    """Numbers of two figures, about 5% apart."""
    steps = range(math.ceil(math.log(highest / lowest) / 0.05) + 1)
    return sorted(
        {min(int(float(f"{lowest * math.exp(0.05 * step):.2g}")), highest) for step in steps}
    )


@dataclass(frozen=True)
class _Search:
    design: str
    arm: Arm
    settings: Mapping[str, Any]
    effort: str
    efforts: Sequence[int]
    precision: float
    assurance: float
    level: float
    replicates: int
    seed: int

    def __call__(self, choice: Mapping[str, float]) -> Effort:
        """A rough bisection, then steps with all the replicates. Every trial has the same seed."""

        @cache
        def trial(place: int, replicates: int = self.replicates) -> Effort:
            return self._try({**choice, self.effort: self.efforts[place]}, replicates)

        last, pilot = len(self.efforts) - 1, min(self.replicates, _PILOT_REPLICATES)
        place = bisect_left(range(last), True, key=lambda each: trial(each, pilot).reaches)
        while place < last and not trial(place).reaches:
            place += 1
        while place > 0 and trial(place).reaches and trial(place - 1).reaches:
            place -= 1
        return trial(place)

    def _try(self, design: Mapping[str, float], replicates: int) -> Effort:
        settings = {**self.settings, **design}
        scenario = Scenario(
            name="to plan", simulator=self.design, settings=settings, arms=[self.arm]
        )
        study = Study(
            name="plan",
            scenarios=[scenario],
            replicates=replicates,
            seed=self.seed,
            level=self.level,
        )
        result = run(study, workers=1)
        (row,), (tally,) = result.rows, result._tallies.values()
        lacking = row["fits"] * self.settings.get("periods", 1) - tally.lengths.total()
        half_width = tally.length_quantile(self.assurance, lacking) / 2
        return Effort(
            design,
            half_width <= self.precision,
            half_width if math.isfinite(half_width) else None,
            row["coverage"],
            row["relative_bias"],
        )


def _advice(
    design: str,
    options: Sequence[Effort],
    level: float,
    replicates: int,
    heterogeneity: float,
    periods: int,
) -> list[str]:
    advice = []
    margin = 0.02 + 2 * math.sqrt(level * (1 - level) / replicates)
    if short := sum(
        option.reaches and (option.coverage or 0) < level - margin for option in options
    ):
        advice.append(
            f"In {counted(short, 'option')} the interval is short enough but misses N too often. "
            "Prefer one with good coverage, or another --method."
        )
    if not all(option.reaches for option in options):
        limit = "more marks" if design == "resight" else "a higher capture probability"
        advice.append(
            f"Where the precision is not reached, more effort is no cure: it takes {limit}."
        )
    if not heterogeneity:
        advice.append(
            "These animals are all alike, which real ones seldom are. Try --heterogeneity 0.5 "
            "before you commit to a design."
        )
    if design != "resight":
        advice.append(
            "Pollock (1982) asks for 5 to 10 occasions in a closed period, with a mean capture "
            "probability of at least 0.1, and for 3 such periods in a robust design."
        )
        if design == "robust" and periods < 3:
            advice.append(f"With {counted(periods, 'period')}, survival cannot be estimated.")
    return advice
