"""Results for several periods: one method in each, and the change between two."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayes_resight.errors import DataError, UnsuitableDataError, require_choice, silenced, warn
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.result import DEFAULT_SEED, Check, Estimate, Result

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
        for warning in result.warnings:
            periods_of.setdefault(warning.removeprefix(f"{method}: "), []).append(label)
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
    return not check.passed, (check.statistic or 0) * (-1 if check.name == "ess" else 1)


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


def change(result: Result, earlier: object, later: object) -> tuple[Estimate, Estimate]:
    """The posterior of the later N over the earlier, and the probability of a decline."""
    if result.idata is None or "period" not in result.idata["posterior"]["N"].dims:
        raise UnsuitableDataError(f"{result.method} has no posterior of N in several periods.")
    abundance, labels = result.idata["posterior"]["N"], (str(earlier), str(later))
    if labels[0] == labels[1]:
        raise DataError("A change is between two different periods.")
    for label in labels:
        require_choice(
            "period with a posterior of N:", label, abundance["period"].to_numpy().tolist()
        )
    if isinstance(result.data, SightingPeriods):
        result.data.require_in_order(labels)
    ratio = (abundance.sel(period=labels[1]) / abundance.sel(period=labels[0])).to_numpy()
    lower, median, upper = np.quantile(ratio, 0.5 + result.level / 2 * np.arange(-1, 2))
    row = Estimate(
        method=result.method, model=result.model, period=labels[1], group=f"from {labels[0]}",
        level=result.level,
    )  # fmt: skip
    return (
        replace(
            row,
            parameter="change",
            estimate=median,
            lower=lower,
            upper=upper,
            interval="equal-tailed",
        ),
        replace(row, parameter="decline", estimate=(ratio < 1).mean()),
    )


def with_changes(result: Result, chosen: Sequence[str]) -> Result:
    """Add the change between the chosen periods, or else between neighbours in time."""
    data = result.data
    if not isinstance(data, SightingPeriods) or not result.method.startswith("bayes-"):
        return result
    labels = (
        [] if result.idata is None else result.idata["posterior"]["N"]["period"].to_numpy().tolist()
    )
    path = list(chosen or (data.periods if data.in_time or len(data.periods) == 2 else ()))
    rows: list[Estimate] = []
    warnings = []
    if path and not (chosen or data.in_time):
        warnings.append(
            f"its change takes {path[0]} to be earlier than {path[1]}, as in the file. If it is "
            "not, give --change."
        )
    for pair in pairwise(path):
        if lacking := [label for label in pair if label not in labels]:
            warnings.append(
                f"there is no change from {pair[0]} to {pair[1]}: {lacking[0]} has no N."
            )
        else:
            rows += change(result, *pair)
    return replace(
        result,
        estimates=(*result.estimates, *rows),
        warnings=(*result.warnings, *(f"{result.title}: {text}" for text in warnings)),
    )
