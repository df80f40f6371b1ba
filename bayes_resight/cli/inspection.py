"""`bayes-resight inspect` and `bayes-resight export`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from typer import Argument

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.export import write_histories
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.cli import output
from bayes_resight.cli.options import option, switch, with_flags
from bayes_resight.cli.streams import encode_for
from bayes_resight.core import progress
from bayes_resight.core.errors import DataError, recorded
from bayes_resight.core.options import Settings
from bayes_resight.report.inspection import as_dict, as_text
from bayes_resight.workflow import datasets, inspection
from bayes_resight.workflow.registry import KINDS
from bayes_resight.workflow.sources import is_bundled, read, reader_arguments

_Source = Annotated[str, Argument(help="A file, or a name from `bayes-resight datasets`.")]


@with_flags(inspection.READING_OPTIONS)
def inspect(
    data: _Source,
    given: dict[str, Any],
    style: Annotated[
        Literal["table", "json"],
        option("table or json.", "Output", "--format", metavar="FORMAT", callback=encode_for),
    ] = "table",
) -> None:
    """Show how a file is read, what is set aside, and which analyses fit it."""
    with progress.shown(also_in_logs=True), progress.step("reading the data"):
        found = inspection.inspect(data, given)
    if style == "json":
        print(json.dumps(as_dict(found), indent=2, allow_nan=False))
    else:
        print(as_text(found))


@with_flags(HISTORY_OPTIONS)
def export(
    data: _Source,
    file: Annotated[Path, Argument(help="NAME.inp for Program MARK, or NAME.csv for RMark.")],
    given: dict[str, Any],
    overwrite: Annotated[
        bool, switch("Replace the file if it exists.", "Output", "--overwrite")
    ] = False,
) -> None:
    """Write capture histories for Program MARK or RMark."""
    if file.exists() and Path(data).exists() and file.samefile(data):
        raise DataError(f"{file}: this is the file being read. Choose another name.")
    command = datasets.command(data) if is_bundled(data) else "open"
    arguments = reader_arguments(HISTORY_OPTIONS, Settings.of(HISTORY_OPTIONS, given))
    histories = cast(Histories, read(data, KINDS[command], arguments))  # The writer checks it.
    with recorded() as warnings:
        written = write_histories(histories, file, overwrite=overwrite)
    output.print_warnings([*histories.notes, *(str(warning.message) for warning in warnings)])
    print(f"Wrote {' and '.join(map(str, written))}", file=sys.stderr)
    if len(written) > 1:
        print(f"To read it back, add --occasion-covariates {written[1]}", file=sys.stderr)
