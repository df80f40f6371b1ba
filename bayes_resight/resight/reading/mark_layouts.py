"""How the histories of a MARK file for mark-resight are coded, and split into primary periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted
from bayes_resight.resight.reading.options import REPEATS
from bayes_resight.tables.mark_files import Block, MarkFile, quoted_history
from bayes_resight.tables.options import PRIMARIES

# A count takes two characters a period: 03 is three sightings, +0 is none of a mark known to be
# present, and two dots stand before marking.
_COUNT_WIDTH = 2
_COUNT_CODES = re.compile(r"([0-9]{2}|[+*-]0|\.\.)+")
SURVEY_CODES = re.compile(r"[01.]*")


@dataclass(frozen=True)
class MarkLayout:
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


def layout_in(file: MarkFile, settings: Settings) -> MarkLayout:
    """The block of unmarked animals has a number for each period, or for each entry of those."""
    primaries, periods = settings[PRIMARIES], len(file.blocks[Block.UNMARKED, 1])
    if primaries == "auto":
        raise DataError(f"{file.name}: give --primaries as whole numbers such as 5,5,5.")
    length = len(file.histories[0])
    for line, text in zip(file.lines, file.histories, strict=True):
        is_coded = SURVEY_CODES.fullmatch(text) or _COUNT_CODES.fullmatch(text)
        if len(text) != length or not is_coded:
            raise file.error(
                line,
                f"{quoted_history(text)} is not a history of {length} characters in MARK's "
                "mark-resight codes",
            )
    if not primaries and any(block is Block.SUPERPOPULATION for block, _ in file.blocks):
        raise DataError(
            f"{file.name}: the file does not show which of its {length} surveys share a "
            f"population. Give the surveys in each session with --primaries, or --primaries "
            f"{length} if they are all one."
        )
    has_length_of_counts = length == _COUNT_WIDTH * periods
    if settings[REPEATS] or not all(map(SURVEY_CODES.fullmatch, file.histories)):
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
        return MarkLayout(is_by_survey=False, widths=[_COUNT_WIDTH * size for size in sizes])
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
    return MarkLayout(is_by_survey=True, widths=_surveys_in_periods(file, periods, primaries))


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
