"""RMark's table of histories for mark-resight. The options give what it keeps in other objects."""

import re

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted
from bayes_resight.resight.reading.mark_layouts import SURVEY_CODES
from bayes_resight.resight.reading.options import MARKED, PERIOD, UNMARKED, unmarked_by_period
from bayes_resight.resight.reading.whole_tables import review_sightings
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.ledger import Doubt, holds_counts
from bayes_resight.tables.mark_files import Block, MarkFile
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.table import Table


def as_mark_file(table: Table, settings: Settings) -> MarkFile:
    table.consume("ch", "freq")
    review_sightings(table, settings, [Doubt("freq", holds_counts, is_lasting=True)])
    covariates = _covariates(table)
    histories = list(table["ch"])
    longest = max(map(len, table["ch"].distinct))
    table.refuse(
        table["ch"].where(lambda history: len(history) < longest),
        "this history is shorter than others. If it has lost its leading zeros, store ch as text",
    )
    are_counts = not all(map(SURVEY_CODES.fullmatch, table["ch"].distinct))
    codes = [re.findall("..", history) for history in histories]
    unmarked = _unmarked(table, settings, periods=len(codes[0]) if are_counts else None)
    frequencies = table["freq"] if "freq" in table else ["1"] * len(table)
    file = MarkFile(
        table.name,
        lines=table.places.tolist(),
        records=[list(record) for record in zip(histories, frequencies, strict=True)],
        blocks={(Block.UNMARKED, 1): unmarked},
        covariates=covariates,
        notes=table.notes,
        reading=[*table.reading, "It is RMark's table."],
    )
    marked = settings[MARKED]
    if marked == "unknown" and not are_counts:
        raise DataError(
            f"{table.name}: 0/1 histories list every mark, so --marked unknown does not apply."
        )
    if isinstance(marked, int):
        file.blocks[Block.KNOWN_MARKS, 1] = [marked] * len(unmarked)
    elif marked is None and are_counts:
        file.blocks[Block.KNOWN_MARKS, 1] = _known_marks(table, file, codes)
    return file


def _covariates(table: Table) -> dict[str, Covariate]:
    """Every further column, but for those that only choose the rows."""
    covariates = {}
    for column in [column for column in table.unconsumed if column not in table.choosing]:
        name = plain_name(table.spelling(column))
        covariates[name] = table.covariate(name, [column])
        table.consume(column, meaning=f"the covariate {name}")
    return covariates


def _unmarked(table: Table, settings: Settings, periods: int | None) -> list[int]:
    """`periods` is None if the histories do not show their number."""
    if not settings.gives(UNMARKED) and periods is None:
        raise UnknownLayoutError(
            f"{table.name}: for capture histories use the closed, open or robust command. If these "
            "are sightings of marks, give the unmarked sightings of each period with --unmarked."
        )
    given = list(unmarked_by_period(settings))
    if periods is None or len(given) == periods:
        return given
    if settings.gives(PERIOD) and len(given) == 1:
        return given * periods  # Only the chosen one is read.
    raise DataError(
        f"{table.name}: the histories hold the marks' sightings in {counted(periods, 'period')}. "
        "Give the unmarked sightings of each period with --unmarked, separated by commas."
    )


def _known_marks(table: Table, file: MarkFile, codes: list[list[str]]) -> list[int]:
    """A period lists all its marks if it has a +0 and no -0. Otherwise 0 stands for unknown."""
    known = []
    for of_period in zip(*codes, strict=False):
        rows = zip(of_period, file.frequencies(1), strict=True)
        listed = sum(frequency for code, frequency in rows if code != "..")
        known.append(listed if "+0" in of_period and "-0" not in of_period else 0)
    table.note(
        "the number of marks is taken as known in a period with a +0 and no -0, and otherwise as "
        "unknown. If that is wrong, give --marked. Sightings of marks that were not read need a "
        "MARK file."
    )
    return known
