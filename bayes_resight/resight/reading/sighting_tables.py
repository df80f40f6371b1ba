"""The tables that sum up sightings: by survey, or by marked animal."""

from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.surveys import MAX_MARKS, Survey
from bayes_resight.resight.reading.options import RELEASED, REPEATS, SURVEYS
from bayes_resight.resight.reading.period_reader import PeriodReader
from bayes_resight.resight.reading.rosters import identity_in, rows_with_distinct
from bayes_resight.tables.ids import Identity

SURVEY_TOTALS = ("occasion", "marked_available", "marked_seen", "unmarked_seen")
SIGHTINGS_PER_ANIMAL = ("id", "sightings")
COUNT_PER_ANIMAL = ("id", "count")


def from_survey_totals(reader: PeriodReader) -> SightingGrid:
    reader.use_columns(*SURVEY_TOTALS)
    repeats = reader.settings[REPEATS]
    surveys = []
    for row in rows_with_distinct(reader.table, "occasion"):
        available = row.count("marked_available", MAX_MARKS)
        survey = Survey(
            row["occasion"], available, row.count("marked_seen"), row.count("unmarked_seen")
        )
        with row.blamed():
            survey.check_marks(once_per_survey=not repeats)
        if reader.marked not in (None, available):
            raise row.error(f"marked_available is {available}, but --marked is {reader.marked}")
        surveys.append(survey)
    marked_seen = [survey.marked_seen for survey in surveys]
    unmarked_seen = [survey.unmarked_seen for survey in surveys]
    reader.finish_rows({"marked_seen": marked_seen, "unmarked_seen": unmarked_seen})
    period = reader.period(
        each_row_holds="the totals of a survey",
        unmarked_in_table=sum(unmarked_seen),
        once_per_survey=None if repeats else reader.number_of_surveys(surveys),
    )
    return SightingGrid.of_one_period(period, surveys=surveys)


def from_table_of_animals(reader: PeriodReader) -> SightingGrid:
    if reader.settings.gives(RELEASED) and not reader.says_which_marks:
        reader.take_marks_as_unknown()
    _, count_column = reader.table.layout
    reader.use_columns("id", count_column)
    surveys = reader.settings[SURVEYS]
    of_rows = []
    without_id: dict[Identity, int] = {}
    for row in rows_with_distinct(reader.table, "id"):
        identity, count = identity_in(row), row.count(count_column)
        of_rows.append(count)
        if identity is Identity.MARK:
            if surveys and count > surveys:
                raise row.error(f"{count} sightings are more than the {surveys} surveys")
            reader.add_mark(row, count)
        elif identity in without_id:
            raise row.error(f"duplicate id {row['id'].casefold()!r}")
        else:
            without_id[identity] = count
    reader.finish_rows({count_column: of_rows})
    if not reader.says_which_marks and 0 not in reader.counts.values():
        reader.notes.append(
            f"No mark has 0 sightings, so the {len(reader.counts)} listed are taken as all the "
            "marks present. If unseen marks were left out, give --marked with their total, "
            "or --marked unknown."
        )
    unidentified = without_id.get(Identity.UNIDENTIFIED, 0)
    reader.finish_marks(unidentified)
    period = reader.period(
        each_row_holds="the sightings of a mark",
        unmarked_in_table=without_id.get(Identity.UNMARKED),
        unidentified=unidentified,
        once_per_survey=surveys,
    )
    return SightingGrid.of_one_period(period, counts=reader.counts)
