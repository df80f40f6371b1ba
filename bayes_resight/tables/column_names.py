"""The names that people give to the columns that we need."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables.dates import MONTH_NAMES, is_full_date

type Layout = tuple[str, ...]
"""The columns, under our names, that a kind of table must have."""

type Vocabulary = Mapping[str, str]
"""Our name for each column, with a pattern for its other names, or '' if it has none."""

type Rivals = Mapping[str, Sequence[str]]
"""Those of our names that several of the user's columns could have, with those columns."""

NO_SUCH_COLUMN = "none"  # As in --columns id=none.
STEM_OF_DATES = "dates"  # Of the columns that are named by their dates.

_ID = (
    r"(animal|indiv(idual)?|ind|tag|ear_?tag|pit(_?tag)?|band|ring|mark|collar|bird|fish|bug)"
    r"_?(id|no|nr|num|number|code)?|id_?(no|nr|num|number|code)"
)
_SURVEY = r"(occ(asion)?|survey|visit|sample|sampling_occasion|trap_night)_?(id|no|num|number)?"
_DATE = r"(capture|cap|trap|survey|sighting|obs|observation|event|sample)_?date|date_?time"

OF_HISTORIES: Vocabulary = {
    "ch": r"((capture|encounter|cap|enc)_?)?hist(ory|ories)?|eh",
    "freq": r"frequency|frequencies|(n_?|(number|num|no)_(of_)?)?(animals|individuals)",
    "lost": r"loss(es)?|removed|(lost|loss|died|dead)_(on|at|in)_(capture|trap)|trap_?death",
    "id": _ID,
    "occasion": _SURVEY + "|night|secondary",
    "period": r"session|primary(_period)?|season",
    "date": _DATE,
    "year": r"yr|(capture|cap|survey)_?year",
    "count": r"captures?|captured|caught|detected|detections?|seen|observed|encounter(ed)?",
    "status": r"(capture|mark|recapture)_?(status|type)|event",
    "n": "",
    "m": r"recaptures?|recaps?|recaptured",
    "R": r"(n_|no_|number_)?released(_alive)?",
}
OF_SIGHTINGS: Vocabulary = {
    "id": _ID,
    "sightings": r"(n_|num_|no_|number_of_)?(re_?)?sight(ing)?s|times_(seen|sighted)",
    "occasion": f"{_SURVEY}|{_DATE}|date",
    "marked_available": r"(marks?|marked|collars|tags)_(available|present|alive)|marks|known_marks",
    "marked_seen": r"(marks|marked)_(seen|sighted|observed|counted|sightings)|marked",
    "unmarked_seen": r"unmarked(_(sighted|observed|counted|sightings))?",
    "count": "",
    "cluster": r"(herd|flock|pod|cluster)_?id|herd|flock",
    "cluster_size": "",
    "period": "",
}
OF_ROSTERS: Vocabulary = {
    "id": _ID,
    "cluster": OF_SIGHTINGS["cluster"],
    "period": "",
    "cluster_size": r"(herd|flock|pod|group)_?size",
}
OF_OCCASIONS: Vocabulary = {
    "occasion": _SURVEY,
    "period": "session",
    "year": OF_HISTORIES["year"],
    "date": _DATE,
}

_DAY_AND_MONTH = re.compile(r"x?\d+[_/]\d+([_/]\d+)?")
_ONE_NUMBER = re.compile(r"(\D*)\d+(\D*)")  # Such as y1, 2019 or day3am.
_TWO_NUMBERS = re.compile(r"(\D+)\d+\D+\d+")  # Such as s1_n2.


def plain_name(cell: str) -> str:
    """In lower case, with underscores for spaces and punctuation."""
    return re.sub(r"[\s.\-]+", "_", cell.strip().lstrip("#\ufeff ").casefold())


def could_name_animals(name: str) -> bool:
    """Whether a plain name is one of those for the column of ids."""
    return re.fullmatch(_ID, name) is not None


@dataclass
class Header:
    """A row read as column names. `names` are ours where a column is recognised.

    `renamed` has the user's spelling of each column that got one of our names, and `absent` the
    columns that the user named but the row lacks.
    """

    spellings: Sequence[str]
    names: list[str]
    renamed: dict[str, str] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cells: Sequence[str], vocabulary: Vocabulary, mapping: Mapping[str, str]) -> Header:
        """`mapping` goes from our names to the user's, or to 'none' for no such column."""
        # A capital letter keeps its case beside its small one, as R does beside r.
        keeps_case = {cell for cell in cells if len(cell) == 1 and cell.swapcase() in cells}
        plain = [cell if cell in keeps_case else plain_name(cell) for cell in cells]
        # A column gives up one of our names if the user has given that name to another.
        header = cls(cells, [f"{name}_" if name in mapping else name for name in plain])
        for ours, theirs in mapping.items():
            wanted = theirs if theirs in plain else plain_name(theirs)
            if wanted in plain:
                header._rename(plain.index(wanted), ours)
            elif wanted != NO_SUCH_COLUMN:
                header.absent.append(theirs)
        for ours, pattern in vocabulary.items():
            if pattern and ours not in header.names and ours not in mapping:
                header._recognise(ours, vocabulary)
        return header

    def _recognise(self, ours: str, vocabulary: Vocabulary) -> None:
        positions = [
            position
            for position, name in enumerate(self.names)
            if name not in vocabulary and re.fullmatch(vocabulary[ours], name)
        ]
        if len(positions) == 1:
            self._rename(positions[0], ours)
        elif positions:
            self.rivals[ours] = [self.spellings[position] for position in positions]

    def _rename(self, position: int, ours: str) -> None:
        self.names[position] = ours
        self.renamed[ours] = self.spellings[position]

    def settle_rivals(self, source: str, layout: Layout) -> None:
        """Where each row is a survey, either its number or its date will label it."""
        if "marked_seen" in layout and "occasion" in self.rivals:
            first = self.rivals.pop("occasion")[0]
            self._rename(self.spellings.index(first), "occasion")
        refuse_rivals(source, self.rivals, layout)

    def positions(self, source: str) -> dict[str, int]:
        """Where each column that has a name stands."""
        positions: dict[str, int] = {}
        for position, name in enumerate(self.names):
            if name in positions:
                raise DataError(f"{source}: the header names the column {name!r} twice.")
            if name:
                positions[name] = position
        return positions


def refuse_rivals(source: str, rivals: Rivals, needed: Sequence[str]) -> None:
    """Ask which column is meant, where several could be one that is needed."""
    for ours in needed:
        if ours in rivals:
            raise DataError(
                f"{source}: any of the columns {listed(rivals[ours])} could be the {ours}. Say "
                f"which, as in --columns {ours}={rivals[ours][0]}."
            )


def occasion_families(spellings: Sequence[str]) -> dict[str, list[int]]:
    """The positions of columns that could each be an occasion, under the stem that they share.

    The stem of y1 and y2 is 'y', that of 2019 and 2020 is '', and dates share one too.
    """
    families = defaultdict(list)
    for position, cell in enumerate(spellings):
        stem = _stem(cell)
        if stem is not None:
            families[stem].append(position)
    numbers = [spellings[position] for position in families.get("", ())]
    if set(numbers) <= {"0", "1"} or len(set(numbers)) < len(numbers):
        families.pop("", None)  # A row of data, in a file with no header.
    return {stem: positions for stem, positions in families.items() if len(positions) > 1}


def _stem(cell: str) -> str | None:
    name = plain_name(cell)
    has_month = any(word in MONTH_NAMES for word in re.findall(r"[^\W\d_]+", name))
    if has_month or is_full_date(cell) or _DAY_AND_MONTH.fullmatch(name):
        return STEM_OF_DATES
    numbered = _ONE_NUMBER.fullmatch(name) or _TWO_NUMBERS.fullmatch(name)
    return "".join(numbered.groups()).strip("_") if numbered else None
