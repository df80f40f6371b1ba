"""Ids that may not be an animal's: codes for "no tag", and ids that come far too often."""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed, named
from bayes_resight.tables import cells, ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.table import Table

_MARK = r"(mark(ed)?|tag(ged)?|band(ed)?|ring(ed)?|collar(ed)?|pit)"
_NOT = r"(un|non?|not|n|without)"
# What a word most likely means, by its letters alone.
_WORDS = {
    "unidentified": re.compile(
        rf"{_MARK}?(but)?({_NOT}(id(ed|ent\w*)?|read\w*)|illegible|missed)|{_MARK}unk(nown)?|"
        rf"un(k|known|id|identified)(id|{_MARK})|(tagg|band|ring|collar|mark)ed"
    ),
    "unmarked": re.compile(rf"{_NOT}{_MARK}\w*|{_MARK}less|u|un?m|nt|clean|fresh"),
    "uncertain": re.compile(
        rf"{_NOT}(certain|sure|clear|known|det(ermined)?|confirmed|classified|data)\w*|unk|"
        r"indet(erminate)?|doubtful|maybe|missing|blank|nil|nd|tbd|x+"
    ),
}
_CODE = re.compile(r"(?P<zero>0+([.,-]0+)*)|(?P<negative>[-−]\d+([.,]0+)?)|(?P<nines>99+)|.*\?")
_OR = re.compile(r" or | ?/ ?")
_UNSURE_READING = re.compile(r"\w.*\?$|\d ?/| or ")
_LONGEST_CODE = 3  # Of letters, as on a wing tag.
_NOT_A_LETTER = re.compile(r"[\W\d_]")
_HAS_DIGIT = re.compile(r"\d")
_STARTS_WITH_NO = re.compile(
    r"unk|unid|un(mark|tag|band)|no[nt]?[\W_]?(id|tag|mark)", re.IGNORECASE
)
_MOST_SHARE_OF_WORDS = 0.25  # Among ids that have numbers, a few words stand out.
_NEAR = 0.05
_MOST_IDS_QUOTED = 10
_FEWEST_OTHERS = 5  # Fewer ids do not show what an ordinary one is like.

# An id is frequent if it has this many times the records of the next, and this many more.
_FREQUENT_RATIO, _FREQUENT_EXCESS = 3, 8
_EXTREME_RATIO, _EXTREME_EXCESS = 10, 25
_FEWEST_RECORDS, _SHARE_OF_SLIPS = 12, 0.02  # Of the other ids, to show that they do not repeat.


class _Doubt(Enum):
    NONE, MILD, GRAVE = range(3)


def refuse_unclear_ids(table: Table) -> None:
    """For sightings, where every animal counts and so none can be set aside as unclear."""
    is_unclear = table.identities == Identity.UNCLEAR
    if is_unclear.any():
        unclear = table["id"].take(is_unclear).distinct
        raise _question(table, unclear, "does not look like a mark")


def review_ids(
    table: Table,
    records: Ints,
    *,
    occasions: Ints | None = None,
    sure: Collection[str] = (),
    lacks_unmarked: bool = False,
) -> None:
    """Ask about the ids that are unlikely to be animals, and note those that may not be.

    `records` is how often each row saw its animal, and `occasions` when. `sure` are ids that a
    roster lists. `lacks_unmarked` says that unmarked animals were expected, but no row has any.
    """
    column = table["id"]
    is_mark = np.zeros(len(column.distinct), bool)
    is_mark[column.codes[table.identities == Identity.MARK]] = True
    marks = [column.distinct[code] for code in np.flatnonzero(is_mark).tolist()]

    def is_open(mark: str) -> bool:
        return mark not in sure and table.labels.get(mark.casefold()) != "id"

    doubts = {mark: doubt for mark, doubt in _doubts_by_look(marks).items() if is_open(mark)}
    if grave := [mark for mark in doubts if doubts[mark] is _Doubt.GRAVE]:
        raise _question(table, grave, "may stand for no mark, or for one that was not read")

    totals = np.bincount(column.codes, records, len(is_mark)) * is_mark
    top = int(totals.argmax())
    if len(marks) > 2 and is_open(column.distinct[top]):
        first, second = totals[top], np.delete(totals, top).max()
        cause = f"has {first:,.0f} records, and no other has more than {second:,.0f}"
        if first >= _FREQUENT_RATIO * second and first >= second + _FREQUENT_EXCESS:
            is_extreme = first >= _EXTREME_RATIO * second and first >= second + _EXTREME_EXCESS
            is_odd = column.distinct[top] in doubts or lacks_unmarked
            if is_odd or (is_extreme and occasions is not None and len(marks) > _FEWEST_OTHERS):
                raise _question(table, [column.distinct[top]], cause)
            if occasions is not None and _alone_repeats(table, records, occasions, top):
                raise _question(table, [column.distinct[top]], cause)
            table.note(_warning([column.distinct[top]], cause))
    if doubts:
        table.note(_warning(list(doubts), "may stand for no mark"))


def stand_ins_among(texts: Sequence[str]) -> list[str]:
    """The words and codes that are likely to stand for the lack of an id. Blanks are left out."""
    given = [text for text in texts if not cells.is_missing(text)]
    doubts = _doubts_by_look(given)
    return [text for text in given if doubts.get(text) is _Doubt.GRAVE or ids.is_no_id(text)]


def _doubts_by_look(marks: Sequence[str]) -> dict[str, _Doubt]:
    words = [mark for mark in marks if not _HAS_DIGIT.search(mark)]
    doubts = {mark: _doubt_about_code(mark, marks) for mark in filter(_CODE.fullmatch, marks)}
    doubts |= dict.fromkeys(filter(_STARTS_WITH_NO.match, marks), _Doubt.MILD)  # As Unk1 does.
    doubts |= dict.fromkeys(_choices_of_ids(marks), _Doubt.GRAVE)
    lengths = Counter(map(len, words))
    for word in words:
        if likely_meaning(word):
            is_among_codes = len(word) <= _LONGEST_CODE and lengths[len(word)] > _FEWEST_OTHERS
            may_be_a_name = is_among_codes or word.casefold() == "x"
            doubts[word] = _Doubt.MILD if may_be_a_name else _Doubt.GRAVE
        elif len(words) <= _MOST_SHARE_OF_WORDS * len(marks):  # In any language.
            doubts.setdefault(word, _Doubt.MILD)
    return {mark: doubt for mark, doubt in doubts.items() if doubt is not _Doubt.NONE}


def _choices_of_ids(marks: Sequence[str]) -> list[str]:
    """Such as A1 or A2. A slash may also join colours, so its parts must be ids themselves."""
    joined = list(filter(_OR.search, marks))
    known = set(marks) if joined else set()
    return [mark for mark in joined if "/" not in mark or known.issuperset(_OR.split(mark))]


def _doubt_about_code(code: str, marks: Sequence[str]) -> _Doubt:
    """A number such as 0 or 99 is likely to be an id if the numbers beside it are."""
    match = _CODE.fullmatch(code)
    assert match is not None
    if match["negative"]:
        others = sum(mark.startswith("-") for mark in marks) - 1
        return _Doubt.NONE if others >= _FEWEST_OTHERS else _Doubt.GRAVE
    numbers = (float(mark) for mark in marks if mark.isdecimal() and mark != code)
    if match["zero"]:
        return _Doubt.MILD if any(number in (1, 2) for number in numbers) else _Doubt.GRAVE
    if match["nines"]:
        if any(abs(number / float(code) - 1) < _NEAR for number in numbers):
            return _Doubt.NONE
        return _Doubt.MILD if code == "99" else _Doubt.GRAVE
    return _Doubt.GRAVE


def likely_meaning(word: str) -> str | None:
    """Of a word that may stand for no id: unmarked, unidentified or uncertain."""
    letters = _NOT_A_LETTER.sub("", word.casefold())
    return next((meaning for meaning, words in _WORDS.items() if words.fullmatch(letters)), None)


def _alone_repeats(table: Table, records: Ints, occasions: Ints, top: int) -> bool:
    """Whether this id comes again within occasions, and the others hardly do."""
    codes = table["id"].codes
    is_counted = (table.identities == Identity.MARK) & (records > 0)

    def repeats(rows: Ints) -> int:
        encounters = np.unique(np.stack([codes[rows], occasions[rows]]), axis=1).shape[1]
        return int(records[rows].sum() - encounters)

    others = np.flatnonzero(is_counted & (codes != top))
    own = repeats(np.flatnonzero(is_counted & (codes == top)))
    are_enough = len(others) >= _FEWEST_RECORDS
    return are_enough and own >= _FEWEST_OTHERS and repeats(others) <= _SHARE_OF_SLIPS * len(others)


def labels_option(meanings: dict[str, str]) -> str:
    return "--labels " + shlex.quote(",".join(map("=".join, meanings.items())))


def _question(table: Table, marks: Sequence[str], cause: str) -> DataError:
    marks = marks[:_MOST_IDS_QUOTED]
    likely = {
        mark: "unidentified" if _UNSURE_READING.search(mark) else likely_meaning(mark) or "unmarked"
        for mark in marks
    }
    if len(marks) > 1:
        cause += f", and the same holds for {listed(map(repr, marks[1:]), most=_MOST_IDS_QUOTED)}"
    return table.error(
        table["id"].first_row(marks[0]),
        f"the id {marks[0]!r} {cause}. Say what is meant, as in "
        f"{labels_option(likely)}. The meanings are unmarked, unidentified (a mark that was not "
        "read), uncertain (it may have had a mark), none (set it aside) and id (it is one animal)",
    )


def _warning(marks: Sequence[str], cause: str) -> str:
    return (
        f"the {named('id', map(repr, marks))} {cause}. Each id is taken as one animal: if it is "
        f"not, say what it means, as in {labels_option({marks[0]: 'unmarked'})}."
    )
