"""Simulated studies of open populations, with the truth behind them."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.simulated import Simulated


def lives(rng: np.random.Generator, entries: Ints, survival: Floats) -> Flags:
    """Who is alive on each occasion. `survival[i, j]` takes animal i from j to j + 1."""
    occasions = np.arange(survival.shape[1])
    dies = (rng.random(survival.shape) >= survival) & (occasions >= entries[:, None])
    is_dead = np.cumsum(dies, axis=1) - dies > 0
    return np.asarray((occasions >= entries[:, None]) & ~is_dead)


def covariate_study(rng: np.random.Generator, animals: int, occasions: int) -> Histories:
    """Marked animals with x ~ N(0, 1): logit phi = 1.8 + 0.4 x and logit p = −0.7 + 0.6 x."""
    x = rng.normal(size=(animals, occasions))
    first = rng.integers(occasions - 1, size=animals)
    captures = lives(rng, first, expit(1.8 + 0.4 * x)) & (
        rng.random(x.shape) < expit(-0.7 + 0.6 * x)
    )
    captures[np.arange(animals), first] = True
    return Histories.from_arrays(captures, covariates={"x": x}, name="simulated")


def collared_bears(
    rng: np.random.Generator, years: int = 12, size: int = 400
) -> Simulated[Histories]:
    """A study like that of the polar bears in McDonald & Amstrup (2001). The values are our own.

    logit phi = 2.6 − 0.9 young, and logit p = −2.4 + 0.006 effort + 4.5 radio. A third of the
    adults caught without a working collar get one, which works for the next three years.
    """
    recruits = round(0.1 * size)
    entries = np.concatenate([np.zeros(size, np.int64), np.repeat(np.arange(1, years), recruits)])
    first_ages = np.where(entries == 0, rng.geometric(0.1, len(entries)) - 1, 0)
    young = (first_ages - entries)[:, None] + np.arange(years) < 3
    alive = lives(rng, entries, expit(2.6 - 0.9 * young))
    effort = rng.gamma(4, 125 / 4, years).round()
    captures, radio = np.zeros((2, *alive.shape), bool)
    for year in range(years):
        chance = expit(-2.4 + 0.006 * effort[year] + 4.5 * radio[:, year])
        captures[:, year] = alive[:, year] & (rng.random(len(entries)) < chance)
        eligible = captures[:, year] & ~young[:, year] & ~radio[:, year]
        radio[eligible & (rng.random(len(entries)) < 1 / 3), year + 1 : year + 4] = True
    seen = captures.any(axis=1)
    known = np.logical_or.accumulate(captures[seen], axis=1)
    data = Histories.from_arrays(
        captures[seen],
        covariates={
            "radio": np.where(known, radio[seen], np.nan),
            "age": np.where(known, np.where(young[seen], "young", "adult"), ""),
        },
        occasion_covariates={"effort": effort},
    )
    return Simulated(replace(data, name="simulated bears"), alive.sum(axis=0))
