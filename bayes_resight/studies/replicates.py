"""One task of a study: a batch of replicates of one scenario, scored by the users' own methods."""

import threading
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import DataError, UnsuitableDataError, silenced
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Formulas, Method
from bayes_resight.core.options import Settings
from bayes_resight.core.result import Result
from bayes_resight.core.simulated import EmptySurveyError, Simulated
from bayes_resight.studies.definition import Arm, Scenario
from bayes_resight.studies.simulators import SIMULATORS
from bayes_resight.studies.tally import Outcome, Tally

_DRAWS_IF_EXACT = 4  # An exact posterior's summary does not use its draws.
_MOST_REMEMBERED = 5_000
_remembered: dict[Hashable, tuple[Estimate, ...]] = {}
# PyTensor's functions and Python's warning filters belong to a process, not to a thread.
_one_task_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Task:
    """`stream` picks the random numbers. Slow methods get only a population's first sampling."""

    key: str
    scenario: Scenario
    stream: tuple[int, int]
    replicates: range
    level: float
    is_slow: bool


def simulate(scenario: Scenario, rng: np.random.Generator) -> list[Simulated[Any]]:
    try:
        drawn = SIMULATORS[scenario.simulator].draw(rng, **scenario.settings)
    except EmptySurveyError:
        return []
    return drawn if isinstance(drawn, list) else [drawn]


def perform(task: Task) -> dict[str, dict[str, Any]]:
    """Each arm's tally. A replicate has its own stream, so every method sees the same data."""
    tallies = {arm.label: Tally() for arm in task.scenario.arms}
    seed, scenario = task.stream
    with _one_task_at_a_time, threadpool_limits(1), silenced():
        for replicate in task.replicates:
            rng = np.random.default_rng(
                np.random.SeedSequence(seed, spawn_key=(scenario, replicate))
            )
            runs = simulate(task.scenario, rng)[: 1 if task.is_slow else None]
            options = {"level": task.level, "random_seed": int(rng.integers(2**32))}
            fitters = [_Fitter(task.scenario, run, options) for run in runs]
            for arm in task.scenario.arms:
                tally = tallies[arm.label]
                tally.add(
                    [fitter.outcomes(arm, tally) for fitter in fitters] or [[]],
                    runs[0].facts if runs else {},
                )
    return {label: tally.saved() for label, tally in tallies.items()}


class _Fitter:
    """The fits to one simulated data set. Arms that ask for the same fit share it."""

    def __init__(self, scenario: Scenario, run: Simulated[Any], options: Mapping[str, Any]) -> None:
        self._scenario, self._run, self._options = scenario, run, options
        self._fits: dict[Hashable, Result] = {}

    def outcomes(self, arm: Arm, tally: Tally) -> list[Outcome]:
        run, method = self._run, arm.resolve(self._scenario.command)
        try:
            data = run.data if arm.within is None else run.data.within(arm.within)
            rows = self._rows(arm, method, data, tally)
        except UnsuitableDataError:
            rows = ()
        found = {
            row.period or arm.within: row
            for row in rows
            if (row.parameter, row.group) == (arm.parameter, None)
        }
        truths: dict[str | None, int] = {None: int(run.abundance[0])}
        if isinstance(run.data, Histories) and len(run.abundance) > 1:
            truths = dict(zip(run.data.periods, run.abundance.tolist(), strict=True))
            truths = {period: truths[period] for period in self._scored(arm, method)}
        blank = Estimate()
        return [
            Outcome(truth, (row := found.get(period, blank)).estimate, row.se, row.lower, row.upper)
            for period, truth in truths.items()
            if truth
        ]

    def _scored(self, arm: Arm, method: Method) -> Sequence[str]:
        """The periods for which the method ought to have an N."""
        periods: Sequence[str] = self._run.data.periods
        if arm.within is not None:
            return [arm.within]
        periods = periods[method.periods_with_n]
        return [period for period in periods if period in (self._scenario.periods or periods)]

    def _rows(self, arm: Arm, method: Method, data: Data, tally: Tally) -> Sequence[Estimate]:
        require(method.need, data, method.name)
        key = method.sufficient and (
            method.name,
            self._options["level"],
            repr(arm.options),
            method.sufficient(data),
        )
        if key in _remembered:
            return _remembered[key]
        kind = arm.kind(self._scenario.command)
        given = {"variants": False, **self._options}
        if not method.samples:
            given["draws"] = _DRAWS_IF_EXACT
        settings = _settings(kind, {**given, **arm.options})
        models = [dict(model) for model in arm.models] or method.models(settings)
        fits = [self._fit(kind, method, data, settings, model) for model in models]
        best = 0
        if len(fits) > 1:
            best = min(range(len(fits)), key=lambda place: _criterion(fits[place], arm.select))
        settings = _settings(kind, {**given, **arm.options, **arm.refit})
        result = self._fit(kind, method, data, settings, models[best])
        tally.counts["unconverged"] += not result.sampled_well
        if key:
            if len(_remembered) >= _MOST_REMEMBERED:
                _remembered.clear()
            _remembered[key] = result.estimates
        return result.estimates

    def _fit(
        self, kind: SurveyKind[Any], method: Method, data: Data, settings: Settings, model: Formulas
    ) -> Result:
        key = method.name, data.name, settings, tuple(model.items())
        if key not in self._fits:
            self._fits[key] = kind.fit(method, data, settings, model)
        return self._fits[key]


def _criterion(result: Result, name: str) -> float:
    if result.idata is not None:
        raise DataError(f"{result.method} takes one model in a study. Give each its own label.")
    value = result.maximum.criteria()[name] if result.maximum else None
    return np.inf if value is None else value


def _settings(kind: SurveyKind[Any], given: Mapping[str, Any]) -> Settings:
    """An arm may hold options of other kinds of survey, which have no effect."""
    offered = {option.name for option in kind.options}
    return Settings.of(kind.options, {name: given[name] for name in given if name in offered})
