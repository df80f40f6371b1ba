"""Results to standard output; progress and warnings to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bayes_resight.analysis import analyse
from bayes_resight.cli.options import Format, names
from bayes_resight.design.tables import design_tables
from bayes_resight.errors import DataError
from bayes_resight.methods import Options
from bayes_resight.observations.needs import Data
from bayes_resight.report import files, terminal
from bayes_resight.report.text import paragraph, warning_lines

_WRITERS = {"table": terminal.describe, "json": files.as_json, "csv": files.as_csv}
_COMPILED = ("bayes-heterogeneous", "bayes-cjs", "bayes-closed", "bayes-robust", "bayes-periods")
_DESIGN_ROWS = 60


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """A spinner with a clock on a terminal, and a line for each model elsewhere."""
    activity = f"Fitting {activity}" + " (slower the first time, as it compiles)" * (
        activity in _COMPILED
    )
    console = Console(stderr=True)
    if console.is_terminal:
        columns = SpinnerColumn("line"), TextColumn(activity), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True) as display:
            display.add_task(activity, total=None)
            yield
    else:
        print(f"{activity} ...", file=sys.stderr, flush=True)
        yield


def analyse_and_deliver(
    command: str,
    data: Data,
    methods: list[str] | None,
    options: Options,
    style: Format,
    folder: Path | None,
    sources: Sequence[object],
) -> None:
    """`sources` are the paths or names that the data came from, and None for any not given."""
    if folder is not None:
        if (folder / "study.json").exists():
            raise DataError(f"{folder} holds a study. Choose another folder.")
        files.prepare(folder)
    analysis = analyse(command, data, names(methods, "main"), options, progress)
    if style != "table":
        print(paragraph(" ".join(data.reading)), file=sys.stderr)
    try:
        print(_WRITERS[style](analysis), flush=True)
        print_warnings(analysis.warnings)
    finally:  # A reader such as `head` may close the pipe early.
        if folder is not None:
            paths = (Path(each) for each in sources if isinstance(each, str | Path))
            written = files.save(analysis, folder, [path for path in paths if path.is_file()])
            print(paragraph(f"Wrote {', '.join(written)} to {folder}"), file=sys.stderr)


def print_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        print("", *warning_lines(warnings), sep="\n", file=sys.stderr)


def show_design(
    data: Any, formulas: Mapping[str, Sequence[str]], style: Format, closed: bool = False
) -> None:
    tables = {
        f"{parameter}({text})": design_tables(data, closed=closed, **{parameter: text})[parameter]
        for parameter, texts in formulas.items()
        for text in texts
    }
    records = (
        {name: table.to_dict("records") for name, table in tables.items()}
        if style != "table"
        else {}
    )
    if style == "json":
        print(json.dumps({"format_version": 1, "design": records}, indent=2))
    elif style == "csv":
        print(
            files.csv_text(
                [{"formula": name, **row} for name, rows in records.items() for row in rows]
            )
        )
    for name, table in tables.items() if style == "table" else ():
        print(
            name,
            table.head(_DESIGN_ROWS).to_string(
                index=False, line_width=80, float_format="{:g}".format
            ),
            sep="\n",
        )
        print(f"--format csv has all {len(table):,} rows.\n" * (len(table) > _DESIGN_ROWS))
    print_warnings(data.notes)
