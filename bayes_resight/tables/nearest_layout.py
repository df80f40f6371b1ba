"""What to tell a user whose table has none of a reader's layouts."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import (
    Header,
    Layout,
    as_typed,
    columns_option,
    compared_name,
    name_by_position,
)
from bayes_resight.tables.dates import could_be_date
from bayes_resight.tables.header_search import (
    BY_LOOK,
    WIDE,
    WIDE_COUNTS,
    Candidate,
    HeaderSearch,
    without_header,
)

_MOST_QUOTED = 80
_POINTS_FOR_A_NAME, _POINTS_FOR_VALUES = 0.7, 0.1  # A column that is there has 1.
_AS_IN_SECR = ("period", "id", "occasion")


class UnknownLayoutError(DataError):
    """No header fits. Another reader may know the table, or come nearer to it."""

    def __init__(self, message: str, nearness: float = 0) -> None:
        super().__init__(message)
        self.nearness = nearness


class _Match(NamedTuple):
    """A header beside a layout. `guesses` has the user's column for some that it `lacks`."""

    nearness: float
    layout: Layout
    header: Header
    lacks: list[str]
    guesses: dict[str, str]


def unknown_layout(name: str, search: HeaderSearch, rows: Sequence[Candidate]) -> DataError:
    """`rows` are those that were tried as the header."""
    layouts = [layout for layout in search.layouts if layout not in BY_LOOK]
    matches = [
        _match(search, row, search.with_spare_names(header, layout), layout)
        for row, header in zip(rows, map(search.header, rows), strict=True)
        for layout in layouts
    ]
    best = max(matches, key=lambda match: match.nearness, default=None)
    headless = next(filter(_starts_with_data, without_header(rows)), None)
    if headless and not any(len(match.lacks) < len(match.layout) for match in matches):
        return UnknownLayoutError(f"{name}: {_on_missing_header(headless)}")
    wide = _on_wide_table(search, rows[0]) if rows else None
    if wide and not (best and len(best.guesses) == len(best.lacks)):
        return UnknownLayoutError(f"{name}: {wide}", nearness=1)
    if best is None or best.nearness == 0:
        start = ", ".join(rows[0].cells)[:_MOST_QUOTED] if rows else ""
        choices = " or ".join(f"'{','.join(layout)}'" for layout in search.layouts if layout)
        return UnknownLayoutError(
            f"{name}: no header has the columns {choices}. It starts with {start!r}. If yours have "
            "other names, map them with --columns."
        )
    if best.header.absent:
        return UnknownLayoutError(
            f"{name}: --columns names {listed(map(repr, best.header.absent))}, which the header "
            f"lacks. It has {listed(filter(None, best.header.spellings), most=20)}.",
            best.nearness,
        )
    return UnknownLayoutError(f"{name}: {_on_nearest(search, best)}", best.nearness)


def _match(search: HeaderSearch, row: Candidate, header: Header, layout: Layout) -> _Match:
    """A column counts fully if it is there, most if its name is near, and a little if it suits."""
    lacks = [ours for ours in layout if not header.has(ours)]
    sample = row.sample
    free = {
        spelling or name_by_position(at): list(filter(None, _cells_at(at, sample)))
        for at, spelling in enumerate(header.spellings)
        if header.names[at] not in (*layout, *search.mapping)
    }
    guesses: dict[str, str] = {}

    def unclaimed() -> dict[str, list[str]]:
        return {name: free[name] for name in free if free[name] and name not in guesses.values()}

    points = float(len(layout) - len(lacks))
    for ours in lacks:
        role = search.vocabulary[ours]
        for spelling, values in unclaimed().items():
            has_suitable_values = ours == "occasion" or all(map(role.suits, values))
            if has_suitable_values and role.may_be_named(compared_name(spelling)):
                guesses[ours] = spelling
                points += _POINTS_FOR_A_NAME
                break
    for ours in [ours for ours in lacks if ours not in guesses]:
        suits = search.vocabulary[ours].suits
        suitable = [name for name, values in unclaimed().items() if all(map(suits, values))]
        # By its values alone, a column is only offered if no other would do as well.
        if points and len(suitable) == 1:
            guesses[ours] = suitable[0]
            points += _POINTS_FOR_VALUES
    nearness = points / len(layout) + points / 100  # Of two that are half there, the longer wins.
    return _Match(nearness, layout, header, lacks, guesses)


def _cells_at(position: int, rows: Sequence[Sequence[str]]) -> list[str]:
    """Those of the rows that reach so far."""
    return [row[position] for row in rows if position < len(row)]


def _on_nearest(search: HeaderSearch, match: _Match) -> str:
    meanings = (f"{ours} ({search.vocabulary[ours].meaning})" for ours in match.lacks)
    text = (
        f"no header has the columns of a layout. The nearest is '{','.join(match.layout)}', but "
        f"the table lacks {listed(meanings)}."
    )
    if len(match.guesses) == len(match.lacks):
        theirs = named("column", (match.guesses[ours] for ours in match.lacks))
        option = columns_option({ours: match.guesses[ours] for ours in match.lacks})
        return f"{text} To use the {theirs} for that, give {option}."
    return (
        f"{text} Its columns are {listed(filter(None, match.header.spellings), most=20)}. If one "
        "is meant, map it with --columns."
    )


def _on_wide_table(search: HeaderSearch, row: Candidate) -> str | None:
    """Advice for a table with ids whose other columns could be occasions, but share no stem."""
    header, sample = search.header(row), row.sample
    if not (header.has("id") and sample and {WIDE, WIDE_COUNTS} & set(search.layouts)):
        return None
    holds = cells.is_encounter if WIDE in search.layouts else cells.is_count_or_blank
    occasions = [
        as_typed(spelling)
        for at, spelling in enumerate(header.spellings)
        if spelling and header.names[at] not in search.vocabulary
        if all(map(holds, _cells_at(at, sample)))
    ]
    if len(occasions) < 2:
        return None
    return (
        "the nearest layout has a column for each occasion, but the names do not show which those "
        f"are. List them, as in --occasions {shlex.quote(','.join(occasions))}."
    )


def _is_value(text: str) -> bool:
    return cells.decimal_mark(text) is not None or could_be_date(text)


def _starts_with_data(row: Candidate) -> bool:
    """Whether the first row has numbers and dates in just the places where the second has."""
    kinds = [list(map(_is_value, each)) for each in row.sample[:2]]
    return len(kinds) == 2 and len(kinds[0]) > 1 and any(kinds[0]) and kinds[0] == kinds[1]


def _on_missing_header(row: Candidate) -> str:
    first = row.sample[0]
    text = (
        f"the table has no header: its first row, {' '.join(first)[:_MOST_QUOTED]!r}, holds data. "
        "Add a row of names, or map column_1, column_2 and so on with --columns."
    )
    occasions = [each[2].removeprefix("-") if len(each) > 2 else "" for each in row.sample]
    if len(first) > len(_AS_IN_SECR) and all(map(cells.is_digits, occasions)):
        pairs = {ours: name_by_position(at) for at, ours in enumerate(_AS_IN_SECR)}
        text += f" If it is a capture file of secr, give {columns_option(pairs)}."
    return text
