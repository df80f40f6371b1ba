"""Mark-resight data in a MARK file: the Poisson-log normal and logit-normal layouts."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import counted
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.resight.data.sightings import MAX_MARKS, Sightings, with_unseen_marks
from bayes_resight.tables.mark_files import BLOCKS, MarkFile
from bayes_resight.tables.sources import UnknownLayoutError

_UNMARKED, _UNIDENTIFIED, _KNOWN = BLOCKS
_COUNT_CODES = re.compile(r"([0-9]{2}|[+*-]0|\.\.)+")


def from_mark_file(
    file: MarkFile,
    *,
    groups: Sequence[str] | None,
    covariates: Sequence[str] | None,
    period: str | None,
    primaries: Sequence[int] | None,
    repeats: bool,
    released: int | None,
) -> dict[str, Sightings]:
    """Each group in each primary period, or only the one chosen."""
    if not file.blocks:
        raise UnknownLayoutError(
            f"{file.name}: there is no 'Unmarked Seen Group=1;' block, so these are not "
            "mark-resight data. For capture histories use the closed, open or robust command."
        )
    labels, _ = file.name_columns(groups, covariates)
    missing = [k + 1 for k in range(len(labels)) if not file.blocks.get((_UNMARKED, k + 1))]
    if missing or max(group for _, group in file.blocks) > len(labels):
        raise DataError(
            f"{file.name}: each of the {len(labels)} frequency columns needs one 'Unmarked Seen' "
            "block, and there may be no others."
        )
    periods = len(file.blocks[_UNMARKED, 1])
    choices = {
        ", ".join([label] * (len(labels) > 1) + [str(t + 1)] * (periods > 1)) or "1": (group + 1, t)
        for group, label in enumerate(labels)
        for t in range(periods)
    }
    if period is not None:
        chosen = re.sub(r"\s*,\s*", ", ", str(period))
        require_choice("period", chosen, choices)
        choices = {chosen: choices[chosen]}
    by_survey = _is_by_survey(file, periods, primaries, repeats)
    sizes = _lengths(file, periods, primaries) if by_survey else [2] * periods
    where = "" if period is None else f" The period is {chosen}."
    return {
        label: _population(file, group, t, sizes, by_survey, released, where)
        for label, (group, t) in choices.items()
    }


def _population(
    file: MarkFile,
    group: int,
    t: int,
    sizes: list[int],
    by_survey: bool,
    released: int | None,
    where: str,
) -> Sightings:
    periods, notes = len(sizes), list(file.notes)
    span = slice(sum(sizes[:t]), sum(sizes[: t + 1]))
    codes = _codes(file, group, span, by_survey, notes)
    counts = {
        f"mark {place + 1}": code.count("1") if by_survey else int(code)
        for place, code in enumerate(codes)
    }
    seen = np.array([[symbol == "1" for symbol in code] for code in codes], bool, ndmin=2)

    def block(kind: str) -> list[int]:
        values = file.blocks.get((kind, group), [0] * periods)
        if len(values) not in (periods, *[sum(sizes)] * by_survey):
            raise DataError(
                f"{file.name}: {kind} for group {group} has {len(values)} counts, but there are "
                f"{periods} periods."
            )
        return [values[t]] if len(values) == periods else values[span]

    known = max(block(_KNOWN))
    if known and known < len(counts):
        raise DataError(
            f"{file.name}: known marks is {known}, but {len(counts)} marks have histories in that "
            "period."
        )
    marks_known = by_survey or known > 0
    layout = (
        "seen or not in each survey (logit-normal)"
        if by_survey
        else "counts of sightings (Poisson-log normal)"
    )
    try:
        counts = with_unseen_marks(counts, (known or None) if marks_known else "unknown")
        return Sightings(
            counts=tuple(counts.values()),
            ids=tuple(counts),
            marks_known=marks_known,
            unmarked_sightings=sum(block(_UNMARKED)),
            unidentified_sightings=sum(block(_UNIDENTIFIED)),
            once_per_survey=sizes[t] if by_survey else None,
            encounters=Encounters(*np.nonzero(seen.T)) if by_survey else None,
            released=released,
            name=Path(file.name).name,
            notes=tuple(f"{file.name}: {note}" for note in notes),
            reading=(f"The file is read as MARK input for mark-resight: {layout}.{where}",),
        )
    except DataError as cause:
        raise DataError(f"{file.name}: {str(cause).rstrip('.')}.") from None


def _is_by_survey(
    file: MarkFile, periods: int, primaries: Sequence[int] | None, repeats: bool
) -> bool:
    histories = file.column(0)
    length = len(histories[0])
    for line, text in zip(file.lines, histories, strict=True):
        if len(text) != length or (text.strip("01.") and not _COUNT_CODES.fullmatch(text)):
            raise file.error(
                line,
                f"{text[:60]!r} is not a history of {length} characters in MARK's mark-resight "
                "codes",
            )
    if any(text.strip("01.") for text in histories) or repeats:
        if length != 2 * periods or not all(map(_COUNT_CODES.fullmatch, histories)):
            raise DataError(
                f"{file.name}: counts take 2 characters a period, but there are {length} for "
                f"{counted(periods, 'period')}."
            )
        return False
    unread = [len(values) for (kind, _), values in file.blocks.items() if kind == _UNIDENTIFIED]
    if primaries or length != 2 * periods or length in unread:
        return True
    raise DataError(
        f"{file.name}: a pair such as 11 could be eleven sightings, or one in each of two surveys. "
        f"Give --repeats for counts, or --primaries {','.join('2' * periods)} for surveys."
    )


def _lengths(file: MarkFile, periods: int, primaries: Sequence[int] | None) -> list[int]:
    length = len(file.records[0][0])
    sizes = list(primaries or [length // periods] * periods)
    if sum(sizes) != length or len(sizes) != periods or min(sizes) < 1:
        raise DataError(
            f"{file.name}: there are {length} surveys in {counted(periods, 'period')}. Give the "
            "surveys in each with --primaries."
        )
    if not primaries and periods > 1:
        file.notes.append(
            f"each period is taken to have {sizes[0]} surveys. If not, give --primaries."
        )
    return sizes


def _codes(file: MarkFile, group: int, span: slice, by_survey: bool, notes: list[str]) -> list[str]:
    """The part of its history in this period, for each mark that was present."""
    codes: list[str] = []
    hidden = 0
    for line, text, freq in zip(
        file.lines, file.column(0), file.frequencies(group - 1), strict=True
    ):
        code = text[span]
        if freq < 0:
            raise file.error(line, "a negative frequency has no meaning in mark-resight data")
        if by_survey and freq and "." in code and code.strip("."):
            raise file.error(
                line,
                f"the mark is present for only a part of the period ({code}). Give survey totals "
                "instead, or check --primaries",
            )
        hidden += freq * (code == "*0")
        if code.strip(".") and code not in ("-0", "*0"):
            if len(codes) + freq > MAX_MARKS:
                raise file.error(line, f"the marks are above the limit of {MAX_MARKS:,}")
            codes += [code] * freq
    if hidden:
        notes.append(f"{counted(hidden, 'mark')} coded *0 could not be seen, so N leaves them out.")
    return codes
