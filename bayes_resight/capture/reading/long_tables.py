"""Tables with a row for each capture."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.capture.reading.history_tables import Records, check_size, gap_notes, note_deaths
from bayes_resight.core.arrays import Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables import cells, ids
from bayes_resight.tables.calendars import Calendar, Calendars, nested
from bayes_resight.tables.column_names import OF_HISTORIES, plain_name
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.table import Columns

WITHOUT_ID = "of animals without an id"
_OWN_COLUMNS = (
    "id",
    "occasion",
    "date",
    "period",
    "year",
    "month",
    "day",
    "count",
    "lost",
    "status",
)
_NEWLY_MARKED = re.compile(
    r"new|n|mark(ed)?|tag(ged)?|band(ed)?|ring(ed)?|first( capture)?|initial"
)
_MAY_BE_DETECTION = re.compile(
    r"y|present|presence|det|obs|capt?|value|response|(re)?sighted|found"
)
_DEAD = re.compile(r"\b(dead|died|killed|mort(ality)?|shot|harvest(ed)?|recover(ed|y)|removed)\b")


def from_long_table(
    table: Columns,
    *,
    by: str | None,
    periods: Sequence[str] | None,
    dates: str | None,
    ids_within: str | None,
) -> Records:
    table = table.without_totals([])
    note_deaths(table)
    if "freq" in table.names:
        raise DataError(
            f"{table.name}: each row here is one capture, so {table.spelling('freq')} has no "
            "meaning. Remove it."
        )
    calendars = Calendars(table, dates)
    is_chosen = by is not None
    by = by or ("date" if periods and "date" in calendars.choices else calendars.choices[0])
    calendar, outer, period_of = _occasions(table, calendars, by, periods)
    if by == "occasion" and not is_chosen and "date" in calendars.choices:
        _check_against_dates(table, calendar, calendars)
    rows = _captures(table, calendar)
    animal, names = _animals(table, rows, calendars, ids_within)
    occasion, size = calendar.of_rows[rows], len(calendar.labels)
    check_size(
        table.name, len(names), size, " Pool the dates with --by year, --by month or --periods."
    )

    symbols = np.full((len(names), size), ord("0"), np.uint8)
    symbols[animal, occasion] = ord("1")
    _note_repeats(table, len(rows), int(np.count_nonzero(symbols == ord("1"))), len(names), size)
    symbols[:, np.bincount(calendar.of_rows[calendar.of_rows >= 0], minlength=size) == 0] = ord(".")
    first_rows = rows[np.unique(animal, return_index=True)[1]].tolist()
    origins = [
        f"row {table.places[row]} (id {name})" for row, name in zip(first_rows, names, strict=True)
    ]
    table.reading.append(
        f"Each row is a capture. Animals are told apart by {table.spelling('id')}, and occasions "
        f"by {by}."
    )
    records = Records(
        table.name, symbols, _signs(table, rows, animal, occasion, len(names)), origins,
        labels=tuple(calendar.labels), times=calendar.times, unit=calendar.unit,
        notes=table.notes, reading=table.reading,
    )  # fmt: skip
    if calendar.times is not None:
        records.notes += gap_notes(calendar.times, calendar.unit)
    if outer is not None:
        kept, sizes = np.unique(period_of, return_counts=True)
        records.periods = {outer.labels[t]: int(n) for t, n in zip(kept, sizes, strict=True)}
        records.period_times = None if outer.times is None else (outer.times[kept], outer.unit)
    for column in table.names:
        if column not in _OWN_COLUMNS:
            records.covariates |= _covariate(table, column, rows, animal, occasion, names, size)
    return records


def _occasions(
    table: Columns, calendars: Calendars, by: str, periods: Sequence[str] | None
) -> tuple[Calendar, Calendar | None, Ints]:
    """The occasions; and the longer periods that they fall in, if there are several."""
    calendar = calendars.by(by, periods)
    kinds = [kind for kind in ("period", "year") if kind in calendars.choices]
    if by not in ("occasion", "date", "period") or (periods and calendar.unit == "day"):
        kinds = []
    for kind in kinds:
        try:
            outer = calendar if kind == by else calendars.by(kind)
        except DataError:
            if calendar.unit != "day":
                raise
            continue
        if kind != by and len(outer.labels) > 1:
            within, period_of = nested(calendar, outer)
            if within is not calendar and calendar.unit == "day":
                continue  # Dates order themselves, whatever else the column means.
            if within is not calendar:
                if kind == "period" and "year" in kinds and len(calendars.by("year").labels) > 1:
                    outer = nested(outer, calendars.by("year"))[0]
                    within, period_of = nested(calendar, outer)
                table.notes.append(
                    f"{table.spelling(by)} starts again in each {kind}, so each pair of them is an "
                    "occasion, and they count as evenly spaced unless you give --intervals. Use "
                    f"the robust command, or pool them with --by {kind}."
                )
            return within, outer, period_of
    return calendar, None, np.zeros(0, np.int64)


def _check_against_dates(table: Columns, calendar: Calendar, calendars: Calendars) -> None:
    """A column such as night or sample may number something other than the occasions."""
    try:
        dates = calendars.by("date")
    except DataError:
        return
    if dates.times is None or (size := len(calendar.labels)) < 2:
        return
    name, days = table.spelling("occasion"), dates.times[dates.of_rows]
    first, last = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(first, calendar.of_rows, days)
    np.maximum.at(last, calendar.of_rows, days)
    if (first[1:] < last[:-1]).any() or size == len(days) > len(dates.labels):
        raise DataError(
            f"{table.name}: {name} and the dates give different occasions. Choose with --by date "
            "or --by occasion."
        )
    steps = np.diff(first + last) / (2 if calendar.times is None else 2 * np.diff(calendar.times))
    if steps.max() > 1.5 * steps.min() + 1:
        table.notes.append(
            f"the dates put {steps.min():.0f} to {steps.max():.0f} days between occasions, but "
            f"{name} spaces them evenly. For survival, give --intervals or --by date."
        )


def _captures(table: Columns, calendar: Calendar) -> Ints:
    """The rows that are captures of a known animal. The others still show a survey."""
    for name in () if "count" in table.names else table.names:
        if _MAY_BE_DETECTION.fullmatch(name) and set(table[name]) == {"0", "1"}:
            raise DataError(
                f"{table.name}: the column {table.spelling(name)!r} may say whether the animal was "
                f"caught. If it does, give --columns count={table.spelling(name)}; otherwise "
                "rename it."
            )

    def is_caught(text: str) -> bool:
        if text[:1].isdigit():
            return whole_number(cells.count(text, "count", table.delimiter), "count") > 0
        if not text:
            raise DataError(f"{table.spelling('count')} is empty. Write 1 for caught and 0 for not")
        return cells.flag(text, table.spelling("count"))

    reasons = {
        "outside the periods given": calendar.of_rows < 0,
        WITHOUT_ID: ~np.array(table.parsed("id", ids.is_known)),
    }
    if "count" in table.names:
        reasons[f"where {table.spelling('count')} is 0"] = ~np.array(
            table.parsed("count", is_caught)
        )
    kept = np.ones(len(table.places), bool)
    for reason, rows in reasons.items():
        if (rows := rows & kept).any():
            where = listed((table.places[row] for row in np.flatnonzero(rows).tolist()), most=4)
            table.notes.append(f"set aside {counted(int(rows.sum()), 'row')} {reason}: {where}.")
        kept &= ~rows
    if not kept.any():
        raise DataError(f"{table.name}: no row is a capture of an animal with an id.")
    return np.flatnonzero(kept)


def _codes(texts: Sequence[str], rows: Ints) -> tuple[Ints, list[str]]:
    """Each of the rows' values as a number, in order of appearance, and the values."""
    places: dict[str, int] = {}
    codes = [places.setdefault(texts[row], len(places)) for row in rows.tolist()]
    return np.array(codes, np.int64), list(places)


def _animals(
    table: Columns, rows: Ints, calendars: Calendars, within: str | None
) -> tuple[Ints, list[str]]:
    animal, names = _codes(table["id"], rows)
    table.notes.extend(ids.lookalikes(names, "ids", "animals"))
    others = [name for name in table.names if re.fullmatch(OF_HISTORIES["id"], name)]
    if len(names) == len(rows) and others:
        raise DataError(
            f"{table.name}: no {table.spelling('id')} appears twice, so it may number the rows. If "
            f"{table.spelling(others[0])} names the animal, give --columns "
            f"id={table.spelling(others[0])}."
        )
    if len(names) == len(rows) > 1:
        table.notes.append(
            f"no {table.spelling('id')} appears twice. If another column names the animal, say "
            "which, as in --columns id=tag."
        )
    if within is None and "status" in table.names:
        within = _restart_in_status(table, rows, animal, names, calendars)
    if within in (None, "none"):
        return animal, names
    if within == "year":
        years = calendars.by("year")
        scope, scopes = years.of_rows[rows], years.labels
    else:
        columns = {plain_name(table.spelling(name)): name for name in table.names}
        require_choice(f"column of {table.name}:", plain_name(within), ["year", *columns])
        scope, scopes = _codes(table[columns[plain_name(within)]], rows)
    pairs, animal = np.unique(scope * len(names) + animal, return_inverse=True)
    return animal, [
        f"{names[pair % len(names)]} of {scopes[pair // len(names)]}" for pair in pairs.tolist()
    ]


def _restart_in_status(
    table: Columns, rows: Ints, animal: Ints, names: list[str], calendars: Calendars
) -> str | None:
    """An id that is newly marked more than once has been used again."""
    status, words = _codes(table["status"], rows)
    is_new = np.array([bool(_NEWLY_MARKED.fullmatch(word.casefold())) for word in words])[status]
    markings = np.bincount(animal[is_new], minlength=len(names))
    if is_new.all() or markings.max() < 2:
        return None
    reused = [names[each] for each in np.flatnonzero(markings > 1).tolist()]
    claim = f"{table.spelling('status')} shows {named('id', reused)} as newly marked more than once"
    if "year" in calendars.choices:
        pair = calendars.by("year").of_rows[rows] * len(names) + animal
        if np.array_equal(np.sort(pair[is_new]), np.unique(pair)):
            table.notes.append(
                f"{claim}, and always once a year. Ids are taken to start again each year; if they "
                "do not, give --ids-within none."
            )
            return "year"
    raise DataError(
        f"{table.name}: {claim}. If ids are used again, say where, as in --ids-within year or "
        "--ids-within site. If each id is one animal, give --ids-within none."
    )


def _note_repeats(table: Columns, rows: int, captures: int, animals: int, occasions: int) -> None:
    if rows > captures:
        table.notes.append(
            f"{counted(rows - captures, 'row repeats', 'rows repeat')} a capture on the same "
            "occasion, which counts once."
        )
    if captures == animals * occasions > 12 and "count" not in table.names:
        raise DataError(
            f"{table.name}: every animal has a row on every occasion. If a column says whether it "
            "was caught, name it, as in --columns count=y. If all were caught, add a column count "
            "of 1s."
        )


def _signs(table: Columns, rows: Ints, animal: Ints, occasion: Ints, animals: int) -> Ints:
    """−1 for an animal that was lost at its last capture, and otherwise 1."""
    signs = np.ones(animals, np.int64)
    if "lost" in table.names:
        lost = np.array(table.parsed("lost", lambda text: cells.flag(text, "lost")))[rows]
        last, last_lost = np.zeros((2, animals), np.int64)
        np.maximum.at(last, animal, occasion)
        np.maximum.at(last_lost, animal[lost], occasion[lost])
        if (early := lost & (last_lost < last)[animal]).any():
            raise table.error(
                int(rows[early.argmax()]), "the animal is lost here, but is caught again later"
            )
        signs[animal[lost]] = -1
        return signs
    for word in dict.fromkeys(table.texts.get("status", ())):
        if _DEAD.search(word.casefold()):
            raise table.error(
                table["status"].index(word),
                f"{table.spelling('status')} is {word!r}. Mark deaths in the trap with 1 in a "
                "column named lost, and remove the rows of animals found dead",
            )
    return signs


def _covariate(
    table: Columns,
    column: str,
    rows: Ints,
    animal: Ints,
    occasion: Ints,
    names: list[str],
    size: int,
) -> dict[str, Covariate]:
    """A column belongs to the animals if it is constant for each, or else to the occasions."""
    name = table.spelling(column)
    read = table.covariate(name, [column])
    values = read.values[rows, 0]
    given = ~np.isnan(values)
    if read.levels and len(read.levels) == len(table.places) > len(names):
        table.reading.append(f"{name} is different in every row, and is not used.")
        return {}
    of_animals, of_occasions = np.full(len(names), np.nan), np.full(size, np.nan)
    of_animals[animal[given][::-1]] = of_occasions[occasion[given][::-1]] = values[given][::-1]
    differs = given & (values != of_animals[animal])
    if not differs.any():
        return {name: replace(read, values=of_animals[:, None])}
    if (values == of_occasions[occasion])[given].all() and given.sum() > size:
        return {name: replace(read, values=of_occasions[None])}
    row, conflicted = int(differs.argmax()), np.unique(animal[differs]).tolist()
    table.notes.append(
        f"{name} has more than one value for {named('id', (names[each] for each in conflicted))}, "
        "so no model can use it."
    )
    conflict = (
        f"{table.place(int(rows[row]))}: {name} is {read.label(values[row])!r} for id "
        f"{names[animal[row]]}, but {read.label(of_animals[animal[row]])!r} in an earlier row. "
        f"Give each animal one value ({counted(len(conflicted), 'has', 'have')} several), or leave "
        f"{name} out of the model."
    )
    return {name: replace(read, values=of_animals[:, None], conflict=conflict)}
