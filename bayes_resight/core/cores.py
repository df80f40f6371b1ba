"""This machine's cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def available() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads[R](function: Callable[..., R], *arguments: Iterable[Any]) -> list[R]:
    """Like `map`, for compiled code that lets go of Python while it runs."""
    with ThreadPoolExecutor(available()) as pool:
        return list(pool.map(function, *arguments))
