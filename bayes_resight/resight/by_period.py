"""Results for several periods: one method in each, and the change between two."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayes_resight.core.change import change, draws_by_period
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.errors import UnsuitableDataError, silenced, warn
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.options import DEFAULT_SEED
from bayes_resight.core.result import Result
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings

if TYPE_CHECKING:
    import xarray as xr


def each_period(method: Callable[[Sightings], Result], data: SightingPeriods) -> Result:
    """Run a method on each period alone, and join the results."""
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
    method = first.method
    periods_of: dict[str, list[str]] = {}
    checks: dict[str, list[Check]] = {}
    for label, result in found.items():
        for warning in result.untitled_warnings:
            periods_of.setdefault(warning, []).append(label)
        for check in result.checks:
            placed = replace(check, message=f"in period {label}, {check.message}")
            checks.setdefault(check.name, []).append(placed)
    warnings = [
        f"{method}: "
        + f"in period {', '.join(labels)}, " * (len(labels) < len(data.periods))
        + text
        for text, labels in periods_of.items()
    ]
    return Result(
        method=method,
        data=data,
        level=level,
        estimates=tuple(
            replace(row, period=label)
            for label, result in found.items()
            for row in result.estimates
        ),
        warnings=(*refusals, *warnings),
        checks=tuple(max(each, key=_badness) for each in checks.values()),
        idata=_joined_draws(found),
        seed=first.seed,
        priors=first.priors,
        _restate=partial(_joined, data, found, refusals),
    )


def _badness(check: Check) -> tuple[bool, float]:
    """Failures come first. Fewer effective draws are worse, and more of anything else."""
    return not check.passed, (check.statistic or 0) * (
        -1 if check.concern is Concern.PRECISION else 1
    )


def _joined_draws(found: Mapping[str, Result]) -> "xr.DataTree | None":
    """Fits with one seed have related draws, so each period's are put in an order of their own."""
    drawn = {
        label: result.idata["posterior"]["N"]
        for label, result in found.items()
        if result.idata is not None and result.upper is not None
    }
    if not drawn:
        return None
    import xarray as xr

    rng = np.random.default_rng(DEFAULT_SEED)
    values = np.stack([rng.permuted(each.to_numpy(), axis=1) for each in drawn.values()], axis=-1)
    posterior = xr.Dataset({"N": (("chain", "draw", "period"), values)}, {"period": list(drawn)})
    return xr.DataTree.from_dict({"posterior": posterior})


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
