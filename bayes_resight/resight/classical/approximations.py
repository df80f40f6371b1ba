"""Where the approximations of Program MARK's mark-resight models are poor."""

from bayes_resight.resight.data.sightings import Sightings

FEW_SIGHTINGS = 10  # With fewer, a total is far from normal.
_MANY_UNREAD = 0.1  # Of the marked sightings. Their rate is taken as exact.


def has_few_sightings(data: Sightings) -> bool:
    return min(data.marked_sightings, data.unmarked_sightings) < FEW_SIGHTINGS


def has_many_unread(data: Sightings) -> bool:
    unread = data.grid.periods[0].unidentified_sightings
    return unread > _MANY_UNREAD * data.marked_sightings
