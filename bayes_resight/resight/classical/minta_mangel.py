"""The estimator of Minta & Mangel (1989), with the law of its waiting time computed exactly."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.errors import require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import LEVEL, Option, Settings
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical import random_sums
from bayes_resight.resight.classical.sighting_distributions import Distribution, sighting_pmf
from bayes_resight.resight.classical.waiting_time import (
    CAVEAT,
    INTERVAL,
    TOO_NARROW,
    Interval,
    WaitingTime,
)
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import for_one_period

StoppingRule = Literal["exceeds", "reaches", "equals"]

STOPPING_RULE: Option[StoppingRule] = Option(
    "stopping_rule",
    StoppingRule,
    "exceeds",
    "For minta-mangel: exceeds, reaches or equals.",
    metavar="RULE",
)

_MOST_PROBABILITIES_KEPT = 1_000_000  # By a result. They take 8 MB.

# The first is the default, and each of the others differs from it in one way.
_VARIANTS: tuple[tuple[Distribution, StoppingRule, Interval], ...] = (
    ("observed", "exceeds", "hudson"),
    ("equal", "exceeds", "hudson"),
    ("random", "exceeds", "hudson"),
    ("unequal", "exceeds", "hudson"),
    ("observed", "reaches", "hudson"),
    ("observed", "equals", "hudson"),
    ("observed", "exceeds", "symmetric"),
    ("observed", "exceeds", "quantile"),
)


def _under_other_choices(data: Sightings, settings: Settings) -> Sequence[Estimate]:
    return minta_mangel_sensitivity(data, level=settings[LEVEL]).estimates


MINTA_MANGEL = Method(
    name="minta-mangel",
    need=needs.known_identities,
    options=(STOPPING_RULE, INTERVAL),
    is_main=for_one_period,
    variants=_under_other_choices,
    caveat=CAVEAT,
    description="the waiting-time estimator of {}, with its distribution computed exactly",
    reference=references.MINTA_1989,
)


@estimator(MINTA_MANGEL)
def minta_mangel(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    stopping_rule: StoppingRule = STOPPING_RULE.default,
    interval: Interval = INTERVAL.default,
    distribution: Distribution = "observed",
) -> Findings:
    """The marks, plus the likeliest number of animals that it takes to make the unmarked sightings.

    Animals are drawn with the marks' sighting frequencies until their total passes that of the
    unmarked. The paper simulates this waiting time. Here its distribution is exact.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.
    level : float
        The level of the interval.
    stopping_rule : {"exceeds", "reaches", "equals"}
        Stop when the sightings exceed the unmarked total (the paper), reach it (Fattorini et al.,
        eq. 3) or equal it (their eq. 4, and NOREMARK).
    interval : {"hudson", "symmetric", "quantile"}
        Hudson's interval (eq. A.16), one that is symmetric about the mode (eq. A.14), or one
        between quantiles.
    distribution : {"observed", "equal", "random", "unequal"}
        The marks' sighting frequencies, or one of the paper's alternatives with the same mean.
        The random one is binomial or Poisson.

    Returns
    -------
    Result
        N with its limits, and the waiting time's distribution as `curve`. There is no SE.

    Notes
    -----
    The population is closed, and animals are seen independently. The marks' frequencies are taken
    to be exactly those of the unmarked animals, so the interval is too narrow.

    References
    ----------
    Minta & Mangel (1989), Ecology 70:1738–1751.

    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.minta_mangel(br.datasets.load("badgers"))
    >>> result.estimate, result.lower, result.upper
    (24, 21, 28)
    """
    require_choice("stopping rule", stopping_rule, get_args(StoppingRule))
    require_choice("interval", interval, get_args(Interval))
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    waiting_time = _exact_waiting_time(data, distribution, stopping_rule)
    return _restatable(partial(waiting_time.findings, interval=interval), level, [waiting_time])


@estimator(MINTA_MANGEL)
def minta_mangel_sensitivity(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The Minta–Mangel estimate under each sighting distribution, stopping rule and interval.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.
    level : float
        The level of the intervals.

    Returns
    -------
    Result
        Eight rows of N, each named by its `model` and `interval`. The first is the default of
        `minta_mangel`, and each of the others differs from it in one way.

    Notes
    -----
    The distributions are those of the paper's Tables 2 to 5. The assumptions are those of
    `minta_mangel`, so every interval is too narrow.

    References
    ----------
    Minta & Mangel (1989), Ecology 70:1738–1751.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.minta_mangel_sensitivity(br.datasets.load("badgers"))
    >>> for row in result.estimates[:2]:
    ...     print(row.model, row.estimate, row.lower, row.upper)
    observed, exceeds 24 21 28
    equal, exceeds 24 24 25
    """
    if data.marked_sightings == 0:
        rows = [Estimate(model=f"{distribution}, {rule}") for distribution, rule, _ in _VARIANTS]
        return Findings(rows, [TOO_NARROW, NO_MARK_SEEN])
    waiting_times: dict[tuple[Distribution, StoppingRule], WaitingTime] = {}
    variants = []
    for distribution, rule, interval in _VARIANTS:
        if (distribution, rule) not in waiting_times:
            waiting_times[distribution, rule] = _exact_waiting_time(data, distribution, rule)
        variants.append((waiting_times[distribution, rule], interval))
    return _restatable(partial(_side_by_side, variants), level, waiting_times.values())


def _exact_waiting_time(
    data: Sightings, distribution: Distribution, rule: StoppingRule
) -> WaitingTime:
    pmf = sighting_pmf(np.array(data.counts), distribution)
    if rule == "exceeds":
        law = random_sums.first_to_exceed(pmf, data.unmarked_sightings)
    elif rule == "reaches":
        law = random_sums.first_to_exceed(pmf, data.unmarked_sightings - 1)
    else:
        law = random_sums.first_to_equal(pmf, data.unmarked_sightings)
    return WaitingTime(law, data, distribution, rule)


def _restatable(
    at_level: Callable[[float], Findings], level: float, waiting_times: Iterable[WaitingTime]
) -> Findings:
    """Keep the laws for other levels. Vast ones are worked out again, with the same result."""
    findings = at_level(level)
    if sum(each.law.weights.size for each in waiting_times) <= _MOST_PROBABILITIES_KEPT:
        findings.at_level = at_level
    return findings


def _side_by_side(variants: Sequence[tuple[WaitingTime, Interval]], level: float) -> Findings:
    rows, warnings = [], [TOO_NARROW]
    for waiting_time, interval in variants:
        findings = waiting_time.findings(level, interval=interval)
        rows.append(replace(findings.estimates[0], model=waiting_time.model))
        warnings += findings.warnings
    return Findings(rows, list(dict.fromkeys(warnings)))
