"""Sites that were surveyed in several seasons: a line for each, and a panel for each result."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib import markers, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.arrays import Floats
from bayes_resight.core.data import Timeline
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots import style
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.sites import Sites

_TOTAL = "N_total"
# With one more colour than there are markers, many sites pass before a pair repeats.
_COLOURS = (*style.POSTERIOR_COLOURS[:2], *style.CLASSICAL_COLOURS, "#56B4E9", "0.55")
_SPREAD = 0.25  # The share of the shortest interval over which a season's points stand apart.


def sites_over_time(
    timeline: Timeline,
    results: Sequence[ResultRecord],
    parameter: str,
    recommended: ResultRecord | None,
) -> Figure:
    """N brings the line of its total. A line breaks at a season without an estimate."""
    assert timeline.sites is not None
    shown = style.with_estimates(results, parameter)
    lines = [_lines(result, timeline.sites, parameter) for result in shown]
    reach = style.reach_of(row for each in lines for rows in each.values() for row in rows)
    times = np.array(list(timeline.season_times.values()))

    figure, _ = pyplot.subplots(
        len(shown),
        sharex=True,
        sharey=True,
        figsize=(9, 1.4 + 3 * len(shown)),
        layout="constrained",
    )
    looks = style.looks(shown, recommended)
    for axes, result, own, look in zip(figure.axes, shown, lines, looks, strict=True):
        _panel(axes, times, own, reach)
        weight = "bold" if look.is_recommended else "normal"
        axes.set_title(style.with_trend(look.name, result), loc="left", fontsize=10, weight=weight)
        axes.set_ylabel(style.axis_label_over_time(parameter))
    axes.set_ylim(bottom=None if reach[0] else 0)

    style.label_times(axes, times, list(timeline.season_times))
    axes.set_xlabel("Season")
    figure.suptitle(style.title_of(results[0]), x=0.01, horizontalalignment="left")
    handles = {line.get_label(): line for each in figure.axes for line in each.lines}
    named = [line for label, line in handles.items() if not str(label).startswith("_")]
    figure.legend(handles=named, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _lines(result: ResultRecord, sites: Sites, parameter: str) -> dict[str, list[Estimate]]:
    """Each site's row in each season, and then the total's. A row of no period holds in all."""
    lines = {}
    if parameter != _TOTAL:
        rows = {row.period: row for row in result.rows(parameter)}
        missing = rows.get(None, Estimate())
        for site in sites.names:
            labels = [sites.periods.get((site, season)) for season in sites.seasons]
            lines[site] = [rows.get(label, missing) for label in labels]
    if parameter in ("N", _TOTAL) and (totals := {row.period: row for row in result.rows(_TOTAL)}):
        lines[_TOTAL] = [totals.get(season, Estimate()) for season in sites.seasons]
    return lines


def _panel(
    axes: Axes, times: Floats, lines: Mapping[str, Sequence[Estimate]], reach: tuple[float, float]
) -> None:
    bottom, top = reach
    gap = _SPREAD * np.diff(times).min() / len(lines)
    looks = zip(cycle(_COLOURS), cycle(style.MARKERS))
    for place, (name, rows) in enumerate(lines.items()):
        colour, marker = ("black", "o") if name == _TOTAL else next(looks)
        at = times + gap * (place - (len(lines) - 1) / 2)
        lower, estimate, upper = style.interval_values(rows)
        axes.vlines(at, np.maximum(lower, bottom), np.fmin(upper, top), colour, linewidth=1.2)
        axes.plot(
            at, estimate, marker=marker, markersize=4.5, color=colour, label=style.plain(name)
        )
        cut = at[style.runs_past(top, lower, upper)]
        axes.plot(cut, np.full(cut.size, top), marker=markers.CARETUPBASE, ls="", color=colour)
    axes.set_yscale("log" if bottom else "linear")
    style.write_numbers_in_full(axes.yaxis)
    style.open_frame(axes)
