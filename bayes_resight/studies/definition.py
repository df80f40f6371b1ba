"""What a study is: scenarios to simulate, and the methods to score on each.

The fields of these classes make up a study's digest. A new field, or a new form of a value, would
make every saved folder look like that of another study.
"""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from bayes_resight.capture.closed.kind import Closed
from bayes_resight.capture.open.classical.cjs import VARIANCE
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, check_level
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Method
from bayes_resight.core.options import (
    DEFAULT_SEED,
    DRAWS,
    HDI,
    LEVEL,
    SEED,
    FormulaOption,
    Settings,
)
from bayes_resight.core.simulated import EmptySurveyError, Simulated
from bayes_resight.resight.kind import SENSITIVITY
from bayes_resight.studies.simulators import SIMULATORS
from bayes_resight.workflow.registry import KINDS

_MOST_REPLICATES = 10_000_000
_MOST_IN_A_BATCH = 100_000
_LARGEST_SEED = 2**53  # JSON holds no larger whole number exactly.
_CRITERIA = ("aic", "aicc", "qaic", "qaicc")
_SET_BY_THE_STUDY = (LEVEL.name, SEED.name, SENSITIVITY.name)


@dataclass(frozen=True, kw_only=True)
class Arm:
    """A method as a study runs it.

    Parameters
    ----------
    method : str
        Its name, as for `--method`.
    label : str, optional
        The name of its rows in the results. By default, the method's.
    options : mapping, optional
        Options of its command, by their names in `analyse`, such as ``{"p": "~time"}``. One that
        the method does not take is named in a warning.
    models : sequence of mappings, optional
        Rival models, such as ``[{"p": "~1"}, {"p": "~time"}]``. The best in each replicate is
        scored.
    select : {"aic", "aicc", "qaic", "qaicc"}, default "aicc"
        The criterion that picks the best model.
    refit : mapping, optional
        Options with which the best model is fitted again before it is scored.
    within : str, optional
        A primary period of a robust design. The method is then one for closed populations, and
        gets that period alone.
    parameter : str, default "N"
        The estimate that is compared with the true N.

    Examples
    --------
    >>> import bayes_resight as br
    >>> arm = br.studies.Arm(method="cjs", label="by AICc", models=[{"p": "~1"}, {"p": "~time"}])
    >>> arm.label, arm.select
    ('by AICc', 'aicc')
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
        for name in (*self.options, *self.refit):
            require_choice("option", name, _options_of_arms())

    def kind(self, command: str) -> SurveyKind[Any]:
        """The kind of survey whose method it runs, in a scenario of this command."""
        return KINDS[command if self.within is None else Closed.name]

    def resolve(self, command: str) -> Method:
        """The specification of its method, in a scenario of this command."""
        methods = self.kind(command).methods_by_name
        require_choice("method", self.method, methods)
        return methods[self.method]

    def settings(self, command: str, given: Mapping[str, Any]) -> Settings:
        """The checked values of some options. Those of other kinds of survey are left out."""
        offered = self.kind(command).options
        names = {option.name for option in offered}
        return Settings.of(offered, {name: given[name] for name in given if name in names})

    def unused_options(self, command: str) -> list[str]:
        """The names of those of its options that have no effect."""
        method, given = self.resolve(command), {**self.options, **self.refit}
        settings = self.settings(command, given)
        used = [option for option in method.options if method.takes(option, settings)]
        if self.models:  # They take the place of any formulas among the options.
            used = [option for option in used if not isinstance(option, FormulaOption)]
        if method.is_bayesian:
            used += [DRAWS, HDI]
        return [name for name in given if all(name != option.name for option in used)]

    def is_slow(self, command: str) -> bool:
        """Whether a fit takes a second or more, as NUTS and a bootstrap do."""
        options = {**self.options, **self.refit}
        return self.resolve(command).is_slow or options.get(VARIANCE.name) == "bootstrap"


def _options_of_arms() -> list[str]:
    names = dict.fromkeys(option.name for kind in KINDS.values() for option in kind.options)
    return [name for name in names if name not in _SET_BY_THE_STUDY]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One setting of a simulator, and the methods to score on it.

    Parameters
    ----------
    name : str
        The name of its rows in the results.
    simulator : str
        Such as "resight", "closed", "open", "robust" or "herds". The manual's page on studies
        lists them all, with their settings.
    settings : mapping
        The simulator's settings, by name.
    arms : sequence of Arm, optional
        The methods to score. No two may have the same label.
    periods : sequence of str, optional
        The periods that are scored. By default, all for which a method can give an N.
    printed : mapping, optional
        A paper's values to show beside ours, by an arm's label and then by the name of a score.
    exact : mapping, optional
        Scores that need no simulation, in the same form.

    Examples
    --------
    >>> import bayes_resight as br
    >>> scenario = br.studies.Scenario(
    ...     name="trap-happy",
    ...     simulator="closed",
    ...     settings={"abundance": 150, "occasions": 6, "capture": 0.25, "response": 1},
    ...     arms=[br.studies.Arm(method="m0"), br.studies.Arm(method="mb")],
    ... )
    >>> study = br.studies.Study(name="mice", scenarios=[scenario], replicates=30)
    >>> [round(row["relative_bias"], 2) for row in br.studies.run(study).rows]
    [-0.15, 0.01]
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
        self._require_settings()
        for arm in self.arms:
            arm.resolve(self.command)  # This refuses an unknown method.
        if len({arm.label for arm in self.arms}) < len(self.arms):
            raise DataError("Two methods have the same label. Give each its own.")

    def _require_settings(self) -> None:
        """The settings must be parameters of the simulator, and include those it cannot lack."""
        _rng, *parameters = inspect.signature(SIMULATORS[self.simulator].draw).parameters.values()
        known = [parameter.name for parameter in parameters]
        for name in self.settings:
            require_choice(f"setting of {self.simulator}:", name, known)
        for parameter in parameters:
            if parameter.default is parameter.empty and parameter.name not in self.settings:
                raise DataError(
                    f"The simulator {self.simulator} needs the setting {parameter.name}."
                )

    @property
    def command(self) -> str:
        """The kind of survey that it simulates: resight, closed, open or robust."""
        return SIMULATORS[self.simulator].command

    def simulate(self, rng: np.random.Generator) -> list[Simulated[Any]]:
        """Each sampling of one new population. Most have one; an empty survey gives none."""
        try:
            drawn = SIMULATORS[self.simulator].draw(rng, **self.settings)
        except EmptySurveyError:
            return []
        return drawn if isinstance(drawn, list) else [drawn]


@dataclass(frozen=True, kw_only=True)
class Study:
    """Scenarios, and how often to simulate each. `run` carries it out.

    Parameters
    ----------
    name : str
        The title of its results.
    scenarios : sequence of Scenario
        No two may have the same name.
    replicates : int, default 1000
        The runs of each scenario.
    slow_replicates : int, optional
        Fewer runs for the methods that use NUTS or a bootstrap.
    seed : int, default 0
        The same seed gives the same result.
    level : float, default 0.95
        The level of every interval.
    spare_arms : sequence of Arm, optional
        Arms that run only when they are named.
    batch : int, default 100
        The replicates that a worker takes at a time, and that are saved together.

    Examples
    --------
    >>> import bayes_resight as br
    >>> scenarios = [
    ...     br.studies.Scenario(
    ...         name=f"{marks} marks",
    ...         simulator="resight",
    ...         settings={"abundance": 300, "marks": marks, "sightings": 900},
    ...         arms=[br.studies.Arm(method="bowden")],
    ...     )
    ...     for marks in (15, 60)
    ... ]
    >>> study = br.studies.Study(name="marks", scenarios=scenarios, replicates=100)
    >>> [round(row["relative_length"], 2) for row in br.studies.run(study, workers=1).rows]
    [0.58, 0.27]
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
        self._make_whole("replicates", least=1, most=_MOST_REPLICATES)
        self._make_whole("seed", least=0, most=_LARGEST_SEED)
        self._make_whole("batch", least=1, most=_MOST_IN_A_BATCH)
        if self.slow_replicates is not None:
            self._make_whole("slow_replicates", least=0, most=_MOST_REPLICATES)
        names = [scenario.name for scenario in self.scenarios]
        if not names or len(set(names)) < len(names):
            raise DataError("A study needs at least one scenario, and no two may be the same.")

    def _make_whole(self, name: str, *, least: int, most: int) -> None:
        """Check a field, and keep it as an int even if it came as 1e3."""
        try:
            value = whole_number(getattr(self, name), name, most)
        except DataError as cause:
            raise DataError(f"{cause}.") from None
        if value < least:
            raise DataError(f"{name} must be at least {least}.")
        object.__setattr__(self, name, value)

    def with_methods(self, labels: Sequence[str]) -> Study:
        """Only these methods, each on every replicate. Any that suits the simulator will do."""
        scenarios = [self._narrowed(scenario, labels) for scenario in self.scenarios]
        return replace(self, scenarios=scenarios, slow_replicates=None)

    def _narrowed(self, scenario: Scenario, labels: Sequence[str]) -> Scenario:
        """An arm of the study is preferred to the plain method of the same name."""
        offered = {name: Arm(method=name) for name in KINDS[scenario.command].methods_by_name}
        offered |= {arm.label: arm for arm in (*self.spare_arms, *scenario.arms)}
        for label in labels:
            require_choice("method", label, [*scenario.exact, *offered])
        arms = [offered[label] for label in dict.fromkeys(labels) if label not in scenario.exact]
        exact = {label: scores for label, scores in scenario.exact.items() if label in labels}
        return replace(scenario, arms=arms, exact=exact)

    @property
    def warnings(self) -> list[str]:
        """Each option that an arm's method does not take, and which so changes no score."""
        texts = (
            f"{arm.label}: the option {name} is not used."
            for scenario in self.scenarios
            for arm in scenario.arms
            for name in arm.unused_options(scenario.command)
        )
        return list(dict.fromkeys(texts))

    @property
    def digest(self) -> str:
        """SHA-256 of everything that the results depend on."""
        text = json.dumps(asdict(self), sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()
