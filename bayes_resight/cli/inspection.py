"""`bayes-resight inspect` and `bayes-resight export`."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.export import write_histories
from bayes_resight.capture.reading.long_tables import WITHOUT_ID
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.cli import output
from bayes_resight.cli.options import option, with_flags
from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError, recorded
from bayes_resight.core.options import Settings
from bayes_resight.report import inspection
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.reading.options import SIGHTING_OPTIONS
from bayes_resight.tables.sources import UnknownLayoutError
from bayes_resight.workflow import datasets
from bayes_resight.workflow.registry import KINDS, select
from bayes_resight.workflow.sources import is_bundled, read, reader_arguments

_Source = Annotated[str, Argument(help="A file, or a name from `bayes-resight datasets`.")]


_EVERY_OPTION = list(dict.fromkeys([*HISTORY_OPTIONS, *SIGHTING_OPTIONS]))


@with_flags(_EVERY_OPTION)
def inspect(
    data: _Source,
    given: dict[str, Any],
    style: Annotated[
        Literal["table", "json"], option("table or json.", "Output", "--format", metavar="FORMAT")
    ] = "table",
) -> None:
    """Show how a file is read, what is set aside, and which analyses fit it."""
    readings = _readings(data, reader_arguments(_EVERY_OPTION, Settings.of(_EVERY_OPTION, given)))
    analyses = {
        command: names
        for command, kind in KINDS.items()
        for found in readings
        if (command == "resight") == isinstance(found, Sightings | SightingPeriods)
        if (names := [method.name for method in select(kind, ["all"], found)])
    }
    if not getattr(readings[0], "primaries", ()):
        analyses.pop("robust", None)
    found = inspection.as_dict(readings[0], analyses)
    print(
        json.dumps(found, indent=2, allow_nan=False)
        if style == "json"
        else inspection.as_text(readings, found)
    )


def _readings(source: str, options: Mapping[str, Any]) -> list[Data]:
    """The data as histories, as sightings, or both: a table of ids and occasions can be either."""
    readers = {"open": HISTORY_OPTIONS, "resight": SIGHTING_OPTIONS}
    if is_bundled(source):
        command = datasets.command(source)
        readers = {command: readers.get(command, HISTORY_OPTIONS)}
    found: list[Data] = []
    errors = []
    for command, takes in readers.items():
        could_be_log = not found or any(WITHOUT_ID in note for note in found[0].notes)
        if could_be_log and options.keys() <= {each.name for each in takes}:
            try:
                found.append(read(source, KINDS[command], options))
            except DataError as error:
                errors.append(error)
    if not (found or errors):
        raise DataError("These options do not all apply to one kind of data, or to these data.")
    if several := [data for data in found if isinstance(data, SightingPeriods)]:
        if len(found) == 1 or any(each.unmarked_sightings for each in several[0].periods.values()):
            return found[::-1]
        return found[:1]
    telling = [error for error in errors if not isinstance(error, UnknownLayoutError)]
    is_log = any(isinstance(data, Sightings) and data.unmarked_sightings for data in found)
    # Sightings with no unmarked animal are captures, so an error in reading them as such stands.
    if not found or (
        telling and isinstance(found[0], Sightings) and found[0].surveys and not is_log
    ):
        raise (telling or errors)[0]
    if len(found) > 1 and not is_log:
        return found[:1]
    by_number = isinstance(found[0], Histories) and not any(
        "-" in label for label in found[0].labels
    )
    return found[::-1] if by_number else found


@with_flags(HISTORY_OPTIONS)
def export(
    data: _Source,
    file: Annotated[Path, Argument(help="NAME.inp for Program MARK, or NAME.csv for RMark.")],
    given: dict[str, Any],
    overwrite: Annotated[
        bool, option("Replace the file if it exists.", "Output", "--overwrite")
    ] = False,
) -> None:
    """Write capture histories for Program MARK or RMark."""
    if file.exists() and Path(data).exists() and file.samefile(data):
        raise DataError(f"{file}: this is the file being read. Choose another name.")
    command = datasets.command(data) if is_bundled(data) else "open"
    histories: Any = read(
        data, KINDS[command], reader_arguments(HISTORY_OPTIONS, Settings.of(HISTORY_OPTIONS, given))
    )
    with recorded() as warnings:
        written = write_histories(histories, file, overwrite=overwrite)
    output.print_warnings([*histories.notes, *(str(warning.message) for warning in warnings)])
    print(f"Wrote {' and '.join(map(str, written))}", file=sys.stderr)
    if len(written) > 1:
        print(f"To read it back, add --occasion-covariates {written[1]}", file=sys.stderr)
