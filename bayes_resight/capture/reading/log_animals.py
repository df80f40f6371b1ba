"""Which rows of a log of captures are the same animal, where ids may be used again."""

import re
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import named
from bayes_resight.tables import ids
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.log import EncounterRows, Log

_NEWLY_MARKED = re.compile(
    r"new|n|mark(ed)?|tag(ged)?|band(ed)?|ring(ed)?|first( capture)?|initial"
)
_RECAPTURED = re.compile(r"r|re-?(cap(t|ture|tured)?|trap|sighted)")
_RECAPTURED_OR_YES = re.compile(rf"{_RECAPTURED.pattern}|y|yes|true|1")


def with_animals_told_apart(log: Log, captures: EncounterRows, within: str | None) -> EncounterRows:
    """If ids start again `within` each year or value of a column, each pair is an animal."""
    log.table.notes.extend(ids.lookalikes(captures.ids, "ids", "animals"))
    if len(captures.ids) == len(captures.rows) > 1:
        log.table.note(
            f"no {log.table.spelling('id')} appears twice. If another column names the animal, "
            "map it to id with --columns."
        )
    if within is None and "status" in log.table and _restart_each_year(log, captures):
        within = "year"
    if within is None or within == "none":
        return captures
    scope_of_rows, scope_labels = _scopes(log, captures.rows, within)
    pairs, animals = np.unique(
        scope_of_rows * len(captures.ids) + captures.animals, return_inverse=True
    )
    scopes, marks = np.divmod(pairs, len(captures.ids))
    scoped_ids = [
        f"{captures.ids[mark]} of {scope_labels[scope]}"
        for mark, scope in zip(marks.tolist(), scopes.tolist(), strict=True)
    ]
    return replace(captures, ids=scoped_ids, animals=animals)


def note_recaptures_of_nobody(log: Log, captures: EncounterRows) -> None:
    """A column that says which animals were recaptures must agree with the ids."""
    table = log.table
    first_occasions = np.full(len(captures.ids), np.iinfo(np.int64).max)
    np.minimum.at(first_occasions, captures.animals, captures.occasions)
    for column, words in {"status": _RECAPTURED, "m": _RECAPTURED_OR_YES}.items():
        if column not in table:
            continue
        is_recapture = table[column].mapped(str.casefold).where(words.fullmatch)
        is_first = captures.occasions == first_occasions[captures.animals]
        is_new = np.zeros(len(captures.ids), bool)
        is_new[captures.animals[is_first & ~is_recapture[captures.rows]]] = True
        if unseen := [captures.ids[animal] for animal in np.flatnonzero(~is_new).tolist()]:
            table.note(
                f"{table.spelling(column)} calls the first capture of {named('id', unseen)} a "
                "recapture. That is right for a mark from before the study, but a misread id would "
                "make N too high."
            )


def _scopes(log: Log, rows: Ints, within: str) -> tuple[Ints, list[str]]:
    """The year or value that each of the rows has, as a position among the labels."""
    table = log.table
    is_a_column = plain_name(within) in map(plain_name, map(table.spelling, table.names))
    if within == "year" or (plain_name(within) == "year" and not is_a_column):
        years = log.calendars.by("year")
        return years.of_rows[rows], years.labels
    column = table[table.column_called(within)].take(rows)
    return column.codes.astype(np.int64), column.distinct


def _restart_each_year(log: Log, captures: EncounterRows) -> bool:
    """An id that is newly marked more than once has been used again.

    That is understood if every id is new once in each of its years, and is otherwise refused.
    """
    table = log.table
    is_new = table["status"].where(lambda word: _NEWLY_MARKED.fullmatch(word.casefold()))
    is_new = is_new[captures.rows]
    markings = np.bincount(captures.animals[is_new], minlength=len(captures.ids))
    if is_new.all() or markings.max() < 2:
        return False
    reused = [captures.ids[animal] for animal in np.flatnonzero(markings > 1).tolist()]
    claim = f"{table.spelling('status')} shows {named('id', reused)} as newly marked more than once"
    if "year" in log.calendars.kinds:
        years = log.calendars.by("year").of_rows[captures.rows]
        id_in_year = years * len(captures.ids) + captures.animals
        if np.array_equal(np.sort(id_in_year[is_new]), np.unique(id_in_year)):
            table.notes.append(
                f"{claim}, and always once a year. Ids are taken to start again each year; if they "
                "do not, give --ids-within none."
            )
            return True
    raise DataError(
        f"{table.name}: {claim}. If ids are used again, name the column within which they "
        "hold, with --ids-within. If each id is one animal, give --ids-within none."
    )
