"""Histories as files for Program MARK and RMark, which read back the same."""

import csv
import io
import json
import os
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.reading.mark_histories import EXPORT_TAG, EXPORT_VERSION
from bayes_resight.capture.reading.occasion_tables import INTERVAL, LABEL, PRIMARY
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.files import inert
from bayes_resight.core.wording import listed
from bayes_resight.tables.column_names import OF_HISTORIES, Header
from bayes_resight.tables.covariates import Covariate, number_label

_MOST_GROUPS = 100


def write_histories(
    data: Histories, path: str | PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write a MARK .inp file or an RMark-style .csv, by the path's ending. Returns the files.

    A CSV gets a second file, NAME-occasions.csv, if the occasions have labels, spacing or
    covariates. Give that as `occasion_covariates` to read the study back.
    """
    require(needs.histories, data, "export")
    target = Path(path)
    if unsound := [name for name, values in data.covariates.items() if values.conflict]:
        warn([f"{listed(unsound)} is left out, as some animals have more than one value of it."])
    covariates = {name: values for name, values in data.covariates.items() if not values.conflict}
    if target.suffix.lower() == ".inp":
        texts = {target: _mark_text(data, covariates)}
    elif target.suffix.lower() == ".csv":
        texts = {target: _rmark_text(data, covariates)}
        if occasions := _occasions_text(data, covariates):
            texts[target.with_name(f"{target.stem}-occasions.csv")] = occasions
    else:
        raise DataError(f"{target}: the name must end in .inp or .csv.")
    for file in texts:
        if file.exists() and not overwrite:
            raise DataError(f"{file}: it exists already. Choose another name, or give --overwrite.")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial-") as staging:
            for file, text in texts.items():
                Path(staging, file.name).write_text(text, encoding="utf-8")
            for file in texts:
                Path(staging, file.name).replace(file)
    except OSError as cause:
        raise DataError(f"{target}: cannot be written ({os.strerror(cause.errno or 0)}).") from None
    return list(texts)


def _of_occasions(covariate: Covariate) -> bool:
    return covariate.by_occasion and not covariate.by_animal


def _histories_and_signed_freq(data: Histories) -> tuple[list[str], list[int]]:
    symbols = np.where(data.surveyed, data.captures + np.uint8(ord("0")), np.uint8(ord(".")))
    return [row.tobytes().decode() for row in symbols], np.where(
        data.lost, -data.freq, data.freq
    ).tolist()


def _columns(data: Histories, covariate: Covariate) -> Any:
    return np.broadcast_to(covariate.values, (len(data.freq), covariate.values.shape[1]))


def _mark_text(data: Histories, covariates: dict[str, Covariate]) -> str:
    """Lifelong factors become groups. MARK has no missing value, so a number stands for one."""
    factors: dict[str, list[str]] = {}
    for name, covariate in covariates.items():
        if covariate.levels and not covariate.by_occasion:
            labels = list(map(covariate.label, _columns(data, covariate)[:, 0]))
            if len(set(zip(labels, *factors.values(), strict=True))) <= _MOST_GROUPS:
                factors[name] = labels
    of_rows = list(zip(*factors.values(), strict=True)) or [()] * len(data.freq)
    groups = sorted(set(of_rows))
    numeric = {
        n: values
        for n, values in covariates.items()
        if n not in factors and not _of_occasions(values)
    }
    fields = np.hstack(
        [np.zeros((len(data.freq), 0)), *(_columns(data, values) for values in numeric.values())]
    )
    missing = min(-999.0, float(np.floor(2 * np.nanmin(fields, initial=0))))
    if np.isnan(fields).any():
        warn([f"MARK has no missing values, so they are written as {number_label(missing)}."])
    description = {
        "groups": [dict(zip(factors, group, strict=True)) for group in groups],
        "covariates": {
            name: [values.values.shape[1], values.levels] for name, values in numeric.items()
        },
        "missing": missing,
        "labels": data.labels,
        "intervals": data.intervals,
        "primaries": dict(zip(data.periods, data.primaries, strict=False)),
        "occasion_covariates": {
            name: [
                [None if np.isnan(value) else value for value in values.values[0]],
                values.levels,
            ]
            for name, values in covariates.items()
            if _of_occasions(values)
        },
    }
    entries = ",\n".join(
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in description.items()
    )
    entries = entries.replace("*", r"\u002a").replace(";", r"\u003b")
    lines = [
        f"/* Live recaptures: occasions={data.occasions}, groups={len(groups)}, individual "
        f"covariates={fields.shape[1]} */",
        f"/* {EXPORT_TAG} {EXPORT_VERSION} {{\n{entries}\n}} */",
    ]
    rows = zip(
        *_histories_and_signed_freq(data), of_rows, np.nan_to_num(fields, nan=missing), strict=True
    )
    for history, freq, own, values in rows:
        counts = (str(freq * (group == own)) for group in groups)
        lines.append(" ".join([history, *counts, *map(number_label, values)]) + ";")
    return "\n".join(lines) + "\n"


def _cells(covariate: Covariate, values: Any) -> list[object]:
    if covariate.levels is None:
        return [
            None
            if np.isnan(value)
            else int(value)
            if value.is_integer() and abs(value) < 1e15
            else value
            for value in values.tolist()
        ]
    return [inert(covariate.label(value)) or None for value in values]


def _csv(columns: dict[str, Any]) -> str:
    page = io.StringIO()
    writer = csv.writer(page, lineterminator="\n", quoting=csv.QUOTE_STRINGS)
    writer.writerows([map(inert, columns), *zip(*columns.values(), strict=True)])
    return page.getvalue()


def _rmark_text(data: Histories, covariates: dict[str, Covariate]) -> str:
    columns: dict[str, Any] = dict(
        zip(("ch", "freq"), _histories_and_signed_freq(data), strict=True)
    )
    for name, covariate in covariates.items():
        for number, values in enumerate(
            () if _of_occasions(covariate) else _columns(data, covariate).T, start=1
        ):
            columns[name + str(number) * covariate.by_occasion] = _cells(covariate, values)
    warn(
        f"The covariate {theirs} would be read back as {ours}. Give --columns {ours}=none then."
        for ours, theirs in Header.of(list(columns), OF_HISTORIES, {}).renamed.items()
        if ours in ("id", "lost")
    )
    return _csv(columns)


def _occasions_text(data: Histories, covariates: dict[str, Covariate]) -> str | None:
    numbers = list(range(1, data.occasions + 1))
    columns: dict[str, Any] = {"occasion": numbers}
    if data.labels != tuple(map(str, numbers)):
        columns[LABEL] = list(map(inert, data.labels))
    sizes = data.primaries or [1] * data.occasions
    if data.primaries:
        columns[PRIMARY] = list(map(inert, np.repeat(data.periods, sizes).tolist()))
    if set(data.intervals) != {1.0}:
        after = dict(zip(np.cumsum(sizes).tolist(), data.intervals, strict=False))
        columns[INTERVAL] = [after.get(number) for number in numbers]
    columns |= {
        name: _cells(values, values.values[0])
        for name, values in covariates.items()
        if _of_occasions(values)
    }
    return _csv(columns) if len(columns) > 1 else None
