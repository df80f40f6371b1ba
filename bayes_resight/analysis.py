"""One whole analysis: run the methods, test the fit and choose what to report."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from bayes_resight import classical
from bayes_resight.errors import ResightWarning, UnsuitableDataError
from bayes_resight.methods import Method, Options, select
from bayes_resight.observations import needs
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.analysis import Analysis
from bayes_resight.results.recommendation import recommend
from bayes_resight.results.result import Check, Estimate, Result, check_level

type Progress = Callable[[Method], AbstractContextManager[object]]


def analyse(
    data: Sightings, names: Sequence[str], options: Options, progress: Progress = nullcontext
) -> Analysis:
    """A method that does not suit the data says why; it is an error only if none of them does."""
    check_level(options.level)
    methods = select(names, data)
    checks = _fit_tests(data, options.pooling)
    results: list[Result] = []
    variants: list[Estimate] = []
    refusals: list[str] = []
    with warnings.catch_warnings(action="ignore", category=ResightWarning):
        for method in methods:
            try:
                needs.require(method.need, data, method.name)
                with progress(method):
                    results.append(method.run(data, options))
                    if options.sensitivity and method.variants:
                        variants += method.variants(data, options)
            except UnsuitableDataError as refusal:
                refusals.append(str(refusal))
    if not results:
        raise UnsuitableDataError(_nothing_fits(data, refusals))
    return Analysis(
        data=data,
        results=tuple(results),
        sensitivity=tuple(variants),
        fit_tests=tuple(checks),
        recommended=recommend(data, results, checks),
        refusals=tuple(refusals),
        seed=options.seed,
    )


def _fit_tests(data: Sightings, pooling: Sequence[int] | None) -> list[Check]:
    checks = []
    if data.counts is not None:
        # If marks go unread at random, the counts of those that were read still test the fit.
        read = replace(data, unidentified_sightings=0, surveys=())
        if data.marks_known:
            checks.append(classical.equal_sightability_test(read, pooling=pooling))
            checks.append(classical.dispersion_test(read))
        else:
            checks.append(classical.truncated_poisson_test(read, pooling=pooling))
    if needs.survey_totals(data) is None:
        checks.append(classical.survey_consistency_test(data))
    return checks


def _nothing_fits(data: Sightings, refusals: list[str]) -> str:
    fitting = [method.name for method in select(["all"], data)]
    if not fitting:
        return (
            f"{data.name}: no method fits. Those for an unknown number of marks "
            f"{needs.identities(data)}; the others need --marked or --roster."
        )
    reasons = " ".join(refusals) or "None of the chosen methods fits."
    return f"{data.name}: {reasons} Methods for this kind of data: {', '.join(fitting)}."
