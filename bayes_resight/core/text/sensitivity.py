"""Tables of N under other assumptions. Each row's `model` names its variant."""

from collections.abc import Sequence

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.text.document import Split, Table
from bayes_resight.core.text.estimates import estimates_table, method_and_model
from bayes_resight.core.text.layout import number, with_limits

_MOST_PERIODS = 8
_VARIANTS_PER_TABLE = 4


def in_full(rows: Sequence[Estimate]) -> Table:
    """Every estimate with its interval. Over time, each variant is a column."""
    caption = "N under other assumptions"
    if not rows or any(row.period is None for row in rows):
        return estimates_table(rows, caption=caption)
    has_one_method = len({row.method for row in rows}) == 1
    columns: dict[str, dict[str | None, Estimate]] = {}
    for row in rows:
        name = (row.model or "") if has_one_method else method_and_model(row)
        columns.setdefault(name, {})[row.period] = row
    lines = [
        [period or "", *(with_limits(column.get(period)) for column in columns.values())]
        for period in dict.fromkeys(row.period for row in rows)
    ]
    return Table(
        ["period", *columns],
        lines,
        caption=f"{caption}, by {rows[0].method}" if has_one_method else caption,
        split=Split(label_columns=1, columns_per_part=_VARIANTS_PER_TABLE),
    )


def in_brief(rows: Sequence[Estimate]) -> Table:
    """A line for each variant."""
    if rows and rows[0].period is not None:
        return _in_the_latest_periods(rows)
    return estimates_table(
        rows,
        caption="Sensitivity of N",
        labels={"variant": [method_and_model(row) for row in rows]},
        with_interval_kinds=len({row.interval for row in rows}) > 1,
    )


def _in_the_latest_periods(rows: Sequence[Estimate]) -> Table:
    periods = list(dict.fromkeys(row.period or "" for row in rows))[-_MOST_PERIODS:]
    variants = dict.fromkeys(row.model or "" for row in rows)
    estimates = {(row.model or "", row.period): row.estimate for row in rows}
    lines = [
        [variant, *(number(estimates[variant, period]) for period in periods)]
        for variant in variants
    ]
    return Table(["variant", *periods], lines, caption=f"Sensitivity of N in {rows[0].method}")
