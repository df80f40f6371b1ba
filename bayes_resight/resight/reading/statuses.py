"""A log's column that says whether each animal was marked."""

import re

from bayes_resight.tables import cells, ids
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.doubtful_ids import labels_option, likely_meaning
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.table import Table

_SAYS_MARKED = re.compile(r"m|(mark|tagg|band|collar|ring|re-?sight)ed|re-?sight(ing)?")
_MOST_STATUSES = 10
_IDS_OF_MEANINGS = {"unidentified": ids.UNIDENTIFIED, "uncertain": ids.UNCERTAIN, "none": ids.NONE}


def with_status_in_ids(table: Table) -> Table:
    """A column may say who was marked. Then a marked animal without an id was not read."""
    by_values = (name for name in table.unconsumed if _says_marked_and_unmarked(table[name]))
    column = table.column_for("status") or next(by_values, "marked_seen")
    if column not in table or table.mapping.get("status") == NO_SUCH_COLUMN:
        return table
    status, name = table[column], table.spelling(column)
    says_yes_or_no = "status" not in name.casefold()

    def meaning(text: str) -> str | None:
        word = text.casefold()
        if word in table.labels or not word:
            return table.labels.get(word)
        if _SAYS_MARKED.fullmatch(word) or (says_yes_or_no and word in cells.YES):
            return "unidentified"
        if word in cells.MISSING or word == "unknown":
            return "uncertain" if word not in (".", "-") else None
        if says_yes_or_no and word in cells.NO:
            return "unmarked"
        return likely_meaning(word) if len(word) > 1 else None  # U may be unmarked or unknown.

    meanings = status.mapped(lambda text: meaning(text) or "")
    if column != "status" and not {"unidentified", "unmarked"} & set(meanings.distinct):
        return table
    if not any(meanings.distinct):
        return table
    is_denied = meanings.where("unmarked".__eq__) & (table.identities == Identity.MARK)
    if is_denied.any() and not re.search("status|marked", f"{column} {name}".casefold()):
        return table  # A column such as collar tells of one kind of mark among several.
    table.consume(column, meaning=table.vocabulary["status"].meaning)
    table.refuse(
        is_denied,
        f"the animal has an id, but {name} says that it has no mark. If {name} means something "
        f"else, give {columns_option({'status': NO_SUCH_COLUMN})}",
    )
    is_blank = table["id"].where(lambda text: not text)
    is_unknown = is_blank & status.where(bool) & ~meanings.where(bool)
    if is_unknown.any():
        row = int(is_unknown.argmax())
        raise table.error(
            row,
            f"the animal has no id, and {name} is {cells.quoted(status[row])}. Say what that "
            f"means, as in {labels_option({status[row]: 'unmarked'})}",
        )
    marks = table["id"]
    for word, stand_in in _IDS_OF_MEANINGS.items():
        marks = marks.replaced(is_blank & meanings.where(word.__eq__), stand_in)
    return table.with_columns(id=marks)


def _says_marked_and_unmarked(column: Column) -> bool:
    words = [text.casefold() for text in column.distinct[:_MOST_STATUSES] if len(text) > 1]
    return any(map(_SAYS_MARKED.fullmatch, words)) and "unmarked" in map(likely_meaning, words)
