"""Tables with a capture history in each row."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.errors import DataError
from bayes_resight.observations import cells
from bayes_resight.observations.counting import whole_number
from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.occasions import MAX_OCCASIONS
from bayes_resight.observations.tables import Columns
from bayes_resight.wording import counted, listed, named

_RESERVED = ("ch", "freq", "lost", "id")
_NUMBERED = re.compile(r"(.*?[^\d_])_?(\d+)")


@dataclass
class Records:
    """Rows as a file gives them. Negative `freq` is a loss, and `symbols` holds '0', '1' or '.'."""

    name: str
    symbols: NDArray[np.uint8]
    freq: NDArray[np.int64]
    origins: Sequence[str]
    covariates: dict[str, Covariate] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def error(self, row: int, cause: object) -> DataError:
        return DataError(f"{self.name}, {self.origins[row]}: {cause}.")


def from_ch_table(table: Columns, primaries: Sequence[int] = ()) -> Records:
    origins = origins_of(table)
    symbols = history_symbols(table["ch"], lambda row: f"{table.name}, {origins[row]}")
    records = Records(table.name, symbols, signed_frequencies(table), origins)
    others = [column for column in table.names if column not in _RESERVED]
    records.covariates = covariates_of(table, others, symbols.shape[1], primaries)
    if "id" in table.names:
        repeated = [mark for mark, uses in Counter(table["id"]).items() if mark and uses > 1]
        if repeated:
            records.notes.append(
                f"more than one row has the {named('id', repeated)}. Each row is read as a "
                "different animal."
            )
    return records


def origins_of(table: Columns) -> list[str]:
    ids = table["id"] if "id" in table.names else [""] * len(table.places)
    return [
        f"row {place} (id {mark})" if mark else f"row {place}"
        for place, mark in zip(table.places, ids, strict=True)
    ]


def history_symbols(texts: Sequence[str], place: Callable[[int], str]) -> NDArray[np.uint8]:
    """Histories as an array of characters. They must be of one length, and of 0, 1 and dots."""
    # An apostrophe is how a spreadsheet user keeps leading zeros.
    texts = [text.removeprefix("'") for text in texts]
    for row, text in enumerate(texts):
        if not text or text.strip("01."):
            raise DataError(f"{place(row)}: {_why_no_history(text)}.")
    lengths = Counter(map(len, texts))
    if len(lengths) > 1:
        raise _unequal_lengths(texts, lengths, place)
    if len(texts[0]) > MAX_OCCASIONS:
        raise DataError(
            f"{place(0)}: {len(texts[0]):,} occasions are above the limit of {MAX_OCCASIONS:,}."
        )
    if all(re.fullmatch(r"1[01]*\.0+", text) for text in texts):
        raise DataError(
            f"{place(0)}: the history {texts[0]!r} may have been turned into a decimal number. "
            "Store the column as text."
        )
    return np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(texts), -1)


def _why_no_history(text: str) -> str:
    if not text:
        return "the capture history is empty"
    if re.fullmatch(r"[\d.,]+[eE]\+?\d+", text):
        return (
            f"the history is {text!r}: a spreadsheet has turned it into a number and lost its "
            "digits. Go back to the original, and store the column as text"
        )
    symbol = next(character for character in text if character not in "01.")
    hint = " Mark a loss on capture with 1 in a column named lost." if symbol == "2" else ""
    return (
        f"the history {text[:60]!r} has {symbol!r}.{hint} A history holds 1 (caught), 0 (not "
        "caught) and . (no survey); several states are not supported"
    )


def _unequal_lengths(
    texts: Sequence[str], lengths: Counter[int], place: Callable[[int], str]
) -> DataError:
    zeros_lost = all(text[0] == "1" or text == "0" for text in texts)
    usual = max(lengths) if zeros_lost else lengths.most_common(1)[0][0]
    row = next(row for row, text in enumerate(texts) if len(text) != usual)
    message = (
        f"{place(row)}: the history {texts[row][:60]!r} has a length of {len(texts[row])}, but "
        f"others have {usual}."
    )
    if zeros_lost:
        message += (
            " No history starts with 0, so leading zeros were probably removed when the column "
            "was read as numbers. Store it as text (in pandas, dtype={'ch': str})."
        )
    return DataError(message)


def signed_frequencies(table: Columns) -> NDArray[np.int64]:
    def signed(text: str) -> int:
        if not text:
            raise DataError("freq is empty. Write 1 for a single animal")
        value = cells.count(text, "freq", table.delimiter)
        return whole_number(abs(value), "freq") * (-1 if value < 0 else 1)

    freq = np.ones(len(table.places), np.int64)
    if "freq" in table.names:
        freq = np.array(table.parsed("freq", signed))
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
        covariates[name] = table.covariate(name, parts)
    return covariates


def to_histories(
    records: Records, occasion_covariates: Mapping[str, Covariate], **settings: Any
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
    try:
        return Histories(
            captures=captures[kept],
            freq=np.abs(records.freq[kept]),
            lost=records.freq[kept] < 0,
            surveyed=surveyed,
            origins=[records.origins[row] for row in kept.tolist()],
            covariates=covariates | dict(occasion_covariates),
            labels=records.labels,
            name=records.name,
            notes=tuple(f"{records.name}: {note}" for note in records.notes),
            **settings,
        )
    except DataError as cause:
        raise DataError(f"{records.name}: {cause}.") from None


def _surveyed(
    records: Records, captures: NDArray[np.bool_], kept: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    dots = (records.symbols == ord(".")) & kept[:, None]
    has_captures: NDArray[np.bool_] = np.asarray(captures[kept].any(axis=0))
    at_risk = np.logical_or.accumulate(captures, axis=1)
    gone = (records.freq < 0)[:, None] & ~np.logical_or.accumulate(captures[:, ::-1], 1)[:, ::-1]
    if (clash := dots & has_captures & at_risk & ~gone).any():
        row, occasion = np.argwhere(clash)[0]
        other = records.origins[int((captures[:, occasion] & kept).argmax())]
        raise records.error(
            row,
            f"occasion {occasion + 1} has a dot, which means that nobody surveyed then, but "
            f"{other} has a capture on it. Analyse separately the animals with different surveys",
        )
    if (dots & has_captures).any():
        records.notes.append("dots before a first capture or after a loss are read as 0.")
    return has_captures | ~np.asarray(dots.any(axis=0))
