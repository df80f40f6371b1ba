"""The three scenarios of McDonald & Amstrup (2001).

Scenario A is as printed. The paper describes B and C but does not print their coefficients, so the
values here are our own, chosen to fit the description.
"""

from typing import Literal

import numpy as np
from scipy.special import expit, logit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.counting import require_whole
from bayes_resight.core.errors import require_choice
from bayes_resight.core.simulated import Simulated, require_number

type BearScenario = Literal["A", "B", "C"]

_YEARS = 32
_FIRST_SIZE = {"A": 300, "B": 150, "C": 215}
_SIGMOID_YEAR = expit((np.arange(_YEARS) - 15.5) / 3)  # It rises from 0 to 1 about the middle.
_SHARE_WITH_CUBS = 0.37
_SHARE_HARDY = 1 / 3  # The age class with the higher survival.

# Scenario A.
_CONSTANT_SURVIVAL = 0.93
_CONSTANT_RECRUITS = 21

# Scenarios B and C.
_GROWTH = 1.013
_COLLAR_YEARS = 5  # About a third of the population then wears a collar.
_COLLAR_EFFECT = 6.7  # On the logit of p, which makes a capture nearly certain.

# Hours flown, with the printed mean of 125 and SD of 103. They are the same in every run.
_SKEWED = np.random.default_rng(2001).gamma(1.5, size=_YEARS)
_EFFORT = (125 + 103 * (_SKEWED - _SKEWED.mean()) / _SKEWED.std()).clip(min=0).round()


def polar_bears(
    rng: np.random.Generator,
    *,
    scenario: BearScenario,
    capture: float = 0.1,
    samplings: int = 5,
) -> list[Simulated[Histories]]:
    """One population, sampled `samplings` times. `capture` is p in A, and uncollared p in B."""
    require_choice("scenario", scenario, _FIRST_SIZE)
    require_number("capture", capture, 0.01, 0.99)
    require_whole("samplings", samplings, 1, 100)
    alive, is_hardy = _population(rng, scenario)
    has_cubs = rng.random(len(alive)) < _SHARE_WITH_CUBS
    if scenario == "C":  # p runs from 7.5% to about 20%.
        logits = -2.5 + 0.012 * np.arange(_YEARS) + 0.0015 * _EFFORT + 0.25 * has_cubs[:, None]
    else:
        logits = np.full(alive.shape, logit(capture))

    studies = []
    for _ in range(samplings):
        captures, radio = _sampling(rng, alive, logits, fits_collars=scenario != "A")
        was_caught = captures.any(axis=1)
        data = Histories.from_arrays(
            captures[was_caught],
            covariates={
                "radio": radio[was_caught],
                "age_class": is_hardy[was_caught],
                "group_size": has_cubs[was_caught],
            },
            occasion_covariates={"sigmoid_year": _SIGMOID_YEAR, "effort": _EFFORT},
        )
        studies.append(Simulated(data, alive.sum(axis=0)))
    return studies


def _population(rng: np.random.Generator, scenario: BearScenario) -> tuple[Flags, Flags]:
    """Who is alive in each year, and who is hardy.

    In B and C survival rises from 0.79 and 0.93 to 0.955 and 0.987, and N grows by 1.3% a year.
    """
    is_hardy = rng.random(_FIRST_SIZE[scenario]) < _SHARE_HARDY
    living = np.ones(len(is_hardy), bool)
    living_by_year = [living]
    for year in range(_YEARS - 1):
        if scenario == "A":
            survival = np.full(len(living), _CONSTANT_SURVIVAL)
            recruits = _CONSTANT_RECRUITS
        else:
            survival = expit(1.32 + 1.73 * _SIGMOID_YEAR[year] + 1.27 * is_hardy)
            recruits = round(float(living @ (_GROWTH - survival)))
        survivors = living & (rng.random(len(living)) < survival)
        living = np.append(survivors, np.ones(recruits, bool))
        living_by_year.append(living)
        is_hardy = np.append(is_hardy, rng.random(recruits) < _SHARE_HARDY)

    alive = np.zeros((len(is_hardy), _YEARS), bool)
    for year, living in enumerate(living_by_year):
        alive[: len(living), year] = living
    return alive, is_hardy


def _sampling(
    rng: np.random.Generator, alive: Flags, logits: Floats, *, fits_collars: bool
) -> tuple[Flags, Flags]:
    """Who is caught in each year, and who wears a working collar."""
    captures = np.zeros(alive.shape, bool)
    radio = np.zeros(alive.shape, bool)
    for year in range(_YEARS):
        has_collar = radio[:, year]
        chance = expit(logits[:, year] + _COLLAR_EFFECT * has_collar)
        captures[:, year] = alive[:, year] & (rng.random(len(alive)) < chance)
        if fits_collars:
            gets_collar = captures[:, year] & ~has_collar
            radio[gets_collar, year + 1 : year + 1 + _COLLAR_YEARS] = True
    return captures, radio
