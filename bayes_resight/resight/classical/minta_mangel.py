"""Minta & Mangel (1989): how many unmarked animals does it take to make the unmarked sightings?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.curve import Curve
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import DEFAULT_SEED, LEVEL, SEED, Option, Settings
from bayes_resight.inference.intervals import first_true, likelihood_cutoff
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical import random_sums
from bayes_resight.resight.classical.limits import no_spread
from bayes_resight.resight.classical.random_sums import AnimalLaw, TooLargeError
from bayes_resight.resight.classical.sighting_distributions import Distribution, sighting_pmf
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    for_one_period,
)

StoppingRule = Literal["exceeds", "reaches", "equals"]
Interval = Literal["hudson", "symmetric", "quantile"]

TOO_NARROW = (
    "the Minta–Mangel interval is known to be too narrow, because it takes the marks' sighting "
    "frequencies as exact (Fattorini et al.). Do not report it on its own."
)
TOTAL_IMPOSSIBLE = (
    "no set of animals seen as often as the marks were can add up to exactly the unmarked "
    "sightings, so there is no estimate."
)
_MAX_RANDOM_DRAWS = 400_000_000
_MAX_ITERATIONS = 1_000_000


_CAVEAT = "The Minta–Mangel interval is known to be too narrow."

STOPPING_RULE: Option[StoppingRule] = Option(
    "stopping_rule",
    StoppingRule,
    "exceeds",
    "For minta-mangel: exceeds, reaches or equals.",
    metavar="RULE",
)
INTERVAL: Option[Interval] = Option(
    "interval", Interval, "hudson", "For minta-mangel: the kind of interval.", has_flag=False
)


def _other_choices(data: Sightings, settings: Settings) -> Sequence[Estimate]:
    return minta_mangel_sensitivity(data, level=settings[LEVEL]).estimates


MINTA_MANGEL = Method(
    name="minta-mangel",
    need=needs.known_identities,
    options=(STOPPING_RULE, INTERVAL),
    is_main=for_one_period,
    variants=_other_choices,
    caveat=_CAVEAT,
    description="the waiting-time estimator of {}, with its distribution computed exactly",
    reference=references.MINTA_1989,
)


@estimator(MINTA_MANGEL)
def minta_mangel(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    stopping_rule: StoppingRule = STOPPING_RULE.default,
    interval: Interval = "hudson",
    distribution: Distribution = "observed",
) -> Findings:
    """The mode of the exact waiting-time distribution, which the paper's simulation approaches.

    Animals are added until their sightings exceed the unmarked total (the paper), reach it
    (Fattorini et al., eq. 3) or equal it (NOREMARK). The interval is Hudson's (eq. A.16),
    symmetric about the mode (eq. A.14), or from quantiles. `distribution` replaces the observed
    sighting frequencies with the paper's equal, random (binomial or Poisson) or unequal ones.
    """
    require_choice("stopping rule", stopping_rule, get_args(StoppingRule))
    require_choice("interval", interval, get_args(Interval))
    return waiting_time(data, level, stopping_rule, interval, distribution)


def waiting_time(
    data: Sightings,
    level: float,
    stopping_rule: StoppingRule,
    interval: Interval,
    distribution: Distribution,
) -> Findings:
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    pmf, total = sighting_pmf(np.array(data.counts), distribution), data.unmarked_sightings
    if stopping_rule == "equals":
        law = random_sums.first_to_equal(pmf, total)
    else:
        law = random_sums.first_to_exceed(pmf, total - (stopping_rule == "reaches"))
    if not law.weights.any():
        return Findings.no_estimate(TOTAL_IMPOSSIBLE)
    return _summarise(law, data, level, interval, distribution, stopping_rule)


def _lower_stopping_rule(data: Sightings, settings: Settings) -> Sequence[Estimate]:
    return minta_mangel_mc(
        data, level=settings[LEVEL], stop_at="lower", random_seed=settings[SEED]
    ).estimates


MINTA_MANGEL_MC = Method(
    name="minta-mangel-mc",
    need=needs.known_identities,
    options=(SEED,),
    is_main=never,
    variants=_lower_stopping_rule,
    caveat=_CAVEAT,
    description="the Monte Carlo estimator of {}",
    reference=references.MINTA_1989,
)


@estimator(MINTA_MANGEL_MC)
def minta_mangel_mc(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    iterations: int = 10_000,
    stop_at: Literal["upper", "lower"] | int = "upper",
    interval: Interval = "hudson",
    distribution: Distribution = "observed",
    random_seed: int = DEFAULT_SEED,
) -> Findings:
    """The paper's Monte Carlo algorithm (Appendix II).

    An iteration ends when its sightings exceed `stop_at`: the unmarked total ("upper"), that
    total less the marks' median count ("lower"), or a number. Other options: see `minta_mangel`.
    """
    require_choice("interval", interval, get_args(Interval))
    if whole_number(iterations, "iterations", _MAX_ITERATIONS) == 0:
        raise DataError("iterations must be at least 1.")
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    counts = np.array(data.counts)
    if isinstance(stop_at, str):
        require_choice("stopping total", stop_at, ("upper", "lower"))
        slack = float(np.median(counts)) if stop_at == "lower" else 0
        total = max(math.floor(data.unmarked_sightings - slack), 0)
    else:
        total = whole_number(stop_at, "stop_at")
    rng = np.random.default_rng(random_seed)
    animals = _simulate(sighting_pmf(counts, distribution), total, iterations, rng)
    if np.ptp(animals) > random_sums.MAX_ANIMAL_VALUES:
        raise TooLargeError
    law = AnimalLaw(int(animals.min()), np.bincount(animals - animals.min()) / iterations)
    rule = "exceeds" if total == data.unmarked_sightings else f"exceeds {total}"
    findings = _summarise(law, data, level, interval, distribution, rule)
    if law.weights.max() * iterations < 100:
        findings.warnings.append(
            "the commonest outcome came up fewer than 100 times, so the estimate and interval "
            "depend on the seed. minta-mangel is exact."
        )
    findings.details = {"iterations": iterations, "stop_at": total, "seed": random_seed}
    return findings


def _simulate(pmf: Floats, total: int, iterations: int, rng: np.random.Generator) -> Ints:
    """The number of animals drawn, in each iteration, before their sightings exceed `total`.

    Two short cuts leave the law unchanged: animals that cannot pass the total are drawn together,
    and those never seen are counted at the end.
    """
    values = np.flatnonzero(pmf[1:]) + 1
    chances = pmf[values] / pmf[values].sum()
    rounds = values[-1] / (values @ chances) * (1 + math.log1p(total / values[-1]))
    if rounds * iterations * len(values) > _MAX_RANDOM_DRAWS:
        raise TooLargeError
    seen = np.zeros(iterations, dtype=np.int64)
    remaining = np.full(iterations, total)
    while (running := np.flatnonzero(remaining >= 0)[: 10_000_000 // len(values)]).size:
        batch = remaining[running] // values[-1] + 1
        remaining[running] -= rng.multinomial(batch, chances) @ values
        seen[running] += batch
    return seen + rng.negative_binomial(seen, 1 - pmf[0])


def _summarise(
    law: AnimalLaw, data: Sightings, level: float, interval: Interval, distribution: str, rule: str
) -> Findings:
    marks = data.least_marks
    model = f"{distribution}, {rule}"
    if distribution == "observed" and (reason := no_spread(data)):
        return Findings([Estimate(model=model, estimate=marks + law.mode)], [reason])
    lower, upper = _limits(law, level, interval)
    row = Estimate(
        model=model,
        estimate=marks + law.mode,
        lower=marks + lower,
        upper=marks + upper,
        interval="Hudson" if interval == "hudson" else interval,
    )
    findings = Findings([row], [TOO_NARROW])
    findings.curve = Curve.from_first("waiting time", marks + law.first, law.weights)
    if data.unmarked_sightings == 0:
        findings.warnings.append(
            "no unmarked animal was seen, so the stopping rule alone sets the lower limit. "
            f"N may be as low as {marks}."
        )
    return findings


def _limits(law: AnimalLaw, level: float, interval: Interval) -> tuple[int, int]:
    if interval == "hudson":
        return law.span(likelihood_cutoff(level, printed_for_95=math.exp(-2)))
    cumulative = np.cumsum(law.weights)
    cumulative /= cumulative[-1]
    if interval == "quantile":
        tails = np.array([1 - level, 1 + level]) / 2
        lower, upper = law.first + np.searchsorted(cumulative, tails - 1e-12)
        return int(lower), int(upper)

    def covers(radius: int) -> bool:
        low, high = law.mode - law.first - radius, law.mode - law.first + radius
        outside_below = cumulative[low - 1] if low > 0 else 0.0
        return bool(cumulative[min(high, len(cumulative) - 1)] - outside_below >= level - 1e-12)

    radius = first_true(covers, 0)
    return max(law.mode - radius, 0), law.mode + radius


@estimator(MINTA_MANGEL)
def minta_mangel_sensitivity(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The exact estimate under each sighting distribution, stopping rule and kind of interval.

    The first row is the default, and each of the others differs from it in one way.
    """
    choices: list[tuple[StoppingRule, Interval, Distribution]] = [
        *(("exceeds", "hudson", distribution) for distribution in get_args(Distribution)),
        *((rule, "hudson", "observed") for rule in get_args(StoppingRule)[1:]),
        *(("exceeds", interval, "observed") for interval in get_args(Interval)[1:]),
    ]
    rows, warnings = [], [TOO_NARROW]
    for rule, interval, distribution in choices:
        findings = waiting_time(data, level, rule, interval, distribution)
        rows.append(replace(findings.estimates[0], model=f"{distribution}, {rule}"))
        warnings += findings.warnings
    return Findings(rows, list(dict.fromkeys(warnings)))
