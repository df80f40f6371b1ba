"""Histories as files for Program MARK and RMark, which read back the same."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import numbered_labels
from bayes_resight.capture.reading.mark_histories import EXPORT_TAG, EXPORT_VERSION
from bayes_resight.capture.reading.occasion_tables import INTERVAL, LABEL, PRIMARY
from bayes_resight.capture.reading.records import CAUGHT, NO_SURVEY, NOT_CAUGHT
from bayes_resight.core.arrays import Floats
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.files import inert, replace_all
from bayes_resight.core.wording import listed
from bayes_resight.tables.cells import int_if_whole
from bayes_resight.tables.column_names import Header
from bayes_resight.tables.covariates import Covariate, number_label
from bayes_resight.tables.vocabulary import OF_HISTORIES

type _Covariates = Mapping[str, Covariate]

_MOST_GROUPS = 100
_USUAL_MISSING_VALUE = -999.0


def write_histories(
    data: Histories, path: str | PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write capture histories for Program MARK or RMark.

    Parameters
    ----------
    data : Histories
        The study to write.
    path : path
        A name that ends in .inp for MARK, or in .csv for RMark.
    overwrite : bool, default False
        Replace files that exist.

    Returns
    -------
    list of Path
        The files written. A CSV gets a second one, NAME-occasions.csv, if the occasions have
        labels, spacing or covariates. Give that as `occasion_covariates` to read the study back.

    Notes
    -----
    In a MARK file, factors that do not change become groups and other factors become codes. MARK
    has no missing value, so a number stands for one. A comment in the file records all this for
    `read_histories`.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> (file,) = br.write_histories(mice, "mice.inp")
    >>> br.read_histories(file) == mice
    True
    """
    require(needs.histories, data, "export")
    target = Path(path)
    if unsound := [name for name, values in data.covariates.items() if values.conflict]:
        warn([f"{listed(unsound)} is left out, as some animals have more than one value of it."])
    of_animals, of_occasions = {}, {}
    for name, covariate in data.covariates.items():
        if covariate.conflict:
            continue
        if covariate.by_occasion and not covariate.by_animal:
            of_occasions[name] = covariate
        else:
            of_animals[name] = covariate

    if target.suffix.lower() == ".inp":
        texts = {target: _mark_text(data, of_animals, of_occasions)}
    elif target.suffix.lower() == ".csv":
        texts = {target: _rmark_text(data, of_animals)}
        if occasions := _occasions_text(data, of_occasions):
            texts[target.with_name(f"{target.stem}-occasions.csv")] = occasions
    else:
        raise DataError(f"{target}: the name must end in .inp or .csv.")
    for file in texts:
        if file.exists() and not overwrite:
            raise DataError(f"{file}: it exists already. Choose another name, or give --overwrite.")

    def fill(staging: Path) -> None:
        for file, text in texts.items():
            (staging / file.name).write_text(text, encoding="utf-8")

    replace_all(target.parent, fill)
    return list(texts)


def _history_strings(data: Histories) -> list[str]:
    symbols = np.where(data.captures, CAUGHT, NOT_CAUGHT)
    symbols[:, ~data.surveyed] = NO_SURVEY
    return [row.tobytes().decode() for row in symbols]


def _signed_frequencies(data: Histories) -> list[int]:
    signed: list[int] = np.where(data.lost, -data.freq, data.freq).tolist()
    return signed


def _of_each_history(data: Histories, covariate: Covariate) -> Floats:
    """The values with a row for each history, even where one value holds for all."""
    return np.broadcast_to(covariate.values, (len(data.freq), covariate.values.shape[1]))


def _mark_text(data: Histories, of_animals: _Covariates, of_occasions: _Covariates) -> str:
    factors, group_of_rows = _grouping(data, of_animals)
    groups = sorted(set(group_of_rows))
    numeric = {name: values for name, values in of_animals.items() if name not in factors}
    no_columns = np.zeros((len(data.freq), 0))
    fields = np.hstack([no_columns, *(_of_each_history(data, each) for each in numeric.values())])
    below_every_value = float(np.floor(2 * np.nanmin(fields, initial=0)))
    missing = min(_USUAL_MISSING_VALUE, below_every_value)
    if np.isnan(fields).any():
        warn([f"MARK has no missing values, so they are written as {number_label(missing)}."])
    description = {
        "groups": [dict(zip(factors, group, strict=True)) for group in groups],
        "covariates": {name: [each.values.shape[1], each.levels] for name, each in numeric.items()},
        "missing": missing,
        "labels": data.labels,
        "intervals": data.intervals,
        "primaries": dict(zip(data.periods, data.primaries, strict=False)),
        "occasion_covariates": {
            name: [[None if np.isnan(value) else value for value in each.values[0]], each.levels]
            for name, each in of_occasions.items()
        },
    }
    lines = [
        f"/* Live recaptures: occasions={data.occasions}, groups={len(groups)}, individual "
        f"covariates={fields.shape[1]} */",
        _comment(description),
    ]
    for history, freq, own_group, values in zip(
        _history_strings(data),
        _signed_frequencies(data),
        group_of_rows,
        np.nan_to_num(fields, nan=missing),
        strict=True,
    ):
        frequencies = [str(freq) if group == own_group else "0" for group in groups]
        lines.append(" ".join([history, *frequencies, *map(number_label, values)]) + ";")
    return "\n".join(lines) + "\n"


def _grouping(data: Histories, covariates: _Covariates) -> tuple[list[str], list[tuple[str, ...]]]:
    """The lifelong factors that become MARK's groups, and each history's levels of them."""
    factors: list[str] = []
    group_of_rows: list[tuple[str, ...]] = [()] * len(data.freq)
    for name, covariate in covariates.items():
        if not covariate.levels or covariate.by_occasion:
            continue
        levels = map(covariate.label, _of_each_history(data, covariate)[:, 0])
        finer = [(*group, level) for group, level in zip(group_of_rows, levels, strict=True)]
        if len(set(finer)) <= _MOST_GROUPS:
            factors.append(name)
            group_of_rows = finer
    return factors, group_of_rows


def _comment(description: Mapping[str, object]) -> str:
    entries = ",\n".join(
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in description.items()
    )
    # In a label, these would end the comment or a record.
    entries = entries.replace("*", r"\u002a").replace(";", r"\u003b")
    return f"/* {EXPORT_TAG} {EXPORT_VERSION} {{\n{entries}\n}} */"


def _rmark_text(data: Histories, of_animals: _Covariates) -> str:
    columns: dict[str, Sequence[object]] = {
        "ch": _history_strings(data),
        "freq": _signed_frequencies(data),
    }
    for name, covariate in of_animals.items():
        for number, values in enumerate(_of_each_history(data, covariate).T, start=1):
            heading = f"{name}{number}" if covariate.by_occasion else name
            columns[heading] = _cells(covariate, values)
    warn(
        f"The covariate {theirs} would be read back as {ours}. Give --columns {ours}=none then."
        for ours, theirs in Header.of(list(columns), OF_HISTORIES, {}).renamed.items()
        if ours in ("id", "lost")
    )
    return _csv(columns)


def _occasions_text(data: Histories, of_occasions: _Covariates) -> str | None:
    """None if there is nothing to say of the occasions but their numbers."""
    numbers = range(1, data.occasions + 1)
    columns: dict[str, Sequence[object]] = {"occasion": numbers}
    if data.labels != numbered_labels(data.occasions):
        columns[LABEL] = list(map(inert, data.labels))
    sizes = data.primaries or [1] * data.occasions
    if data.primaries:
        columns[PRIMARY] = list(map(inert, np.repeat(data.periods, sizes).tolist()))
    if set(data.intervals) != {1.0}:
        last_occasions = np.cumsum(sizes[:-1]).tolist()
        interval_after = dict(zip(last_occasions, data.intervals, strict=True))
        columns[INTERVAL] = [interval_after.get(number) for number in numbers]
    for name, covariate in of_occasions.items():
        columns[name] = _cells(covariate, covariate.values[0])
    return _csv(columns) if len(columns) > 1 else None


def _cells(covariate: Covariate, values: Floats) -> list[object]:
    """None makes an empty cell without quotes."""
    if covariate.levels is None:
        return [None if np.isnan(value) else int_if_whole(value) for value in values.tolist()]
    return [inert(covariate.label(value)) or None for value in values]


def _csv(columns: Mapping[str, Sequence[object]]) -> str:
    page = io.StringIO()
    writer = csv.writer(page, lineterminator="\n", quoting=csv.QUOTE_STRINGS)
    writer.writerow(map(inert, columns))
    writer.writerows(zip(*columns.values(), strict=True))
    return page.getvalue()
