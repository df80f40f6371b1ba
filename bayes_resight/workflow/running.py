"""One whole analysis: read the data, run the methods, test the fit and choose what to report."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from bayes_resight.core import progress
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import UnsuitableDataError, silenced
from bayes_resight.core.estimate import Estimate, check_level
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Method
from bayes_resight.core.options import LEVEL, SEED, Option, Settings
from bayes_resight.core.ranking import Ranking, rank
from bayes_resight.core.recommendation import Candidate
from bayes_resight.core.result import Result
from bayes_resight.inference.averaging import model_average
from bayes_resight.workflow import sources
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import method_option, select


def options_of(kind: SurveyKind[Any]) -> list[Option[Any]]:
    """All that a user can choose for a kind of survey."""
    return [*kind.reading_options, method_option(kind), *kind.options]


def run(source: Any, kind: SurveyKind[Any], given: Mapping[str, Any]) -> Outcome:
    """A method that does not suit the data says why; it is an error only if none of them does."""
    settings = Settings.of(options_of(kind), given)
    check_level(settings[LEVEL])
    reading = sources.reader_arguments(kind.reading_options, settings)
    with silenced():  # The outcome holds every warning.
        progress.tell("reading the data")
        data = sources.read(source, kind, reading)
        inputs = {
            file.name: hashlib.sha256(file.read_bytes()).hexdigest()
            for file in sources.input_files(source, kind, reading)
        }
        return _analyse(data, kind, settings, inputs)


def _analyse(
    data: Data,
    kind: SurveyKind[Any],
    settings: Settings,
    inputs: dict[str, str],
) -> Outcome:
    wanted = settings[method_option(kind)]
    methods = select(kind, wanted, data, settings)
    kind.require(data)
    if not select(kind, ["all"], data):
        raise UnsuitableDataError(f"{data.name}: no method fits. {kind.why_no_method_fits(data)}.")
    refusals = [*_unused_options(kind, methods, settings), *kind.review(data, methods, settings)]
    progress.tell("testing the fit")
    tests = kind.fit_tests(data, settings)

    fits: list[Candidate] = []
    variants: dict[str, Sequence[Estimate]] = {}
    declined: dict[str, str] = {}
    # The likely answer comes first, and may show that a stand-in is not needed.
    for method in sorted(methods, key=lambda method: method.place_in_line(data)):
        is_named = method.name in wanted
        if not (is_named or "all" in wanted or _is_needed(method, fits)):
            continue
        try:
            require(method.need, data, method.name)
            own_settings = settings
            if method.unnamed and not is_named:
                own_settings = method.unnamed(data, settings)
            fits += _fit_every_model(kind, method, data, own_settings)
            variants[method.name] = kind.sensitivity(method, data, settings)
        except UnsuitableDataError as refusal:
            declined[method.name] = str(refusal)
    refusals += [declined[method.name] for method in methods if method.name in declined]
    fits.sort(key=lambda fit: methods.index(fit.method))
    if not fits:
        raise UnsuitableDataError(_why_nothing_ran(kind, data, methods, refusals))

    rankings, unranked = _rankings([fit.result for fit in fits])
    candidates = []
    sensitivity = [row for method in methods for row in variants.get(method.name, ())]
    for method in methods:
        if own := _best_first([fit.result for fit in fits if fit.is_by(method)], rankings):
            candidates += [Candidate(method, result) for result in own]
            sensitivity += own[0].sensitivity
    return Outcome(
        kind=kind.name,
        data=data,
        results=tuple(candidate.result for candidate in candidates),
        rankings=tuple(rankings),
        sensitivity=tuple(sensitivity),
        fit_tests=tuple(tests),
        recommended=kind.recommend(data, candidates, tests),
        notes=tuple(kind.notes(data, methods, settings)),
        refusals=(*refusals, *unranked),
        seed=int(settings[SEED]),
        inputs=inputs,
    )


def _is_needed(method: Method, fits: Sequence[Candidate]) -> bool:
    """A stand-in is not, once the method that it stands in for has given intervals."""
    principal = [fit for fit in fits if fit.method.name == method.stands_in_for]
    return not any(fit.result.has_intervals for fit in principal)


def _fit_every_model(
    kind: SurveyKind[Any], method: Method, data: Data, settings: Settings
) -> list[Candidate]:
    models, fits = method.models(settings), []
    for number, formulas in enumerate(models, start=1):
        which = f", model {number} of {len(models)}" if len(models) > 1 else ""
        with progress.step(f"fitting {method.name}{which}"):
            fits.append(Candidate(method, kind.fit(method, data, settings, formulas)))
    return fits


def _unused_options(
    kind: SurveyKind[Any], methods: Sequence[Method], settings: Settings
) -> list[str]:
    return [
        f"{option.flag_that_changes_it} is not taken by the methods that ran."
        for option in kind.options
        if option not in kind.general_options and settings.gives(option)
        if not any(method.takes(option, settings) for method in methods)
    ]


def _why_nothing_ran(
    kind: SurveyKind[Any], data: Data, tried: Sequence[Method], refusals: Sequence[str]
) -> str:
    reasons = " ".join(refusals) or "None of the chosen methods fits."
    fitting = ", ".join(
        method.name for method in select(kind, ["all"], data) if method not in tried
    )
    return f"{data.name}: {reasons}" + (
        f" Methods for this kind of data: {fitting}." if fitting else ""
    )


def _rankings(results: Sequence[Result]) -> tuple[list[Ranking], list[str]]:
    """A ranking for each set of rival models, and the reason where one cannot be made."""
    rivals: defaultdict[str, list[Result]] = defaultdict(list)
    for result in results:
        if result.maximum and result.maximum.family:
            rivals[result.maximum.family].append(result)
        elif result.has_leave_one_out:
            rivals[result.method].append(result)
    rankings, refusals = [], []
    for name, group in rivals.items():
        if len(group) > 1:
            try:
                rankings.append(rank(*group))
            except UnsuitableDataError as refusal:
                refusals.append(f"{name}: the models are not ranked. {refusal}")
    return rankings, refusals


def _best_first(models: Sequence[Result], rankings: Sequence[Ranking]) -> list[Result]:
    """One method's models in their rank, followed by their average."""
    places = {result: place for ranking in rankings for place, result in enumerate(ranking.results)}
    ordered = sorted(models, key=lambda result: places.get(result, len(places)))
    maximised = [result for result in models if result.maximum]
    if len(maximised) > 1:
        ordered.append(model_average(*maximised))
    return ordered
