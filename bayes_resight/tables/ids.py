"""Telling an animal's id from a word for an animal that has none."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum

from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells

UNMARKED, UNIDENTIFIED = "unmarked", "unidentified"
# A reader puts these in place of a blank id, where another column says what it means.
UNCERTAIN, NONE = "(uncertain)", "(none)"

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
    UNCERTAIN = 4  # An animal that may or may not have had a mark.
    NONE = 5  # A row that the user sets aside.


_OF_WORDS = {
    "": Identity.UNMARKED,
    UNMARKED: Identity.UNMARKED,
    UNIDENTIFIED: Identity.UNIDENTIFIED,
    UNCERTAIN: Identity.UNCERTAIN,
    NONE: Identity.NONE,
}
_OF_MEANINGS = {
    "id": Identity.MARK,
    UNMARKED: Identity.UNMARKED,
    UNIDENTIFIED: Identity.UNIDENTIFIED,
    "uncertain": Identity.UNCERTAIN,
    "none": Identity.NONE,
}


def identity_of(label: str, labels: Mapping[str, str]) -> Identity:
    """`labels` are the meanings that the user gave."""
    word = label.casefold()
    if labels.get(word) in _OF_MEANINGS:
        return _OF_MEANINGS[labels[word]]
    if word in _OF_WORDS:
        return _OF_WORDS[word]
    if _ROUNDED.fullmatch(label):
        raise DataError(
            f"the id is {label!r}: a spreadsheet has rounded it, so different animals may share "
            "it. Go back to the original, and store the column as text"
        )
    return Identity.UNCLEAR if is_no_id(label) else Identity.MARK


def is_no_id(label: str) -> bool:
    return cells.is_missing(label) or _NOT_AN_ID.fullmatch(label) is not None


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
