"""The layouts of a table of sightings, and the options that each takes."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Option, Settings
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.reading.animal_totals import from_table_of_animals, prepare_animals
from bayes_resight.resight.reading.counts_by_survey import prepare_counts
from bayes_resight.resight.reading.log_rows import prepare_log
from bayes_resight.resight.reading.options import MARKED, ROSTER, SURVEYS, UNMARKED
from bayes_resight.resight.reading.period_columns import repeats_within_periods
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.radio_groups import (
    RADIO_GROUPS,
    from_radio_groups,
    prepare_groups,
    with_columns_of_groups,
)
from bayes_resight.resight.reading.sighting_logs import from_counts_by_survey, from_log
from bayes_resight.resight.reading.survey_tables import SurveyTable
from bayes_resight.resight.reading.survey_totals import from_survey_totals, prepare_totals
from bayes_resight.tables import cells, options
from bayes_resight.tables.cameras import is_of_cameras
from bayes_resight.tables.column_names import columns_option, occasion_families
from bayes_resight.tables.header_search import WIDE_COUNTS
from bayes_resight.tables.ledger import holds_counts
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.options import DATES, INDEPENDENCE, LABELS, OCCASIONS, LayoutOptions
from bayes_resight.tables.sources import Document
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import OF_SIGHTINGS
from bayes_resight.tables.wide_columns import USUAL_STEMS, occasion_columns, occasions_option

RMARK = ("ch",)
_FULL_TOTALS = ("occasion", "marked_available", "marked_seen", "unmarked_seen")
_SHORT_TOTALS = [("marked_seen", "unmarked_seen"), ("marked_seen", "total_seen")]
_LOG, _LOG_BY_DAY = ("occasion", "id"), ("id", "month", "day")
_OF_ANIMALS = [("id", "sightings"), ("id", "count")]
# A header that fits several layouts has the first of them.
_LAYOUTS = [
    _FULL_TOTALS,
    _LOG,
    *_OF_ANIMALS,
    _LOG_BY_DAY,
    *_SHORT_TOTALS,
    RMARK,
    RADIO_GROUPS,
    WIDE_COUNTS,
]

_OF_ANY_TABLE = (options.COLUMNS, options.WHERE, MARKED)
_OF_SURVEYED = (UNMARKED, ROSTER, SURVEYS)  # A search by radio has no use for these.
OPTIONS = LayoutOptions(
    refused=(
        options.GROUPS,
        options.COVARIATES,
        options.PRIMARIES,
        options.WHERE,
        OCCASIONS,
        INDEPENDENCE,
        UNMARKED,
        MARKED,
        ROSTER,
        SURVEYS,
    ),
    harmless=(options.COLUMNS, LABELS, DATES),
)


class SightingLayout(NamedTuple):
    """`prepare` settles what holds for a whole table, given any roster. `read` takes one period.

    With `has_rows_of_surveys`, each of the user's rows is of one survey.
    """

    prepare: Callable[[Table, Settings, Table | None], tuple[Table, Settings]]
    read: Callable[[PeriodReader], SightingGrid]
    has_rows_of_surveys: bool = False
    is_log: bool = False
    has_real_ids: bool = True


def table_in(document: Document, settings: Settings) -> Table:
    if settings[OCCASIONS]:
        return document.table([("id",)], OF_SIGHTINGS)
    table = document.table(_LAYOUTS, OF_SIGHTINGS)
    if table.layout in _OF_ANIMALS and (
        repeats_within_periods(table, "id") or is_of_cameras(table)
    ):
        with suppress(UnknownLayoutError):  # It is a log if its dates have a rarer name.
            return document.table([_LOG, _LOG_BY_DAY], OF_SIGHTINGS)
    return with_columns_of_groups(table) if table.layout == RADIO_GROUPS else table


def layout_of(table: Table, settings: Settings, described: SurveyTable | None) -> SightingLayout:
    """It also refuses or notes the options that the layout does not take."""
    is_log = table.layout in (_LOG, _LOG_BY_DAY)
    if is_log and "occasion" not in table.mapping and not repeats_within_periods(table, "id"):
        _refuse_if_also_counts(table)
    surveys = []
    if table.layout in (WIDE_COUNTS, ("id",)):
        surveys = occasion_columns(table, settings[OCCASIONS], cells.is_count_or_blank)
    taken: list[Option[Any]]
    if surveys:
        words, taken = "a table of animals by surveys", [*_OF_SURVEYED, OCCASIONS, LABELS, DATES]
        layout = SightingLayout(partial(prepare_counts, columns=surveys), from_counts_by_survey)
    elif is_log:
        words, taken = "a sighting log", [*_OF_SURVEYED, LABELS, DATES, INDEPENDENCE]
        layout = SightingLayout(prepare_log, from_log, has_rows_of_surveys=True, is_log=True)
    elif table.layout in _OF_ANIMALS:
        words, taken = "a table of sightings by animal", [*_OF_SURVEYED, LABELS]
        layout = SightingLayout(prepare_animals, from_table_of_animals)
    elif table.layout == RADIO_GROUPS:
        words, taken = "a table of groups found by radio", []
        layout = SightingLayout(
            prepare_groups, from_radio_groups, has_rows_of_surveys=True, has_real_ids=False
        )
    elif table.layout != WIDE_COUNTS:
        words, taken = "a table of survey totals", [*_OF_SURVEYED]
        prepare = partial(prepare_totals, surveys=described)
        layout = SightingLayout(prepare, from_survey_totals, has_rows_of_surveys=True)
    else:
        raise UnknownLayoutError(
            f"{table.name}: no columns hold a count for each survey. Name them with --occasions."
        )
    if described is not None:
        taken.append(DATES)
    table.notes.extend(OPTIONS.check(table.name, settings, words, *_OF_ANY_TABLE, *taken))
    return layout


def _refuse_if_also_counts(table: Table) -> None:
    """A table of counts may have the date of marking, which makes it look like a log."""
    families = occasion_families(list(table.spellings.values()))
    for stem, positions in families.items():
        columns = [table.names[position] for position in positions]
        are_counts = all(holds_counts(table, column) for column in columns)
        if are_counts and USUAL_STEMS.fullmatch(stem) and "occasion" in table:
            raise DataError(
                f"{table.name}: no id repeats, and some columns look like surveys. If they are, "
                f"give {occasions_option(table, columns)}. If each row is one sighting, give "
                f"{columns_option({'occasion': table.spelling('occasion')})}."
            )
