"""`bayes-resight study` and `bayes-resight plan`."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from rich.progress import Progress
from typer import Argument

from bayes_resight import studies
from bayes_resight.cli.options import Format, Style, option, with_flags
from bayes_resight.cli.output import draw_without_a_screen, print_warnings, say_written
from bayes_resight.core.options import Option, Settings
from bayes_resight.studies import files
from bayes_resight.studies.options import PLAN_OPTIONS, STUDY_OPTIONS

_BUNDLED = (
    "minta-mangel-1989, arnason-1991, fattorini, pollock-1982, mcdonald-amstrup-2001, "
    "sighting-coverage, sighting-priors, open-coverage, closed-coverage, robust-coverage "
    "or capture-priors"
)
_Folder = Annotated[
    Path | None,
    option("Write a report here, and save work to resume from.", "Output", metavar="DIR"),
]
_PlanFolder = Annotated[
    Path | None, option("Also write a report and a table here.", "Output", metavar="DIR")
]


@with_flags(STUDY_OPTIONS)
def study(
    name: Annotated[str, Argument(help=f"A TOML file, or {_BUNDLED}.")],
    given: dict[str, Any],
    style: Style = "table",
    out: _Folder = None,
) -> None:
    """Find by simulation which interval can be trusted for a kind of survey."""
    with _progress() as progress:
        result = studies.run(name, out=out, progress=progress, **_arguments(STUDY_OPTIONS, given))
    try:
        _show(result, style)
        if style != "table":  # The table ends with them.
            print_warnings(result.study.warnings)
    finally:  # A reader such as `head` may close the pipe early.
        if out is not None:
            draw_without_a_screen()
            say_written([file.name for file in result.write(out)], out)


@with_flags(PLAN_OPTIONS)
def plan(
    abundance: Annotated[int, option("Your guess of N.", "Aim", metavar="N")],
    given: dict[str, Any],
    style: Style = "table",
    out: _PlanFolder = None,
) -> None:
    """Find the marks and effort that a wanted precision needs."""
    if out is not None:
        files.require_usable_for_plan(out)
    print("Searching by simulation ...", file=sys.stderr, flush=True)
    found = studies.plan(abundance, **_arguments(PLAN_OPTIONS, given))
    try:
        _show(found, style)
    finally:
        if out is not None:
            say_written([file.name for file in found.write(out)], out)


def _arguments(options: Iterable[Option[Any]], given: dict[str, Any]) -> dict[str, Any]:
    """The values of the flags, under their names in Python."""
    return dict(Settings.of(options, given).chosen)


def _show(result: files.Tabular, style: Format) -> None:
    if style == "json":
        print(files.as_json(result), flush=True)
    elif style == "csv":
        print(files.as_csv(result), flush=True)
    else:
        print(result, flush=True)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth elsewhere."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as display:
        bar = display.add_task("Simulating", total=None)

        def update(done: int, total: int) -> None:
            display.update(bar, completed=done, total=total)
            completes_a_tenth = 10 * done // total > 10 * (done - 1) // total
            if completes_a_tenth and not console.is_terminal:
                print(f"{done:,} of {total:,} batches done", file=sys.stderr, flush=True)

        yield update
