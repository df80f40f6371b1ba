"""A log's column that says whether each animal was marked."""

import re

from bayes_resight.core.arrays import Flags
from bayes_resight.tables import cells, ids
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.doubtful_ids import labels_option, likely_meaning
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import Doubt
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
    meanings = _meanings(table, column)
    if not _tells_of_marks(table, column, meanings):
        return table
    settle = f"If {name} means something else, give {columns_option({'status': NO_SUCH_COLUMN})}"
    is_denied = meanings.where("unmarked".__eq__) & (table.identities == Identity.MARK)
    if is_denied.any() and not re.search("status|marked", f"{column} {name}".casefold()):
        return table  # A column such as collar tells of one kind of mark among several.
    table.consume(column, meaning=table.vocabulary["status"].meaning)
    table.refuse(is_denied, f"the animal has an id, but {name} says that it has no mark. {settle}")
    is_blank = table["id"].is_empty
    is_unknown = is_blank & ~status.where(cells.is_missing) & meanings.is_empty
    if is_unknown.any():
        row = int(is_unknown.argmax())
        raise table.error(
            row,
            f"the animal has no id, and {name} is {cells.quoted(status[row])}. Say what that "
            f"means, as in {_likely_labels(table, column, is_unknown)}. {settle}",
        )
    marks = table["id"]
    for word, stand_in in _IDS_OF_MEANINGS.items():
        marks = marks.replaced(is_blank & meanings.where(word.__eq__), stand_in)
    return table.with_columns(id=marks)


def _says_marked_and_unmarked(column: Column) -> bool:
    words = [text.casefold() for text in column.distinct[:_MOST_STATUSES] if len(text) > 1]
    return any(map(_SAYS_MARKED.fullmatch, words)) and "unmarked" in map(likely_meaning, words)


def _meanings(table: Table, column: str) -> Column:
    """What each row's status would make of an animal without an id, or '' if it says nothing."""
    says_yes_or_no = "status" not in table.spelling(column).casefold()

    def usual(word: str) -> str:
        if _SAYS_MARKED.fullmatch(word) or (says_yes_or_no and word in cells.YES):
            return "unidentified"
        if word in cells.MISSING:
            return "uncertain" if word == "?" else ""
        if says_yes_or_no and word in cells.NO:
            return "unmarked"
        if len(word) == 1:  # U may be unmarked or unknown.
            return ""
        return likely_meaning(word) or ""

    words, labels = table[column].mapped(str.casefold), table.labels_beside_ids(usual)
    meanings = {word: labels.get(word) or usual(word) for word in words.distinct}
    # NA is a doubt only beside a value for unmarked. Otherwise it is how those are written.
    if "unmarked" in meanings.values():
        for word in meanings.keys() & (cells.MISSING - {"", ".", "-"}):
            meanings[word] = meanings[word] or "uncertain"
    return words.mapped(meanings.__getitem__)


def _tells_of_marks(table: Table, column: str, meanings: Column) -> bool:
    """A column called status may as well tell of age, with values such as adult and unknown."""
    if "status" in table.mapping or {"unidentified", "unmarked"} & set(meanings.distinct):
        return True
    is_understood = meanings.where(bool) | table[column].where(cells.is_missing)
    return column == "status" and any(meanings.distinct) and bool(is_understood.all())


def _likely_labels(table: Table, column: str, rows: Flags) -> str:
    """For the statuses in some rows. One that the animals with ids have too says marked."""
    of_marks = table[column].take(table.identities == Identity.MARK).distinct
    words = table[column].take(rows).distinct[:_MOST_STATUSES]
    return labels_option(
        {word: "unidentified" if word in of_marks else "unmarked" for word in words}
    )


def _sets_marks_apart(table: Table, column: str) -> bool:
    """Of its two values, one is in every row with an id and in some without."""
    values = table[column].mapped(cells.blank_if_missing)
    is_settled = table.vocabulary["status"].meaning in table.uses.values()
    if is_settled or len(set(values.distinct) - {""}) != 2:
        return False
    of_marks = values.take(table.identities == Identity.MARK).distinct
    of_blanks = set(values.take(table["id"].is_empty).distinct) - {""}
    return len(of_marks) == 1 and set(of_marks) < of_blanks


def _flags_the_marks(table: Table, column: str) -> bool:
    are_flags = all(text.casefold() in cells.YES | cells.NO for text in table[column].distinct)
    return are_flags and _sets_marks_apart(table, column)


def _on_status(table: Table, column: str) -> str:
    name = table.spelling(column)
    rows = table["id"].is_empty & ~table[column].where(cells.is_missing)
    return (
        f"the column {name!r} may show marked animals among those without an id, which all count "
        f"as unmarked. If it does, give {columns_option({'status': name})} "
        f"{_likely_labels(table, column, rows)}. If not, give "
        f"{columns_option({'status': NO_SUCH_COLUMN})}."
    )


ABOUT_A_STATUS = (
    Doubt("status", _sets_marks_apart, advice=_on_status),
    Doubt("status", _flags_the_marks, any_name=True, is_mild=True, advice=_on_status),
)
