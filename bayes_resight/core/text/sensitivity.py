"""Tables of N under other assumptions. Each row's `model` names its variant."""

from collections.abc import Sequence

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.text.document import Table
from bayes_resight.core.text.estimates import estimates_table, method_and_model
from bayes_resight.core.text.layout import number

_MOST_PERIODS = 8


def in_full(rows: Sequence[Estimate]) -> Table:
    """Every estimate with its interval."""
    return estimates_table(rows, caption="N under other assumptions")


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
