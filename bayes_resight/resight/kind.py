"""Mark-resight as a kind of survey."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bayes_resight.core.checks import Check
from bayes_resight.core.data import Data, Need
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.estimator import methods_in
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Formulas, Method
from bayes_resight.core.options import HDI, SEED, FormulaOption, Option, Settings, numbers, texts
from bayes_resight.core.recommendation import Candidate, Recommendation
from bayes_resight.core.result import Result
from bayes_resight.resight import advice, classical, needs
from bayes_resight.resight.by_period import across_periods, each_period
from bayes_resight.resight.checks import sightability
from bayes_resight.resight.checks.togetherness import togetherness_test
from bayes_resight.resight.classical.open_area import has_superpopulation
from bayes_resight.resight.classical.rivest import found_by_radio
from bayes_resight.resight.data.periods import AnySightings, SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.methods import MODELS
from bayes_resight.resight.reading.options import SIGHTING_OPTIONS
from bayes_resight.resight.reading.sightings_reader import read_sightings
from bayes_resight.resight.unused_covariates import unused_covariates


def _period_labels(given: Any) -> tuple[str, ...]:
    """A label that holds a comma needs a flag to itself."""
    labels = [str(label) for label in texts(given)]
    if len(labels) == 1:
        labels = labels[0].split(",")
    return tuple(label.strip() for label in labels)


POOLING: Option[tuple[int, ...] | None] = Option(
    "pooling",
    str,
    None,
    "The least count of each class in the test of fit.",
    convert=numbers("--pooling", int, "whole numbers such as 1,3,5"),
    metavar="1,3,5",
)
SENSITIVITY = Option(
    "sensitivity", bool, False, "Also show other distributions, rules and intervals."
)
CHANGE: Option[tuple[str, ...]] = Option(
    "change",
    list[str],
    (),
    "Periods to compare. Default: neighbours in time.",
    convert=_period_labels,
    metavar="A,B",
)


def _in_some_period(need: Need, data: Data) -> str | None:
    """A method for one period suits several if it suits any of them."""
    periods = data.periods.values() if isinstance(data, SightingPeriods) else [data]
    lacks = [need(period) for period in periods]
    return lacks[0] if all(lacks) else None


def _unless_misleading(is_main: Callable[[Any], bool], data: AnySightings) -> bool:
    """A slow model does not run unasked where it could not be recommended."""
    return is_main(data) and not advice.needs_own_methods(data)


def _every_method() -> list[Method]:
    """Those that run in each period alone come first."""
    models = [
        replace(model, is_main=partial(_unless_misleading, model.is_main))
        if model.samples
        else model
        for model in MODELS
    ]
    methods = [*methods_in(classical), *models]
    alone = [
        replace(method, need=partial(_in_some_period, method.need))
        for method in methods
        if not method.joins_periods
    ]
    return [*alone, *(method for method in methods if method.joins_periods)]


class Resight(SurveyKind[AnySightings]):
    name = "resight"
    summary = "Estimate abundance from sightings of marked and unmarked animals."
    data_help = "A file, or a name from `bayes-resight datasets`."
    methods = _every_method()
    own_options = POOLING, SENSITIVITY, CHANGE
    reading_options = SIGHTING_OPTIONS
    assumptions = (
        "Marked animals are as easy to see as unmarked ones. If marks make animals easier to "
        "find, N is too low.",
        "No animal entered or left while a period's surveys ran.",
        "No mark was lost or overlooked during the surveys. Each one that was makes N too high.",
        "The marks said to be present were alive and in the area.",
    )

    def read(self, source: Any, reading: Mapping[str, Any]) -> AnySightings:
        data: AnySightings = read_sightings(source, **reading)
        return data

    def notes(self, data: AnySightings, methods: Sequence[Method], settings: Settings) -> list[str]:
        formulas = [
            text
            for method in methods
            for option in method.options
            if isinstance(option, FormulaOption)
            for text in settings[option]
        ]
        # The reader knew no formula, so it named every covariate as unused.
        of_reader = unused_covariates(data.grid)
        others = [note for note in data.notes if note not in of_reader]
        return [*others, *unused_covariates(data.grid, formulas)]

    def review(
        self, data: AnySightings, methods: Sequence[Method], settings: Settings
    ) -> list[str]:
        periods = settings[CHANGE]
        if not periods:
            return []
        if not (isinstance(data, SightingPeriods) and len(set(periods)) == len(periods) > 1):
            raise DataError(
                "--change takes two or more different periods of the file, as in 2000,2001."
            )
        data.timeline.require_in_order(periods)
        if any(method.is_bayesian for method in methods):
            return []
        return ["--change needs a Bayesian method."]

    def fit(
        self, method: Method, data: AnySightings, settings: Settings, formulas: Formulas
    ) -> Result:
        if not isinstance(data, SightingPeriods):
            return method.fit(data, settings, formulas)
        if method.joins_periods:
            result = method.fit(data, settings, formulas)
        else:
            result = each_period(lambda period: method.fit(period, settings, formulas), data)
        return across_periods(result, settings[CHANGE], hdi=settings[HDI])

    def sensitivity(
        self, method: Method, data: AnySightings, settings: Settings
    ) -> Sequence[Estimate]:
        if settings[SENSITIVITY] and method.variants and isinstance(data, Sightings):
            return method.variants(data, settings)
        return ()

    def fit_tests(self, data: AnySightings, settings: Settings) -> Sequence[Check]:
        if isinstance(data, Sightings):
            return _tests_of_period(data, settings)
        return [
            replace(check, period=label)
            for label, period in data.periods.items()
            for check in _tests_of_period(period, settings)
        ]

    def recommend(
        self, data: AnySightings, candidates: Sequence[Candidate], tests: Sequence[Check]
    ) -> Recommendation:
        return advice.recommend(data, candidates, tests)


def _tests_of_period(data: Sightings, settings: Settings) -> list[Check]:
    """Each assumes that animals are seen as they come, from a population that stays the same."""
    checks: list[Check] = []
    if found_by_radio(data) or has_superpopulation(data):
        return checks
    if data.counts is not None and not data.counts_are_uneven:
        # If marks go unread at random, the counts of those that were read still test the fit.
        read = replace(data, unidentified_sightings=0, surveys=())
        if data.marks_known:
            checks.append(sightability.equal_sightability_test(read, pooling=settings[POOLING]))
            checks.append(sightability.dispersion_test(read))
        else:
            checks.append(sightability.truncated_poisson_test(read, pooling=settings[POOLING]))
    if needs.survey_totals(data) is None:
        checks.append(sightability.survey_consistency_test(data))
    if needs.encounters(data) is None:
        checks.append(togetherness_test(data, random_seed=settings[SEED]))
    return checks
