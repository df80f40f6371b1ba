"""Simulated studies with closed periods: one for a closed population, or several."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.simulators.open_population import lives
from bayes_resight.core.simulated import EmptySurveyError, Simulated, within


def trapping_study(
    rng: np.random.Generator,
    primaries: Sequence[int],
    size: int,
    *,
    logit: float = -1.0,
    heterogeneity: float = 0.0,
    response: float = 0.0,
    survival: float = 0.7,
    emigration: float = 0.0,
    loss: float = 0.0,
) -> Simulated[Histories]:
    """A population of about `size`, whose recruits make up for the deaths expected.

    An animal keeps its normal effect on the logit of p for life, and `response` is added after its
    first capture in a period. `emigration` is its chance of being away in a period.
    """
    periods, recruits = len(primaries), round(size * (1 - survival))
    entries = np.concatenate([np.zeros(size, np.int64), np.repeat(np.arange(1, periods), recruits)])
    present = lives(rng, entries, np.full((len(entries), periods), survival))
    present &= rng.random(present.shape) >= emigration
    logits = rng.normal(logit, heterogeneity, len(entries))
    lost, columns = np.zeros(len(entries), bool), []
    for period, occasions in enumerate(primaries):
        present[:, period] &= ~lost
        known = np.zeros(len(entries), bool)
        for _ in range(occasions):
            caught = (
                present[:, period]
                & ~lost
                & (rng.random(len(entries)) < expit(logits + response * known))
            )
            known |= caught
            lost |= caught & (rng.random(len(entries)) < loss)
            columns.append(caught)
    data = _caught(np.column_stack(columns), lost, primaries=primaries if periods > 1 else ())
    return Simulated(data, present.sum(axis=0))


def closed(
    rng: np.random.Generator,
    *,
    abundance: int,
    occasions: int,
    capture: float,
    heterogeneity: float = 0.0,
    response: float = 0.0,
) -> Simulated[Histories]:
    """`capture` is the median animal's p. `heterogeneity` and `response` are on the logit scale."""
    return robust(
        rng, abundance=abundance, periods=1, occasions=occasions, capture=capture,
        heterogeneity=heterogeneity, response=response,
    )  # fmt: skip


def robust(
    rng: np.random.Generator,
    *,
    abundance: int,
    periods: int,
    occasions: int,
    capture: float,
    survival: float = 0.7,
    heterogeneity: float = 0.0,
    response: float = 0.0,
    emigration: float = 0.0,
) -> Simulated[Histories]:
    """`periods` of as many `occasions`, otherwise as `closed`."""
    within("periods", periods, 1, 100, whole=True)
    within("occasions", occasions, 2 if periods == 1 else 1, 1000 // periods, whole=True)
    within("abundance", abundance, 1, 10**8 // (periods**2 * occasions), whole=True)
    within("capture", capture, 1e-6, 0.999)
    within("survival", survival, 0, 1)
    within("emigration", emigration, 0, 0.99)
    within("heterogeneity", heterogeneity, 0, 5)
    within("response", response, -10, 10)
    return trapping_study(
        rng, [occasions] * periods, abundance, logit=math.log(capture / (1 - capture)),
        heterogeneity=heterogeneity, response=response, survival=survival, emigration=emigration,
    )  # fmt: skip


def open_study(
    rng: np.random.Generator,
    *,
    abundance: int,
    occasions: int,
    capture: float,
    survival: float = 0.7,
    heterogeneity: float = 0.0,
) -> Simulated[Histories]:
    """One sample on each of the `occasions`, with deaths and recruits between them."""
    within("occasions", occasions, 3, 100, whole=True)
    study = robust(
        rng, abundance=abundance, periods=occasions, occasions=1, capture=capture,
        survival=survival, heterogeneity=heterogeneity,
    )  # fmt: skip
    return Simulated(study.data.pooled(), study.abundance)


def pollock(
    rng: np.random.Generator, *, classes: Sequence[Sequence[float]], survival: float
) -> Simulated[Histories]:
    """Three years of five samples (Pollock 1982). `classes` lists [animals, p].

    Each death is replaced by an unmarked animal with the same p.
    """
    within("survival", survival, 0, 1)
    for size, chance in classes:
        within("a class's animals", size, 1, 100_000, whole=True)
        within("a class's p", chance, 0, 1)
    chances = np.repeat([chance for _, chance in classes], [int(size) for size, _ in classes])
    places, holder = np.arange(len(chances)), np.arange(len(chances))
    captures = np.zeros((3 * len(chances), 15), bool)
    for year in range(3):
        holder = np.where(rng.random(len(chances)) < survival, holder, year * len(chances) + places)
        captures[holder, 5 * year : 5 * year + 5] = rng.random((len(chances), 5)) < chances[:, None]
    return Simulated(_caught(captures, primaries=[5] * 3), np.full(3, len(chances)))


def _caught(
    captures: np.ndarray, lost: np.ndarray | None = None, *, primaries: Sequence[int]
) -> Histories:
    seen = captures.any(axis=1)
    if not seen.any():
        raise EmptySurveyError("no animal was caught")
    return Histories.from_arrays(
        captures[seen],
        lost=None if lost is None else lost[seen],
        primaries=primaries,
        name="simulated",
    )
