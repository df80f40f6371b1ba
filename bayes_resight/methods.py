"""The one table of methods: each one's name, the data it needs and how to run it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import product
from typing import Any, Literal

from bayes_resight import classical
from bayes_resight.classical.capture_counts import ClosedCounts
from bayes_resight.classical.cjs import DEFAULT_REPLICATES, Variance
from bayes_resight.classical.minta_mangel import StoppingRule
from bayes_resight.classical.mixed_models import Sharing
from bayes_resight.classical.pollock import LastPhi
from bayes_resight.errors import require_choice
from bayes_resight.observations import needs
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.needs import Data
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.periods import each_period
from bayes_resight.results.result import (
    DEFAULT_DRAWS,
    DEFAULT_LEVEL,
    DEFAULT_SEED,
    Estimate,
    Result,
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's choices for a run. Each method takes those that concern it."""

    level: float = DEFAULT_LEVEL
    seed: int = DEFAULT_SEED
    hdi: bool = False
    draws: int = DEFAULT_DRAWS
    sensitivity: bool = False
    stopping_rule: StoppingRule = "exceeds"
    interval: Literal["hudson", "quantile"] = "hudson"
    pooling: tuple[int, ...] | None = None
    phi: tuple[str, ...] = ()
    p: tuple[str, ...] = ()
    year_effects: tuple[str, ...] = ()
    variance: Variance = "full"
    replicates: int = DEFAULT_REPLICATES
    c_hat: float | Literal["auto"] | None = None
    adjusted: bool = True
    test_by: str | None = None
    split: int | None = None
    interpolate: bool = True
    heterogeneity: bool | None = None
    mixing: Literal["logit-normal", "two-class", "skewed"] = "logit-normal"
    variants: bool = True  # The further fits that show the sensitivity to heterogeneity.
    emigration: str = "none"
    closed: str = "jackknife"
    last_phi: LastPhi = "none"
    sightability: Sharing | None = None
    as_in_book: bool = False
    survey_effects: bool = False
    change: tuple[str, ...] = ()


_PYTHON_NAMES = {"seed": "random_seed", "variants": "sensitivity"}


@dataclass(frozen=True)
class Fit:
    """`run(data, options, **settings)` gets the options named in `settings`, and any formulas."""

    run: Callable[..., Result]
    settings: tuple[str, ...]

    def __call__(self, data: Data, options: Options, **formulas: str) -> Result:
        chosen = {_PYTHON_NAMES.get(name, name): getattr(options, name) for name in self.settings}
        return self.run(data, options, **chosen, **formulas)


type Variants = Callable[[Any, Options], Sequence[Estimate]]


def _always(data: Data) -> bool:
    return True


def _never(data: Data) -> bool:
    return False


def _if_marks_unknown(data: Data) -> bool:
    return isinstance(data, Sightings) and not data.marks_known


def _if_two_samples(data: Data) -> bool:
    return isinstance(data, CaptureData) and len(ClosedCounts.of(data).labels) == 2


def _if_more_samples(data: Data) -> bool:
    return not _if_two_samples(data)


@dataclass(frozen=True)
class Method:
    """`fit(data, options, **formulas)` runs it, with one formula for each of `formulas`.

    `is_main` says whether it runs unasked; `variants` are its rows under `--sensitivity`. Data that
    are equal in `sufficient` give equal results, which lets a study fit them once. `is_quick` marks
    a model that samples in a fraction of a second.
    """

    name: str
    need: needs.Need
    fit: Fit
    is_main: Callable[[Data], bool] = _always
    variants: Variants | None = None
    formulas: tuple[str, ...] = ()
    sufficient: Callable[[Any], Hashable] | None = None
    is_quick: bool = False

    @property
    def samples(self) -> bool:
        """Whether its result rests on draws. The other posteriors are exact sums."""
        return self.is_bayesian and self.sufficient is None

    @property
    def is_bayesian(self) -> bool:
        return self.name.startswith("bayes-")

    def models(self, options: Options) -> list[dict[str, str]]:
        """Every combination of the user's formulas. Each method has its own defaults."""
        given = [name for name in self.formulas if getattr(options, name)]
        choices = product(*(_distinct(getattr(options, name)) for name in given))
        return [dict(zip(given, choice, strict=True)) for choice in choices]


def _distinct(formulas: Sequence[str]) -> list[str]:
    """A model given twice would count twice in an average."""
    return list({"".join(text.split()).removeprefix("~"): text for text in formulas}.values())


def _estimator(estimator: Callable[..., Result], *settings: str) -> Fit:
    return Fit(
        lambda data, options, **chosen: estimator(data, level=options.level, **chosen), settings
    )


def _model(class_name: str, *settings: str) -> Fit:
    def fit(data: Data, options: Options, **chosen: Any) -> Result:
        model_class = getattr(import_module("bayes_resight.models"), class_name)
        result: Result = model_class(data, **chosen).fit(
            level=options.level,
            interval="hdi" if options.hdi else "equal-tailed",
            draws=options.draws,
            predictive=False,
            random_seed=options.seed,
        )
        return result

    return Fit(fit, settings)


def _minta_mangel_variants(data: Sightings, options: Options) -> Sequence[Estimate]:
    return classical.minta_mangel_sensitivity(data, level=options.level).estimates


def _lower_stopping_rule(data: Sightings, options: Options) -> Sequence[Estimate]:
    return classical.minta_mangel_mc(
        data, level=options.level, stop_at="lower", random_seed=options.seed
    ).estimates


def _profile_of_abundance(data: Sightings, options: Options) -> Sequence[Estimate]:
    result = classical.arnason(data, level=options.level, interval="profile")
    return [replace(result["N"], model="profile interval")]


def _survey_totals(data: Sightings) -> Hashable:
    columns = data.survey_columns()
    return data.known_alive, *(
        column.tobytes() for column in (columns.marks, columns.marked_seen, columns.seen)
    )


def _marks_hit(data: Sightings) -> Hashable:
    totals = data.total_sightings, data.marked_sightings, data.marks_seen
    return *totals, data.released, data.least_marks, data.known_alive


def _pollock(data: Histories, options: Options, **chosen: Any) -> Result:
    """Huggins' model takes the first formula of p, and the result's model says which."""
    if options.p and options.closed == "huggins":
        chosen["p"] = options.p[0]
    return classical.pollock(data, level=options.level, **chosen)


def _in_each_period(method: Method) -> Method:
    """A method for one period, extended to data with several. Fewer then run unasked."""

    def need(data: Data) -> str | None:
        periods = data.periods.values() if isinstance(data, SightingPeriods) else [data]
        reasons = list(map(method.need, periods))
        return reasons[0] if all(reasons) else None

    def run(data: Data, options: Options, **chosen: Any) -> Result:
        if isinstance(data, SightingPeriods):
            return each_period(lambda period: method.fit.run(period, options, **chosen), data)
        return method.fit.run(data, options, **chosen)

    def is_main(data: Data) -> bool:
        if not isinstance(data, SightingPeriods):
            return method.is_main(data)
        first = next(iter(data.periods.values()))
        if first.counts is None:
            return method.name in ("joint-hypergeometric", "bayes-hypergeometric")
        usual = "bowden", "arnason", "bayes-heterogeneous", "bayes-clustered"
        return method.name in usual and any(map(method.is_main, data.periods.values()))

    return replace(method, need=need, fit=Fit(run, method.fit.settings), is_main=is_main)


_RESIGHT = (
    Method("bailey", needs.constant_marks, _estimator(classical.bailey)),
    Method(
        "minta-mangel",
        needs.known_identities,
        _estimator(classical.minta_mangel, "stopping_rule", "interval"),
        variants=_minta_mangel_variants,
    ),
    Method(
        "minta-mangel-mc",
        needs.known_identities,
        _estimator(classical.minta_mangel_mc, "seed"),
        _never,
        _lower_stopping_rule,
    ),
    Method("pseudo-ml", needs.known_identities, _estimator(classical.pseudo_ml)),
    Method("bowden", needs.known_counts, _estimator(classical.bowden)),
    Method("bowden-log", needs.known_counts, _estimator(classical.bowden_log), _never),
    Method(
        "joint-hypergeometric", needs.distinct_surveys, _estimator(classical.joint_hypergeometric)
    ),
    Method(
        "arnason",
        needs.identities,
        _estimator(classical.arnason),
        _if_marks_unknown,
        _profile_of_abundance,
        sufficient=_marks_hit,
    ),
    Method(
        "bayes-binomial", needs.known_marks, _model("BinomialSighting"), sufficient=_survey_totals
    ),
    Method(
        "bayes-hypergeometric",
        needs.distinct_surveys,
        _model("HypergeometricSighting"),
        sufficient=_survey_totals,
    ),
    Method(
        "bayes-occupancy",
        needs.identities,
        _model("OccupancySighting"),
        _if_marks_unknown,
        sufficient=_marks_hit,
    ),
    Method("bayes-heterogeneous", needs.counts, _model("HeterogeneousSighting")),
    Method("bayes-clustered", needs.clusters, _model("ClusteredSighting"), is_quick=True),
)
_MIXED = (
    Method(
        "poisson-lognormal",
        needs.in_every_period(needs.counts),
        _estimator(classical.poisson_lognormal, "heterogeneity", "sightability", "as_in_book"),
        _never,
    ),
    Method(
        "logit-normal",
        needs.in_every_period(needs.single_sightings),
        _estimator(classical.logit_normal, "heterogeneity", "sightability", "survey_effects"),
        _never,
    ),
)
_POOLED = Method("bayes-periods", needs.like_periods, _model("PeriodSighting", "sightability"))
_OPEN = (
    Method("jolly-seber", needs.later_captures, _estimator(classical.jolly_seber, "adjusted")),
    Method(
        "cjs",
        needs.m_array,
        _estimator(classical.cjs, "variance", "replicates", "c_hat", "seed"),
        formulas=("phi", "p"),
    ),
    Method(
        "bayes-cjs",
        needs.m_array,
        _model("CormackJollySeber", "year_effects"),
        formulas=("phi", "p"),
    ),
)
_CLOSED = (
    Method("petersen", needs.two_samples, _estimator(classical.petersen, "split"), _if_two_samples),
    Method("chapman", needs.two_samples, _estimator(classical.chapman, "split"), _if_two_samples),
    Method("bailey", needs.two_samples, _estimator(classical.bailey, "split"), _if_two_samples),
    Method(
        "schnabel",
        needs.closed_counts,
        _estimator(classical.schnabel, "adjusted"),
        _if_more_samples,
    ),
    Method("schumacher-eschmeyer", needs.three_samples, _estimator(classical.schumacher_eschmeyer)),
    Method("m0", needs.closed_counts, _estimator(classical.m0), _if_more_samples),
    Method("mt", needs.closed_counts, _estimator(classical.mt)),
    Method("mb", needs.closed_counts, _estimator(classical.mb), _if_more_samples),
    Method(
        "jackknife",
        needs.closed_histories,
        _estimator(classical.jackknife, "interpolate"),
        _if_more_samples,
    ),
    Method("chao", needs.closed_histories, _estimator(classical.chao), _if_more_samples),
    Method(
        "huggins",
        needs.closed_histories,
        _estimator(classical.huggins),
        _if_more_samples,
        formulas=("p",),
    ),
    Method(
        "bayes-closed",
        needs.closed_histories,
        _model("ClosedCapture", "heterogeneity", "mixing", "variants"),
        formulas=("p",),
    ),
)
_ROBUST = (
    _OPEN[0],
    Method(
        "pollock", needs.primaries, Fit(_pollock, ("closed", "interpolate", "last_phi", "adjusted"))
    ),
    Method(
        "bayes-robust",
        needs.primaries,
        _model("RobustDesign", "heterogeneity", "mixing", "emigration", "variants"),
        formulas=("phi", "p"),
    ),
)
_COMMANDS = {
    "resight": (*map(_in_each_period, _RESIGHT), *_MIXED, _POOLED),
    "closed": _CLOSED,
    "open": _OPEN,
    "robust": _ROBUST,
}
METHODS = {
    command: {method.name: method for method in methods} for command, methods in _COMMANDS.items()
}

GROUPS: dict[str, Callable[[Method, Data], bool]] = {
    "main": lambda method, data: method.is_main(data),
    "classical": lambda method, data: method.is_main(data) and not method.is_bayesian,
    "bayes": lambda method, data: method.is_main(data) and method.is_bayesian,
    "all": lambda method, data: True,
}


def select(command: str, names: Sequence[str], data: Data) -> list[Method]:
    """The named methods, in order. A group stands for those of its methods that fit the data."""
    methods, chosen = METHODS[command], {}
    for name in names:
        require_choice("method", name, [*methods, *GROUPS])
        if name in methods:
            chosen[name] = methods[name]
            continue
        for method in methods.values():
            if GROUPS[name](method, data) and method.need(data) is None:
                chosen[method.name] = method
    return list(chosen.values())
