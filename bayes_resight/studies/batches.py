"""The unit of a study's work: some replicates of one scenario."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_resight.core.errors import silenced
from bayes_resight.studies.definition import Scenario, Study
from bayes_resight.studies.fitting import Fitter
from bayes_resight.studies.tally import Attempt, Tally

type SavedTallies = dict[str, dict[str, Any]]
"""A batch's `Tally.saved()` for each arm, by its label."""

_MOST_SLOW_REPLICATES_IN_A_BATCH = 5

# PyTensor's functions and Python's warning filters belong to a process, not to a thread.
_one_batch_at_a_time = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Batch:
    """`scenario` holds only its slow arms, or only its quick ones."""

    scenario: Scenario
    scenario_number: int
    replicates: range
    is_slow: bool
    seed: int
    level: float


def batches_of(study: Study) -> Iterator[Batch]:
    """Slow arms have batches of their own, which are smaller and may be fewer."""
    for number, scenario in enumerate(study.scenarios):
        for is_slow in (True, False):
            arms = [arm for arm in scenario.arms if arm.is_slow(scenario.command) == is_slow]
            if not arms:
                continue
            part = replace(scenario, arms=arms, printed={}, exact={})
            for replicates in _divided(study, is_slow=is_slow):
                yield Batch(
                    scenario=part,
                    scenario_number=number,
                    replicates=replicates,
                    is_slow=is_slow,
                    seed=study.seed,
                    level=study.level,
                )


def _divided(study: Study, *, is_slow: bool) -> Iterator[range]:
    size, total = study.batch, study.replicates
    if is_slow:
        size = min(size, _MOST_SLOW_REPLICATES_IN_A_BATCH)
        total = min(total, study.slow_replicates or total)
    for start in range(0, total, size):
        yield range(start, min(start + size, total))


def run_batch(batch: Batch) -> SavedTallies:
    """Simulate and fit each replicate. This is what a worker runs."""
    tallies = {arm.label: Tally() for arm in batch.scenario.arms}
    with _one_batch_at_a_time, threadpool_limits(1), silenced():
        for replicate in batch.replicates:
            _run_replicate(batch, replicate, tallies)
    return {label: tally.saved() for label, tally in tallies.items()}


def _run_replicate(batch: Batch, replicate: int, tallies: dict[str, Tally]) -> None:
    """A replicate has its own random stream, so every method sees the same data in any batch."""
    stream = np.random.SeedSequence(batch.seed, spawn_key=(batch.scenario_number, replicate))
    rng = np.random.default_rng(stream)
    samplings = batch.scenario.simulate(rng)
    if not samplings:  # Nothing was caught, so every method fails.
        for tally in tallies.values():
            tally.add([Attempt()], facts={})
        return
    if batch.is_slow:
        samplings = samplings[:1]
    seed = int(rng.integers(2**32))
    fitters = [Fitter(batch.scenario, sampling, batch.level, seed) for sampling in samplings]
    for arm in batch.scenario.arms:
        tallies[arm.label].add([fitter.attempt(arm) for fitter in fitters], samplings[0].facts)
