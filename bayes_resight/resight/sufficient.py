"""All that an exact fit depends on. A study fits data that agree in it only once."""

from collections.abc import Hashable

from bayes_resight.resight.data.sightings import Sightings


def survey_totals(data: Sightings) -> Hashable:
    columns = data.survey_columns()
    totals = columns.marks, columns.marked_seen, columns.seen
    return data.known_alive, *(column.tobytes() for column in totals)


def marks_hit(data: Sightings) -> Hashable:
    totals = data.total_sightings, data.marked_sightings, data.marks_seen
    return *totals, data.released, data.least_marks, data.known_alive
