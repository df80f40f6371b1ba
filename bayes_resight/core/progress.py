"""How far a long piece of work has come.

The work names its steps with `step` and `tell`. Within `shown`, the latest appears on standard
error once the work has gone on for a while.
"""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread

type Listener = Callable[[str], None]
"""It gets a phrase such as "sampling, 40%", perhaps from another thread."""

_SECONDS_OF_SILENCE = 2.0
_SECONDS_BETWEEN_REDRAWS, _SECONDS_BETWEEN_LINES = 0.25, 5.0

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reported_to(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_listener() -> Listener | None:
    return _listener.get()


def tell(stage: str) -> None:
    """Pass on what is being done now, if anyone listens."""
    if listener := current_listener():
        listener(stage)


@contextmanager
def step(name: str) -> Iterator[None]:
    """A part of the work. What is told within it comes after its name."""
    tell(name)
    outer = current_listener()
    with reported_to(None if outer is None else lambda stage: outer(f"{name}: {stage}")):
        yield


@contextmanager
def shown(*, also_in_logs: bool = False) -> Iterator[None]:
    """One line that is redrawn and then wiped, in a terminal or a notebook.

    A file or a pipe gets a new line every few seconds if `also_in_logs`, and otherwise nothing.
    """
    is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in _stderr_module())
    if current_listener() or not (is_watched or also_in_logs):
        yield
        return
    display = _Display(redraws=is_watched)
    display.start()
    try:
        with reported_to(display.note):
            yield
    finally:
        display.finish()


def _stderr_module() -> str:
    return type(sys.stderr).__module__


class _Display(Thread):
    """It has its own thread, so that the clock runs while a step, such as compiling, is silent."""

    def __init__(self, redraws: bool) -> None:
        super().__init__(daemon=True)
        self._redraws, self._stream = redraws, sys.stderr
        self._stage, self._width, self._is_over = "working", 0, Event()

    def note(self, stage: str) -> None:
        self._stage = stage

    def run(self) -> None:
        start, pause = time.monotonic(), _SECONDS_OF_SILENCE
        while not self._is_over.wait(pause):
            self._write(f"[{time.monotonic() - start:.0f} s] {self._stage}")
            pause = _SECONDS_BETWEEN_REDRAWS if self._redraws else _SECONDS_BETWEEN_LINES

    def finish(self) -> None:
        self._is_over.set()
        self.join()
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)

    def _write(self, line: str) -> None:
        if not self._redraws:
            print(line, file=self._stream, flush=True)
            return
        line = line.ljust(self._width)[: shutil.get_terminal_size().columns - 1]
        self._width = len(line)
        print(f"\r{line}", end="", file=self._stream, flush=True)
