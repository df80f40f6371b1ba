"""Which rows of the recommended result are the answer."""

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.core.wording import counted
from bayes_resight.resight.data.periods import SightingPeriods

_LONGEST_CODE = 2


def bounded(result: Result, parameter: str = "N") -> list[Estimate]:
    """The rows that have an estimate and both limits."""
    rows = result.rows(parameter)
    return [row for row in rows if None not in (row.estimate, row.lower, row.upper)]


def headline(best: Result) -> Estimate | None:
    """The latest total over sites, or the latest N. Periods that have no order have neither."""
    if totals := bounded(best, "N_total"):
        return totals[-1]
    if isinstance(best.data, SightingPeriods) and not best.data.in_time:
        return None
    return bounded(best)[-1]


def extremes(best: Result) -> tuple[Estimate, Estimate]:
    """The least and the greatest N, which stand in for a headline."""
    rows = sorted(bounded(best), key=lambda row: row.estimate or 0)
    return rows[0], rows[-1]


def where_and_when(row: Estimate, result: Result) -> str:
    """' in period 7', ' in 2024', ' at the 3 sites together in season 2024', or nothing."""
    timeline = result.data.timeline
    sites = timeline.sites if timeline else None
    if sites and row.parameter == "N_total":
        when = "" if row.period is None else f" in season {row.period}"
        return f" at the {counted(len(sites.names), 'site')} together{when}"
    if row.period is None:
        return ""
    return f" at {row.period}" if sites else f" in {period_called(row.period)}"


def period_called(label: str) -> str:
    """'period 7' and 'period B', but '2024' and 'August', which say what they are."""
    return f"period {label}" if len(label) <= _LONGEST_CODE else label
