"""Live encounter histories in a MARK file."""

import json
import re
from typing import Any, NamedTuple

import numpy as np

from bayes_resight.capture.reading.history_strings import history_symbols, mark_resight_error
from bayes_resight.capture.reading.history_tables import covariates_of
from bayes_resight.capture.reading.options import LIVE, PAD_ZEROS
from bayes_resight.capture.reading.records import Records, Symbols, stated_primaries
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.mark_files import ColumnNames, MarkFile
from bayes_resight.tables.options import COVARIATES, GROUPS

EXPORT_VERSION = 1
EXPORT_TAG = "bayes-resight export"

_EXPORT_COMMENT = re.compile(
    rf"/\* {EXPORT_TAG} (?P<version>\d{{1,6}})\s(?P<json>.*)\*/", re.DOTALL
)
_EXPORT_WITHIN_COMMENTS = 3
_OF_OTHER_DATA = re.compile(r"known.?fate|recover(y|ies)", re.IGNORECASE)
_TITLE_WITHIN_COMMENTS = 20


class _GroupRows(NamedTuple):
    """A row for each record and group that has animals. Both are counted from 0."""

    records: Ints
    groups: Ints
    freq: Ints


def from_mark_file(file: MarkFile, settings: Settings) -> Records:
    if file.blocks:
        raise mark_resight_error(file.name)
    is_named_by_user = settings[GROUPS] or settings[COVARIATES]
    description = None if is_named_by_user else _description_of_export(file)
    symbols = history_symbols(
        file.table({"ch": 0}),
        pad_zeros=settings[PAD_ZEROS],
        live=settings[LIVE] or description is not None,
    )
    if description is None:
        return _from_plain_file(file, symbols, settings)
    try:
        return _from_export(file, symbols, description)
    except DataError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise DataError(
            f"{file.name}: the comment that describes this export does not match it. Name the "
            "columns with --groups and --covariates."
        ) from None


def _from_plain_file(file: MarkFile, symbols: Symbols, settings: Settings) -> Records:
    names = file.name_columns(settings[GROUPS], settings[COVARIATES])
    rows = _group_rows(file, len(names.groups))
    records = _records(file, symbols, rows, columns=f", with {_in_words(names)}")
    after_frequencies = enumerate(names.covariates, start=1 + len(names.groups))
    table = file.table({name: position for position, name in after_frequencies})
    of_records = covariates_of(table, symbols.shape[1], stated_primaries(settings))
    records.covariates = {name: values.take(rows.records) for name, values in of_records.items()}
    if settings[GROUPS] or len(names.groups) > 1:
        records.covariates["group"] = _factor_of_groups(names.groups, rows)
    title = " ".join(file.comments[:_TITLE_WITHIN_COMMENTS])
    if _OF_OTHER_DATA.search(title) and not settings[LIVE]:
        records.notes.append(
            "a comment mentions known fates or recoveries, but the file is read as live recaptures."
        )
    return records


def _in_words(names: ColumnNames) -> str:
    text = counted(len(names.groups), "frequency column")
    if len(names.groups) > 1:
        text += f" ({listed(names.groups)})"
    if names.covariates:
        text += f" and the {named('covariate', names.covariates)}"
    return text


def _group_rows(file: MarkFile, groups: int) -> _GroupRows:
    freq = np.column_stack([file.frequencies(group) for group in range(1, groups + 1)])
    has_row = freq != 0
    has_row[~has_row.any(axis=1), 0] = True  # A record without animals is set aside with a note.
    records, of_rows = np.nonzero(has_row)
    return _GroupRows(records, of_rows, freq[has_row])


def _records(file: MarkFile, symbols: Symbols, rows: _GroupRows, *, columns: str = "") -> Records:
    occasions = symbols.shape[1]
    return Records(
        name=file.name,
        symbols=symbols[rows.records],
        freq=rows.freq,
        origins=[f"row {file.lines[record]}" for record in rows.records.tolist()],
        notes=file.notes,
        reading=[
            f"The file is read as MARK input: live recaptures on {occasions} occasions{columns}."
        ],
    )


def _factor_of_groups(labels: list[str], rows: _GroupRows) -> Covariate:
    return Covariate.factor([labels[group] for group in rows.groups], (len(rows.groups), 1))


def _description_of_export(file: MarkFile) -> Any:
    """What `write_histories` put in a comment, since MARK's format has no place for it."""
    for comment in file.comments[:_EXPORT_WITHIN_COMMENTS]:
        if match := _EXPORT_COMMENT.fullmatch(comment):
            if int(match["version"]) > EXPORT_VERSION:
                raise DataError(f"{file.name}: a later version of bayes-resight wrote this file.")
            try:
                return json.loads(match["json"])
            except (ValueError, RecursionError):
                return {}  # It is then reported as not matching the file.
    return None


def _from_export(file: MarkFile, symbols: Symbols, description: dict[str, Any]) -> Records:
    """A description that was edited or damaged raises one of Python's own errors."""
    groups = description["groups"]
    covariates = len(file.records[0]) - 1 - len(groups)
    file.meanings = ["the frequency of a group"] * len(groups) + ["a covariate"] * covariates
    rows = _group_rows(file, len(groups))
    records = _records(file, symbols, rows)
    for name in groups[0]:
        records.covariates[name] = _factor_of_groups([group[name] for group in groups], rows)
    fields = np.array([record[1 + len(groups) :] for record in file.records], float)[rows.records]
    fields[fields == description["missing"]] = np.nan
    for name, (width, levels) in description["covariates"].items():
        records.covariates[name] = _exported_covariate(fields[:, :width], levels)
        fields = fields[:, width:]
    if fields.size:
        raise ValueError("some columns are not described")
    for name, (values, levels) in description["occasion_covariates"].items():
        records.covariates[name] = _exported_covariate(np.array([values], float), levels)
    records.labels = tuple(description["labels"])
    records.intervals = tuple(description["intervals"])
    records.periods = dict(description["primaries"])
    records.is_robust = bool(records.periods)
    return records


def _exported_covariate(values: Floats, levels: list[str] | None) -> Covariate:
    if values.size == 0 or np.isinf(values).any():
        raise ValueError("a covariate has no finite values")
    if levels and not np.isin(values[~np.isnan(values)], range(len(levels))).all():
        raise ValueError("a factor has a code without a level")
    return Covariate(values, None if levels is None else tuple(levels))
