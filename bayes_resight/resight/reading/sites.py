"""Whether the sites of a table are separate populations, or places within one."""

import re
from dataclasses import replace

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.options import MARKED
from bayes_resight.tables import cells, ids
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option
from bayes_resight.tables.columns import Column
from bayes_resight.tables.dates import MONTH_NAMES, could_be_date
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.ledger import splits, varies
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import rows_named_totals

_APART = columns_option({"site": "site"})
_POOLED = columns_option({"site": NO_SUCH_COLUMN})
IF_ONE_POPULATION = f"If the sites are places within one population, give {_POOLED}."
_WORD_OF_TIME = re.compile(
    r"spring|summer|autumn|fall|winter|wet|dry|rainy|monsoon|(non)?breeding|before|during|after|"
    r"(pre|post)(hunt|harvest|cull|fire|treatment|control|season|breeding)?|baseline|initial|final|"
    r"early|mid|late|first|second|third|last|morning|evening|am|pm|(19|20)\d\d|"
    r"(period|session|season|year|yr|month|week|day|night|time|date|round|phase|visit|trip|"
    r"survey|occasion|primary)s?"
)
_NUMBERED_TIME = re.compile(r"[ypqst]\W?\d+|[ivx]+")  # Such as Y1, T2 or IV.


def has_separate_sites(table: Table, settings: Settings, roster: Table | None) -> bool:
    """The user's --columns settles it. Otherwise the marks must show it."""
    if "site" not in table or "site" in table.mapping:
        return "site" in table
    is_total = rows_named_totals(table, ("id", "occasion", "period", "site"))
    table = table.without(is_total)
    is_on_roster = roster is not None and "site" in roster
    if not varies(table, "site"):  # The roster may still list the marks of other sites.
        has_others = roster is not None and is_on_roster and varies(roster, "site")
        return has_others and "site" not in table.choosing and all(table["site"].distinct)
    if "id" in table.layout:
        if not is_on_roster and (sign := _sign_of_one_population(table)):
            table.note(
                f"{sign}, so the sites are pooled as one closed population. If they are separate "
                f"ones, each with its own ids, give {_APART}. {IF_ONE_POPULATION}"
            )
            return False
        if roster is not None and not is_on_roster:
            raise DataError(
                f"{table.name}: the roster does not say where each mark is. If the sites are "
                f"separate populations, give it a column site. {IF_ONE_POPULATION}"
            )
        marks = table.take(table.identities == Identity.MARK)
        is_sure = (is_on_roster or not _is_log(table)) and not _splits_within_periods(
            marks, "id", "site"
        )
    else:
        is_sure = "marked_available" in table and _splits_within_periods(
            table, "occasion", "marked_available"
        )
    if slips := ids.lookalikes(filter(None, table["site"].distinct), "sites", "populations"):
        raise DataError(
            f"{table.name}: {slips[0]} Write it one way, or if they are two, give {_APART}."
        )
    own_marks = "its own marks"
    if isinstance(settings[MARKED], int):
        is_sure, own_marks = False, f"{settings[MARKED]:,} marks of its own"
    if is_sure:
        table.reading.append("Each site is a separate population.")
    else:
        table.note(
            f"each site is taken as a population with {own_marks}. If they are places within one, "
            f"their total counts it several times: give {_pooling_option(table)}."
        )
    return True


def _pooling_option(table: Table) -> str:
    """Totals of the parts of one survey can only be pooled as surveys of their own."""
    pooled = {"site": NO_SUCH_COLUMN}
    if "id" not in table.layout and _splits_within_periods(table, "occasion", "site"):
        pooled["occasion"] = NO_SUCH_COLUMN
    return columns_option(pooled)


def _is_log(table: Table) -> bool:
    return bool({"occasion", "day"} & set(table.layout))


def _by_period(table: Table, column: str) -> Column:
    return table[column].paired(table.column_or_blanks("period"))


def _sign_of_one_population(table: Table) -> str | None:
    """In a camera's log, a site is often a station."""
    is_mark = table.identities == Identity.MARK
    has_site = ~table["site"].where(cells.is_missing)
    if not has_site[~is_mark].any() and not is_mark.all():
        return "only marked animals have a site"
    if not _is_log(table):  # An id that it lists twice cannot be one animal.
        return None
    marks = table.take(is_mark & has_site)
    animals, sites = _by_period(marks, "id"), marks["site"]
    first_rows = animals.first_rows()[animals.codes]
    if len(elsewhere := np.flatnonzero(sites.codes != sites.codes[first_rows])):
        row = int(elsewhere[0])
        return (
            f"mark {marks['id'][row]!r} is at the sites {sites[first_rows[row]]} and {sites[row]}"
        )
    of_marks = set(sites.distinct)
    empty = [site for site in table["site"].take(has_site).distinct if site not in of_marks]
    return f"no mark is seen at the site {empty[0]}" if empty else None


def _splits_within_periods(table: Table, whole: str, parts: str) -> bool:
    """Whether rows of one period that agree in one column differ in another."""
    if whole not in table:
        return False
    return splits(table.with_columns(**{whole: _by_period(table, whole)}), whole, parts)


def with_periods_as_sites(grid: SightingGrid, column: str) -> SightingGrid:
    """Periods are sites, unless their labels, their `column` or shared marks show them as times."""
    labels = [period.label for period in grid.periods]
    shares_marks = len(grid.spans.mark) > len(grid.roster.ids)
    is_named_as_time = column.casefold() != "period" and _tells_time(column)
    if len(labels) == 1 or grid.in_time or shares_marks or is_named_as_time:
        return grid
    are_numbered_times = all(_NUMBERED_TIME.fullmatch(label.lower()) for label in labels)
    if are_numbered_times or any(map(_tells_time, labels)):
        return grid
    sentence = f"The periods are taken as separate sites. If they are times, give {_POOLED}."
    periods = (
        replace(period, site=period.label, reading=(*period.reading, sentence))
        for period in grid.periods
    )
    return replace(grid, periods=tuple(periods))


def _tells_time(label: str) -> bool:
    words = re.findall(r"[^\W\d_]+|\d+", label.casefold())
    is_word = any(word in MONTH_NAMES or _WORD_OF_TIME.fullmatch(word) for word in words)
    return is_word or could_be_date(label)


def with_own_ids(parts: dict[str, SightingGrid]) -> dict[str, SightingGrid]:
    """An id that two separate populations use is of two animals, so its site is put before it."""
    sites: dict[str, set[str]] = {}
    for part in parts.values():
        for mark in part.roster.ids:
            sites.setdefault(mark, set()).add(part.periods[0].site)

    def renamed(part: SightingGrid) -> SightingGrid:
        site = part.periods[0].site
        own = (f"{site}: {mark}" if len(sites[mark]) > 1 else mark for mark in part.roster.ids)
        return replace(part, roster=replace(part.roster, ids=tuple(own)))

    return {label: renamed(part) for label, part in parts.items()}
