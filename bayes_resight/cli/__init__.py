"""The `bayes-resight` command."""

import gc
import sys
from typing import Annotated

import typer
from threadpoolctl import threadpool_limits

from bayes_resight.cli import streams
from bayes_resight.cli.analysis_files import run_file
from bayes_resight.cli.inspection import export, inspect
from bayes_resight.cli.studies import plan, study
from bayes_resight.cli.surveys import command_for
from bayes_resight.core.errors import DataError, silenced
from bayes_resight.core.text.layout import paragraph
from bayes_resight.core.version import __version__
from bayes_resight.workflow import datasets
from bayes_resight.workflow.registry import KINDS

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _kind in KINDS.values():
    app.command(_kind.name)(command_for(_kind))
app.command("run")(run_file)
app.command()(inspect)
app.command()(export)
app.command()(study)
app.command()(plan)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayes-resight {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How many animals are there, and how sure can you be?"""


@app.command("datasets")
def _list_datasets() -> None:
    """List the bundled data, with citations."""
    for name in datasets.names():
        print(paragraph(str(datasets.load(name)), rest="  "))
        print(paragraph(datasets.description(name), "  ", "  "))
        print(paragraph(datasets.citation(name), "  ", "  "), end="\n\n")


def run(arguments: list[str] | None = None) -> None:
    """Run the command and exit: status 0 with a result, 2 with a message for bad input."""
    try:
        # The command prints these itself, after the results.
        with silenced():
            app(arguments, prog_name="bayes-resight")
    except DataError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def main() -> None:
    streams.escape_what_cannot_be_encoded()
    # Scanning the objects that PyMC's imports create would take a fifth of a short run.
    gc.set_threshold(1_000_000, 50, 50)
    threadpool_limits(1)  # BLAS's idle threads would spin on the cores that the chains need.
    try:
        run()
    finally:
        gc.freeze()
