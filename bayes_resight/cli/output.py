"""Results to standard output; progress and warnings to standard error."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_resight.cli.options import Format
from bayes_resight.core import progress
from bayes_resight.core.data import Data
from bayes_resight.core.files import csv_text
from bayes_resight.core.text.layout import WIDTH, paragraph, warning_lines
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.report import files, terminal
from bayes_resight.report.joined_warnings import warnings_of
from bayes_resight.workflow.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

_MOST_DESIGN_ROWS = 60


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
            with progress.shown(also_in_logs=True), progress.step("writing the report"):
                written = files.save(outcome, folder)
            say_written(written, folder)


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
