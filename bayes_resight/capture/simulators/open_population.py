"""Simulated studies of open populations, with the truth behind them."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.simulators.trapping import (
    MOST_PERIODS,
    USUAL_SURVIVAL,
    equal_periods,
    lives,
    steady_entries,
)
from bayes_resight.core.counting import require_whole
from bayes_resight.core.simulated import Simulated

_BEAR_TURNOVER = 0.1  # The share of the bears that are new each year.
_ADULT_AGE = 3
_COLLAR_YEARS = 3
_SHARE_COLLARED = 1 / 3
_MEAN_EFFORT = 125  # Hours flown in a year.
_EFFORT_SHAPE = 4  # Of its gamma law.


def open_study(
    rng: np.random.Generator,
    *,
    abundance: int,
    occasions: int,
    capture: float,
    survival: float = USUAL_SURVIVAL,
    heterogeneity: float = 0.0,
    transients: float = 0.0,
    occasion_sd: float = 0.0,
    survival_sd: float = 0.0,
    entry_sd: float = 0.0,
    growth: float = 1.0,
    capture_trend: float = 0.0,
) -> Simulated[Histories]:
    """One sample on each of the `occasions`, with deaths and recruits between them."""
    require_whole("occasions", occasions, 3, MOST_PERIODS)
    study = equal_periods(
        rng,
        abundance=abundance,
        periods=occasions,
        occasions=1,
        capture=capture,
        survival=survival,
        heterogeneity=heterogeneity,
        transients=transients,
        occasion_sd=occasion_sd,
        survival_sd=survival_sd,
        entry_sd=entry_sd,
        growth=growth,
        capture_trend=capture_trend,
    )
    return Simulated(study.data.pooled(), study.abundance)


def covariate_study(rng: np.random.Generator, animals: int, occasions: int) -> Histories:
    """Marked animals with x ~ N(0, 1): logit phi = 1.8 + 0.4 x and logit p = −0.7 + 0.6 x."""
    x = rng.normal(size=(animals, occasions))
    first_capture = rng.integers(occasions - 1, size=animals)
    alive = lives(rng, first_capture, survival=expit(1.8 + 0.4 * x))
    captures = alive & (rng.random(x.shape) < expit(-0.7 + 0.6 * x))
    captures[np.arange(animals), first_capture] = True
    return Histories.from_arrays(captures, covariates={"x": x}, name="simulated")


def collared_bears(
    rng: np.random.Generator, years: int = 12, size: int = 400
) -> Simulated[Histories]:
    """A study like that of the polar bears in McDonald & Amstrup (2001). The values are our own.

    logit phi = 2.6 − 0.9 young, and logit p = −2.4 + 0.006 effort + 4.5 radio. A third of the
    adults caught without a working collar get one, which works for the next three years.
    """
    entries = steady_entries(size, recruits=round(_BEAR_TURNOVER * size), periods=years)
    bears = len(entries)
    age_at_entry = np.where(entries == 0, rng.geometric(_BEAR_TURNOVER, bears) - 1, 0)
    ages = (age_at_entry - entries)[:, None] + np.arange(years)
    young = ages < _ADULT_AGE
    alive = lives(rng, entries, survival=expit(2.6 - 0.9 * young))
    effort = rng.gamma(_EFFORT_SHAPE, _MEAN_EFFORT / _EFFORT_SHAPE, years).round()

    captures = np.zeros((bears, years), bool)
    radio = np.zeros((bears, years), bool)
    for year in range(years):
        chance = expit(-2.4 + 0.006 * effort[year] + 4.5 * radio[:, year])
        captures[:, year] = alive[:, year] & (rng.random(bears) < chance)
        can_take_collar = captures[:, year] & ~young[:, year] & ~radio[:, year]
        gets_collar = can_take_collar & (rng.random(bears) < _SHARE_COLLARED)
        radio[gets_collar, year + 1 : year + 1 + _COLLAR_YEARS] = True

    # Nothing is known of a bear before its first capture.
    was_caught = captures.any(axis=1)
    is_known = np.logical_or.accumulate(captures[was_caught], axis=1)
    age_classes = np.where(young[was_caught], "young", "adult")
    data = Histories.from_arrays(
        captures[was_caught],
        covariates={
            "radio": np.where(is_known, radio[was_caught], np.nan),
            "age": np.where(is_known, age_classes, ""),
        },
        occasion_covariates={"effort": effort},
    )
    return Simulated(replace(data, name="simulated bears"), alive.sum(axis=0))
