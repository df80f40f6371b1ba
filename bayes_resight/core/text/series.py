"""Tables of results that run over time, and of the models behind them."""

from collections.abc import Iterable, Sequence

from bayes_resight.core.checks import Check
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import (
    WIDTH,
    estimates_grid,
    grid,
    limits,
    number,
    paragraph,
    percent,
)
from bayes_resight.core.wording import counted

_MOST_ROWS = 60
_MOST_COLUMNS = 12
_MOST_COEFFICIENTS = 16


def abundance_text(results: Sequence[ResultRecord]) -> str:
    """N in each period, with a column for each result."""
    columns = [{row.period: row for row in result.rows("N")} for result in results]
    periods = in_order(results, (period for column in columns for period in column))
    if not periods:
        return "No method gives an abundance."
    caught = _caught(results[0])
    methods = [result.method for result in results]
    names = [
        name if methods.count(name) == 1 else f"{name} ({place + 1})"
        for place, name in enumerate(methods)
    ]
    tables = []
    for start in range(0, len(results), 3):
        rows = [
            [
                period,
                caught.get(period, ""),
                *(_with_limits(c.get(period)) for c in columns[start : start + 3]),
            ]
            for period in periods
        ]
        lines = [["period", "caught", *names[start : start + 3]], *rows]
        headings, *rows = lines if caught else [[line[0], *line[2:]] for line in lines]
        tables.append(grid(headings, rows))
    models = [f"{name}: {r.model}" for name, r in zip(names, results, strict=True) if r.model]
    heading = f"Abundance (N), with {percent(results[0].level)} intervals"
    return "\n".join(
        [heading, "\n\n".join(tables), *(paragraph(text, rest="  ") for text in models)]
    )


def result_text(result: ResultRecord) -> str:
    """All of one result: what changes with time side by side, then the rest with intervals."""
    parts = []
    shown = [row for row in result.estimates if row.parameter not in ("change", "decline")]
    if timed := [row for row in shown if row.period is not None]:
        parts.append(_over_time(result, timed))
    fixed = [row for row in result.estimates if row.period is None]
    shown = fixed
    if sum(":" in row.parameter for row in fixed) > _MOST_COEFFICIENTS:
        shown = [row for row in fixed if "time[" not in row.parameter]
    if shown := shown[:_MOST_ROWS]:
        labels = [row.parameter + f" ({row.group})" * bool(row.group) for row in shown]
        parts.append(estimates_grid(shown, labels, "quantity", kinds=False))
    notes = []
    if any(":" in row.parameter for row in shown):
        notes.append("Names with a colon are coefficients on the logit scale.")
    if len(shown) < len(fixed):
        notes.append(f"--format csv has {len(fixed) - len(shown):,} more rows.")
    for parameter, means in result.traits.held_at.items():
        at = " and ".join(f"{name} = {mean:.4g}" for name, mean in means.items())
        notes.append(f"{parameter} is given at the mean, {at}.")
    if fit := result.maximum:
        criteria = ", ".join(
            f"{name} {value:,.2f}"
            for name in ("AIC", "AICc", "QAICc")[: 2 + fit.inflated]
            if (value := fit.criteria()[name.lower()]) is not None
        )
        parameters = counted(fit.n_parameters, "parameter")
        notes.append(f"-2 log L {fit.neg2loglik:,.2f}, {parameters}, {criteria}.")
        notes += [f"Variances are inflated by c-hat = {fit.c_hat:.2f}."] if fit.inflated else []
    body = "\n\n".join(parts) or "No estimate."
    return "\n".join(filter(None, [paragraph(result.title), body, paragraph(" ".join(notes))]))


def _over_time(result: ResultRecord, rows: Sequence[Estimate]) -> str:
    """A column for each parameter and group, in as many tables as the page's width needs."""
    columns: dict[str, dict[str | None, Estimate]] = {}
    for row in sorted(rows, key=lambda row: row.parameter == "p"):
        columns.setdefault(f"{row.parameter} {row.group or '(SE)'}", {})[row.period] = row
    names, tables = list(columns)[:_MOST_COLUMNS], []
    for start in range(0, len(names), 4):
        shown = names[start : start + 4]
        periods = in_order([result], (period for name in shown for period in columns[name]))
        lines = [
            [period, *(_with_se(columns[name].get(period)) for name in shown)] for period in periods
        ]
        tables.append(grid(["period", *shown], lines))
    if len(names) < len(columns):
        tables.append(f"--format csv has {len(columns) - len(names):,} more columns like these.")
    return "\n\n".join(tables)


def sensitivity_text(rows: Sequence[Estimate]) -> str:
    """The estimates of N under other assumptions, period by period."""
    periods = list(dict.fromkeys(row.period or "" for row in rows))[-8:]
    cells = {(row.model or "", row.period): number(row.estimate) for row in rows}
    variants = dict.fromkeys(variant for variant, _ in cells)
    return grid(
        ["variant", *periods], ([v, *(cells[v, period] for period in periods)] for v in variants)
    )


def m_array_text(check: Check) -> str:
    """The m-array, if it fits the page."""
    occasions = list(check.table[0]["next_caught"])
    headings = ["released on", "number", *occasions, "never"]
    lines = [
        [
            row["occasion"],
            *(
                str(value)
                for value in (
                    row["released"],
                    *(row["next_caught"].get(label, "") for label in occasions),
                    row["never"],
                )
            ),
        ]
        for row in check.table
    ]
    if sum(max(map(len, column)) + 2 for column in zip(headings, *lines, strict=True)) > WIDTH:
        return "The m-array is too wide to print. It is among the checks in --format json."
    return f"The m-array: when released animals were next caught\n{grid(headings, lines)}"


def in_order(results: Sequence[ResultRecord], periods: Iterable[str | None]) -> list[str]:
    wanted = dict.fromkeys(period for period in periods if period is not None)
    timelines = [result.data.timeline for result in results]
    known = [label for each in timelines if each for label in each.labels if label in wanted]
    return list(dict.fromkeys([*known, *wanted]))


def _caught(result: ResultRecord) -> dict[str, str]:
    counts = result.data.timeline
    if counts is None or counts.caught is None:
        return {}
    return {label: f"{n:,}" for label, n in zip(counts.labels, counts.caught, strict=True)}


def _with_limits(row: Estimate | None) -> str:
    if row is None:
        return "-"
    return f"{'none' if row.estimate is None else number(row.estimate)} ({limits(row)})".replace(
        " to ", "-"
    )


def _with_se(row: Estimate | None) -> str:
    if row is None or row.estimate is None:
        return "-"
    return f"{number(row.estimate, row.parameter)} ({number(row.se, row.parameter)})"
