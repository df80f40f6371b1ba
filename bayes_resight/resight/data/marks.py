"""The marks that were present but never seen."""

import re
from collections.abc import Mapping
from typing import Literal

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.resight.data.surveys import MAX_MARKS

type Marked = int | Literal["unknown"] | None
"""The number of marks present, or None if the marks listed are all that there are."""

_IS_STAND_IN = re.compile(r"\(unseen \d+\)")


def stand_in(serial: int) -> str:
    """The id of a mark of which only the existence is known. Saved files hold these."""
    return f"(unseen {serial})"


def with_unseen_marks(counts: Mapping[str, int], marked: Marked) -> dict[str, int]:
    """Add zeros up to `marked` marks, or drop the zeros if that number is unknown."""
    if marked == "unknown":
        return {mark: count for mark, count in counts.items() if count > 0}
    completed = dict(counts)
    if marked is None:
        return completed
    total = whole_number(marked, "--marked", MAX_MARKS)
    if total < len(counts):
        raise DataError(f"more marks are listed than exist: {len(counts)}, but --marked is {total}")
    serial = 0
    while len(completed) < total:
        serial += 1
        completed.setdefault(stand_in(serial), 0)
    return completed


def without_stand_ins(counts: Mapping[str, int]) -> dict[str, int]:
    """Drop the marks that `with_unseen_marks` added at the end."""
    listed = dict(counts)
    for mark, count in reversed(list(counts.items())):
        if count > 0 or not _IS_STAND_IN.fullmatch(mark):
            break
        del listed[mark]
    return listed
