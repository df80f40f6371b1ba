"""Results to standard output; progress and warnings to standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bayes_resight.methods import Method
from bayes_resight.report import files, terminal
from bayes_resight.results.analysis import Analysis

Format = Literal["table", "json", "csv"]

_WRITERS = {"table": terminal.describe, "json": files.as_json, "csv": files.as_csv}


@contextmanager
def progress(method: Method) -> Iterator[None]:
    """A spinner with a clock on a terminal, and a line for each model elsewhere."""
    if not method.is_bayesian:
        yield
        return
    activity = f"Fitting {method.name}"
    if method.name == "bayes-heterogeneous":
        activity += " (slower the first time, as it compiles)"
    console = Console(stderr=True)
    if console.is_terminal:
        columns = SpinnerColumn("line"), TextColumn(activity), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True) as display:
            display.add_task(activity, total=None)
            yield
    else:
        print(f"{activity} ...", file=sys.stderr, flush=True)
        yield


def deliver(analysis: Analysis, style: Format, folder: Path | None) -> None:
    try:
        print(_WRITERS[style](analysis), flush=True)
        if analysis.warnings:
            print("", *terminal.warning_lines(analysis.warnings), sep="\n", file=sys.stderr)
    finally:  # A reader such as `head` may close the pipe early.
        if folder is not None:
            written = files.save(analysis, folder)
            print(f"Wrote {', '.join(written)} to {folder}", file=sys.stderr)
