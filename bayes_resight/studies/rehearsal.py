"""A few simulations that find a bad setting or an unsuitable method, before any time is spent."""

from collections.abc import Sequence

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.data import Data, Need, TooThin
from bayes_resight.core.errors import DataError
from bayes_resight.studies.definition import Scenario, Study

_EXAMPLES = 3


def rehearse(study: Study) -> None:
    """Raise a `DataError` that names the first scenario that cannot run."""
    for scenario in study.scenarios:
        try:
            _require_valid_options(scenario)
            if examples := example_data(scenario):
                _require_suitable_arms(scenario, examples)
                _require_periods(scenario, examples[0])
        except DataError as cause:
            raise DataError(f"{study.name}, scenario {scenario.name}: {cause}") from None


def example_data(scenario: Scenario) -> list[Data]:
    """A few of a scenario's data sets. There are fewer if its surveys often catch nothing."""
    examples = []
    for seed in range(_EXAMPLES):
        try:
            samplings = scenario.simulate(np.random.default_rng(seed))
        except DataError:
            raise
        except (TypeError, ValueError) as cause:
            raise DataError(f"a setting has the wrong form ({cause}).") from None
        if samplings:
            examples.append(samplings[0].data)
    return examples


def always_lacking(need: Need, examples: Sequence[Data]) -> str | None:
    """What all the examples lack, unless a luckier survey would have it."""
    lacks = [need(data) for data in examples]
    if lacks and all(lacks) and not isinstance(lacks[0], TooThin):
        return lacks[0]
    return None


def _require_valid_options(scenario: Scenario) -> None:
    for arm in scenario.arms:
        for options in (arm.options, arm.refit):
            arm.settings(scenario.command, options)


def _require_suitable_arms(scenario: Scenario, examples: Sequence[Data]) -> None:
    for arm in scenario.arms:
        need = needs.primaries if arm.within else arm.resolve(scenario.command).need
        if lack := always_lacking(need, examples):
            raise DataError(f"{arm.label} {lack}.")


def _require_periods(scenario: Scenario, data: Data) -> None:
    periods = data.periods if isinstance(data, Histories) else ()
    named_by_arms = [arm.within for arm in scenario.arms if arm.within]
    for period in (*scenario.periods, *named_by_arms):
        if period not in periods:
            raise DataError(f"there is no period {period!r}.")
