"""Results for several periods: one method in each, and the change between two."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from bayes_resight.core.change import change, draws_by_period
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.errors import UnsuitableDataError, silenced, warn
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.lazy import Lazy
from bayes_resight.core.result import Result
from bayes_resight.resight import joined_draws
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings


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
    found, refusals = {}, []
    with silenced():
        for label, period in data.periods.items():
            try:
                found[label] = method(period)
            except UnsuitableDataError as refusal:
                refusals.append(f"{refusal} The period is {label}.")
    if not found:
        raise UnsuitableDataError(refusals[0])
    result = _joined(data, found, refusals, next(iter(found.values())).level)
    warn(result.warnings)
    return result


def _joined(
    data: SightingPeriods, found: Mapping[str, Result], refusals: Sequence[str], level: float
) -> Result:
    found = {label: result.at_level(level) for label, result in found.items()}
    first = next(iter(found.values()))
    rows = [replace(row, period=label) for label in found for row in found[label].estimates]
    warnings = [f"{first.method}: {text}" for text in _joined_warnings(data, found)]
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
        warnings=(*refusals, *warnings),
        checks=_worst_checks(found),
        idata=joined_draws.abundances(with_draws),
        _idata_for_files=Lazy(joined_draws.every_group, with_draws) if with_draws else None,
        seed=first.seed,
        priors=first.priors,
        _restate=partial(_joined, data, found, refusals),
    )


def _joined_warnings(data: SightingPeriods, found: Mapping[str, Result]) -> list[str]:
    """Each warning once. It names its periods unless it holds in all."""
    periods_of: dict[str, list[str]] = {}
    for label, result in found.items():
        for warning in result.untitled_warnings:
            periods_of.setdefault(warning, []).append(label)
    return [
        f"in period {', '.join(labels)}, {text}" if len(labels) < len(data.periods) else text
        for text, labels in periods_of.items()
    ]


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


def with_changes(result: Result, chosen: Sequence[str]) -> Result:
    """A posterior with the change between the chosen periods, or between neighbours in time."""
    timeline = result.data.timeline
    assert timeline is not None
    path, warnings = list(chosen), []
    if not chosen and timeline.in_time:
        path = list(timeline.labels)
    elif not chosen and len(timeline.labels) == 2:
        path = list(timeline.labels)
        warnings.append(
            f"its change takes {path[0]} to be earlier than {path[1]}, as in the file. If it is "
            "not, give --change."
        )
    rows: list[Estimate] = []
    with_n = draws_by_period(result)
    for earlier, later in pairwise(path):
        if lacking := [label for label in (earlier, later) if label not in with_n]:
            warnings.append(f"there is no change from {earlier} to {later}: {lacking[0]} has no N.")
        else:
            rows += change(result, earlier, later)
    return replace(
        result,
        estimates=(*result.estimates, *rows),
        warnings=(*result.warnings, *(f"{result.title}: {text}" for text in warnings)),
        _restate=partial(_with_changes_at, result, chosen),
    )


def _with_changes_at(result: Result, chosen: Sequence[str], level: float) -> Result:
    return with_changes(result.at_level(level), chosen)
