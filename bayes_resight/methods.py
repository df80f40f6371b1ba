"""The one table of methods: each one's name, the data it needs and how to run it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module

from bayes_resight import classical
from bayes_resight.classical.minta_mangel import StoppingRule
from bayes_resight.errors import require_choice
from bayes_resight.observations import needs
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.result import (
    DEFAULT_DRAWS,
    DEFAULT_LEVEL,
    DEFAULT_SEED,
    Estimate,
    Result,
)


@dataclass(frozen=True)
class Options:
    """The user's choices for a run. Each method takes those that concern it."""

    level: float = DEFAULT_LEVEL
    seed: int = DEFAULT_SEED
    hdi: bool = False
    draws: int = DEFAULT_DRAWS
    stopping_rule: StoppingRule = "exceeds"
    pooling: tuple[int, ...] | None = None
    sensitivity: bool = False


type Run = Callable[[Sightings, Options], Result]
type Variants = Callable[[Sightings, Options], Sequence[Estimate]]


def _always(data: Sightings) -> bool:
    return True


def _never(data: Sightings) -> bool:
    return False


def _if_marks_unknown(data: Sightings) -> bool:
    return not data.marks_known


@dataclass(frozen=True)
class Method:
    """`is_main` says whether it runs unasked; `variants` are its rows under `--sensitivity`."""

    name: str
    need: needs.Need
    run: Run
    is_main: Callable[[Sightings], bool] = _always
    variants: Variants | None = None

    @property
    def is_bayesian(self) -> bool:
        return self.name.startswith("bayes-")


def _plain(estimator: Callable[..., Result]) -> Run:
    return lambda data, options: estimator(data, level=options.level)


def _model(class_name: str) -> Run:
    def run(data: Sightings, options: Options) -> Result:
        model = getattr(import_module("bayes_resight.models"), class_name)(data)
        result: Result = model.fit(
            level=options.level,
            interval="hdi" if options.hdi else "equal-tailed",
            draws=options.draws,
            predictive=False,
            random_seed=options.seed,
        )
        return result

    return run


def _minta_mangel(data: Sightings, options: Options) -> Result:
    return classical.minta_mangel(data, level=options.level, stopping_rule=options.stopping_rule)


def _minta_mangel_variants(data: Sightings, options: Options) -> Sequence[Estimate]:
    return classical.minta_mangel_sensitivity(data, level=options.level).estimates


def _monte_carlo(data: Sightings, options: Options) -> Result:
    return classical.minta_mangel_mc(data, level=options.level, random_seed=options.seed)


def _lower_stopping_rule(data: Sightings, options: Options) -> Sequence[Estimate]:
    return classical.minta_mangel_mc(
        data, level=options.level, stop_at="lower", random_seed=options.seed
    ).estimates


def _profile_of_abundance(data: Sightings, options: Options) -> Sequence[Estimate]:
    result = classical.arnason(data, level=options.level, interval="profile")
    return [replace(result["N"], model="profile interval")]


METHODS = {
    method.name: method
    for method in (
        Method("bailey", needs.constant_marks, _plain(classical.bailey)),
        Method(
            "minta-mangel", needs.known_identities, _minta_mangel, variants=_minta_mangel_variants
        ),
        Method(
            "minta-mangel-mc", needs.known_identities, _monte_carlo, _never, _lower_stopping_rule
        ),
        Method("pseudo-ml", needs.known_identities, _plain(classical.pseudo_ml)),
        Method("bowden", needs.known_identities, _plain(classical.bowden)),
        Method("bowden-log", needs.known_identities, _plain(classical.bowden_log), _never),
        Method(
            "joint-hypergeometric", needs.distinct_surveys, _plain(classical.joint_hypergeometric)
        ),
        Method(
            "arnason",
            needs.identities,
            _plain(classical.arnason),
            _if_marks_unknown,
            _profile_of_abundance,
        ),
        Method("bayes-binomial", needs.known_marks, _model("BinomialSighting")),
        Method("bayes-hypergeometric", needs.distinct_surveys, _model("HypergeometricSighting")),
        Method("bayes-occupancy", needs.identities, _model("OccupancySighting"), _if_marks_unknown),
        Method("bayes-heterogeneous", needs.identities, _model("HeterogeneousSighting")),
    )
}

GROUPS: dict[str, Callable[[Method, Sightings], bool]] = {
    "main": lambda method, data: method.is_main(data),
    "classical": lambda method, data: method.is_main(data) and not method.is_bayesian,
    "bayes": lambda method, data: method.is_main(data) and method.is_bayesian,
    "all": lambda method, data: True,
}


def select(names: Sequence[str], data: Sightings) -> list[Method]:
    """The named methods, in order. A group stands for those of its methods that fit the data."""
    chosen: dict[str, Method] = {}
    for name in names:
        require_choice("method", name, [*METHODS, *GROUPS])
        if name in METHODS:
            chosen[name] = METHODS[name]
            continue
        for method in METHODS.values():
            if GROUPS[name](method, data) and method.need(data) is None:
                chosen[method.name] = method
    return list(chosen.values())
