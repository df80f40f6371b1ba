"""Losses on capture: a column of flags, or fates in words."""

import re

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.core.wording import capitalised, listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import columns_option
from bayes_resight.tables.doubtful_ids import labels_option
from bayes_resight.tables.ledger import Doubt
from bayes_resight.tables.table import Table

_DEAD = re.compile(
    r"\b(dead|died|death|deceased|doa|killed|mort(ality)?|shot|harvest(ed)?|(de)?predat(ed|ion)|"
    r"euthani[sz]ed|sacrificed|voucher|not released)\b"
)
_TAKEN = re.compile(r"\b(recover(ed|y)|removed|lost|collected)\b")
_A_THING = re.compile(r"\b(tag|band|ring|collar|mark|dna|blood|tissue|hair|tick|sample)s?\b")
_RELEASED = re.compile(r"(released?|alive|live|ok|good|normal|new|re-?cap\w*)\b.*", re.IGNORECASE)
_NEGATIVE = re.compile(r"-[1-9]\d*")
_SURELY_DEAD = re.compile(r"(\w+ )?(dead|died|death|killed|mortality)( \w+){0,2}", re.IGNORECASE)
_MOST_FATES = 50
_MOST_WORDS = 6


def rows_lost(table: Table) -> Flags:
    """Whether the animal of each row was not released. It consumes the columns that say so."""
    columns = ["lost"] if "lost" in table else []
    if "lost" not in table.mapping or not columns:
        columns += _labelled_columns(table)
    if "status" in table.uses and not columns and "lost" not in table.mapping:
        _refuse_unlabelled(table, "status", _deaths(table, "status"))
    is_lost = np.zeros(len(table), bool)
    for column in columns:
        is_lost |= _lost_by(table, column)
    return is_lost


def _lost_by(table: Table, column: str) -> Flags:
    table.consume(column, meaning=table.vocabulary["lost"].meaning)
    words = [text for text in _unlabelled(table, column) if not _is_flag(text)]
    has_fates = "lost" in table.labels.values()
    _refuse_unlabelled(table, column, _deaths(table, column) or ([] if has_fates else words))
    if words:
        released = listed(map(repr, words), most=_MOST_WORDS)
        sentence = f"animals count as released where {table.spelling(column)} is {released}."
        if all(map(_RELEASED.fullmatch, words)):
            table.reading.append(capitalised(sentence))
        else:
            table.note(f"{sentence} Give any of these that means a loss to --labels.")
    labels = table.labels_beside_ids(_is_flag)

    def is_lost(text: str) -> bool:
        if text.casefold() in labels:
            return labels[text.casefold()] == "lost"
        return column == "lost" and text.casefold() in cells.YES

    return table[column].where(is_lost)


def signed_occasions(table: Table) -> tuple[Table, Flags]:
    """In secr's files a minus sign before the occasion marks a loss. The table loses the signs."""
    has_minus = table.column_or_blanks("occasion").where(_NEGATIVE.fullmatch)
    # Occasions that pass through 0 count from some event instead.
    if not (has_minus.any() and "period" in table) or "0" in table["occasion"].distinct:
        return table, np.zeros(len(table), bool)
    table.note(
        f"the minus sign before the occasion in {named('row', table.places[has_minus])} is read as "
        "in secr: the animal was caught then, and not released."
    )
    unsigned = table["occasion"].mapped(lambda text: text.removeprefix("-"))
    return table.with_columns(occasion=unsigned), has_minus


def _labelled_columns(table: Table) -> list[str]:
    """The one further column, if any, with a value that the user has labelled as lost."""
    fates = {value for value, meaning in table.labels.items() if meaning == "lost"}
    fates -= table.column_or_blanks("lost").folded
    columns = [
        column
        for column in dict.fromkeys([*table.unconsumed, "status"] if fates else [])
        if fates & table.column_or_blanks(column).folded
    ]
    if len(columns) > 1:
        choices = " or ".join(columns_option({"lost": table.spelling(each)}) for each in columns)
        raise table.error(0, f"several columns hold a fate of --labels. Choose with {choices}")
    return columns


def _is_flag(text: str) -> bool:
    return text.casefold() in cells.YES or text.casefold() in cells.NO


def _unlabelled(table: Table, column: str) -> list[str]:
    return [text for text in table[column].distinct if text.casefold() not in table.labels]


def _deaths(table: Table, column: str) -> list[str]:
    def says_so(word: str) -> bool:
        return bool(_DEAD.search(word) or (_TAKEN.search(word) and not _A_THING.search(word)))

    return [text for text in _unlabelled(table, column) if says_so(text.casefold())]


def _refuse_unlabelled(table: Table, column: str, words: list[str]) -> None:
    if words:
        rarest = min(words, key=lambda word: table[column].where(word.__eq__).sum())
        fates = _deaths(table, column)[:_MOST_WORDS] or [rarest]
        raise table.error(
            table[column].first_row(fates[0]),
            f"{table.spelling(column)} is {cells.quoted(fates[0])}. If that means not released, "
            f"give {labels_option(dict.fromkeys(fates, 'lost'))}; if the animal was released, "
            f"{labels_option(dict.fromkeys(fates, 'none'))}. Remove any rows of animals found dead",
        )


def _may_show_losses(table: Table, column: str) -> bool:
    return "lost" not in table


def _tells_of_deaths(table: Table, column: str) -> bool:
    words = table[column].distinct
    is_of_fates = len(words) <= _MOST_FATES and any(map(_SURELY_DEAD.fullmatch, words))
    return is_of_fates and "lost" not in table


def _on_losses(table: Table, column: str) -> str:
    option = columns_option({"lost": table.spelling(column)})
    if deaths := _deaths(table, column)[:_MOST_WORDS]:
        option += " " + labels_option(dict.fromkeys(deaths, "lost"))
    return (
        f"the column {table.spelling(column)} is not read as losses on capture. If it shows them, "
        f"give {option}."
    )


# It may as well tell what became of an animal long after its last capture.
ABOUT_LOSSES = (
    Doubt("lost", _may_show_losses, is_mild=True, advice=_on_losses),
    Doubt("lost", _tells_of_deaths, any_name=True, is_mild=True, advice=_on_losses),
)
