"""One whole analysis: run the methods, test the fit and choose what to report."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from bayes_resight import classical
from bayes_resight.classical.closed_fit_tests import closure_within_periods
from bayes_resight.errors import DataError, UnsuitableDataError, silenced
from bayes_resight.methods import METHODS, Method, Options, select
from bayes_resight.observations import needs
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.needs import Data
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results import closed_advice, open_advice, resight_advice
from bayes_resight.results.analysis import Analysis
from bayes_resight.results.periods import with_changes
from bayes_resight.results.ranking import Ranking, rank
from bayes_resight.results.recommendation import Recommendation
from bayes_resight.results.result import Check, Estimate, Result, check_level

type Progress = Callable[[str], AbstractContextManager[object]]


def analyse(
    command: str,
    data: Data,
    names: Sequence[str],
    options: Options,
    progress: Progress = nullcontext,
) -> Analysis:
    """A method that does not suit the data says why; it is an error only if none of them does."""
    check_level(options.level)
    methods = select(command, names, data)
    if command == "robust":
        needs.require(needs.primaries, data, command)
    if not select(command, ["all"], data):
        raise UnsuitableDataError(_nothing_fits(command, data, []))
    judge = _JUDGES["periods" if isinstance(data, SightingPeriods) else command]
    _check_change(data, options.change)
    checks = judge.fit_tests(data, options)
    results: list[Result] = []
    variants: list[Estimate] = []
    refusals = _unused_options(methods, options)
    if options.change and not any(method.is_bayesian for method in methods):
        refusals.append("--change needs a Bayesian method.")
    with silenced():
        for method in methods:
            try:
                needs.require(method.need, data, method.name)
                results += _fit(method, data, options, progress)
                if (
                    options.sensitivity
                    and method.variants
                    and not isinstance(data, SightingPeriods)
                ):
                    variants += method.variants(data, options)
            except UnsuitableDataError as refusal:
                refusals.append(str(refusal))
        if not results:
            raise UnsuitableDataError(_nothing_fits(command, data, refusals))
        rankings = _rankings(results, refusals)
        results = _best_first(results, rankings)
    for method in methods:
        variants += next((r.sensitivity for r in results if r.method == method.name), ())
    return Analysis(
        command=command,
        data=data,
        results=tuple(results),
        rankings=tuple(rankings),
        sensitivity=tuple(variants),
        fit_tests=tuple(checks),
        recommended=judge.recommend(data, results, checks),
        refusals=tuple(refusals),
        seed=options.seed,
    )


def _fit(method: Method, data: Data, options: Options, progress: Progress) -> list[Result]:
    runs, results = method.models(options), []
    for number, model in enumerate(runs, start=1):
        activity = method.name + f", model {number} of {len(runs)}" * (len(runs) > 1)
        with progress(activity) if method.is_bayesian else nullcontext():
            results.append(with_changes(method.fit(data, options, **model), options.change))
    return results


def _check_change(data: Data, periods: Sequence[str]) -> None:
    if periods and not (
        isinstance(data, SightingPeriods) and len(set(periods)) == len(periods) > 1
    ):
        raise DataError(
            "--change takes two or more different periods of the file, as in 2000,2001."
        )
    if isinstance(data, SightingPeriods):
        data.require_in_order(periods)


def _unused_options(methods: Sequence[Method], options: Options) -> list[str]:
    used = {"level", "seed", "hdi", "draws", "sensitivity", "pooling", "test_by", "change"}
    used |= {name for method in methods for name in (*method.formulas, *method.fit.settings)}
    used |= {"p"} if options.closed == "huggins" and len(options.p) == 1 else set()
    flags = {"adjusted": "unadjusted", "interpolate": "no-interpolate"}
    return [
        f"--{flags.get(name, name).replace('_', '-')} is not taken by the methods that ran."
        for name, value in vars(options).items()
        if name not in used and value != getattr(Options, name)
    ]


def _rankings(results: Sequence[Result], refusals: list[str]) -> list[Ranking]:
    rivals: defaultdict[str, list[Result]] = defaultdict(list)
    for result in results:
        if result.maximum and result.maximum.family:
            rivals[result.maximum.family].append(result)
        elif result._leave_one_out:
            rivals[result.method].append(result)
    rankings = []
    for name, group in rivals.items():
        try:
            rankings += [rank(*group)] if len(group) > 1 else []
        except UnsuitableDataError as refusal:
            refusals.append(f"{name}: the models are not ranked. {refusal}")
    return rankings


def _best_first(results: Sequence[Result], rankings: Sequence[Ranking]) -> list[Result]:
    """Each method's models in their rank, followed by their average."""
    places = {result: place for ranking in rankings for place, result in enumerate(ranking.results)}
    ordered = []
    for method in dict.fromkeys(result.method for result in results):
        models = [result for result in results if result.method == method]
        ordered += sorted(models, key=lambda result: places.get(result, len(results)))
        if len(maximised := [result for result in models if result.maximum]) > 1:
            ordered.append(classical.model_average(*maximised))
    return ordered


def _nothing_fits(command: str, data: Data, refusals: list[str]) -> str:
    fitting = [method.name for method in select(command, ["all"], data)]
    if fitting:
        reasons = " ".join(refusals) or "None of the chosen methods fits."
        return f"{data.name}: {reasons} Methods for this kind of data: {', '.join(fitting)}."
    if command == "resight" and isinstance(data, Sightings):
        return (
            f"{data.name}: no method fits. Those for an unknown number of marks "
            f"{needs.counts(data)}; the others need --marked or --roster."
        )
    lacking = {method.need(data): method.name for method in reversed(METHODS[command].values())}
    reasons = "; ".join(f"{name} {reason}" for reason, name in reversed(lacking.items()))
    return f"{data.name}: no method fits. {reasons}."


def _sighting_tests(data: Sightings, options: Options) -> list[Check]:
    checks = []
    if data.counts is not None:
        # If marks go unread at random, the counts of those that were read still test the fit.
        read = replace(data, unidentified_sightings=0, surveys=())
        if data.marks_known:
            checks.append(classical.equal_sightability_test(read, pooling=options.pooling))
            checks.append(classical.dispersion_test(read))
        else:
            checks.append(classical.truncated_poisson_test(read, pooling=options.pooling))
    if needs.survey_totals(data) is None:
        checks.append(classical.survey_consistency_test(data))
    if data.encounters:
        checks.append(classical.togetherness_test(data, random_seed=options.seed))
    return checks


def _period_tests(data: SightingPeriods, options: Options) -> list[Check]:
    return [
        replace(check, period=label)
        for label, period in data.periods.items()
        for check in _sighting_tests(period, options)
    ]


def _open_tests(data: CaptureData, options: Options) -> Sequence[Check]:
    return () if needs.m_array(data) else classical.cjs_fit_tests(data, by=options.test_by)


def _closed_tests(data: CaptureData, options: Options) -> Sequence[Check]:
    return classical.closed_fit_tests(data)


def _robust_tests(data: Histories, options: Options) -> Sequence[Check]:
    between = classical.cjs_fit_tests(data.pooled())[1:-1]
    # Their remedies use time since marking, which the robust model does not have.
    plain = (replace(test, message=test.message.partition(" Try phi")[0]) for test in between)
    return closure_within_periods(data), *plain


class _Judge(NamedTuple):
    fit_tests: Callable[[Any, Options], Sequence[Check]]
    recommend: Callable[[Any, Sequence[Result], Sequence[Check]], Recommendation]


_JUDGES = {
    "resight": _Judge(_sighting_tests, resight_advice.recommend),
    "periods": _Judge(_period_tests, resight_advice.recommend_for_periods),
    "closed": _Judge(_closed_tests, closed_advice.recommend),
    "robust": _Judge(_robust_tests, closed_advice.recommend_robust),
    "open": _Judge(_open_tests, open_advice.recommend),
}
