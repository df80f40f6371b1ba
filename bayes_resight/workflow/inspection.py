"""What kind of data a file holds, and which analyses fit it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.reading.histories_reader import Captures, captures_in
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.options import Option, Settings
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.reading.options import SIGHTING_OPTIONS
from bayes_resight.resight.reading.sightings_reader import ReadSightings, sightings_in
from bayes_resight.tables.ledger import ColumnUse
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.sources import Document
from bayes_resight.workflow import datasets
from bayes_resight.workflow.registry import KINDS, select
from bayes_resight.workflow.sources import is_bundled, read, reader_arguments

READING_OPTIONS = tuple(dict.fromkeys([*HISTORY_OPTIONS, *SIGHTING_OPTIONS]))

_MIXED_OPTIONS = "These options do not all apply to one kind of data, or to these data."


@dataclass(frozen=True)
class Inspection:
    """`readings` has the data as captures, as sightings or both, with the likelier first.

    `columns` are as the first of them reads a file. `refusal` says why a log of captures that has
    animals without an id is not also one of sightings, and `is_likely_sightings` that it looks
    like one all the same. `in_periods` is what `robust` makes of the periods that a file shows.
    """

    readings: list[Data]
    columns: Sequence[ColumnUse] = ()
    refusal: str = ""
    is_likely_sightings: bool = False
    in_periods: Histories | None = None

    @classmethod
    def of(cls, *readings: Captures | ReadSightings) -> "Inspection":
        captures = next((each for each in readings if isinstance(each, Captures)), None)
        return cls(
            [reading.data for reading in readings],
            readings[0].columns,
            in_periods=_in_periods(captures) if captures else None,
        )

    @cached_property
    def analyses(self) -> dict[str, list[str]]:
        """The methods that fit, under the command that runs them."""
        found = {
            command: methods
            for command, kind in KINDS.items()
            for data in self.readings
            if (methods := _fitting_methods(kind, data))
        }
        if self.in_periods and (methods := _fitting_methods(KINDS["robust"], self.in_periods)):
            found["robust"] = methods
        return found


def _in_periods(captures: Captures) -> Histories | None:
    data, periods = captures.data, captures.periods
    if not (periods and isinstance(data, Histories)) or data.primaries:
        return None
    try:
        return replace(
            data, primaries=tuple(periods.values()), periods=tuple(periods), intervals=()
        )
    except DataError:
        return None


def _fitting_methods(kind: SurveyKind[Any], data: Data) -> list[str]:
    try:
        kind.require(data)
    except UnsuitableDataError:
        return []
    return [method.name for method in select(kind, ["all"], data)]


def inspect(source: str, given: Mapping[str, Any]) -> Inspection:
    """Read a file or a bundled set, with values of the `READING_OPTIONS`."""
    settings = Settings.of(READING_OPTIONS, given)
    arguments = reader_arguments(READING_OPTIONS, settings)

    def are_all_among(options: Sequence[Option[Any]]) -> bool:
        return arguments.keys() <= {option.name for option in options}

    may_be_captures = are_all_among(HISTORY_OPTIONS)
    may_be_sightings = are_all_among(SIGHTING_OPTIONS)
    if is_bundled(source):
        kind = KINDS[datasets.command(source)]
        if not (may_be_sightings if kind is KINDS["resight"] else may_be_captures):
            raise DataError(_MIXED_OPTIONS)
        return Inspection([read(source, kind, arguments)])
    if not (may_be_captures or may_be_sightings):
        raise DataError(_MIXED_OPTIONS)
    if not Path(source).exists():  # The error lists the bundled sets that may have been meant.
        return Inspection(
            [read(source, KINDS["open" if may_be_captures else "resight"], arguments)]
        )

    document = Document.of(source, settings)
    if not may_be_sightings:
        return Inspection.of(captures_in(document, settings))
    if not may_be_captures:
        return Inspection.of(sightings_in(document, settings))
    try:
        captures = captures_in(document, settings)
    except DataError as error:
        return Inspection.of(_sightings_instead(document, settings, error))
    return _with_any_sightings(captures, document, settings)


def _with_any_sightings(captures: Captures, document: Document, settings: Settings) -> Inspection:
    """A log of captures is also one of sightings if it counts unmarked animals."""
    if captures.log is None or not captures.log.has_animals_without_id:
        return Inspection.of(captures)
    try:
        sightings = sightings_in(document, settings)
    except DataError as error:
        return replace(
            Inspection.of(captures),
            refusal=str(error).removeprefix(document.name).lstrip(":, "),
            is_likely_sightings=captures.log.counts_unmarked,
        )
    if not _counts_unmarked(sightings.data):
        return Inspection.of(captures)
    if captures.log.is_of_trapping and isinstance(sightings.data, Sightings):
        return Inspection.of(captures, sightings)
    return Inspection.of(sightings, captures)


def _sightings_instead(
    document: Document, settings: Settings, as_captures: DataError
) -> ReadSightings:
    """The data as sightings, or else the error of the reader that knew the layout."""
    has_layout_of_captures = not isinstance(as_captures, UnknownLayoutError)
    try:
        sightings = sightings_in(document, settings)
    except DataError as as_sightings:
        raise max(as_captures, as_sightings, key=_nearness) from None
    # Surveys that saw no unmarked animal are captures, so the fault found in those stands.
    has_surveys = any(sightings.data.grid.surveys.totals)
    if has_layout_of_captures and has_surveys and not _counts_unmarked(sightings.data):
        raise as_captures
    return sightings


def _nearness(error: DataError) -> float:
    return error.nearness if isinstance(error, UnknownLayoutError) else math.inf


def _counts_unmarked(sightings: Sightings | SightingPeriods) -> bool:
    return any(period.unmarked_sightings > 0 for period in sightings.grid.periods)
