"""Results for several periods: one method in each, and what is said of them together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bayes_resight.core import progress
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.errors import UnsuitableDataError, silenced, warn
from bayes_resight.core.lazy import Lazy
from bayes_resight.core.like_warnings import once_each
from bayes_resight.core.record import Traits
from bayes_resight.core.result import Result
from bayes_resight.resight import joined_draws
from bayes_resight.resight.changes import changes, trends
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.totals import TOTAL, classical_totals, posterior_totals


def each_period(method: Callable[[Sightings], Result], data: SightingPeriods) -> Result:
    """Run a method on each period alone, and join the results.

    Parameters
    ----------
    method : callable
        Takes one period's `Sightings` and returns a `Result`, as the functions in `classical` do.
    data : SightingPeriods
        The seasons or sites.

    Returns
    -------
    Result
        With a row for each period. A period that does not suit the method gets a warning.

    Notes
    -----
    Each period is taken as a closed population (Seber 1982), and borrows nothing from the others.
    `models.PeriodSighting` lets them share what they show of sightability.

    References
    ----------
    Seber, G. A. F. (1982). The Estimation of Animal Abundance and Related Parameters, 2nd edition.

    Examples
    --------
    >>> import bayes_resight as br
    >>> years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    >>> bison = br.SightingPeriods(years, in_time=True)
    >>> [round(row.estimate) for row in br.each_period(br.classical.bowden, bison).rows("N")]
    [170, 209]
    """
    found: dict[str, Result] = {}
    refusals: dict[str, UnsuitableDataError] = {}
    with silenced():
        for number, (label, period) in enumerate(data.periods.items(), start=1):
            try:
                with progress.step(f"period {number} of {len(data.periods)}"):
                    found[label] = method(period)
            except UnsuitableDataError as refusal:
                refusals[label] = refusal
    if not found:
        label, first = next(iter(refusals.items()))
        raise UnsuitableDataError(f"{first} The period is {label}.")
    causes = {label: refusal.cause for label, refusal in refusals.items()}
    result = _joined(data, found, causes, next(iter(found.values())).level)
    warn(result.warnings)
    return result


def _joined(
    data: SightingPeriods, found: Mapping[str, Result], refusals: Mapping[str, str], level: float
) -> Result:
    found = {label: result.at_level(level) for label, result in found.items()}
    first = next(iter(found.values()))
    rows = [replace(row, period=label) for label in found for row in found[label].estimates]
    of_periods = {label: result.untitled_warnings for label, result in found.items()}
    of_periods |= {label: [f"there is no N: {cause}."] for label, cause in refusals.items()}
    warnings = [f"{first.method}: {text}" for text in once_each(of_periods, len(data.periods))]
    with_draws = {
        label: result
        for label, result in found.items()
        if result.idata is not None and result.upper is not None
    }
    return Result(
        method=first.method,
        data=data,
        level=level,
        estimates=tuple(rows),
        warnings=tuple(warnings),
        checks=_worst_checks(found),
        idata=joined_draws.abundances(with_draws),
        _idata_for_files=Lazy(joined_draws.every_group, with_draws) if with_draws else None,
        seed=first.seed,
        priors=first.priors,
        traits=Traits(covariances={}),
        _restate=partial(_joined, data, found, refusals),
    )


def _worst_checks(found: Mapping[str, Result]) -> tuple[Check, ...]:
    """Each check, from the period in which it came out worst."""
    outcomes: dict[str, list[Check]] = {}
    for label, result in found.items():
        for check in result.checks:
            placed = replace(check, message=f"in period {label}, {check.message}")
            outcomes.setdefault(check.name, []).append(placed)
    return tuple(max(each, key=_badness) for each in outcomes.values())


def _badness(check: Check) -> tuple[bool, float]:
    """Failures come first. Fewer effective draws are worse, and more of anything else."""
    statistic = check.statistic or 0
    return not check.passed, -statistic if check.concern is Concern.PRECISION else statistic


def across_periods(result: Result, chosen: Sequence[str] = (), *, hdi: bool = False) -> Result:
    """With the total over any sites, and for a posterior the changes and the trend.

    The changes are between the `chosen` periods, if any. A result keeps its own total or trend.
    """
    timeline = result.data.timeline
    assert timeline is not None
    parts = []
    if timeline.sites and not result.rows(TOTAL):
        if result.is_bayesian:
            parts.append(posterior_totals(result, timeline.sites, hdi=hdi))
        else:
            parts.append(classical_totals(result, timeline.sites))
    if result.is_bayesian:
        parts.append(changes(result, timeline, chosen))
        if not result.rows("trend"):
            parts.append(trends(result, timeline))
    rows = [
        replace(row, method=result.method, model=result.model, level=result.level)
        for own, _ in parts
        for row in own
    ]
    warnings = [f"{result.title}: {text}" for _, own in parts for text in own]
    return replace(
        result,
        estimates=(*result.estimates, *rows),
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings])),
        _restate=partial(_across_periods_at, result, chosen, hdi),
    )


def _across_periods_at(result: Result, chosen: Sequence[str], hdi: bool, level: float) -> Result:
    return across_periods(result.at_level(level), chosen, hdi=hdi)
