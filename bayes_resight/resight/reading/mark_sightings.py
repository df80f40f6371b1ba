"""Mark-resight data in a MARK file: the Poisson-log normal and logit-normal layouts."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed
from bayes_resight.resight.data.changing_marks import marks_present, with_survey_totals
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.resight.data.grid import Period, SightingGrid
from bayes_resight.resight.data.surveys import MAX_MARKS
from bayes_resight.resight.reading.label_matching import evenly_spaced
from bayes_resight.resight.reading.mark_layouts import MarkLayout, layout_in
from bayes_resight.resight.reading.options import PERIOD, RELEASED
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.mark_files import Block, ColumnNames, MarkFile
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.options import COVARIATES, GROUPS

_MAY_BE_GONE, _CANNOT_BE_SEEN = "-0", "*0"


class _Population(NamedTuple):
    """A group, numbered from 1, in a primary period, numbered from 0."""

    group: int
    period: int
    site: str = ""
    season: str = ""


class _Mark(NamedTuple):
    """An id that holds in every period, the position of its record, and its code in this period."""

    id: str
    record: int
    code: str


class _Marks(NamedTuple):
    """Those of one population. `hidden` is the number that could not be seen."""

    present: list[_Mark]
    maybe_gone: list[_Mark]
    hidden: int


def from_mark_file(file: MarkFile, settings: Settings) -> SightingGrid:
    """Each group in each primary period is a period of the grid, unless one was chosen."""
    columns = _columns(file, settings)
    covariates = _covariates(file, columns)
    layout = layout_in(file, settings)
    populations = _populations(columns.groups, len(layout.widths))
    choice = ""
    if (period := settings[PERIOD]) is not None:
        chosen = evenly_spaced(period)
        require_choice("period", chosen, populations)
        populations = {chosen: populations[chosen]._replace(site="", season="")}
        choice = f" The period is {chosen}."
    reading = f"The file is read as MARK input for mark-resight: {layout}.{choice}"
    if file.reading:
        reading = f"{' '.join(file.reading)} Its codes: {layout}.{choice}"

    grids = {}
    records: dict[str, int] = {}
    for label, population in populations.items():
        marks = _marks(file, layout, population)
        records |= {mark.id: mark.record for mark in (*marks.present, *marks.maybe_gone)}
        totals = _period(file, layout, population, marks)
        totals = replace(totals, released=settings[RELEASED], reading=(reading,))
        grids[label] = _grid(file, layout, population, marks.present, totals)
    are_numbered = all(map(str.isdecimal, grids))  # As primary periods are, or groups of years.
    in_time = are_numbered or any(population.season for population in populations.values())
    grid = SightingGrid.joined(grids, in_time=in_time, is_traced=True)
    return _with_whole_roster(grid, records, covariates)


def _columns(file: MarkFile, settings: Settings) -> ColumnNames:
    if not file.blocks:
        raise UnknownLayoutError(
            f"{file.name}: there is no 'Unmarked Seen Group=1;' block, so these are not "
            "mark-resight data. For capture histories use the closed, open or robust command."
        )
    columns = file.name_columns(settings[GROUPS], settings[COVARIATES])
    numbers = range(1, len(columns.groups) + 1)
    each_has_block = all(file.blocks.get((Block.UNMARKED, group)) for group in numbers)
    if not each_has_block or any(group not in numbers for _, group in file.blocks):
        raise DataError(
            f"{file.name}: each of the {len(numbers)} frequency columns needs one 'Unmarked Seen' "
            "block, and there may be no others."
        )
    return columns


def _covariates(file: MarkFile, columns: ColumnNames) -> dict[str, Covariate]:
    """With a row for each record."""
    first = len(columns.groups) + 1
    table = file.table({name: at for at, name in enumerate(columns.covariates, start=first)})
    return file.covariates | {
        name: table.covariate(name, [name]) for name in map(plain_name, columns.covariates)
    }


def _populations(groups: list[str], periods: int) -> dict[str, _Population]:
    """Under labels such as 'male, 2', which name the group or the period only if it varies."""
    are_sites = len(groups) > 1 and not all(map(str.isdecimal, groups))
    populations = {}
    for group, name in enumerate(groups, start=1):
        for period in range(periods):
            season = str(period + 1)
            if len(groups) == 1:
                label = season
            elif periods == 1:
                label, season = name, ""
            else:
                label = f"{name}, {season}"
            place = (name, season) if are_sites else ("", "")
            populations[label] = _Population(group, period, *place)
    return populations


def _with_whole_roster(
    grid: SightingGrid, records: Mapping[str, int], covariates: Mapping[str, Covariate]
) -> SightingGrid:
    """With the covariates, and after the others any marks that have no count in any period."""
    without_counts = [
        mark for each in grid.periods for mark in each.present_unseen + each.maybe_gone
    ]
    ids = tuple(dict.fromkeys([*grid.roster.ids, *without_counts]))
    rows = np.array([records[mark] for mark in ids], np.int64)
    of_marks = {name: values.take(rows) for name, values in covariates.items()} if ids else {}
    return replace(grid, roster=replace(grid.roster, ids=ids, covariates=of_marks))


def _period(file: MarkFile, layout: MarkLayout, population: _Population, marks: _Marks) -> Period:
    notes = list(file.notes)
    if marks.hidden:
        notes.append(
            f"{counted(marks.hidden, 'mark')} coded *0 could not be seen, so N leaves them out."
        )
    known = _known_marks(file, layout, population, marks.present)
    marks_known = layout.is_by_survey or known > 0
    surveys = layout.widths[population.period] if layout.is_by_survey else None
    unread = _block(file, layout, population, Block.UNIDENTIFIED)
    unmarked = _block(file, layout, population, Block.UNMARKED)
    superpopulation = _superpopulation(file, layout, population)
    is_by_survey = len(unmarked) == surveys and (surveys > 1 or bool(superpopulation))
    unseen = [mark.id for mark in marks.present if layout.sightings_in(mark.code) == 0]
    return Period(
        label="",
        site=population.site,
        season=population.season,
        unmarked_sightings=sum(unmarked),
        unidentified_sightings=sum(unread),
        unidentified_by_survey=tuple(unread) if len(unread) == surveys else (),
        unmarked_by_survey=tuple(unmarked) if is_by_survey else (),
        superpopulation_marks=superpopulation,
        present_unseen=() if marks_known else tuple(unseen),
        maybe_gone=tuple(mark.id for mark in marks.maybe_gone),
        marks_known=marks_known,
        unlisted_marks=max(known - len(marks.present) - marks.hidden, 0),
        once_per_survey=surveys,
        name=Path(file.name).name,
        notes=tuple(f"{file.name}: {note}" for note in notes),
    )


def _known_marks(
    file: MarkFile, layout: MarkLayout, population: _Population, marks: list[_Mark]
) -> int:
    """The number that the file states, where 0 means unknown."""
    stated = _block(file, layout, population, Block.KNOWN_MARKS)
    if len(set(stated)) > 1 and not layout.is_by_survey:
        raise DataError(
            f"{file.name}: known marks is {listed(stated)} within one of the --primaries, but its "
            "counts can only be added up for the same marks."
        )
    of_surveys = zip(*(mark.code for mark in marks), strict=True)
    at_once = max((len(marks) - codes.count(".") for codes in of_surveys), default=0)
    if 0 < max(stated) < at_once:
        raise DataError(
            f"{file.name}: known marks is {max(stated)}, but {len(marks)} marks have histories in "
            "that period."
        )
    return max(stated)


def _superpopulation(
    file: MarkFile, layout: MarkLayout, population: _Population
) -> tuple[int, ...]:
    block, group = Block.SUPERPOPULATION, population.group
    if (block, group) not in file.blocks:
        return ()
    if not layout.is_by_survey:
        raise file.block_error(
            block, group, "needs histories of 0, 1 and dots, but these are counts"
        )
    counts, surveys = file.blocks[block, group], sum(layout.widths)
    if len(counts) != surveys:
        cause = f"has {counted(len(counts), 'count')}, but needs one for each of {surveys} surveys"
        raise file.block_error(block, group, cause)
    return tuple(counts[layout.characters_of(population.period)])


def _grid(
    file: MarkFile, layout: MarkLayout, population: _Population, marks: list[_Mark], period: Period
) -> SightingGrid:
    counts, ids = {}, []
    for number, mark in enumerate(marks, start=1):
        sightings = layout.sightings_in(mark.code)
        if period.marks_known or sightings > 0:
            counts[f"mark {number}"] = sightings
            ids.append(mark.id)
    surveys = period.once_per_survey
    if surveys is None:
        return SightingGrid.of_one_period(period, counts=counts, ids=ids)
    codes = np.array([list(mark.code) for mark in marks], str).reshape(len(marks), surveys)
    grid = SightingGrid.of_one_period(
        period,
        counts=counts,
        ids=ids,
        surveys=[str(survey + 1) for survey in range(surveys)],
        encounters=Encounters(*np.nonzero(codes.T == "1")),
        present=codes != ".",
    )
    grid = with_survey_totals(grid)
    if not period.superpopulation_marks:
        return grid
    _check_superpopulation(file, layout, population, grid)
    if (Block.UNIDENTIFIED, population.group) in file.blocks:
        return grid
    return _without_identities(file, grid)


def _check_superpopulation(
    file: MarkFile, layout: MarkLayout, population: _Population, grid: SightingGrid
) -> None:
    period, group = grid.periods[0], population.group
    if not period.unmarked_by_survey:
        cause = "needs a count for each survey, because the file has a marked superpopulation"
        raise file.block_error(Block.UNMARKED, group, cause)
    first = layout.characters_of(population.period).start + 1
    pairs = zip(period.superpopulation_marks, marks_present(grid).tolist(), strict=True)
    for survey, (stated, inside) in enumerate(pairs, start=first):
        if stated < inside:
            cause = f"is {stated} in survey {survey}, but the histories put {inside} in the area"
            raise file.block_error(Block.SUPERPOPULATION, group, cause)


def _without_identities(file: MarkFile, grid: SightingGrid) -> SightingGrid:
    """In MARK's immigration layout for batch marks, rows are made up to give the right totals."""
    period = grid.periods[0]
    note = (
        f"{file.name}: there is no 'Marked Unidentified' block, so the marks are taken not to have "
        "been told apart, and only each survey's totals are used. If the histories are real, add "
        "that block, with a 0 for each survey."
    )
    return SightingGrid.of_one_period(
        replace(period, unlisted_marks=0, notes=(*period.notes, note)),
        surveys=[totals for totals in grid.surveys.totals if totals is not None],
    )


def _block(file: MarkFile, layout: MarkLayout, population: _Population, block: Block) -> list[int]:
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


def _marks(file: MarkFile, layout: MarkLayout, population: _Population) -> _Marks:
    present: list[_Mark] = []
    maybe_gone: list[_Mark] = []
    hidden = 0
    characters = layout.characters_of(population.period)
    records = zip(file.lines, file.histories, file.frequencies(population.group), strict=True)
    for record, (line, history, frequency) in enumerate(records):
        code = history[characters]
        if frequency < 0:
            raise file.error(line, "a negative frequency has no meaning in mark-resight data")
        entries = set(layout.entries_in(code))
        if frequency == 0 or entries <= {".", ".."}:
            continue
        if entries == {_CANNOT_BE_SEEN}:
            hidden += frequency
            continue
        marks = maybe_gone if entries <= {_MAY_BE_GONE, ".."} else present
        if marks is present and entries & {"..", _CANNOT_BE_SEEN}:
            raise file.error(
                line,
                f"the mark is present for only a part of the period ({code}). Give survey totals "
                "instead, or check --primaries",
            )
        if len(marks) + frequency > MAX_MARKS:
            raise file.error(line, f"the marks are above the limit of {MAX_MARKS:,}")
        marks += [
            _Mark(
                f"record {record + 1}, group {population.group}, animal {animal + 1}", record, code
            )
            for animal in range(frequency)
        ]
    return _Marks(present, maybe_gone, hidden)
