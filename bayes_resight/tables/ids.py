"""Telling an animal's id from a word for an animal that has none."""

import re
from collections.abc import Iterable
from enum import IntEnum

from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells

UNMARKED, UNIDENTIFIED = "unmarked", "unidentified"

# Counted as one marked animal, any of these would give a plausible wrong answer.
_NOT_AN_ID = re.compile(
    r"#?n/?a|nan|null|none|all|sum|mean|average|unk(nown)?|unid|unread|"
    r"#(ref|value|name|num|null|div/0)[!?]|new|um|escaped?|unreadable|illegible|"
    r"(tag|band|ring)[ _-]?lost|lost([ _-](tag|band|ring))?|"
    r"[–!-/:-@\[-`{-~]+|"  # Punctuation alone.
    r"no[ _-]?(mark|tag|id|collar|band|ring)|marked|(.*[ _-])?totals?([ _:-].*)?|"
    r"(un|not|non)[ _-]?(mark|tagg?|band|collar|ring|identifi)(ed)?([ _-].*)?",
    re.IGNORECASE,
)
_ROUNDED = re.compile(r"\d[.,]\d+E\+?\d\d", re.IGNORECASE)
_NUMBER_OR_WORD = re.compile(r"\d+|[^\W\d_]+")
_MOST_NOTES = 5


class Identity(IntEnum):
    """What a cell in the column of ids stands for."""

    MARK = 0  # One animal, known by its mark.
    UNMARKED = 1
    UNIDENTIFIED = 2  # A mark that was not read.
    UNCLEAR = 3  # A word such as NA or untagged, which is no animal's id.


def identity_of(label: str) -> Identity:
    word = label.casefold()
    if word in ("", UNMARKED):
        return Identity.UNMARKED
    if word == UNIDENTIFIED:
        return Identity.UNIDENTIFIED
    if _ROUNDED.fullmatch(label):
        raise DataError(
            f"the id is {label!r}: a spreadsheet has rounded it, so different animals may share "
            "it. Go back to the original, and store the column as text"
        )
    if word in cells.MISSING or _NOT_AN_ID.fullmatch(label):
        return Identity.UNCLEAR
    return Identity.MARK


def clear_identity_of(label: str) -> Identity:
    """For sightings, where every animal counts and so none can be set aside as unclear."""
    identity = identity_of(label)
    if identity is Identity.UNCLEAR or cells.means_total(label):
        raise DataError(
            f"the id {label!r} does not look like a mark. Write 'unmarked' for an animal with no "
            "mark and 'unidentified' for a mark that was not read, or rename the animal"
        )
    return identity


def lookalikes(labels: Iterable[str], kind: str, things: str) -> list[str]:
    """Notes on labels that differ only in case, punctuation or leading zeros.

    A note reads: The `kind` 'a' and 'A' are taken as two `things`.
    """
    first_spellings: dict[tuple[str, ...], str] = {}
    notes = []
    for label in labels:
        parts = _NUMBER_OR_WORD.findall(label.casefold().removesuffix(".0"))
        simplified = tuple(part.lstrip("0") for part in parts) or (label,)
        first = first_spellings.setdefault(simplified, label)
        if first != label:
            notes.append(f"The {kind} {first!r} and {label!r} are taken as two {things}.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"So are {len(notes) - _MOST_NOTES:,} more pairs of such {kind}."]
    return notes
