"""The names that people give to the columns that we need."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.tables.dates import MONTH_NAMES, is_full_date

type Vocabulary = Mapping[str, str]  # Our name for a column, and a pattern for its other names.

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
OF_ROSTERS: Vocabulary = {name: OF_SIGHTINGS[name] for name in ("id", "cluster", "period")} | {
    "cluster_size": r"(herd|flock|pod|group)_?size"
}
OF_OCCASIONS: Vocabulary = {"occasion": _SURVEY, "period": "session"} | {
    name: OF_HISTORIES[name] for name in ("year", "date")
}


def plain_name(cell: str) -> str:
    return re.sub(r"[\s.\-]+", "_", cell.strip().lstrip("#\ufeff ").casefold())


@dataclass
class Header:
    """`names` are ours where a column is recognised. `rivals` are those that several could have."""

    spellings: Sequence[str]
    names: list[str]
    renamed: dict[str, str] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, cells: Sequence[str], vocabulary: Vocabulary, mapping: Mapping[str, str]
    ) -> "Header":
        """`mapping` goes from our names to the user's, or to 'none' for no such column."""
        # A capital letter keeps its case beside its small one, as R does beside r.
        keeps_case = {cell for cell in cells if len(cell) == 1 and cell.swapcase() in cells}
        plain = [cell if cell in keeps_case else plain_name(cell) for cell in cells]
        header = cls(cells, [f"{name}_" if name in mapping else name for name in plain])
        for ours, theirs in mapping.items():
            key = theirs if theirs in plain else plain_name(theirs)
            if key in plain:
                header._rename(plain.index(key), ours)
            elif key != "none":
                header.absent.append(theirs)
        for ours, pattern in vocabulary.items():
            if pattern and ours not in (*header.names, *mapping):
                places = [
                    place
                    for place, name in enumerate(header.names)
                    if name not in vocabulary and re.fullmatch(pattern, name)
                ]
                if len(places) == 1:
                    header._rename(places[0], ours)
                elif places:
                    header.rivals[ours] = [cells[place] for place in places]
        return header

    def _rename(self, place: int, ours: str) -> None:
        self.names[place], self.renamed[ours] = ours, self.spellings[place]

    def settle_rivals(self, source: str, layout: Sequence[str]) -> None:
        """Where each row is a survey, either its number or its date will label it."""
        if "marked_seen" in layout and (labels := self.rivals.pop("occasion", None)):
            self._rename(list(self.spellings).index(labels[0]), "occasion")
        self.refuse_rivals(source, layout)

    def refuse_rivals(self, source: str, needed: Sequence[str]) -> None:
        for ours in needed:
            if rivals := self.rivals.get(ours):
                raise DataError(
                    f"{source}: any of the columns {listed(rivals)} could be the {ours}. Say "
                    f"which, as in --columns {ours}={rivals[0]}."
                )


def check_mapping(mapping: Mapping[str, str], vocabulary: Vocabulary) -> None:
    for ours in mapping:
        require_choice("name in --columns:", ours, vocabulary)


def occasion_families(spellings: Sequence[str]) -> dict[str, list[int]]:
    """Columns that could each be an occasion, by what they share: y1, y2; 2019, 2020; dates."""
    families = defaultdict(list)
    for place, cell in enumerate(spellings):
        name = plain_name(cell)
        words = re.findall(r"[^\W\d_]+", name)
        if (
            is_full_date(cell)
            or re.fullmatch(r"x?\d+[_/]\d+([_/]\d+)?", name)
            or set(words) & MONTH_NAMES.keys()
        ):
            families["dates"].append(place)
        elif match := re.fullmatch(r"(\D*)\d+(\D*)|(\D+)\d+\D+\d+", name):
            families[f"{match[1] or match[3] or ''}{match[2] or ''}".strip("_")].append(place)
    numbers = [spellings[place] for place in families.get("", ())]
    if set(numbers) <= {"0", "1"} or len(set(numbers)) < len(numbers):
        families.pop("", None)  # A row of data, in a file with no header.
    return {stem: places for stem, places in families.items() if len(places) > 1}
