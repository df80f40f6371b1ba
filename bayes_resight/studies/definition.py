"""What a study is: scenarios to simulate, and the methods to score on each."""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, check_level
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Method
from bayes_resight.core.options import DEFAULT_SEED
from bayes_resight.studies.simulators import SIMULATORS
from bayes_resight.workflow.registry import KINDS

MAX_REPLICATES = 10_000_000
_SET_BY_THE_STUDY = ("level", "random_seed", "sensitivity")
_CRITERIA = ("aic", "aicc", "qaic", "qaicc")


@dataclass(frozen=True, kw_only=True)
class Arm:
    """A method as a study runs it. `options` are those of the command line, such as `p`.

    `label` names its rows. With several `models`, the best by `select` is scored, after a new fit
    if `refit` changes its options. With `within`, a closed method gets that primary period alone.
    """

    method: str
    label: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    models: Sequence[Mapping[str, str]] = ()
    select: str = "aicc"
    refit: Mapping[str, Any] = field(default_factory=dict)
    within: str | None = None
    parameter: str = "N"

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.method)
        require_choice("criterion", self.select, _CRITERIA)
        every = dict.fromkeys(option.name for kind in KINDS.values() for option in kind.options)
        known = [name for name in every if name not in _SET_BY_THE_STUDY]
        for name in (*self.options, *self.refit):
            require_choice("option", name, known)

    def kind(self, command: str) -> SurveyKind[Any]:
        """The kind of survey whose method it runs."""
        return KINDS[command if self.within is None else "closed"]

    def resolve(self, command: str) -> Method:
        methods = self.kind(command).methods_by_name
        require_choice("method", self.method, methods)
        return methods[self.method]

    def is_slow(self, command: str) -> bool:
        method, variance = self.resolve(command), ({**self.options, **self.refit}).get("variance")
        return method.is_slow or variance == "bootstrap"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One setting of a simulator.

    `periods` are those scored, by default all. `printed` has a paper's values, by the label of an
    arm and the name of a score. `exact` has scores that need no simulation, in the same form.
    """

    name: str
    simulator: str
    settings: Mapping[str, Any]
    arms: Sequence[Arm] = ()
    periods: Sequence[str] = ()
    printed: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    exact: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("simulator", self.simulator, SIMULATORS)
        _, *parameters = inspect.signature(SIMULATORS[self.simulator].draw).parameters.values()
        for name in self.settings:
            require_choice(
                f"setting of {self.simulator}:", name, [each.name for each in parameters]
            )
        for each in parameters:
            if each.default is each.empty and each.name not in self.settings:
                raise DataError(f"The simulator {self.simulator} needs the setting {each.name}.")
        for arm in self.arms:
            arm.resolve(self.command)
        if len({arm.label for arm in self.arms}) < len(self.arms):
            raise DataError("Two methods have the same label. Give each its own.")

    @property
    def command(self) -> str:
        return SIMULATORS[self.simulator].command


@dataclass(frozen=True, kw_only=True)
class Study:
    """`slow_replicates` limits the methods that take a second or more, if it is not None.

    `spare_arms` run only when they are named. `batch` is the replicates in one task.
    """

    name: str
    scenarios: Sequence[Scenario]
    replicates: int = 1000
    slow_replicates: int | None = None
    seed: int = DEFAULT_SEED
    level: float = DEFAULT_LEVEL
    spare_arms: Sequence[Arm] = ()
    batch: int = 100

    def __post_init__(self) -> None:
        check_level(self.level)
        for name, limit in ("replicates", MAX_REPLICATES), ("seed", 2**53), ("batch", 10**5):
            try:
                value = whole_number(getattr(self, name), name, limit)
            except DataError as cause:
                raise DataError(f"{cause}.") from None
            if value < 1 and name != "seed":
                raise DataError(f"{name} must be at least 1.")
            object.__setattr__(self, name, value)
        names = [scenario.name for scenario in self.scenarios]
        if not names or len(set(names)) < len(names):
            raise DataError("A study needs at least one scenario, and no two may be the same.")

    def with_methods(self, labels: Sequence[str]) -> Study:
        """Only these methods, each on every replicate. Any that suits the simulator will do."""
        scenarios = []
        for scenario in self.scenarios:
            offered = {name: Arm(method=name) for name in KINDS[scenario.command].methods_by_name}
            offered |= {arm.label: arm for arm in (*self.spare_arms, *scenario.arms)}
            for label in labels:
                require_choice("method", label, [*scenario.exact, *offered])
            arms = [
                offered[label] for label in dict.fromkeys(labels) if label not in scenario.exact
            ]
            exact = {label: scores for label, scores in scenario.exact.items() if label in labels}
            scenarios.append(replace(scenario, arms=arms, exact=exact))
        return replace(self, scenarios=scenarios, slow_replicates=None)

    @property
    def digest(self) -> str:
        """SHA-256 of everything that the results depend on."""
        text = json.dumps(asdict(self), sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()
