"""Spreading work over this machine's cores, or over a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice

from bayes_resight.core import cores
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError

_MOST_WORKERS = 1_024

# Enough tasks are handed out that no worker waits, and so few that memory does not grow.
_TASKS_FOR_A_CORE = 2
_TASKS_FOR_A_CLUSTER_THREAD = 4
_LEAST_TASKS_FOR_A_CLUSTER = 32  # Its workers may not have joined yet.


def spread[T, R](
    work: Callable[[T], R],
    tasks: Iterable[T],
    total: int,
    workers: int | None,
    scheduler: str | None = None,
) -> Iterator[tuple[T, R]]:
    """Each task with its result, as they finish. `total` is the most tasks that there can be."""
    if workers is not None and not 1 <= whole_number(workers, "--workers") <= _MOST_WORKERS:
        raise DataError(f"--workers must be from 1 to {_MOST_WORKERS:,}.")
    processes = min(workers or cores.available(), total)
    if scheduler is None and processes <= 1:
        for task in tasks:
            yield task, work(task)
        return

    pool = _local_pool(processes) if scheduler is None else _cluster(scheduler)
    with pool as (executor, most_running):
        waiting = iter(tasks)
        running: dict[Future[R], T] = {}
        while True:
            for task in islice(waiting, most_running - len(running)):
                running[executor.submit(work, task)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextmanager
def _local_pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """Loky's workers, unlike those of multiprocessing, do not run the user's script again."""
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_end_with_parent, initargs=(os.getpid(),))
    try:
        yield pool, _TASKS_FOR_A_CORE * workers
    finally:
        pool.shutdown(kill_workers=True)


def _end_with_parent(parent: int) -> None:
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
        threads = sum(client.nthreads().values())
        most_running = max(_TASKS_FOR_A_CLUSTER_THREAD * threads, _LEAST_TASKS_FOR_A_CLUSTER)
        yield client.get_executor(pure=False), most_running
