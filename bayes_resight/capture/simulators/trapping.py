"""What the simulators of captures share: lives, and trapping in closed periods."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.simulators.unevenness import EVEN, Unevenness
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.counting import require_whole
from bayes_resight.core.simulated import EmptySurveyError, Simulated, require_number

USUAL_SURVIVAL = 0.7
MOST_PERIODS = 100
_MOST_OCCASIONS = 1_000  # In all periods together.
_MOST_CELLS = 10**8  # Of the table of animals by occasions.


def lives(rng: np.random.Generator, entries: Ints, survival: Floats) -> Flags:
    """Who is alive on each occasion. `survival[i, j]` takes animal i from j to j + 1."""
    has_entered = np.arange(survival.shape[1]) >= entries[:, None]
    dies_after = (rng.random(survival.shape) >= survival) & has_entered
    has_died = np.zeros_like(dies_after)
    has_died[:, 1:] = np.logical_or.accumulate(dies_after[:, :-1], axis=1)
    return np.asarray(has_entered & ~has_died)


def steady_entries(founders: int, recruits: int, periods: int) -> Ints:
    """Each animal's first period: the `founders`, and then as many `recruits` in each later one."""
    at_start = np.zeros(founders, np.int64)
    return np.concatenate([at_start, np.repeat(np.arange(1, periods), recruits)])


def trapping_study(
    rng: np.random.Generator,
    primaries: Sequence[int],
    size: int,
    *,
    logit: float = -1.0,
    heterogeneity: float = 0.0,
    response: float = 0.0,
    survival: float = USUAL_SURVIVAL,
    emigration: float = 0.0,
    loss: float = 0.0,
    transients: float = 0.0,
    unevenness: Unevenness = EVEN,
) -> Simulated[Histories]:
    """A population of about `size`, whose recruits make up for the deaths expected.

    `primaries` has the occasions in each period. An animal keeps its normal effect on the `logit`
    of p for life, and `response` is added after its first capture in a period. `emigration` is its
    chance of being away in a period, and `loss` that of dying at a capture. `transients` is the
    share of newcomers that stay for one period. They come on top of the recruits.
    """
    periods = len(primaries)
    entries = unevenness.entries(rng, size, survival, periods)
    by_period = unevenness.survival(rng, survival, periods)
    present = lives(rng, entries, np.tile(by_period, (len(entries), 1)))
    if transients and periods > 1:
        recruits = np.bincount(entries, minlength=periods)[1:]
        passing = np.append(recruits.mean(), recruits) * transients / (1 - transients)
        visits = np.eye(periods, dtype=bool).repeat(passing.round().astype(int), axis=0)
        present = np.vstack([present, visits])
    animals = len(present)
    present &= rng.random(present.shape) >= emigration
    own_logits = rng.normal(logit, heterogeneity, animals)
    shifts = iter(unevenness.shifts_of_capture(rng, primaries))

    lost = np.zeros(animals, bool)
    catches = []
    for period, occasions in enumerate(primaries):
        present[:, period] &= ~lost
        logits = own_logits
        for _ in range(occasions):
            chances = expit(logits + next(shifts))
            caught = present[:, period] & ~lost & (rng.random(animals) < chances)
            logits = np.where(caught, own_logits + response, logits)
            lost |= caught & (rng.random(animals) < loss)
            catches.append(caught)
    data = histories_of_caught(
        np.column_stack(catches), lost=lost, primaries=primaries if periods > 1 else ()
    )
    return Simulated(data, present.sum(axis=0))


def equal_periods(
    rng: np.random.Generator,
    *,
    abundance: int,
    periods: int,
    occasions: int,
    capture: float,
    survival: float = USUAL_SURVIVAL,
    heterogeneity: float = 0.0,
    response: float = 0.0,
    emigration: float = 0.0,
    transients: float = 0.0,
    occasion_sd: float = 0.0,
    period_sd: float = 0.0,
    survival_sd: float = 0.0,
    entry_sd: float = 0.0,
    growth: float = 1.0,
    capture_trend: float = 0.0,
) -> Simulated[Histories]:
    """A `trapping_study` from a user's settings: `periods` that each have as many `occasions`.

    `capture` is the median animal's p. `heterogeneity` and `response` are on the logit scale.
    The last six settings are those of `Unevenness`.
    """
    require_whole("periods", periods, 1, MOST_PERIODS)
    least_occasions = 2 if periods == 1 else 1
    require_whole("occasions", occasions, least_occasions, _MOST_OCCASIONS // periods)
    require_whole("abundance", abundance, 1, _MOST_CELLS // (periods**2 * occasions))
    require_number("capture", capture, 1e-6, 0.999)
    require_number("survival", survival, 0, 1)
    require_number("emigration", emigration, 0, 0.99)
    require_number("transients", transients, 0, 0.95)
    require_number("heterogeneity", heterogeneity, 0, 5)
    require_number("response", response, -10, 10)
    return trapping_study(
        rng,
        primaries=[occasions] * periods,
        size=abundance,
        logit=math.log(capture / (1 - capture)),
        heterogeneity=heterogeneity,
        response=response,
        survival=survival,
        emigration=emigration,
        transients=transients,
        unevenness=Unevenness(occasion_sd, period_sd, survival_sd, entry_sd, growth, capture_trend),
    )


def most_occasions(abundance: int, periods: int) -> int:
    """The most occasions in a period that `equal_periods` will simulate."""
    return min(_MOST_OCCASIONS // periods, _MOST_CELLS // (periods**2 * abundance))


def histories_of_caught(
    captures: Flags, *, primaries: Sequence[int], lost: Flags | None = None
) -> Histories:
    """The data of a study, which hold nothing of the animals that were never caught."""
    was_caught = captures.any(axis=1)
    if not was_caught.any():
        raise EmptySurveyError("no animal was caught")
    return Histories.from_arrays(
        captures[was_caught],
        lost=None if lost is None else lost[was_caught],
        primaries=primaries,
        name="simulated",
    )
