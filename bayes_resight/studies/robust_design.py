"""Simulated studies with closed periods: one for a closed population, or several."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from bayes_resight.observations.histories import Histories
from bayes_resight.studies.open_population import Simulated, lives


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
) -> Simulated:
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
    captures = np.column_stack(columns)
    seen = captures.any(axis=1)
    data = Histories.from_arrays(
        captures[seen],
        lost=lost[seen],
        primaries=primaries if periods > 1 else (),
        name="simulated",
    )
    return Simulated(data, present.sum(axis=0))
