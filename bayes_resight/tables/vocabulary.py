"""What a column can mean, and the names that people give it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from bayes_resight.tables import cells
from bayes_resight.tables.dates import could_be_date


@dataclass(frozen=True)
class Role:
    """One meaning of a column. The patterns are matched against the whole of a plain name.

    `names` leave no doubt. `spare_names` count only where no layout fits without them. A column
    with one of the `similar_names` may have the role, so it is asked about and never taken.
    `suits` says whether a cell could belong to such a column.
    """

    meaning: str
    names: str = ""
    spare_names: str = ""
    similar_names: str = ""
    suits: Callable[[str], bool] = cells.is_digits

    def may_be_named(self, name: str) -> bool:
        patterns = self.names, self.spare_names, self.similar_names
        return any(pattern and re.fullmatch(pattern, name) for pattern in patterns)


type Vocabulary = Mapping[str, Role]
"""The roles under our names for them, which --columns takes."""

_MARK = r"(ear_?|pit_?)?tag|pit|band|ring|collar"
_SERIAL = r"_?(id|no|nr|num|number|code)"
_MARKED = r"(mark|tagg?|band|collar|ring)(s|ed|ing)?"
_SEEN = r"(seen|sighted|observed|counted|count|sightings)"
_SURVEY = r"(occ(asion)?|survey|visit|sample|sampling_occasion|trap_night)_?(id|no|num|number)?"
_DAY = r"(capture|cap|trap|survey|sighting|obs|observation|event|sample)_?date|date_?time"
_MOMENT = r"date_?time_?original|event_?start|time_?stamp"
_OTHER_DAY = (
    r"(collect(ed|ion)?|sampling|catch|encounter|detection|record|visit)_?date|"
    rf"date_?(of_?)?(capture|captured|caught|collected|seen|observed|sighting|survey)|{_MOMENT}"
)
_RECAPTURES = r"recaptures?|recaps?|recaptured"
# Put before a pattern, it keeps out names such as pct_marked and release_site.
_A_COUNT = (
    r"(?!(.*_)?(pct|percent(age)?|prop(ortion)?|rate|ratio|site|location|time|hours?|hrs|minutes|"
    r"date|crew|length|weight|mass|temp|distance|km|area|effort|min|days|groups|photos)(_|$))"
)


def _of_an_event(event: str) -> str:
    """Such as date_marked and marking_date."""
    return rf"date_?(of_?)?({event})|({event})_?(date|on)"


_ID = Role(
    "the animal's id",
    names=rf"(animal|indiv(idual)?|ind|mark|bird|fish|bug|{_MARK})({_SERIAL})?|id{_SERIAL}",
    spare_names=r"metadata_individual(_?id)?|individual_?name",
    similar_names=r"((left|right|l|r|second|other|alt|metal|radio|wing|leg|micro|"
    r"old|new|prev(ious)?|former|prior|orig(inal)?|replace(d|ment)|re)_?)?"
    rf"({_MARK}|chip|transponder|(?<=_)id)({_SERIAL})?_?(\d|l|r|left|right|old|new)?",
    suits=bool,
)
_OCCASION = Role(
    "the occasion",
    names=_SURVEY,
    similar_names=r"(day|night|week|round|check|pass|trial|interval|replicate|rep|flight)"
    rf"({_SERIAL})?",
)
_DATE = Role("the date", _DAY, _OTHER_DAY, suits=could_be_date)
_YEAR = Role("the year", r"yr|yyyy|(capture|cap|survey)_?year")
_CLUSTER = Role("the cluster", r"(herd|flock|pod|cluster)_?id|herd|flock", suits=bool)
_FROM = Role(
    "the day from which a mark was present",
    names=_of_an_event(rf"{_MARKED}|deploy(ed|ment)?"),
    similar_names=_of_an_event(r"capture|captured|caught|release|released|start")
    + r"|date|start|first|marked|added|deployed|released",
)
_UNTIL = Role(
    "the last day on which a mark was present",
    similar_names=_of_an_event(
        r"death|died|dead|mort(ality)?|fate|harvest(ed)?|loss|lost|shed|slipped|end|drop_?off|"
        r"dropped|remov(ed|al)|recover(ed|y)|fail(ed|ure)|censor(ed)?"
    )
    + r"|end|to|died|death|lost|removed|drop_?off|dropped",
)
_OF_A_VISIT = r"((cap|capture|survey|obs|sample)_?)?"
NAMES_OF_YEARS = rf"{_OF_A_VISIT}(year|yr|yy|yyyy)"
NAMES_OF_MONTHS = rf"{_OF_A_VISIT}(month|mon?|mm|mn?th)"
NAMES_OF_DAYS = rf"{_OF_A_VISIT}(day|dy|dd|da)|day_?of_?month"
_OF_ANY_LOG: Vocabulary = {
    "month": Role("the month", similar_names=NAMES_OF_MONTHS),  # It is sure only beside a day.
    "day": Role("the day of the month"),
    "time": Role("the time of day", similar_names=r"(start_?)?time(_?start)?|time_of_day"),
    "camera": Role(
        "the camera",
        similar_names=rf"(camera(_?(trap|station))?|cam|station|deployment)({_SERIAL}|_?name)?",
    ),
    "species": Role(
        "the species",
        similar_names=rf"(\w+_)?(species|taxon)\w*|(spp?|spec)({_SERIAL}|_?name)?|alpha_?code|"
        r"(sci(entific)?|common|latin|vernacular)_?name",
    ),
}
NAMES_OF_MOMENTS = re.compile(_MOMENT)
NAMES_OF_REMARKS = re.compile(r"(\w+_)?(notes?|comments?|remarks?)")

OF_HISTORIES: Vocabulary = {
    "ch": Role(
        "the history",
        r"((capture|encounter|cap|enc)_?)?hist(ory|ories)?|eh",
        suits=lambda text: re.fullmatch(r"[01.]{3,}", text) is not None,
    ),
    "freq": Role(
        "the number of animals with each history",
        r"frequency|frequencies|(n_?|(number|num|no)_(of_)?)?(animals|individuals)",
        similar_names=r"n|no|num|number|counts?|f|abundance|totals?|qty|quantity|(fe)?males",
    ),
    "lost": Role(
        "the losses on capture",
        r"loss(es)?|removed|(lost|loss|died|dead)_(on|at|in)_(capture|trap)|trap_?death",
        similar_names=rf"fate|disposition|{_A_COUNT}(\w+_)?"
        r"(dead|died|deaths?|morts?|mortalit(y|ies)|killed|removals|harvested)",
    ),
    "id": _ID,
    "occasion": replace(_OCCASION, names=_SURVEY + "|night|secondary"),
    "period": Role("the period", r"session|primary(_period)?|season"),
    "date": _DATE,
    "year": _YEAR,
    "count": Role(
        "whether the animal was caught",
        r"captures?|captured|caught|detected|detections?|seen|observed|encounter(ed)?",
        similar_names=r"y|present|presence|det|obs|capt?|value|response|(re)?sighted|found",
    ),
    "status": Role("whether the animal was new", r"(capture|mark|recapture)_?(status|type)|event"),
    "n": Role(
        "the animals caught",
        similar_names=r"c_?t?|n_?[it]|catch|(n|no|num|number|total)_?(caught|captured|catch)|total",
    ),
    "m": Role(
        "the marked animals among those caught",
        _RECAPTURES,
        similar_names=rf"r_?t|m_?i|{_A_COUNT}(\w+_)?({_RECAPTURES})(_\w+)?|marked_(caught|in_\w+)",
    ),
    "R": Role(
        "the marked animals released, recaptures included",
        r"(n_|no_|number_)?released(_alive)?",
        similar_names=rf"ret_?marks|rel|"
        rf"{_A_COUNT}(\w+_)?(returned|releases?|released|clipped|{_MARKED})(_\w+)?",
    ),
    "newly_marked": Role(
        "the animals that were given a mark",
        rf"new(ly)?_?{_MARKED}|{_MARKED}_(added|applied)",
        similar_names=rf"new|(n|no|num|number)_?(newly_?)?{_MARKED}",
    ),
    "unmarked": Role("the unmarked animals among those caught", r"untagged|unmarked_caught"),
    "marks_at_large": Role(
        "the marks at large before the occasion",
        rf"({_MARKED}_)?at_large|{_MARKED}_(available|in_population)",
        similar_names=rf"m_?t|(total|cum|cumulative|previously)_?{_MARKED}",
    ),
    **_OF_ANY_LOG,
}
OF_SIGHTINGS: Vocabulary = {
    "id": _ID,
    "sightings": Role(
        "the sightings",
        r"(n_|num_|no_|number_of_)?(re_?)?sight(ing)?s|times_(seen|sighted)",
        similar_names=r"times|n|total|seen|detections|freq(uency)?|photos|records",
    ),
    "occasion": replace(
        _OCCASION, meaning="the survey", names=f"{_SURVEY}|{_DAY}|date", spare_names=_OTHER_DAY
    ),
    "marked_available": Role(
        "the marks present",
        r"(marks?|marked|collars|tags)_(available|present|alive)|marks|known_marks",
        spare_names=r"(collars|radios)_active|active_(collars|radios)",
        similar_names=rf"M|m_?t|({_MARKED}_)?(available|at_large|active|out|in_\w+)|"
        rf"(total|n|no|num|number)_?{_MARKED}|marked|{_A_COUNT}(\w+_)?(collars|tags|marks)(_\w+)?",
    ),
    "marked_seen": Role(
        "the marked animals seen",
        r"(marks|marked)_(seen|sighted|observed|counted|sightings)|marked",
        spare_names=rf"{_MARKED}_{_SEEN}|tagged|collared|banded",
        similar_names=rf"m|m_?i|re_?sight(ed|s|ings)|{_RECAPTURES}|(total|n|no|num)_marked|"
        rf"{_A_COUNT}marked_(?!unk|unid|unread|no|avail|present|alive)\w+",
    ),
    "unmarked_seen": Role(
        "the unmarked animals seen",
        r"unmarked(_(sighted|observed|counted|sightings))?",
        spare_names=rf"un{_MARKED}(_{_SEEN})?",
        similar_names=rf"u|{_A_COUNT}(\w+_)?un{_MARKED}(_\w+)?",
    ),
    "total_seen": Role(
        "all the animals seen, marked or not",
        rf"(total|all)_({_SEEN}|animals)",
        spare_names=r"total",
        similar_names=rf"n|n_?total|seen|counted|count|{_A_COUNT}total_(?!(un)?{_MARKED})\w+",
    ),
    "unidentified": Role(
        "further marked animals, whose marks were not read",
        similar_names=rf"({_MARKED}_)?(un_?id(ent\w*)?|unread|no[nt]?_?(id(ent\w*)?|read))"
        rf"(_{_MARKED})?|{_MARKED}_unk(nown)?(_id)?|unk(nown)?_(id|{_MARKED})|id_unk(nown)?",
    ),
    "uncertain": Role(
        "the animals that may or may not have been marked",
        similar_names=r"((n|no|num|status)_)?"
        r"(uncertain|unknown|unk|unsure|not_sure|unclear|undetermined|indeterminate|unclassified)"
        rf"(_({_SEEN}|status|animals|if_{_MARKED}|{_MARKED}_status))?|(uncertain|unsure)_{_MARKED}",
    ),
    "count": Role(
        "the animals seen",
        similar_names=r"n|no|num|number|total|counts|animals|individuals|qty|quantity|"
        r"(group_|herd_)?size|(n|no|num|number)_(?!(of_)?(observers|images|photos)).+|"
        r"seen|detected|observed|present|(re)?sighted|metadata_number|(\w+_|individual)count|count_\w+|"
        r"total_animals|cnt|tally|abundance",
    ),
    "status": Role(
        "whether the animal was marked",
        similar_names=rf"(mark(ing)?_?|tag_?|collar_?|band_?)?status|"
        rf"((is|has|radio|gps|vhf|ear|wing|colou?r)_?)?{_MARKED}(_(seen|present|visible))?",
    ),
    "cluster": _CLUSTER,
    "cluster_size": Role("the size of the cluster", similar_names=r"(group_|herd_)?size"),
    "group": Role(
        "the group", spare_names=rf"(group|aggregation){_SERIAL}|aggregation", suits=bool
    ),
    "collars": Role(
        "the collars in the group",
        spare_names=r"(n|no|num|number)_?(of_)?collars|collars_(found|in_group)|collared|radios",
    ),
    "group_size": Role("the size of the group", spare_names=r"(herd|aggregation)_?size|size"),
    "period": Role("the period", similar_names=r"year|yr|season|session"),
    "site": Role(
        "the site",
        similar_names=rf"site({_SERIAL}|_?name)|study_?(site|area)|population",
        suits=bool,
    ),
    "observer": Role(
        "who counted",
        rf"(observer|surveyor|diver|counter|spotter)({_SERIAL}|_?name|_?initials)?",
        suits=bool,
    ),
    "ch": OF_HISTORIES["ch"],
    "freq": OF_HISTORIES["freq"],
    "year": replace(_YEAR, names=""),
    "from": replace(_FROM, names="", similar_names=_FROM.names),
    "until": _UNTIL,
    **_OF_ANY_LOG,
}
OF_ROSTERS: Vocabulary = {
    "id": _ID,
    "cluster": _CLUSTER,
    "period": OF_SIGHTINGS["period"],
    "site": OF_SIGHTINGS["site"],
    "cluster_size": Role("the size of the cluster", r"(herd|flock|pod|group)_?size"),
    "species": _OF_ANY_LOG["species"],
    "status": Role(
        "what became of the mark", similar_names=r"status|fate|alive|active|dead|present"
    ),
    "from": _FROM,
    "until": _UNTIL,
}
OF_OCCASIONS: Vocabulary = {
    "occasion": _OCCASION,
    "period": Role("the period", "session"),
    "year": _YEAR,
    "date": _DATE,
}
OF_SURVEYS: Vocabulary = {
    "occasion": replace(_OCCASION, meaning="the survey"),
    "date": replace(_DATE, names=f"{_DAY}|{_OTHER_DAY}"),
    **{
        role: OF_SIGHTINGS[role]
        for role in ("period", "site", "observer", "marked_available", "year", *_OF_ANY_LOG)
    },
}
