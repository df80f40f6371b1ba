"""All that an exact fit depends on. A study fits data that agree in it only once."""

from collections.abc import Hashable

from bayes_resight.resight.data.sightings import Sightings


def survey_totals(data: Sightings) -> Hashable:
    """For a method that uses each survey's marks available, marks seen and animals seen."""
    columns = data.survey_columns()
    return (
        data.known_alive,
        columns.marks.tobytes(),
        columns.marked_seen.tobytes(),
        columns.seen.tobytes(),
    )


def marks_hit(data: Sightings) -> Hashable:
    """For a method that uses n, m and m′, and the bounds on M and N."""
    return (
        data.total_sightings,
        data.marked_sightings,
        data.marks_seen,
        data.released,
        data.least_marks,
        data.known_alive,
    )
