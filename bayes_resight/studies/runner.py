"""Running a study: on this machine's cores or a Dask cluster, saving its work as it goes."""

import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.core.counting import whole_number
from bayes_resight.core.data import TooThin
from bayes_resight.core.errors import DataError
from bayes_resight.studies.checkpoints import Checkpoints
from bayes_resight.studies.definition import Study
from bayes_resight.studies.loading import load
from bayes_resight.studies.replicates import Task, perform, simulate
from bayes_resight.studies.scores import StudyResult
from bayes_resight.studies.tally import Tally

type Progress = Callable[[int, int], object]

_SLOW_BATCH = 5


def run(
    study: Study | str | PathLike[str],
    *,
    replicates: int | None = None,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    level: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a study, given itself, its name or its TOML file.

    The results do not depend on `workers`, or on whether a Dask `scheduler` runs them. With `out`,
    finished batches are kept in that folder, and the same call resumes from them. `progress` is
    called with the batches done and their total.
    """
    study = study if isinstance(study, Study) else load(study)
    given: dict[str, Any] = {"replicates": replicates, "seed": seed, "level": level}
    study = replace(study, **{name: value for name, value in given.items() if value is not None})
    study = study if methods is None else study.with_methods(methods)
    _try_out(study)
    checkpoints = Checkpoints(None if out is None else Path(out), study)
    tallies: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
    total, done = sum(1 for _ in _tasks(study)), 0

    def record(task: Task, found: dict[str, Any]) -> None:
        nonlocal done
        for label, saved in found.items():
            tallies[task.scenario.name, label].merge(saved)
        done += 1
        if progress is not None:
            progress(done, total)

    def unfinished() -> Iterator[Task]:
        for task in _tasks(study):
            if (found := checkpoints.read(task)) is None:
                yield task
            else:
                record(task, found)

    for task, found in spread(perform, unfinished(), total, workers, scheduler):
        checkpoints.write(task, found)
        record(task, found)
    return StudyResult.of(study, tallies)


def _try_out(study: Study) -> None:
    """Find a bad setting or an unsuitable method before any time is spent."""
    for scenario in study.scenarios:
        try:
            runs = [
                run
                for seed in range(3)
                for run in simulate(scenario, np.random.default_rng(seed))[:1]
            ]
        except DataError as cause:
            raise DataError(f"{study.name}, scenario {scenario.name}: {cause}") from None
        except (TypeError, ValueError) as cause:
            raise DataError(
                f"{study.name}, scenario {scenario.name}: a setting has the wrong form ({cause})."
            ) from None
        for arm in scenario.arms if runs else ():
            need = needs.primaries if arm.within else arm.resolve(scenario.command).need
            reasons = [need(run.data) for run in runs]
            if all(reasons) and not isinstance(reasons[0], TooThin):
                raise DataError(
                    f"{study.name}, scenario {scenario.name}: {arm.label} {reasons[0]}."
                )
        periods = getattr(runs[0].data, "periods", ()) if runs else ()
        for period in (*scenario.periods, *(arm.within for arm in scenario.arms if arm.within)):
            if runs and period not in periods:
                raise DataError(
                    f"{study.name}, scenario {scenario.name}: there is no period {period!r}."
                )


def _tasks(study: Study) -> Iterator[Task]:
    for number, scenario in enumerate(study.scenarios):
        for is_slow in (True, False):
            arms = [arm for arm in scenario.arms if arm.is_slow(scenario.command) == is_slow]
            size, count = study.batch, study.replicates
            if is_slow:
                size, count = min(size, _SLOW_BATCH), min(count, study.slow_replicates or count)
            part = replace(scenario, arms=arms, printed={}, exact={})
            for start in range(0, count, size) if arms else ():
                key = f"{number}-{'slow' if is_slow else 'quick'}-{start}"
                batch = range(start, min(start + size, count))
                yield Task(key, part, (study.seed, number), batch, study.level, is_slow)


def spread[T, R](
    work: Callable[[T], R],
    tasks: Iterable[T],
    total: int,
    workers: int | None,
    scheduler: str | None = None,
) -> Iterator[tuple[T, R]]:
    """Each task with its result, as they finish. Only a few are held at a time."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if workers is not None and not 1 <= whole_number(workers, "--workers") <= 1024:
        raise DataError("--workers must be from 1 to 1,024.")
    count, waiting = min(workers or cores, total), iter(tasks)
    if scheduler is None and count <= 1:
        yield from ((task, work(task)) for task in waiting)
        return
    with _local_pool(count) if scheduler is None else _cluster(scheduler) as (executor, room):
        running: dict[Future[R], T] = {}
        while True:
            running |= {
                executor.submit(work, task): task for task in islice(waiting, room - len(running))
            }
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextmanager
def _local_pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """Loky's workers, unlike those of multiprocessing, do not run the user's script again."""
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        yield pool, 2 * workers
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """A worker whose study was killed would otherwise wait for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise DataError("--scheduler needs Dask: pip install 'bayes-resight[cluster]'.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise DataError(f"There is no Dask scheduler at {address} ({cause}).") from None
    with client:
        yield client.get_executor(pure=False), max(4 * sum(client.nthreads().values()), 32)
