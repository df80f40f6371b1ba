"""Tables with a row for each period."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import batched

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.document import Block, Paragraph, Passage, Split, Table, footnotes
from bayes_resight.core.text.layout import comma_separated, percent, with_limits, with_se
from bayes_resight.core.text.names import RECOMMENDED_KEY, starred
from bayes_resight.core.text.quantities import quantity_named

type ByPeriod = Mapping[str | None, Estimate]

# As many as fit the width of plain text.
RESULTS_PER_TABLE = 3
_QUANTITIES_PER_TABLE = 4
_MOST_QUANTITIES = 12
_MOST_PERIODS_IN_BRIEF = 15


def abundance_by_period(
    results: Sequence[ResultRecord],
    *,
    recommended: ResultRecord | None = None,
    in_brief: bool = False,
) -> Block:
    """N in each period and any totals, with a column for each result, and their models' names.

    `in_brief` leaves out those names, and the earlier periods of a long series.
    """
    columns = [{row.period: row for row in result.rows("N")} for result in results]
    periods = _periods_in_order(results, columns)
    if not periods:
        return Paragraph("No method gives an abundance.")

    caption = f"Abundance (N), with {percent(results[0].level)} intervals"
    timeline = results[0].data.timeline
    if in_brief and timeline and timeline.in_time and len(periods) > _MOST_PERIODS_IN_BRIEF:
        caption += f", in the latest {_MOST_PERIODS_IN_BRIEF} of {len(periods):,} periods"
        periods = periods[-_MOST_PERIODS_IN_BRIEF:]

    for column, result in zip(columns, results, strict=True):
        column.update({label_of_total(row): row for row in result.rows("N_total")})
    totals = _labels_of_totals(results)
    labels = _period_labels(results[0], [*periods, *totals])
    names = _column_names(results)
    chosen = [place for place, result in enumerate(results) if result is recommended]
    headings = [starred(name) if place in chosen else name for place, name in enumerate(names)]
    estimates = [
        [with_limits(column.get(each)) for each in (*periods, *totals)] for column in columns
    ]
    table = Table(
        [*labels, *headings],
        list(zip(*labels.values(), *estimates, strict=True)),
        caption=caption,
        strong_rows=range(len(periods), len(periods) + len(totals)),
        strong_columns=[len(labels) + place for place in chosen],
        split=Split(label_columns=len(labels), columns_per_part=RESULTS_PER_TABLE),
    )
    models = [
        f"{name}: {result.model}"
        for name, result in zip(names, results, strict=True)
        if result.model and not in_brief
    ]
    return Passage([table, footnotes([RECOMMENDED_KEY, *models] if chosen else models)])


def label_of_total(row: Estimate) -> str:
    """'N_total', or with seasons 'N_total, 2019'."""
    return comma_separated(row.parameter, row.period)


def _labels_of_totals(results: Sequence[ResultRecord]) -> list[str]:
    """In the order of the seasons."""
    rows = {row.period: row for result in results for row in result.rows("N_total")}
    timeline = results[0].data.timeline
    seasons = timeline.sites.seasons if timeline and timeline.sites else ()
    return [label_of_total(rows[each]) for each in dict.fromkeys([*seasons, *rows]) if each in rows]


def _period_labels(result: ResultRecord, periods: list[str]) -> dict[str, list[str]]:
    """The column of periods and, in a study of captures, that of the animals caught."""
    timeline = result.data.timeline
    if timeline is None or timeline.caught is None:
        return {_heading(result): periods}
    counts = [f"{count:,}" for count in timeline.caught]
    caught = dict(zip(timeline.labels, counts, strict=True))
    return {"period": periods, "caught": [caught.get(period, "") for period in periods]}


def _heading(result: ResultRecord) -> str:
    return result.data.timeline.heading if result.data.timeline else "period"


def _column_names(results: Sequence[ResultRecord]) -> list[str]:
    """Each result's method, with the column's number if the method has several."""
    methods = [result.method for result in results]
    return [
        method if methods.count(method) == 1 else f"{method} ({number})"
        for number, method in enumerate(methods, start=1)
    ]


def quantities_by_period(result: ResultRecord) -> list[Block]:
    """Estimates and SEs, with a column for each parameter and group, in several tables."""
    columns = _columns_of_quantities(result)
    blocks: list[Block] = []
    for names in batched(list(columns)[:_MOST_QUANTITIES], _QUANTITIES_PER_TABLE):
        shown = [columns[name] for name in names]
        rows = [
            [period, *(with_se(column.get(period)) for column in shown)]
            for period in _periods_in_order([result], shown)
        ]
        blocks.append(Table([_heading(result), *names], rows))
    left_out = len(columns) - _MOST_QUANTITIES
    if left_out > 0:
        blocks.append(Paragraph(f"--format csv has {left_out:,} more columns like these."))
    return blocks


def _columns_of_quantities(result: ResultRecord) -> dict[str, ByPeriod]:
    columns: dict[str, dict[str | None, Estimate]] = {}
    for row in sorted(result.estimates, key=lambda row: quantity_named(row.parameter).comes_last):
        if row.period is not None and not quantity_named(row.parameter).is_shown_apart:
            heading = f"{row.parameter} {row.group or '(SE)'}"
            columns.setdefault(heading, {})[row.period] = row
    return dict(columns)


def _periods_in_order(results: Sequence[ResultRecord], columns: Iterable[ByPeriod]) -> list[str]:
    """The periods that some column has, in the order of the data."""
    periods = dict.fromkeys(period for column in columns for period in column if period is not None)
    in_order = []
    for result in results:
        timeline = result.data.timeline
        if timeline is not None:
            in_order += [label for label in timeline.labels if label in periods]
    return list(dict.fromkeys([*in_order, *periods]))
