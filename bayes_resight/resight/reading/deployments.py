"""The effort of a Camtrap DP package, from the table of deployments beside its observations."""

from collections import defaultdict
from datetime import UTC, datetime, time, timedelta, tzinfo
from pathlib import Path

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, named
from bayes_resight.tables.cameras import DEPLOYMENT
from bayes_resight.tables.dates import time_of_day
from bayes_resight.tables.nearest_layout import UnknownLayoutError
from bayes_resight.tables.sources import Document
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import Role

_START, _END = "deploymentstart", "deploymentend"
_COLUMNS = {
    DEPLOYMENT: Role("the deployment"),
    _START: Role("when the camera was set", "start"),
    _END: Role("when it stopped", "end"),
}
_DAY = timedelta(days=1)
_LONGEST_DEPLOYMENT = 3653 * _DAY


def effort_by_day(observations: Table) -> dict[str, float]:
    """The camera-days of each day on which a camera worked, in order. Empty if it is not known.

    Days are those of the observations' own time zone.
    """
    path = Path(observations.name)
    name = path.name.replace("observations", "deployments")
    path = path.with_name(name if name != path.name else "deployments.csv")
    if not path.is_file() or "period" in observations:
        reason = "the table has periods" if path.is_file() else f"no {path.name} is beside it"
        observations.reading.append(f"The surveys are the days with a record, since {reason}.")
        return {}
    try:
        return _effort(observations, Document(path).table([tuple(_COLUMNS)], _COLUMNS))
    except UnknownLayoutError:
        cause = f"{path.name} lacks deploymentID, deploymentStart or deploymentEnd."
    except DataError as error:
        cause = str(error)
    # No estimate rests on the effort, so a fault in it need not stop the work.
    observations.note(
        f"the effort is not known, and the surveys are the days with a record. {cause}"
    )
    return {}


def _effort(observations: Table, deployments: Table) -> dict[str, float]:
    if chosen := observations.choosing.get(DEPLOYMENT):
        wanted = {value.casefold() for value in chosen}
        is_chosen = deployments[DEPLOYMENT].where(lambda text: text.casefold() in wanted)
        deployments = deployments.take(is_chosen)
    observations.consume(DEPLOYMENT, meaning="the camera")
    zone = (time_of_day(observations["occasion"][0]) or time()).tzinfo or UTC
    starts, ends = _moments(deployments, _START, zone), _moments(deployments, _END, zone)
    _check_observations(observations, deployments, list(zip(starts, ends, strict=True)), zone)

    effort: defaultdict[str, float] = defaultdict(float)
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if not start <= end <= start + _LONGEST_DEPLOYMENT:
            raise deployments.error(row, "the deployment ends before it starts, or ten years after")
        midnight = datetime.combine(start, time(), zone)
        while midnight < end:
            effort[str(midnight.date())] += (
                min(end, midnight + _DAY) - max(start, midnight)
            ) / _DAY
            midnight += _DAY
    observations.reading.append(
        f"By {Path(deployments.name).name}, the effort is {sum(effort.values()):,.1f} camera-days "
        f"in {counted(len(deployments), 'deployment')}, and each day with a camera is a survey."
    )
    return dict(sorted(effort.items()))


def _moments(table: Table, column: str, zone: tzinfo) -> list[datetime]:
    """A time without an offset is taken to be in the `zone`."""
    table.refuse(table[column].is_empty, f"{table.spelling(column)} is empty")
    days = table.dates(column, None)
    clocks = [time_of_day(text) or time() for text in table[column].distinct]
    moments = [
        datetime.combine(day, clock, clock.tzinfo or zone).astimezone(zone)
        for day, clock in zip(days, clocks, strict=True)
    ]
    return [moments[code] for code in table[column].codes.tolist()]


def _check_observations(
    observations: Table, deployments: Table, spans: list[tuple[datetime, datetime]], zone: tzinfo
) -> None:
    span_of = dict(zip(deployments[DEPLOYMENT], spans, strict=True))
    cameras = observations[DEPLOYMENT]
    observations.refuse(
        ~cameras.where(span_of.__contains__), f"its deploymentID is not in {deployments.name}"
    )
    moments = _moments(observations, "occasion", zone)
    outside = [
        place
        for place, camera, moment in zip(observations.places, cameras, moments, strict=True)
        if not span_of[camera][0] <= moment <= span_of[camera][1]
    ]
    if outside:
        observations.note(
            f"the time in {named('row', outside)} is outside the deployment. Was the camera's "
            "clock wrong? The sightings still count."
        )
