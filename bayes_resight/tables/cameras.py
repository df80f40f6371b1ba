"""Records of camera traps: Camtrap DP's observations, and the thinning of any camera's records."""

from datetime import UTC, datetime, timedelta

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables import cells, dates, ledger
from bayes_resight.tables.calendars import Calendars
from bayes_resight.tables.column_names import NO_SUCH_COLUMN, columns_option, plain_name
from bayes_resight.tables.columns import Column, numbered_by_appearance, sums_by
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.options import DATES, INDEPENDENCE
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import NAMES_OF_MOMENTS
from bayes_resight.tables.where import where_option

DEPLOYMENT = "deploymentid"
_LEVEL, _TYPE, _EVENT = "observationlevel", "observationtype", "eventid"


def is_camtrap_dp(table: Table) -> bool:
    return DEPLOYMENT in table and _TYPE in table


def is_of_cameras(table: Table) -> bool:
    """Whether it has the columns of Camtrap DP or of camtrapR."""
    names = {plain_name(spelling) for spelling in table.spellings.values()}
    return is_camtrap_dp(table) or "datetimeoriginal" in names


def independent_records(table: Table, settings: Settings) -> Table:
    """A log with a row for each sighting of an animal. Other logs pass as they are."""
    if is_camtrap_dp(table):
        table = _animals_of_events(table, is_thinned_later=settings.gives(INDEPENDENCE))
    if is_of_cameras(table):
        _refuse_other_species(table)
    window = settings[INDEPENDENCE]
    return table if window is None else _thinned(table, window, settings[DATES])


def _refuse_other_species(table: Table) -> None:
    if mixed := ledger.SEVERAL_SPECIES.columns(table):
        raise DataError(f"{table.name}: {ledger.SEVERAL_SPECIES.message(table, mixed[0])}")
    column = table.column_for("species")
    if column in table.names and len(table[column].distinct) > 1:
        option = where_option(table.spelling(column), max(table[column].distinct))
        is_blank = table[column].is_empty
        table.refuse(is_blank, f"the species is blank. To leave it out, give {option}")


def _animals_of_events(table: Table, *, is_thinned_later: bool) -> Table:
    """The standard may list an animal once for its event, and again for each photograph."""
    table.reading.append("It is in Camtrap DP, and an animal without an individualID is unmarked.")
    table.consume(_TYPE, meaning="whether the row is of an animal")
    table.consume(_LEVEL, meaning="whether the row is an event or a photograph")
    is_event = table.column_or_blanks(_LEVEL).where(lambda level: level.casefold() != "media")
    is_animal = table[_TYPE].where(lambda kind: kind.casefold() == "animal")
    if not is_animal.any():
        raise DataError(f"{table.name}: no row is an observation of an animal.")
    has_events = (is_event & is_animal).any()
    if has_events:
        _note_photographs(table, is_animal & ~is_event, is_event)
        animals = table.take(is_animal & is_event)
    else:
        animals = table.take(is_animal)
    if others := int((~is_animal).sum()):
        kinds = listed(table[_TYPE].take(~is_animal).mapped(lambda kind: kind or "none").distinct)
        table.reading.append(f"It leaves out {counted(others, 'row')} of the types {kinds}.")
    if "count" in animals:
        animals.refuse(
            animals["count"].where(cells.is_missing) & (animals.identities != Identity.MARK),
            f"count is empty. If each row is one animal, give --columns count={NO_SUCH_COLUMN}",
        )
        is_group = (_counts(animals) > 1) & (animals.identities == Identity.MARK)
        animals.refuse(is_group, "one id has a count above 1. Give each animal a row of its own")
    if has_events:
        return animals
    if _EVENT in animals and animals[_EVENT].where(bool).all():
        table.consume(_EVENT, meaning="the event")
        table.reading.append("The photographs of one event are one sighting.")
        return _one_row_for_each(animals, _codes_of(animals, [DEPLOYMENT, _EVENT, "id"]), "mediaid")
    if not is_thinned_later:
        raise DataError(
            f"{table.name}: each row is a photograph, and no eventID says which show the same "
            "visit. Say how far apart two visits are, as in --independence 30min."
        )
    return animals


def _note_photographs(table: Table, is_photograph: Flags, is_event: Flags) -> None:
    """They are set aside, and should show nothing that the events lack."""
    if is_photograph.any():
        table.note(
            f"set aside {counted(int(is_photograph.sum()), 'row')} at the level of media, since "
            "the rows of events count the same animals."
        )
    for column, kind in {_EVENT: "event", "id": "id"}.items():
        values = table.column_or_blanks(column)
        of_events = {"", *values.take(is_event).distinct}
        if lacking := sorted(set(values.take(is_photograph).distinct) - of_events):
            table.note(f"only those rows have the {named(kind, lacking)}, so check the events.")


def _thinned(table: Table, window: timedelta, date_order: str | None) -> Table:
    """A record that follows one of the same animal by less than the window joins its sighting."""
    # Cameras may be numbered within each station, and stations within each site.
    cameras = ["camera"] if "camera" in table.mapping else table.columns_like("camera")
    if not cameras:
        raise DataError(
            f"{table.name}: --independence needs the camera of each record. Name its column with "
            f"--columns. If there was one camera, give --columns camera={NO_SUCH_COLUMN}."
        )
    if cameras[0] in table:
        table.refuse(table[cameras[0]].where(cells.is_missing), "the camera is missing")
    seconds = _seconds(table, date_order)
    table.consume(*cameras, meaning="the camera")

    apart_by = ["period", *table.columns_like("period"), table.column_for("species"), "id"]
    if "site" in table.vocabulary:  # Whether or not the sites are pooled.
        apart_by += [name for name in table.names if plain_name(table.spelling(name)) == "site"]

    def sightings_at(places: list[str]) -> Ints:
        return _runs(_codes_of(table, [*places, *apart_by]), seconds, window.total_seconds())

    sightings = sightings_at(cameras)
    _note_shared_moments(table, sightings, seconds)
    for station in [name for name in cameras if "station" in name and len(cameras) > 1]:
        if twice := int(sightings.max() - sightings_at([station]).max()):
            table.note(
                f"{counted(twice, 'sighting repeats', 'sightings repeat')} one by another camera "
                "of its station. To count such a pass once, give "
                f"{columns_option({'camera': table.spelling(station)})}."
            )
    in_time = np.argsort(seconds, kind="stable")
    thinned = _one_row_for_each(table.take(in_time), sightings[in_time], "mediaid", _EVENT)
    table.reading.append(
        f"--independence makes {counted(len(thinned), 'sighting')} of {len(table):,} records."
    )
    return thinned


def _runs(series: Ints, seconds: Floats, gap: float) -> Ints:
    """A number for each run of records in one series that come less than a gap apart."""
    order = np.lexsort((seconds, series))
    starts = np.ones(len(series), bool)
    starts[1:] = (np.diff(seconds[order]) >= gap) | (np.diff(series[order]) != 0)
    runs = np.empty(len(series), np.int64)
    runs[order] = np.cumsum(starts)
    return runs


def _note_shared_moments(table: Table, sightings: Ints, seconds: Floats) -> None:
    """Only Camtrap DP says whether such rows are of one photograph."""
    if is_camtrap_dp(table):
        return
    rows = np.flatnonzero(table.identities != Identity.MARK)
    moments = _runs(sightings[rows], seconds[rows], gap=1)
    if moments.max(initial=0) < len(rows):
        table.note(
            "some rows of unmarked animals share a camera and a time, and only the largest counts. "
            "If they were in one photograph, give their sum in one row, in a column count."
        )


def _one_row_for_each(table: Table, sightings: Ints, *views: str) -> Table:
    """A sighting's first row stands for it, with the most animals that any one view had.

    Camtrap DP has a row for each sex or age in a photograph or event, which the `views` name.
    Elsewhere each row is a view.
    """
    sightings, first_rows = numbered_by_appearance(sightings)
    is_mark = table.identities == Identity.MARK
    counts = _counts(table)
    if is_camtrap_dp(table):
        has_view = np.any([table.column_or_blanks(view).where(bool) for view in views], axis=0)
        view_of_rows = np.where(has_view, _codes_of(table, list(views)), -1 - np.arange(len(table)))
        parts, _ = numbered_by_appearance(view_of_rows * len(first_rows) + sightings)
        counts = sums_by(parts, counts, len(table))[parts]
    most = np.zeros(len(first_rows), np.int64)
    np.maximum.at(most, sightings, np.where(is_mark, np.minimum(counts, 1), counts))
    kept = table.take(first_rows)
    if "count" not in table and most.max() == 1:
        return kept
    return kept.with_columns(count=Column.of(map(str, most.tolist())))


def _counts(table: Table) -> Ints:
    if "count" not in table:
        return np.ones(len(table), np.int64)
    return table.parsed(
        "count", lambda text: cells.count(text or "1", table.spelling("count"), table.delimiter)
    )


def _codes_of(table: Table, columns: list[str | None]) -> Ints:
    """A number for each combination of values. All the words for an unmarked animal are one."""
    codes = np.zeros(len(table), np.int64)
    for name in columns:
        own: Ints = table.column_or_blanks(name).codes.astype(np.int64)
        if name == "id":
            own = np.where(table.identities == Identity.MARK, own + len(Identity), table.identities)
        codes, _ = numbered_by_appearance(codes * (own.max() + 1) + own)
    return codes


def _seconds(table: Table, date_order: str | None) -> Floats:
    """The moment of each row, from one column or from a date and a time of day."""
    stamps = [name for name in table.names if NAMES_OF_MOMENTS.fullmatch(name)]
    for name in filter(None, [table.column_for("time"), *stamps, "date", "occasion"]):
        if not any(":" in text for text in table.column_or_blanks(name).distinct):
            continue
        days = _days(table, name, date_order)
        if days is None:
            continue
        if name not in table.layout:
            table.consume(name, meaning="the time of the record")
        # Apart, days and times of day have far fewer distinct texts to parse.
        clock = table[name].mapped(lambda text: text[max(text.find(":") - 2, 0) :])
        is_bare = ~clock.where(lambda text: ":" in text or not dates.could_be_date(text))
        if is_bare.any():  # Spreadsheets and R leave out the time at midnight.
            rows = named("row", table.places[is_bare])
            table.note(f"a date without a time is read as midnight, in {rows}.")
            clock = clock.replaced(is_bare, "00:00")
        parts = table.with_columns(day=days, clock=clock)
        parts.refuse(~clock.where(dates.time_of_day), f"{table.spelling(name)} has no time of day")
        ordinals = np.array([day.toordinal() for day in parts.dates("day", date_order)])
        midnights = ordinals[days.codes] * timedelta(1).total_seconds()
        return np.asarray(midnights + parts.parsed("clock", _since_midnight))
    raise DataError(
        f"{table.name}: --independence needs the date and time of each record, but none is found. "
        "Write times like 14:05, in the column of dates or in one named time."
    )


def _days(table: Table, clock: str, date_order: str | None) -> Column | None:
    """The dates that go with a column of times."""
    calendars = Calendars(table, date_order)
    for name in filter(table.__contains__, (clock, "date", "occasion")):
        if dates.could_be_date(table[name][0]) or dates.is_serial(table[name][0]):
            if name not in table.layout:
                table.consume(name, meaning="the time of the record")
            return calendars.with_years(table[name].mapped(dates.without_time))
    return calendars.days if "month" in table and "day" in table else None


def _since_midnight(text: str) -> int:
    """Seconds since midnight in UTC, or in local time if it has no offset."""
    moment = dates.time_of_day(text)
    assert moment is not None
    midnight = datetime(2000, 1, 1, tzinfo=UTC)
    elapsed = datetime.combine(midnight, moment, moment.tzinfo or UTC) - midnight
    return round(elapsed.total_seconds())
