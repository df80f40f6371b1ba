"""Tables with a capture history in each row, and the last steps of every other layout."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture.data.histories import Histories, checked_primaries
from bayes_resight.capture.data.occasions import MAX_OCCASIONS
from bayes_resight.capture.reading.occasion_tables import Occasions
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.files import without_apostrophe
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.table import Columns

MAX_HISTORY_CELLS = 200_000_000
_RESERVED = ("ch", "freq", "lost", "id")
_NUMBERED = re.compile(r"(.*?[^\d_])_?(\d{1,6})")
_MAY_BE_FREQ = re.compile(r"n|no|num|number|counts|f|abundance|totals?|qty|quantity|(fe)?males")
_OF_DEATHS = re.compile(r"dead|died|deaths?|mort(ality)?|killed|fate|disposition")


@dataclass
class Records:
    """Rows as a file gives them. Negative `freq` is a loss, and `symbols` holds '0', '1' or '.'.

    `times` place the occasions, in `unit`s. `periods` are longer ones that the file shows, with the
    occasions in each; they make a robust design if the user asks, or if `is_robust`.
    """

    name: str
    symbols: NDArray[np.uint8]
    freq: Ints
    origins: Sequence[str]
    covariates: dict[str, Covariate] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    times: Floats | None = None
    unit: str = ""
    intervals: tuple[float, ...] = ()
    periods: dict[str, int] = field(default_factory=dict)
    period_times: tuple[Floats, str] | None = None
    is_robust: bool = False
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    def error(self, row: int, cause: object) -> DataError:
        return DataError(f"{self.name}, {self.origins[row]}: {cause}.")

    @property
    def occasion_labels(self) -> tuple[str, ...]:
        return self.labels or tuple(str(number + 1) for number in range(self.symbols.shape[1]))

    @property
    def found_primaries(self) -> tuple[int, ...]:
        return tuple(self.periods.values())

    def describe_occasions(self, occasions: Occasions) -> None:
        self.covariates = occasions.added_to(self.covariates)
        self.labels = occasions.labels or self.labels
        self.intervals = occasions.intervals or self.intervals
        if occasions.periods:
            self.periods, self.period_times, self.is_robust = occasions.periods, None, True


def check_size(name: str, rows: int, occasions: int, advice: str = "") -> None:
    if occasions > MAX_OCCASIONS:
        raise DataError(
            f"{name}: {occasions:,} occasions are above the limit of {MAX_OCCASIONS:,}.{advice}"
        )
    if rows * occasions > MAX_HISTORY_CELLS:
        raise DataError(
            f"{name}: histories times occasions is above the limit of "
            f"{MAX_HISTORY_CELLS:,}.{advice}"
        )


def gap_notes(times: Floats, unit: str) -> list[str]:
    """Days without rows are the rule, but a missing year, month or occasion may be a slip."""
    if unit == "day" or not (gaps := np.flatnonzero(np.diff(times) > 1)).size:
        return []

    def label(time: float) -> str:
        return f"{time // 12:.0f}-{time % 12 + 1:02.0f}" if unit == "month" else f"{time:.0f}"

    spans = [
        " to ".join(dict.fromkeys((label(times[j] + 1), label(times[j + 1] - 1)))) for j in gaps
    ]
    return [
        f"there is nothing for {named(unit, spans)}. That is kept as a gap in time, without a "
        "survey. If one was made and caught nothing, add it: a column of 0, or a row with no id."
    ]


def from_ch_table(
    table: Columns, primaries: Sequence[int], pad_zeros: int | None, live: bool
) -> Records:
    table = table.without_totals([name for name in ("freq", "count") if name in table.names])
    table.reading.append("Each row is a capture history.")
    return records_of(table, history_symbols(table, pad_zeros, live), [], primaries)


def records_of(
    table: Columns, symbols: NDArray[np.uint8], used: Sequence[str], primaries: Sequence[int]
) -> Records:
    """Histories with the table's frequencies, losses, ids and covariates."""
    ids = table.texts.get("id", [""] * len(table.places))
    origins = [
        f"row {place} (id {mark})" if mark else f"row {place}"
        for place, mark in zip(table.places, ids, strict=True)
    ]
    note_deaths(table)
    counter = _frequency_column(table, symbols)
    freq = _signed_frequencies(table, counter)
    records = Records(table.name, symbols, freq, origins, notes=table.notes, reading=table.reading)
    others = [column for column in table.names if column not in (*_RESERVED, *used, counter)]
    records.covariates = covariates_of(table, others, symbols.shape[1], primaries)
    if repeated := [mark for mark, uses in Counter(ids).items() if mark and uses > 1]:
        records.notes.append(
            f"more than one row has the {named('id', repeated)}. Each row is read as a different "
            "animal."
        )
    return records


def _frequency_column(table: Columns, symbols: NDArray[np.uint8]) -> str | None:
    if "freq" in table.names:
        return "freq"
    for name in table.names:
        is_count = name == "count" and table.spelling(name).casefold() == "count"
        if "id" in table.names or not (is_count or _MAY_BE_FREQ.fullmatch(name)):
            continue
        # A count of each animal's captures would equal the sum of its row.
        is_row_sum = list(table[name]) == list(map(str, (symbols == ord("1")).sum(axis=1)))
        if is_count and not is_row_sum:
            table.reading.append("The column count is the number of animals with each history.")
            return name
        if all(text.lstrip("-").isdigit() for text in table[name]) and not (
            is_row_sum and name.startswith("total") and len(set(table[name])) > 1
        ):
            raise DataError(
                f"{table.name}: the column {table.spelling(name)!r} may be the number of animals "
                f"with each history. If it is, give --columns freq={table.spelling(name)}; if it "
                f"names the animals, --columns id={table.spelling(name)}; otherwise rename it. "
                "Several such columns need a row for each, with a column group."
            )
    return None


def note_deaths(table: Columns) -> None:
    for name in () if "lost" in table.names else filter(_OF_DEATHS.fullmatch, table.names):
        table.notes.append(
            f"the column {table.spelling(name)} is not read as losses on capture. If it shows "
            f"them, as numbers or as yes and no, give --columns lost={table.spelling(name)}."
        )


def history_symbols(table: Columns, pad_zeros: int | None, live: bool) -> NDArray[np.uint8]:
    """The column `ch` as an array of the characters 0, 1 and dot."""
    # An apostrophe, or ="...", is how a spreadsheet user keeps leading zeros.
    texts = [text.removeprefix("'").removeprefix("=").strip('"') for text in table["ch"]]
    if all(re.fullmatch(r"[01]([ ,][01.])+", text) for text in texts) and len(texts[0]) > 4:
        texts = [text[::2] for text in texts]
    if all(re.fullmatch(r"1[01]*\.0+", text) for text in texts) and not live:
        raise table.error(
            0,
            f"the history {texts[0]!r} may have become a decimal number. Store the column as text, "
            "or give --live",
        )
    if pad_zeros is not None:
        check_size(table.name, len(texts), pad_zeros)
        texts = [text.zfill(pad_zeros) if text else text for text in texts]
    for row, text in enumerate(texts):
        if (
            not (text.isascii() and text.replace(".", "0").isalnum())
            or _SCIENTIFIC.fullmatch(text)
            or text == "NA"
        ):
            raise table.error(row, _why_no_history(text))
    _check_states(table, texts, live)
    if len(lengths := Counter(map(len, texts))) > 1:
        raise _unequal_lengths(table, texts, lengths)
    check_size(table.name, len(texts), len(texts[0]))
    symbols = np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(texts), -1)
    symbols = np.where(symbols > ord("0"), np.uint8(ord("1")), symbols)
    if not live and (kind := _live_dead_kind(symbols == ord("1"))):
        raise DataError(
            f"{table.name}: this looks like {kind} data, with a pair of characters (alive, dead) "
            "for each occasion: no animal is first seen, or seen again after, an even position. No "
            "model here describes such data. If they are live recaptures, give --live."
        )
    return symbols


_SCIENTIFIC = re.compile(r"\d[.,]\d+[eE]\+?\d+|\d[eE]\+\d+")


def _check_states(table: Columns, texts: Sequence[str], live: bool) -> None:
    states = sorted(set("".join(texts)) - {"0", "."})
    if len(states) > 1 and not live:
        counts = Counter("".join(texts))
        rarest = min(reversed(states), key=counts.__getitem__)
        row = next(row for row, text in enumerate(texts) if rarest in text)
        hint = " Mark a loss on capture with 1 in a column named lost." * (states == ["1", "2"])
        raise table.error(
            row,
            f"the history {texts[row][:60]!r} has {rarest!r}, so this is a slip or multistate data "
            f"(states {listed(states)}).{hint} To count every state as a capture, give --live",
        )
    if states not in ([], ["1"]):
        table.notes.append(f"{listed(states)} in a history is read as a capture.")


def _live_dead_kind(seen: Flags) -> str | None:
    """Known-fate and recovery files pair each occasion with the deaths after it."""
    seen = seen[seen.any(axis=1)]
    size = seen.shape[1]
    if size % 2 or size < 4 or (seen.argmax(axis=1) % 2).any() or len(np.unique(seen, axis=0)) < 4:
        return None
    later = np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    if (seen[:, 1:-1:2] & later[:, 2::2]).any():
        return None
    return "recovery" if (seen[:, 1::2] & ~seen[:, ::2]).any() else "known-fate"


def _why_no_history(text: str) -> str:
    if not text:
        return "the capture history is empty"
    if _SCIENTIFIC.fullmatch(text):
        return (
            f"the history is {text!r}: a spreadsheet has turned it into a number and lost its "
            "digits. Go back to the original, and store the column as text"
        )
    return f"{text[:60]!r} is no history of 1 (caught), 0 (not caught) and . (no survey)"


def _unequal_lengths(table: Columns, texts: Sequence[str], lengths: Counter[int]) -> DataError:
    zeros_lost = all(text[0] == "1" or text == "0" for text in texts)
    usual = max(lengths) if zeros_lost else lengths.most_common(1)[0][0]
    row = next(row for row, text in enumerate(texts) if len(text) != usual)
    message = (
        f"{table.place(row)}: the history {texts[row][:60]!r} has a length of {len(texts[row])}, "
        f"but others have {usual}."
    )
    if zeros_lost:
        message += (
            " No history starts with 0, so leading zeros were probably removed when the column "
            "was read as numbers. Store it as text (in pandas, dtype={'ch': str}), or give "
            "--pad-zeros with the number of occasions."
        )
    return DataError(message)


def _signed_frequencies(table: Columns, counter: str | None) -> Ints:
    def signed(text: str) -> int:
        if not text:
            raise DataError("freq is empty. Write 1 for a single animal")
        value = cells.count(text, "freq", table.delimiter)
        return whole_number(abs(value), "freq") * (-1 if value < 0 else 1)

    freq = np.ones(len(table.places), np.int64)
    if counter is not None:
        freq = np.array(table.parsed(counter, signed))
    if "lost" in table.names:
        lost = table.parsed("lost", lambda text: cells.flag(text, "lost"))
        freq = np.where(lost, -np.abs(freq), freq)
    return freq


def covariates_of(
    table: Columns, columns: Sequence[str], occasions: int, primaries: Sequence[int] = ()
) -> dict[str, Covariate]:
    """Columns x1 to xK make one covariate x. Survival needs no xK, and capture no x1.

    In a robust design they may instead be numbered by primary period.
    """
    numbered: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for column in columns:
        if match := _NUMBERED.fullmatch(column):
            numbered[match[1]].setdefault(int(match[2]), column)
    numberings = [list(range(1, occasions + 1))]
    if sum(primaries) == occasions:
        numberings.append(np.repeat(range(1, len(primaries) + 1), primaries).tolist())
    families = {
        stem: [members.get(number) for number in numbers]
        for numbers in reversed(numberings)
        for stem, members in numbered.items()
        if stem not in columns
        if set(members) in (set(numbers), set(numbers) - {1}, set(numbers) - {numbers[-1]})
    }
    stems = {column: stem for stem, members in families.items() for column in members}
    covariates = {}
    for key in dict.fromkeys(stems.get(column, column) for column in columns):
        if key in families:
            spelling = table.spelling(next(filter(None, families[key])))
            name = spelling.rstrip("0123456789").rstrip("_. -")
            parts = families[key]
        else:
            name, parts = table.spelling(key), [key]
        read = table.covariate(without_apostrophe(name), parts)
        covariates[without_apostrophe(name)] = read.as_factor() if key == "group" else read
    return covariates


def to_histories(
    records: Records,
    intervals: Iterable[float] | None,
    primaries: tuple[int, ...] | Literal["auto"],
) -> Histories:
    """Set aside, with a note, the rows that hold no animal that was caught."""
    captures = records.symbols == ord("1")
    counts, seen = records.freq != 0, captures.any(axis=1)
    for empty, why in (~counts, "a frequency of 0"), (counts & ~seen, "no capture"):
        if empty.any():
            where = listed((records.origins[row] for row in np.flatnonzero(empty).tolist()), most=4)
            rows = counted(int(empty.sum()), "row")
            records.notes.append(f"set aside {rows} with {why}: {where}.")
    kept = np.flatnonzero(counts & seen)
    if not len(kept):
        raise DataError(f"{records.name}: no row has an animal that was caught.")
    surveyed = _surveyed(records, captures, counts & seen)
    covariates = {name: values.take(kept) for name, values in records.covariates.items()}
    if not surveyed.all():
        skipped = np.array(records.occasion_labels)[~surveyed]
        records.reading.append(f"There was no survey on {named('occasion', skipped)}.")
    if primaries == "auto" or (records.is_robust and not primaries):
        primaries = records.found_primaries
    try:
        sizes = checked_primaries(primaries, captures.shape[1]) if primaries else ()
        return Histories(
            captures=captures[kept],
            freq=np.abs(records.freq[kept]),
            lost=records.freq[kept] < 0,
            surveyed=surveyed,
            origins=[records.origins[row] for row in kept.tolist()],
            covariates=covariates,
            labels=records.labels,
            name=records.name,
            notes=tuple(f"{records.name}: {note}" for note in records.notes),
            intervals=_intervals(records, sizes) if intervals is None else tuple(intervals),
            primaries=sizes,
            periods=tuple(records.periods) if sizes == records.found_primaries else (),
            reading=tuple(records.reading),
        )
    except DataError as cause:
        raise DataError(f"{records.name}: {cause}.") from None


def _intervals(records: Records, primaries: tuple[int, ...]) -> tuple[float, ...]:
    """The spacing that the file shows. That of primary periods is between their middles."""
    times, unit = records.times, records.unit
    if records.intervals:
        return records.intervals
    if primaries and primaries == records.found_primaries and records.period_times:
        times, unit = records.period_times
    elif primaries and times is not None and unit != "occasion":
        ends = np.cumsum(primaries)
        times = (times[ends - primaries] + times[ends - 1]) / 2
    elif primaries or times is None:
        return ()
    if unit in ("day", "month", "year"):
        records.reading.append(f"Time is in {unit}s, so survival is for one {unit}.")
    return tuple(np.diff(times).tolist())


def _surveyed(records: Records, captures: Flags, kept: Flags) -> Flags:
    dots = (records.symbols == ord(".")) & kept[:, None]
    if not dots.any():
        return np.ones(captures.shape[1], bool)
    has_captures: Flags = np.asarray(captures[kept].any(axis=0))
    at_risk = np.logical_or.accumulate(captures, axis=1)
    gone = (records.freq < 0)[:, None] & ~np.logical_or.accumulate(captures[:, ::-1], 1)[:, ::-1]
    if (clash := dots & has_captures & at_risk & ~gone).any():
        row, occasion = np.argwhere(clash)[0]
        other = records.origins[int((captures[:, occasion] & kept).argmax())]
        raise records.error(
            row,
            f"occasion {records.occasion_labels[occasion]} has a dot or no value, which means that "
            "nobody surveyed then, but "
            f"{other} has a capture on it. Write 0 if the animal was missed",
        )
    if (dots & has_captures).any():
        records.notes.append("dots before a first capture or after a loss are read as 0.")
    return has_captures | ~np.asarray(dots.any(axis=0))
