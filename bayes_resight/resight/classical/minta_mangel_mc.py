"""The estimator of Minta & Mangel (1989) by simulation, as in their Appendix II."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import LEVEL, SEED, Settings
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical.random_sums import MAX_ANIMAL_VALUES, AnimalLaw, TooLargeError
from bayes_resight.resight.classical.sighting_distributions import Distribution, sighting_pmf
from bayes_resight.resight.classical.waiting_time import CAVEAT, INTERVAL, Interval, WaitingTime
from bayes_resight.resight.data.sightings import Sightings

StoppingTotal = Literal["upper", "lower"]

_MAX_ITERATIONS = 1_000_000
_MAX_RANDOM_DRAWS = 400_000_000
_MAX_DRAWS_AT_ONCE = 10_000_000
_STEADY_FROM = 100  # Iterations with the commonest outcome.


def _under_lower_rule(data: Sightings, settings: Settings) -> Sequence[Estimate]:
    result = minta_mangel_mc(
        data, level=settings[LEVEL], stop_at="lower", random_seed=settings[SEED]
    )
    return result.estimates


MINTA_MANGEL_MC = Method(
    name="minta-mangel-mc",
    need=needs.known_identities,
    options=(SEED,),
    is_main=never,
    variants=_under_lower_rule,
    caveat=CAVEAT,
    description="the Monte Carlo estimator of {}",
    reference=references.MINTA_1989,
)


@estimator(MINTA_MANGEL_MC)
def minta_mangel_mc(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    iterations: int = 10_000,
    stop_at: StoppingTotal | int = "upper",
    interval: Interval = INTERVAL.default,
    distribution: Distribution = "observed",
    random_seed: int | np.random.Generator | None = SEED.default,
) -> Findings:
    """The Minta–Mangel estimate by the paper's Monte Carlo algorithm (Appendix II).

    Each iteration draws animals with the marks' sighting frequencies (eq. 1) until their total
    exceeds `stop_at`. N is the marks plus the commonest number of animals drawn (eq. 2).

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.
    level : float
        The level of the interval.
    iterations : int
        At most a million.
    stop_at : {"upper", "lower"} or int
        The unmarked total, that total less the marks' median count, or a number of sightings.
    interval : {"hudson", "symmetric", "quantile"}
        As in `minta_mangel`.
    distribution : {"observed", "equal", "random", "unequal"}
        As in `minta_mangel`.
    random_seed : int, numpy.random.Generator or None
        The same number gives the same result. Whatever it is, `at_level` uses the same draws.

    Returns
    -------
    Result
        N with its limits, and the simulated distribution as `curve`. There is no SE.

    Notes
    -----
    The assumptions are those of `minta_mangel`, which gives the limit of many iterations. Its
    interval is too narrow, and so is this one.

    References
    ----------
    Minta & Mangel (1989), Ecology 70:1738–1751.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.minta_mangel_mc(br.datasets.load("badgers"), random_seed=1)
    >>> result.estimate, result.lower, result.upper
    (24, 21, 28)
    """
    require_choice("interval", interval, get_args(Interval))
    if whole_number(iterations, "iterations", _MAX_ITERATIONS) == 0:
        raise DataError("iterations must be at least 1.")
    if data.marked_sightings == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    total = _stopping_total(data, stop_at)
    pmf = sighting_pmf(np.array(data.counts), distribution)
    animals = _animals_to_exceed(total, pmf, iterations, np.random.default_rng(random_seed))
    if np.ptp(animals) > MAX_ANIMAL_VALUES:
        raise TooLargeError
    outcomes, frequencies = np.unique(animals, return_counts=True)
    simulation = _Simulation(
        data=data,
        distribution=distribution,
        rule="exceeds" if total == data.unmarked_sightings else f"exceeds {total}",
        interval=interval,
        outcomes=outcomes,
        frequencies=frequencies,
        details={"iterations": iterations, "stop_at": total, "seed": random_seed},
    )
    return simulation.findings(level)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Simulation:
    """The numbers of animals that came up, and how often each did."""

    data: Sightings
    distribution: Distribution
    rule: str
    interval: Interval
    outcomes: Ints
    frequencies: Ints
    details: dict[str, Any]

    def findings(self, level: float) -> Findings:
        fewest = int(self.outcomes[0])
        shares = np.zeros(self.outcomes[-1] - fewest + 1)
        shares[self.outcomes - fewest] = self.frequencies / self.frequencies.sum()
        waiting_time = WaitingTime(
            AnimalLaw(fewest, shares), self.data, self.distribution, self.rule
        )
        findings = waiting_time.findings(level, interval=self.interval)
        if self.frequencies.max() < _STEADY_FROM:
            findings.warnings.append(
                f"the commonest outcome came up fewer than {_STEADY_FROM} times, so the estimate "
                "and interval depend on the seed. minta-mangel is exact."
            )
        return replace(findings, details=self.details, at_level=self.findings)


def _stopping_total(data: Sightings, stop_at: StoppingTotal | int) -> int:
    if not isinstance(stop_at, str):
        return whole_number(stop_at, "stop_at")
    require_choice("stopping total", stop_at, get_args(StoppingTotal))
    if stop_at == "upper":
        return data.unmarked_sightings
    return max(math.floor(data.unmarked_sightings - np.median(np.array(data.counts))), 0)


def _animals_to_exceed(total: int, pmf: Floats, iterations: int, rng: np.random.Generator) -> Ints:
    """The number of animals drawn, in each iteration, before their sightings exceed `total`.

    Two short cuts leave the law unchanged: animals that cannot pass the total are drawn together,
    and those never seen are counted at the end.
    """
    counts = np.flatnonzero(pmf[1:]) + 1
    chances = pmf[counts] / pmf[counts].sum()
    highest, mean = counts[-1], counts @ chances
    # Each round makes about the share mean / highest of the sightings that remain.
    rounds = highest / mean * (1 + math.log1p(total / highest))
    if rounds * iterations * len(counts) > _MAX_RANDOM_DRAWS:
        raise TooLargeError

    animals_seen = np.zeros(iterations, dtype=np.int64)
    remaining = np.full(iterations, total)
    while (remaining >= 0).any():
        running = np.flatnonzero(remaining >= 0)[: _MAX_DRAWS_AT_ONCE // len(counts)]
        batch = remaining[running] // highest + 1
        remaining[running] -= rng.multinomial(batch, chances) @ counts
        animals_seen[running] += batch
    never_seen = rng.negative_binomial(animals_seen, 1 - pmf[0])
    return animals_seen + never_seen
