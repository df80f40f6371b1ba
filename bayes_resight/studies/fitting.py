"""Fitting a study's methods to one simulated data set, as the commands would."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from bayes_resight.capture.options import VARIANTS
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.methods import Formulas, Method
from bayes_resight.core.options import DRAWS, LEVEL, SEED, Settings
from bayes_resight.core.result import Result
from bayes_resight.core.simulated import Simulated
from bayes_resight.studies.definition import Arm, Scenario
from bayes_resight.studies.tally import Attempt

_DRAWS_IF_EXACT = 4  # An exact posterior's summary does not use its draws.
_MOST_REMEMBERED = 5_000


class _Answer(NamedTuple):
    """The little that a study needs of a result."""

    estimates: Sequence[Estimate] = ()
    sampled_well: bool = True


# Small surveys often repeat the totals on which an exact fit depends.
_exact_answers: dict[Hashable, _Answer] = {}


class Fitter:
    """The fits to one simulated data set. Arms that ask for the same fit share it."""

    def __init__(
        self, scenario: Scenario, simulated: Simulated[Any], level: float, seed: int
    ) -> None:
        self._scenario = scenario
        self._simulated = simulated
        self._level = level
        self._seed = seed
        self._results: dict[Hashable, Result] = {}

    def attempt(self, arm: Arm) -> Attempt:
        """The arm's estimates beside the truth. Data that it refuses give blank estimates."""
        method = arm.resolve(self._scenario.command)
        try:
            answer = self._answer(arm, method)
        except UnsuitableDataError:
            answer = _Answer()
        by_period = {
            row.period or arm.within: row
            for row in answer.estimates
            if row.parameter == arm.parameter and row.group is None
        }
        # Scores are shares of N, so a period without animals has none.
        truths = {period: n for period, n in self._truths(arm, method).items() if n > 0}
        estimates = [by_period.get(period, Estimate()) for period in truths]
        return Attempt(list(truths.values()), estimates, answer.sampled_well)

    def _truths(self, arm: Arm, method: Method) -> dict[str | None, int]:
        """The true N in each period for which the method ought to have an estimate."""
        abundance = self._simulated.abundance.tolist()
        if len(abundance) == 1:
            return {None: abundance[0]}
        periods = self._simulated.data.periods
        if arm.within is None:
            wanted = self._scenario.periods or periods
            scored = [period for period in periods[method.periods_with_n] if period in wanted]
        else:
            scored = [arm.within]
        return {period: abundance[periods.index(period)] for period in scored}

    def _answer(self, arm: Arm, method: Method) -> _Answer:
        data = self._simulated.data
        if arm.within is not None:
            data = data.within(arm.within)
        require(method.need, data, method.name)
        if method.sufficient is None:
            return self._fit_arm(arm, method, data)

        key = method.name, self._level, repr((arm.options, arm.refit)), method.sufficient(data)
        if key not in _exact_answers:
            if len(_exact_answers) >= _MOST_REMEMBERED:
                _exact_answers.clear()
            _exact_answers[key] = self._fit_arm(arm, method, data)
        return _exact_answers[key]

    def _fit_arm(self, arm: Arm, method: Method, data: Data) -> _Answer:
        """Choose the best of the arm's models, and fit it with the options of `refit`."""
        settings = self._settings(arm, method, arm.options)
        models = [dict(model) for model in arm.models] or method.models(settings)
        best = models[0]
        if len(models) > 1:
            fits = [self._fit(arm, method, data, settings, model) for model in models]
            criteria = [_criterion(method, fit, arm.select) for fit in fits]
            best = models[criteria.index(min(criteria))]
        if arm.refit:
            settings = self._settings(arm, method, {**arm.options, **arm.refit})
        result = self._fit(arm, method, data, settings, best)
        return _Answer(result.estimates, result.sampled_well)

    def _settings(self, arm: Arm, method: Method, options: Mapping[str, Any]) -> Settings:
        given: dict[str, Any] = {LEVEL.name: self._level, SEED.name: self._seed}
        given[VARIANTS.name] = False  # Only the main fit is scored.
        if not method.samples:
            given[DRAWS.name] = _DRAWS_IF_EXACT
        return arm.settings(self._scenario.command, {**given, **options})

    def _fit(
        self, arm: Arm, method: Method, data: Data, settings: Settings, model: Formulas
    ) -> Result:
        key = method.name, arm.within, repr(settings), tuple(model.items())
        if key not in self._results:
            kind = arm.kind(self._scenario.command)
            self._results[key] = kind.fit(method, data, settings, model)
        return self._results[key]


def _criterion(method: Method, result: Result, name: str) -> float:
    """A model whose criterion is undefined comes last."""
    if method.is_bayesian:
        raise DataError(f"{method.name} takes one model in a study. Give each its own label.")
    if result.maximum is None:
        return math.inf
    value = result.maximum.criteria()[name]
    return math.inf if value is None else value
