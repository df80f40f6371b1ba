"""The three scenarios of McDonald & Amstrup (2001).

Scenario A is as printed. The paper describes B and C but does not print their coefficients, so the
values here are our own, chosen to fit the description.
"""

from typing import Literal

import numpy as np
from scipy.special import expit, logit

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.errors import require_choice
from bayes_resight.core.simulated import Simulated, within

YEARS = 32
_SIGMOID_YEAR = expit((np.arange(YEARS) - 15.5) / 3)
# Hours flown, with the printed mean of 125 and SD of 103. They are the same in every run.
_HOURS = np.random.default_rng(2001).gamma(1.5, size=YEARS)
_EFFORT = (125 + 103 * (_HOURS - _HOURS.mean()) / _HOURS.std()).clip(0).round()
_FIRST_SIZE = {"A": 300, "B": 150, "C": 215}
_COLLAR_YEARS = 5


def polar_bears(
    rng: np.random.Generator,
    *,
    scenario: Literal["A", "B", "C"],
    capture: float = 0.1,
    samplings: int = 5,
) -> list[Simulated[Histories]]:
    """One population, sampled `samplings` times. `capture` is p in A, and uncollared p in B."""
    require_choice("scenario", scenario, _FIRST_SIZE)
    within("capture", capture, 0.01, 0.99)
    within("samplings", samplings, 1, 100, whole=True)
    alive, hardy = _population(rng, scenario)
    with_cubs = rng.random(len(alive)) < 0.37
    logits = np.full(alive.shape, logit(capture))
    if scenario == "C":  # From 7.5% to about 20%.
        logits = -2.5 + 0.012 * np.arange(YEARS) + 0.0015 * _EFFORT + 0.25 * with_cubs[:, None]
    runs = []
    for _ in range(samplings):
        captures, radio = np.zeros((2, *alive.shape), bool)
        for year, chance in enumerate(rng.random((YEARS, len(alive)))):
            collared = radio[:, year]
            captures[:, year] = alive[:, year] & (chance < expit(logits[:, year] + 6.7 * collared))
            if scenario != "A":  # About a third of the population then wears a collar.
                radio[captures[:, year] & ~collared, year + 1 : year + 1 + _COLLAR_YEARS] = True
        seen = captures.any(axis=1)
        data = Histories.from_arrays(
            captures[seen],
            covariates={
                "radio": radio[seen],
                "age_class": hardy[seen],
                "group_size": with_cubs[seen],
            },
            occasion_covariates={"sigmoid_year": _SIGMOID_YEAR, "effort": _EFFORT},
        )
        runs.append(Simulated(data, alive.sum(axis=0)))
    return runs


def _population(rng: np.random.Generator, scenario: str) -> tuple[np.ndarray, np.ndarray]:
    """Who is alive in each year, and who is in the third with the higher survival.

    In B and C survival rises from 0.79 and 0.93 to 0.955 and 0.987, and N grows by 1.3% a year.
    """
    hardy = rng.random(_FIRST_SIZE[scenario]) < 1 / 3
    years = [np.ones(len(hardy), bool)]
    for year in range(YEARS - 1):
        survival, recruits = np.full(len(hardy), 0.93), 21
        if scenario != "A":
            survival = expit(1.32 + 1.73 * _SIGMOID_YEAR[year] + 1.27 * hardy)
            recruits = round(float(years[-1] @ (1.013 - survival)))
        years.append(np.append(years[-1] & (rng.random(len(hardy)) < survival), [True] * recruits))
        hardy = np.append(hardy, rng.random(recruits) < 1 / 3)
    return np.column_stack(
        [np.pad(living, (0, len(hardy) - len(living))) for living in years]
    ), hardy
