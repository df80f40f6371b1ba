"""Whether a population is rising or falling, by any result that has N at several times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.change import draws_by_period, draws_of_totals, slope_weights, trend
from bayes_resight.core.data import Timeline
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.resight.totals import Covariances


@dataclass(frozen=True)
class Movement:
    """The `factor` by which N changed from one period to another."""

    first: str
    last: str
    factor: float
    lower: float
    upper: float

    @property
    def sign(self) -> int:
        """1 for a rise and -1 for a fall, if the interval leaves out no change, or else 0."""
        return int(self.lower > 1) - int(self.upper < 1)


@dataclass(frozen=True)
class Course:
    """How N went over the periods in which it is bounded.

    The `trend` of log N uses them all, so it best tells the direction. But N seldom follows a line,
    so sizes come from the `overall` change, first to last, and from the `last_step`. A `reversal`
    is a clear change against the trend, from the highest or lowest period to the last.
    """

    trend: Movement
    overall: Movement
    last_step: Movement | None = None
    reversal: Movement | None = None


def times_of(timeline: Timeline | None) -> dict[str, float]:
    """Of each period, or with sites of each season. Periods that have no order have none."""
    if timeline is None:
        return {}
    if timeline.caught is not None:
        return dict(zip(timeline.labels, timeline.times.tolist(), strict=True))
    return dict(timeline.season_times)


def course(result: Result) -> Course | None:
    """None unless N is bounded at two times. With sites it is their total that moves."""
    timeline = result.data.timeline
    times = times_of(timeline)
    has_sites = bool(timeline and timeline.sites)
    rows = {
        row.period: row
        for row in result.rows("N_total" if has_sites else "N")
        if row.period is not None and row.period in times and row.estimate and row.upper
    }
    periods = sorted(rows, key=times.__getitem__)

    def over(*chosen: str) -> Movement | None:
        own_times = np.array([times[period] for period in chosen])
        if len(set(own_times)) < 2:
            return None
        factor = _factor(result, [rows[period] for period in chosen], own_times)
        if factor.estimate is None or factor.lower is None or factor.upper is None:
            return None
        return Movement(chosen[0], chosen[-1], factor.estimate, factor.lower, factor.upper)

    line = over(*periods)
    if line is None or len(periods) == 2:
        return Course(line, line) if line else None
    first, *_, last = periods
    if (overall := over(first, last)) is None:
        return None
    turn = max(periods[:-1], key=lambda period: line.sign * (rows[period].estimate or 0))
    since_turn = over(turn, last) if line.sign else None
    is_reversed = since_turn is not None and since_turn.sign == -line.sign
    return Course(line, overall, over(*periods[-2:]), since_turn if is_reversed else None)


def _factor(result: Result, rows: Sequence[Estimate], times: Floats) -> Estimate:
    """Over the whole span of the times. A result's own trend comes first, so the two agree."""
    span = float(np.ptp(times))
    if len(rows) > 2 and (own := result.rows("trend")):
        values = {name: getattr(own[0], name) for name in ("estimate", "lower", "upper")}
        return Estimate(**{name: value and value**span for name, value in values.items()})

    are_totals = rows[0].parameter == "N_total"
    draws = draws_of_totals(result) if are_totals else draws_by_period(result)
    if all(row.period in draws for row in rows):
        chosen = [draws[str(row.period)] for row in rows]
        if not np.all(chosen):  # N may be 0, and then no ratio is bounded.
            return Estimate()
        return trend(times / span, chosen, result.level)

    covariances = result.traits.covariances
    if are_totals and covariances:  # They are of single sites, and not of their sums.
        covariances = None
    possible = [_above_known_alive(row, result) for row in rows] if not are_totals else rows
    return _from_intervals(possible, slope_weights(times / span), covariances)


def _above_known_alive(row: Estimate, result: Result) -> Estimate:
    """A symmetric interval may reach down to 0, which has no log."""
    if row.lower is not None and row.lower > 0:
        return row
    return replace(row, lower=min(result.data.least_abundance(row.period), row.estimate or 0))


def _from_intervals(
    rows: Sequence[Estimate], weights: Floats, covariances: Covariances | None
) -> Estimate:
    """Limits for a weighted sum of log N from those of each N, after Zou & Donner (2008).

    Where the covariances are unknown they are taken at their worst, so that a change between two
    periods is clear only if their intervals do not overlap.
    """
    if not all(row.lower for row in rows):
        return Estimate()
    values = np.array([(row.lower, row.estimate, row.upper) for row in rows], dtype=float)
    lower, middle, upper = np.log(values).T
    to_lower, to_upper = weights * (lower - middle), weights * (upper - middle)
    correlations = _correlations(rows, covariances)

    def reach(distances: Floats) -> float:
        if correlations is None:
            return float(np.abs(distances).sum())
        signed = np.abs(distances) * np.sign(weights)
        return math.sqrt(max(signed @ correlations @ signed, 0))

    centre = float(weights @ middle)
    return Estimate(
        estimate=math.exp(centre),
        lower=math.exp(centre - reach(np.minimum(to_lower, to_upper))),
        upper=math.exp(centre + reach(np.maximum(to_lower, to_upper))),
    )


def _correlations(rows: Sequence[Estimate], covariances: Covariances | None) -> Floats | None:
    if covariances is None:
        return None
    correlations = np.eye(len(rows))
    for (i, first), (j, second) in product(enumerate(rows), repeat=2):
        covariance = covariances.get((str(first.period), str(second.period)))
        if covariance and i != j:
            if not (first.se and second.se):
                return None
            correlation = np.clip(covariance / (first.se * second.se), -1, 1)
            correlations[i, j] = correlations[j, i] = correlation
    return correlations
