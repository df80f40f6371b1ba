"""Telling an animal's id from a word for an animal that has none."""

import re
from collections.abc import Iterable
from functools import lru_cache

from bayes_resight.core.errors import DataError
from bayes_resight.tables.cells import MISSING
from bayes_resight.tables.table import TOTAL

UNMARKED, UNIDENTIFIED = "unmarked", "unidentified"

# Counted as one marked animal, any of these would give a plausible wrong answer.
_NOT_AN_ID = re.compile(
    r"#?n/?a|nan|null|none|all|sum|mean|average|unk(nown)?|unid|unread|"
    r"#(ref|value|name|num|null|div/0)[!?]|new|um|escaped?|unreadable|illegible|"
    r"(tag|band|ring)[ _-]?lost|lost([ _-](tag|band|ring))?|"
    r"[–!-/:-@\[-`{-~]+|"  # punctuation alone
    r"no[ _-]?(mark|tag|id|collar|band|ring)|marked|(.*[ _-])?totals?([ _:-].*)?|"
    r"(un|not|non)[ _-]?(mark|tagg?|band|collar|ring|identifi)(ed)?([ _-].*)?",
    re.IGNORECASE,
)
_ROUNDED = re.compile(r"\d[.,]\d+E\+?\d\d", re.IGNORECASE)
_MOST_NOTES = 5


@lru_cache(maxsize=200_000)
def sighted_animal(label: str) -> str:
    """The mark's id, or one of the two reserved words."""
    if (word := label.casefold() or UNMARKED) in (UNMARKED, UNIDENTIFIED):
        return word
    if not is_known(label) or TOTAL.fullmatch(label):
        raise DataError(
            f"the id {label!r} does not look like a mark. Write 'unmarked' for an animal with no "
            "mark and 'unidentified' for a mark that was not read, or rename the animal"
        )
    return label


def is_known(label: str) -> bool:
    if _ROUNDED.fullmatch(label):
        raise DataError(
            f"the id is {label!r}: a spreadsheet has rounded it, so different animals may share "
            "it. Go back to the original, and store the column as text"
        )
    return label.casefold() not in MISSING and not _NOT_AN_ID.fullmatch(label)


def lookalikes(labels: Iterable[str], kind: str, things: str) -> list[str]:
    """Notes on labels that differ only in case, punctuation or leading zeros."""
    spellings: dict[tuple[str, ...], str] = {}
    notes = []
    for label in labels:
        parts = re.findall(r"\d+|[^\W\d_]+", label.casefold().removesuffix(".0"))
        first = spellings.setdefault(tuple(p.lstrip("0") for p in parts) or (label,), label)
        if first != label:
            notes.append(f"The {kind} {first!r} and {label!r} are taken as two {things}.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"So are {len(notes) - _MOST_NOTES:,} more pairs of such {kind}."]
    return notes
