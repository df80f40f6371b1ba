"""Live encounter histories in a MARK file."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_resight.capture.reading.history_tables import Records, covariates_of, history_symbols
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, listed
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.mark_files import MarkFile
from bayes_resight.tables.sources import UnknownLayoutError
from bayes_resight.tables.table import Columns

EXPORT_VERSION = 1
EXPORT_TAG = "bayes-resight export"


def from_mark_file(
    file: MarkFile,
    *,
    groups: Sequence[str] | None,
    covariates: Sequence[str] | None,
    primaries: Sequence[int],
    pad_zeros: int | None,
    live: bool,
) -> Records:
    if file.blocks or any(
        text.strip("0123456789.+-*") == "" and set(text) & set("+-*") for text in file.column(0)
    ):
        raise UnknownLayoutError(
            f"{file.name}: this is a mark-resight file. Use the resight command."
        )
    saved = _saved_description(file) if not (groups or covariates) else None
    histories = Columns(
        file.name, " ", file.lines, {"ch": file.column(0)}, {"ch": "ch"}, file.notes
    )
    symbols = history_symbols(histories, pad_zeros, live or saved is not None)
    try:
        if saved is not None:
            return _exported(file, symbols, saved)
    except DataError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise DataError(
            f"{file.name}: the comment that describes this export does not match it. Name the "
            "columns with --groups and --covariates."
        ) from None
    labels, names = file.name_columns(groups, covariates)
    records, rows, group = _by_group(file, symbols, len(labels))
    texts = {plain_name(name): file.column(1 + len(labels) + k) for k, name in enumerate(names)}
    table = Columns(file.name, " ", file.lines, texts, dict(zip(texts, names, strict=True)))
    for name, covariate in covariates_of(table, table.names, symbols.shape[1], primaries).items():
        records.covariates[name] = covariate.take(rows)
    if groups or len(labels) > 1:
        records.covariates["group"] = Covariate.factor([labels[k] for k in group], (len(rows), 1))
    records.reading[-1] = records.reading[-1][:-1] + (
        f", with {counted(len(labels), 'frequency column')}"
        + f" ({listed(labels)})" * (len(labels) > 1)
        + f" and the {'covariates' if len(names) > 1 else 'covariate'} {listed(names)}"
        * bool(names)
        + "."
    )
    if not live and re.search(r"known.?fate|recover(y|ies)", " ".join(file.comments[:20]), re.I):
        records.notes.append(
            "a comment mentions known fates or recoveries, but the file is read as live recaptures."
        )
    return records


def _by_group(file: MarkFile, symbols: Any, groups: int) -> tuple[Records, Any, Any]:
    """A row for each record and group that has animals, with its record and its group."""
    freq = np.column_stack([file.frequencies(group) for group in range(groups)])
    present = freq != 0
    present[~present.any(axis=1), 0] = True  # To be set aside with a note.
    rows, group = np.nonzero(present)
    origins = [f"row {file.lines[row]}" for row in rows.tolist()]
    reading = [f"The file is read as MARK input: live recaptures on {symbols.shape[1]} occasions."]
    return (
        Records(
            file.name, symbols[rows], freq[rows, group], origins, notes=file.notes, reading=reading
        ),
        rows,
        group,
    )


def _saved_description(file: MarkFile) -> Any:
    for comment in file.comments[:3]:
        if match := re.fullmatch(rf"/\* {EXPORT_TAG} (\d{{1,6}})\s(.*)\*/", comment, re.S):
            if int(match[1]) > EXPORT_VERSION:
                raise DataError(f"{file.name}: a later version of bayes-resight wrote this file.")
            try:
                return json.loads(match[2])
            except (ValueError, RecursionError):
                return {}
    return None


def _exported(file: MarkFile, symbols: Any, saved: dict[str, Any]) -> Records:
    """What `write_histories` recorded in its comment, since MARK's format has no place for it."""
    groups = saved["groups"]
    records, rows, group = _by_group(file, symbols, len(groups))
    for name in groups[0]:
        records.covariates[name] = Covariate.factor(
            [groups[k][name] for k in group], (len(rows), 1)
        )
    fields = np.array([record[1 + len(groups) :] for record in file.records], float)[rows]
    fields[fields == saved["missing"]] = np.nan
    for name, (width, levels) in saved["covariates"].items():
        records.covariates[name], fields = _covariate(fields[:, :width], levels), fields[:, width:]
    for name, (values, levels) in saved["occasion_covariates"].items():
        records.covariates[name] = _covariate(np.array([values], float), levels)
    if fields.size:
        raise ValueError
    records.labels, records.intervals = tuple(saved["labels"]), tuple(saved["intervals"])
    records.periods, records.is_robust = dict(saved["primaries"]), bool(saved["primaries"])
    return records


def _covariate(values: Any, levels: list[str] | None) -> Covariate:
    if (
        not values.size
        or np.isinf(values).any()
        or (levels and not np.isin(values[values == values], range(len(levels))).all())
    ):
        raise ValueError
    return Covariate(values, None if levels is None else tuple(levels))
