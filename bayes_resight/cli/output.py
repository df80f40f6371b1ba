"""Results to standard output; progress and warnings to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bayes_resight.cli.options import Format
from bayes_resight.core.data import Data
from bayes_resight.core.files import csv_text
from bayes_resight.core.progress import reported_to
from bayes_resight.core.text.layout import WIDTH, paragraph, warning_lines
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.report import files, terminal
from bayes_resight.report.joined_warnings import warnings_of
from bayes_resight.workflow.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

_MOST_DESIGN_ROWS = 60
_SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """A spinner with a clock on a terminal, and a line every few seconds elsewhere."""
    text, console = f"Fitting {activity}", Console(stderr=True)
    if console.is_terminal:
        columns = SpinnerColumn("line"), TextColumn("{task.description}"), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True) as display:
            task = display.add_task(text, total=None)
            with reported_to(lambda stage: display.update(task, description=f"{text}: {stage}")):
                yield
        return
    print(f"{text} ...", file=sys.stderr, flush=True)
    last_line = time.monotonic()

    def now_and_then(stage: str) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"  {stage}", file=sys.stderr, flush=True)

    with reported_to(now_and_then):
        yield


def draw_without_a_screen() -> None:
    """The command's figures go to files, so it must not try to open a window."""
    import matplotlib

    matplotlib.use("agg")


def deliver(outcome: Outcome, style: Format, folder: Path | None, *, details: bool) -> None:
    """JSON and CSV always have the details."""
    writers: dict[Format, Callable[[Outcome], str]] = {
        "table": partial(terminal.describe, details=details),
        "json": files.as_json,
        "csv": files.as_csv,
    }
    if style != "table":
        print(paragraph(" ".join(outcome.data.reading)), file=sys.stderr)
    try:
        print(writers[style](outcome), flush=True)
        print_warnings(warnings_of(outcome).every)
    finally:  # A reader such as `head` may close the pipe early.
        if folder is not None:
            draw_without_a_screen()
            say_written(files.save(outcome, folder), folder)


def say_written(names: Sequence[str], folder: Path) -> None:
    print(paragraph(f"Wrote {', '.join(names)} to {folder}"), file=sys.stderr)


def print_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        print("", *warning_lines(warnings), sep="\n", file=sys.stderr)


def show_designs(data: Data, tables: Mapping[str, "pd.DataFrame"], style: Format) -> None:
    if style == "table":
        for name, table in tables.items():
            _print_design(name, table)
    else:
        records = {name: table.to_dict("records") for name, table in tables.items()}
        if style == "json":
            print(json.dumps({"format_version": FORMAT_VERSION, "design": records}, indent=2))
        else:
            print(csv_text([{"formula": name, **row} for name in records for row in records[name]]))
    print_warnings(data.notes)


def _print_design(name: str, table: "pd.DataFrame") -> None:
    shown = table.head(_MOST_DESIGN_ROWS)
    print(name)
    print(shown.to_string(index=False, line_width=WIDTH, float_format="{:g}".format))
    if len(table) > len(shown):
        print(f"--format csv has all {len(table):,} rows.")
    print()
