"""Mark-resight data in a MARK file: the Poisson-log normal and logit-normal layouts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.resight.data.grid import Period, SightingGrid
from bayes_resight.resight.data.surveys import MAX_MARKS
from bayes_resight.resight.reading.options import PERIOD, RELEASED, REPEATS
from bayes_resight.tables.mark_files import Block, MarkFile, quoted_history
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.options import COVARIATES, GROUPS, PRIMARIES

# A count takes two characters a period: 03 is three sightings, +0 is none of a mark known to be
# present, and two dots stand before marking.
_COUNT_WIDTH = 2
_COUNT_CODES = re.compile(r"([0-9]{2}|[+*-]0|\.\.)+")
_MAY_BE_GONE, _CANNOT_BE_SEEN = "-0", "*0"
_SURVEY_CODES = re.compile(r"[01.]*")


class _Population(NamedTuple):
    """A group, numbered from 1, in a primary period, numbered from 0."""

    group: int
    period: int


class _Mark(NamedTuple):
    """A mark that was present: an id that holds in every period, and its code in this one."""

    id: str
    code: str


@dataclass(frozen=True)
class _Layout:
    """How histories are coded, and how many of their characters each primary period has."""

    is_by_survey: bool
    widths: list[int]

    def characters_of(self, period: int) -> slice:
        start = sum(self.widths[:period])
        return slice(start, start + self.widths[period])

    def sightings_in(self, code: str) -> int:
        return code.count("1") if self.is_by_survey else sum(map(int, self.entries_in(code)))

    @property
    def entry_width(self) -> int:
        """The characters of one survey, or of one count."""
        return 1 if self.is_by_survey else _COUNT_WIDTH

    def entries_in(self, code: str) -> list[str]:
        return re.findall("." * self.entry_width, code)

    def __str__(self) -> str:
        if self.is_by_survey:
            return "seen or not in each survey (logit-normal)"
        return "counts of sightings (Poisson-log normal)"


def from_mark_file(file: MarkFile, settings: Settings) -> SightingGrid:
    """Each group in each primary period is a period of the grid, unless one was chosen."""
    groups = _groups(file, settings)
    layout = _layout(file, settings)
    populations = _populations(groups, len(layout.widths))
    choice = ""
    if (period := settings[PERIOD]) is not None:
        chosen = re.sub(r"\s*,\s*", ", ", period)
        require_choice("period", chosen, populations)
        populations = {chosen: populations[chosen]}
        choice = f" The period is {chosen}."
    reading = f"The file is read as MARK input for mark-resight: {layout}.{choice}"
    if file.reading:
        reading = f"{' '.join(file.reading)} Its codes: {layout}.{choice}"
    grids = {
        label: _grid(file, layout, population, released=settings[RELEASED], reading=reading)
        for label, population in populations.items()
    }
    are_numbered = all(map(str.isdecimal, grids))  # As primary periods are, or groups of years.
    return SightingGrid.joined(grids, in_time=are_numbered, is_traced=True)


def _groups(file: MarkFile, settings: Settings) -> list[str]:
    if not file.blocks:
        raise UnknownLayoutError(
            f"{file.name}: there is no 'Unmarked Seen Group=1;' block, so these are not "
            "mark-resight data. For capture histories use the closed, open or robust command."
        )
    labels, covariates = file.name_columns(settings[GROUPS], settings[COVARIATES])
    if covariates:
        file.notes.append(f"no mark-resight method uses the covariates: {listed(covariates)}.")
    numbers = range(1, len(labels) + 1)
    each_has_block = all(file.blocks.get((Block.UNMARKED, group)) for group in numbers)
    if not each_has_block or any(group not in numbers for _, group in file.blocks):
        raise DataError(
            f"{file.name}: each of the {len(labels)} frequency columns needs one 'Unmarked Seen' "
            "block, and there may be no others."
        )
    return labels


def _populations(groups: list[str], periods: int) -> dict[str, _Population]:
    """Under labels such as 'male, 2', which name the group or the period only if it varies."""
    populations = {}
    for group, name in enumerate(groups, start=1):
        for period in range(periods):
            if len(groups) == 1:
                label = str(period + 1)
            elif periods == 1:
                label = name
            else:
                label = f"{name}, {period + 1}"
            populations[label] = _Population(group, period)
    return populations


def _layout(file: MarkFile, settings: Settings) -> _Layout:
    """The block of unmarked animals has a number for each period, or for each entry of those."""
    primaries, periods = settings[PRIMARIES], len(file.blocks[Block.UNMARKED, 1])
    if primaries == "auto":
        raise DataError(f"{file.name}: give --primaries as whole numbers such as 5,5,5.")
    length = len(file.histories[0])
    for line, text in zip(file.lines, file.histories, strict=True):
        is_coded = _SURVEY_CODES.fullmatch(text) or _COUNT_CODES.fullmatch(text)
        if len(text) != length or not is_coded:
            raise file.error(
                line,
                f"{quoted_history(text)} is not a history of {length} characters in MARK's "
                "mark-resight codes",
            )
    has_length_of_counts = length == _COUNT_WIDTH * periods
    if settings[REPEATS] or not all(map(_SURVEY_CODES.fullmatch, file.histories)):
        if not has_length_of_counts or not all(map(_COUNT_CODES.fullmatch, file.histories)):
            raise DataError(
                f"{file.name}: counts take 2 characters a period, but there are {length} for "
                f"{counted(periods, 'period')}."
            )
        if primaries and (sum(primaries) != periods or min(primaries) < 1):
            file.notes.append(
                f"--primaries does not add up to the {periods} counts, and is not used."
            )
            primaries = None
        sizes = primaries or [1] * periods
        return _Layout(is_by_survey=False, widths=[_COUNT_WIDTH * size for size in sizes])
    has_unread_by_survey = any(
        block is Block.UNIDENTIFIED and len(values) == length
        for (block, _), values in file.blocks.items()
    )
    if has_length_of_counts and not primaries and not has_unread_by_survey:
        raise DataError(
            f"{file.name}: a pair such as 11 could be eleven sightings, or one in each of two "
            f"surveys. Give --repeats for counts, or --primaries {','.join(['2'] * periods)} for "
            "surveys."
        )
    return _Layout(is_by_survey=True, widths=_surveys_in_periods(file, periods, primaries))


def _surveys_in_periods(file: MarkFile, periods: int, primaries: Sequence[int] | None) -> list[int]:
    surveys = len(file.histories[0])
    sizes = list(primaries or [surveys // periods] * periods)
    if sum(sizes) != surveys or periods not in (len(sizes), surveys) or min(sizes) < 1:
        raise DataError(
            f"{file.name}: there are {surveys} surveys in {counted(periods, 'period')}. Give the "
            "surveys in each with --primaries."
        )
    if not primaries and periods > 1:
        file.notes.append(
            f"each period is taken to have {counted(sizes[0], 'survey')}. If not, give --primaries."
        )
    return sizes


def _grid(
    file: MarkFile, layout: _Layout, population: _Population, *, released: int | None, reading: str
) -> SightingGrid:
    marks, hidden = _marks_present(file, layout, population)
    notes = list(file.notes)
    if hidden:
        notes.append(f"{counted(hidden, 'mark')} coded *0 could not be seen, so N leaves them out.")
    stated = _block(file, layout, population, Block.KNOWN_MARKS)  # 0 means unknown.
    if len(set(stated)) > 1 and not layout.is_by_survey:
        raise DataError(
            f"{file.name}: known marks is {listed(stated)} within one of the --primaries, but its "
            "counts can only be added up for the same marks."
        )
    known = max(stated)
    if 0 < known < len(marks):
        raise DataError(
            f"{file.name}: known marks is {known}, but {len(marks)} marks have histories in that "
            "period."
        )
    marks_known = layout.is_by_survey or known > 0
    surveys = layout.widths[population.period] if layout.is_by_survey else None
    unread = _block(file, layout, population, Block.UNIDENTIFIED)
    period = Period(
        label="",
        unmarked_sightings=sum(_block(file, layout, population, Block.UNMARKED)),
        unidentified_sightings=sum(unread),
        unidentified_by_survey=tuple(unread) if len(unread) == surveys else (),
        marks_known=marks_known,
        unlisted_marks=max(known - len(marks) - hidden, 0),
        released=released,
        once_per_survey=surveys,
        name=Path(file.name).name,
        notes=tuple(f"{file.name}: {note}" for note in notes),
        reading=(reading,),
    )
    counts, ids = {}, []
    for number, mark in enumerate(marks, start=1):
        sightings = layout.sightings_in(mark.code)
        if marks_known or sightings > 0:
            counts[f"mark {number}"] = sightings
            ids.append(mark.id)
    if surveys is None:
        return SightingGrid.of_one_period(period, counts=counts, ids=ids)
    is_seen = np.array([[mark.code[survey] == "1" for mark in marks] for survey in range(surveys)])
    return SightingGrid.of_one_period(
        period,
        counts=counts,
        ids=ids,
        surveys=[str(survey + 1) for survey in range(surveys)],
        encounters=Encounters(*np.nonzero(is_seen)),
    )


def _block(file: MarkFile, layout: _Layout, population: _Population, block: Block) -> list[int]:
    """The population's part of a block, which has a count for each period or for each entry."""
    periods = len(layout.widths)
    values = file.blocks.get((block, population.group), [0] * periods)
    if len(values) == periods:
        return [values[population.period]]
    if len(values) * layout.entry_width == sum(layout.widths):
        characters = layout.characters_of(population.period)
        return values[
            characters.start // layout.entry_width : characters.stop // layout.entry_width
        ]
    raise DataError(
        f"{file.name}: {block} for group {population.group} has {len(values)} counts, but there "
        f"are {periods} periods."
    )


def _marks_present(
    file: MarkFile, layout: _Layout, population: _Population
) -> tuple[list[_Mark], int]:
    """The marks that could be seen, and the number that could not."""
    marks: list[_Mark] = []
    hidden = 0
    characters = layout.characters_of(population.period)
    records = zip(file.lines, file.histories, file.frequencies(population.group), strict=True)
    for record, (line, history, frequency) in enumerate(records, start=1):
        code = history[characters]
        if frequency < 0:
            raise file.error(line, "a negative frequency has no meaning in mark-resight data")
        entries = set(layout.entries_in(code))
        if frequency == 0 or entries <= {_MAY_BE_GONE, ".", ".."}:
            continue
        if entries == {_CANNOT_BE_SEEN}:
            hidden += frequency
            continue
        if "." in code or _CANNOT_BE_SEEN in entries:
            raise file.error(
                line,
                f"the mark is present for only a part of the period ({code}). Give survey totals "
                "instead, or check --primaries",
            )
        if len(marks) + frequency > MAX_MARKS:
            raise file.error(line, f"the marks are above the limit of {MAX_MARKS:,}")
        marks += [
            _Mark(f"record {record}, group {population.group}, animal {animal + 1}", code)
            for animal in range(frequency)
        ]
    return marks, hidden
