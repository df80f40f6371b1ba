"""Estimates over time, Bayesian beside classical."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.alignment import at_one_level
from bayes_resight.core.data import Timeline
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots.style import CLASSICAL, POSTERIOR, plain
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import percent

_AXIS_LABELS = {
    "N": "Abundance, N",
    "phi": "Survival, φ",
    "p": "Capture probability, p",
    "B": "Recruits, B",
    "M": "Marked animals, M",
}
_BETWEEN_PERIODS = ("phi", "B")
_MARKERS = "os^DvP"
_POSTERIOR_COLOURS = POSTERIOR, "#009E73", "#56B4E9"
_CLASSICAL_COLOURS = CLASSICAL, "#CC79A7", "#E69F00"


def over_time(*results: ResultRecord, parameters: Sequence[str] = ("N", "phi")) -> Figure:
    """A panel for each parameter. Survival is for a unit of time, and sits between its periods."""
    results = at_one_level(results)
    data = results[0].data
    counts = data.timeline
    if counts and counts.caught is None:
        return _by_period(counts.labels, results, parameters[0])
    if counts is None or not all(result.runs_over_time for result in results):
        raise UnsuitableDataError("over_time takes results that have an estimate for each period.")
    timelines = [result.data.timeline for result in results]
    if any(each is None or each.labels != counts.labels for each in timelines):
        raise DataError("over_time needs results with the same occasions.")
    shown = [name for name in parameters if any(_series(result, name) for result in results)]
    if not shown:
        raise UnsuitableDataError(
            f"No result has an estimate of {' or '.join(parameters)} to plot."
        )
    times = counts.times
    figure, panels = pyplot.subplots(
        len(shown),
        squeeze=False,
        sharex=True,
        figsize=(9, 1.4 + 3 * len(shown)),
        layout="constrained",
    )
    for axes, parameter in zip(panels[:, 0], shown, strict=True):
        _panel(axes, parameter, results, counts, times)
    step = -(-len(times) * (max(map(len, counts.labels)) + 2) // 100)
    axes.set_xticks(times[::step], [plain(label) for label in counts.labels[::step]])
    axes.set_xlabel("Period")
    title = f"{data.name}: estimates with {percent(results[0].level)} intervals"
    panels[0, 0].set_title(plain(title), loc="left")
    entries = {
        label: handle
        for panel in panels[:, 0]
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    columns = 1 if max(map(len, entries)) > 55 else 2
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    return figure


def _by_period(labels: Sequence[str], results: Sequence[ResultRecord], parameter: str) -> Figure:
    """Sites can differ a hundredfold, so the scale is logarithmic where they do."""
    data = results[0].data
    shown = [result for result in results if any(row.estimate for row in result.rows(parameter))]
    if not shown:
        raise UnsuitableDataError(f"No result has an estimate of {parameter} to plot.")
    height = 1.8 + len(labels) * (0.15 + 0.1 * len(shown))
    figure, axes = pyplot.subplots(figsize=(8, height), layout="constrained")
    colours = {True: cycle(_POSTERIOR_COLOURS), False: cycle(_CLASSICAL_COLOURS)}
    estimates = [row.estimate for each in shown for row in each.rows(parameter) if row.estimate]
    is_wide = max(estimates) > 10 * min(estimates)
    left, right = min(estimates) / 4 * is_wide, 4 * max(estimates)
    for place, result in enumerate(shown):
        rows = [row for row in result.rows(parameter) if row.period]
        at = np.array([labels.index(row.period or "") for row in rows], float)
        at += 0.7 * (place - (len(shown) - 1) / 2) / len(shown)
        lower, estimate, upper = np.array([(r.lower, r.estimate, r.upper) for r in rows], float).T
        colour = next(colours[result.is_bayesian])
        axes.hlines(at, np.maximum(lower, left), np.fmin(upper, right), colour, linewidth=1.5)
        axes.plot(
            estimate,
            at,
            _MARKERS[place % len(_MARKERS)],
            color=colour,
            markersize=4.5,
            label=plain(result.title),
        )
        if (beyond := ~(upper <= right) & ~np.isnan(lower)).any():
            axes.plot(
                np.full(beyond.sum(), right), at[beyond], marker=9, linestyle="", color=colour
            )
    axes.set_xscale("log" if is_wide else "linear")
    axes.set_xlim(left=None if is_wide else 0)
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set_yticks(range(len(labels)), map(plain, labels))
    axes.invert_yaxis()
    axes.set_xlabel(_AXIS_LABELS.get(parameter, plain(parameter)))
    axes.set_title(
        plain(f"{data.name}: estimates with {percent(shown[0].level)} intervals"), loc="left"
    )
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _series(result: ResultRecord, parameter: str) -> dict[str | None, list[Estimate]]:
    """The whole population's rows if there are any, and otherwise those of a few groups."""
    groups = dict.fromkeys(row.group for row in result.estimates if row.parameter == parameter)
    chosen = [None] if None in groups else list(groups)[: len(_MARKERS) - 1]
    return {group: result.rows(parameter, group) for group in chosen}


def _panel(
    axes: Axes, parameter: str, results: Sequence[ResultRecord], counts: Timeline, times: np.ndarray
) -> None:
    assert counts.caught is not None
    posteriors, others = cycle(_POSTERIOR_COLOURS), cycle(_CLASSICAL_COLOURS)
    drawn = []
    for result in results:
        is_plain = result.method == "jolly-seber" and len(results) > 1
        colour = next(posteriors) if result.is_bayesian else "0.45" if is_plain else next(others)
        for place, (group, rows) in enumerate(_series(result, parameter).items()):
            label = plain(result.title + f", {group}" * bool(group))
            marker = _MARKERS[place + bool(group)]
            drawn.append((label, colour, marker, *_points(result, rows, counts, times)))
    estimates = np.concatenate([values[1] for *_, values in drawn])
    uppers = np.concatenate([values[2] for *_, values in drawn])
    # One wild interval would flatten the rest, so it runs off the top as an arrow.
    top = min(np.nanmax([*uppers, *estimates, 0]), 2 * np.nanmax([*estimates, 0]) or np.inf)
    top = 1.05 * (
        min(max(top, 1), 1.5) if parameter in ("phi", "p") else max(top, counts.caught.max())
    )
    gap = 0.5 * min(counts.intervals) / len(drawn)
    for place, (label, colour, marker, at, (lower, estimate, upper)) in enumerate(drawn):
        at = at + gap * (place - (len(drawn) - 1) / 2)
        axes.vlines(at, lower, np.fmin(upper, top), colour, linewidth=1.5)
        axes.plot(at, estimate, marker, color=colour, markersize=4.5, label=label)
        beyond = (~(upper <= top) & ~np.isnan(lower)) | (estimate > top)
        axes.plot(
            at[beyond],
            np.full(beyond.sum(), top),
            marker=10,
            linestyle="",
            color=colour,
            clip_on=False,
            in_layout=False,
        )
    if parameter == "N":
        axes.plot(
            times,
            np.where(counts.caught, counts.caught, np.nan),
            "k_",
            markersize=10,
            label="caught",
        )
        axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if parameter in ("phi", "p"):
        axes.axhline(1, color="0.7", linewidth=0.8, linestyle=":")
    axes.set_ylim(None if parameter == "B" else 0, top)
    axes.set_ylabel(_AXIS_LABELS.get(parameter, plain(parameter)))
    axes.spines[["top", "right"]].set_visible(False)


def _points(
    result: ResultRecord, rows: list[Estimate], counts: Timeline, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each row goes, and its lower limit, estimate and upper limit. A constant repeats."""
    parameter = rows[0].parameter
    values = np.array([(row.lower, row.estimate, row.upper) for row in rows], dtype=float).T
    if rows[0].period is None:
        places = np.arange(len(times) - 1) + (parameter not in _BETWEEN_PERIODS)
        values = np.repeat(values, len(places), axis=1)
    else:
        places = np.array([counts.labels.index(row.period or "") for row in rows])
    if parameter not in _BETWEEN_PERIODS:
        return times[places], values
    ends = times[places + 1]
    if result.traits.survival_spans_interval and counts.caught is not None:
        caught_on = np.flatnonzero(counts.caught)
        ends = times[caught_on[np.searchsorted(caught_on, places, side="right")]]
        values = values ** (1 / (ends - times[places])) if parameter == "phi" else values
    return (times[places] + ends) / 2, values
