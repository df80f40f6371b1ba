"""Capture histories and their summary tables, from a file or DataFrame."""

from collections.abc import Iterable, Mapping

from bayes_resight.errors import DataError, warn
from bayes_resight.observations import count_tables, history_tables
from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.occasion_counts import OccasionCounts
from bayes_resight.observations.tables import Source, read_table

_HISTORIES, _SUMMARY = ("ch",), ("n", "m")


def read_histories(
    source: Source,
    *,
    intervals: Iterable[float] | None = None,
    occasion_covariates: Source | None = None,
    primaries: Iterable[int] | None = None,
) -> Histories | OccasionCounts:
    """Read capture histories, or a summary table with a row for each occasion.

    `intervals` are the times between occasions, in the unit that survival should have.
    `occasion_covariates` is a table with a row for each occasion. `primaries` makes a robust
    design: it is the number of occasions in each primary period.
    """
    data = _read(
        source, intervals, occasion_covariates, () if primaries is None else tuple(primaries)
    )
    warn(data.notes)
    return data


def _read(
    source: Source,
    intervals: Iterable[float] | None,
    occasion_covariates: Source | None,
    primaries: tuple[int, ...],
) -> Histories | OccasionCounts:
    opened = read_table(source, [_HISTORIES, _SUMMARY])
    table = opened.by_column()
    lengths = () if intervals is None else tuple(intervals)
    if opened.layout == _SUMMARY:
        labels = count_tables.occasion_labels(table)
        extra = _by_occasion(occasion_covariates, labels, map(table.spelling, table.names))
        return count_tables.to_counts(table, extra, intervals=lengths)
    records = history_tables.from_ch_table(table, primaries)
    labels = tuple(str(number + 1) for number in range(records.symbols.shape[1]))
    extra = _by_occasion(occasion_covariates, labels, records.covariates, primaries)
    return history_tables.to_histories(records, extra, intervals=lengths, primaries=primaries)


def _by_occasion(
    source: Source | None,
    labels: tuple[str, ...],
    taken: Iterable[str],
    primaries: tuple[int, ...] = (),
) -> Mapping[str, Covariate]:
    if source is None:
        return {}
    covariates = count_tables.read_occasion_covariates(source, labels, primaries)
    if twice := covariates.keys() & set(taken):
        raise DataError(
            f"Both the data and the occasion covariates have a column {min(twice)!r}. Rename one."
        )
    return covariates
