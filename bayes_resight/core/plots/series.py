"""Estimates over time, Bayesian beside classical."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import markers, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_resight.core.alignment import at_one_level
from bayes_resight.core.arrays import Floats
from bayes_resight.core.data import Timeline
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.plots import style
from bayes_resight.core.plots.periods import by_period
from bayes_resight.core.plots.sites import sites_over_time
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import comma_separated
from bayes_resight.core.text.quantities import NumberKind, quantity_named

_GREY = "0.45"
_WHOLE_MARKER = style.MARKERS[0]
_GROUP_MARKERS = style.MARKERS[1:]
_LONGEST_PAIRED_LABEL = 55  # A legend with a longer one has a single column.
_LONGEST_LINE = 90  # Of a label in the legend.
_HIGHEST_PROBABILITY = 1.5  # A closed formula's estimate of one can be above 1.


class _Series(NamedTuple):
    """The points of one result, for the whole population or one group."""

    look: style.Look
    colour: str
    marker: str
    times: Floats
    values: Floats  # As from `style.interval_values`.


def over_time(
    *results: ResultRecord,
    parameters: Sequence[str] = ("N", "phi"),
    recommended: ResultRecord | None = None,
) -> Figure:
    """Draw the estimates and intervals of each period.

    Parameters
    ----------
    *results : Result
        Results for the same periods: of an open population, a robust design, or several periods
        of sightings. All intervals are drawn at the level of the first.
    parameters : sequence of str, default ("N", "phi")
        A panel for each of these that some result has. Sightings get only the first.
    recommended : Result, optional
        One of the results, which is drawn to stand out.

    Returns
    -------
    matplotlib.figure.Figure
        Time runs to the right. Survival is for a unit of time, and it and the recruits sit between
        their periods. Sites with seasons are a line each. Periods of sightings are rows if they
        have no order, or the parameter is not N. An interval that runs off ends in an arrow.

    Raises
    ------
    UnsuitableDataError
        If a result has a single N, or none has any of the parameters.
    DataError
        If studies of captures have different occasions.

    Examples
    --------
    >>> import bayes_resight as br
    >>> figure = br.plots.over_time(br.classical.jolly_seber(br.datasets.load("alligators")))
    >>> [panel.get_ylabel() for panel in figure.axes]
    ['Abundance, N', 'Survival, φ']
    >>> figure.savefig("over-time.png")
    """
    results = at_one_level(results)
    timeline = results[0].data.timeline
    if timeline is not None and timeline.caught is None:
        if timeline.sites and timeline.sites.have_seasons and timeline.season_times:
            return sites_over_time(timeline, results, parameters[0], recommended)
        are_alike = all(_labels_of(result) == timeline.labels for result in results)
        if timeline.season_times and not timeline.sites and are_alike and parameters[0] == "N":
            return _sightings_over_time(timeline, results, recommended)
        return by_period(timeline.labels, results, parameters[0], recommended)
    if timeline is None or not all(result.runs_over_time for result in results):
        raise UnsuitableDataError("over_time takes results that have an estimate for each period.")
    if any(_labels_of(result) != timeline.labels for result in results):
        raise DataError("over_time needs results with the same occasions.")
    estimated = {row.parameter for result in results for row in result.estimates}
    shown = [parameter for parameter in parameters if parameter in estimated]
    if not shown:
        raise UnsuitableDataError(
            f"No result has an estimate of {' or '.join(parameters)} to plot."
        )
    return _stacked_panels(results, shown, timeline, style.looks(results, recommended))


def _labels_of(result: ResultRecord) -> tuple[str, ...]:
    return result.data.timeline.labels if result.data.timeline else ()


def _sightings_over_time(
    timeline: Timeline, results: Sequence[ResultRecord], recommended: ResultRecord | None
) -> Figure:
    """N as for captures, with the periods in order of time."""
    labels = sorted(timeline.season_times, key=timeline.season_times.__getitem__)
    intervals = np.diff([timeline.season_times[label] for label in labels])
    shown = style.with_estimates(results, "N")
    looks = [
        look._replace(name=style.with_trend(look.name, result))
        for look, result in zip(style.looks(shown, recommended), shown, strict=True)
    ]
    return _stacked_panels(shown, ["N"], Timeline(tuple(labels), intervals=tuple(intervals)), looks)


def _stacked_panels(
    results: Sequence[ResultRecord],
    parameters: Sequence[str],
    timeline: Timeline,
    looks: Sequence[style.Look],
) -> Figure:
    figure, _ = pyplot.subplots(
        nrows=len(parameters),
        sharex=True,
        figsize=(9, 1.4 + 3 * len(parameters)),
        layout="constrained",
    )
    for axes, parameter in zip(figure.axes, parameters, strict=True):
        _panel(axes, parameter, _every_series(results, looks, parameter, timeline), timeline)
    style.label_times(figure.axes[-1], timeline.times, timeline.labels)
    figure.axes[-1].set_xlabel("Period")
    figure.axes[0].set_title(style.title_of(results[0]), loc="left")
    _one_legend(figure)
    return figure


def _every_series(
    results: Sequence[ResultRecord], looks: Sequence[style.Look], parameter: str, timeline: Timeline
) -> list[_Series]:
    # A closed formula, as Jolly and Seber's, is the background against which models are seen.
    formulas = [
        result
        for result, look in zip(results, looks, strict=True)
        if result.model is None and not (result.is_bayesian or look.is_recommended)
    ]
    background = formulas[0] if formulas and len(results) > 1 else None
    palette, every = style.Palette(), []
    for result, look in zip(results, looks, strict=True):
        colour = _GREY if result is background else palette.next_for(result)
        for group, marker in _markers_by_group(result, parameter).items():
            name = comma_separated(look.name, style.plain(group or ""))
            times, values = _points(result, result.rows(parameter, group), timeline)
            every.append(_Series(look._replace(name=name), colour, marker, times, values))
    return every


def _markers_by_group(result: ResultRecord, parameter: str) -> dict[str | None, str]:
    """The whole population if it has estimates, and otherwise as many groups as have a marker."""
    groups = dict.fromkeys(row.group for row in result.estimates if row.parameter == parameter)
    if None in groups:
        return {None: _WHOLE_MARKER}
    return dict(zip(groups, _GROUP_MARKERS, strict=False))


def _points(
    result: ResultRecord, rows: Sequence[Estimate], timeline: Timeline
) -> tuple[Floats, Floats]:
    """The time of each row, and its values. A constant is repeated wherever it applies."""
    quantity, times = quantity_named(rows[0].parameter), timeline.times
    values = style.interval_values(rows)
    if rows[0].period is not None:
        periods = np.array([timeline.labels.index(row.period or "") for row in rows])
    else:
        # No interval follows the last period, and no recapture is made in the first.
        every_period = np.arange(len(times))
        periods = every_period[:-1] if quantity.lies_between_periods else every_period[1:]
        values = np.repeat(values, len(periods), axis=1)
    if not quantity.lies_between_periods:
        return times[periods], values

    starts, ends = times[periods], times[periods + 1]
    if result.traits.survival_spans_interval:
        # Its interval lasts until the next period with captures.
        assert timeline.caught is not None
        with_captures = np.flatnonzero(timeline.caught)
        ends = times[with_captures[np.searchsorted(with_captures, periods, side="right")]]
        if quantity.kind is NumberKind.SURVIVAL:
            values = values ** (1 / (ends - starts))
    return (starts + ends) / 2, values


def _panel(axes: Axes, parameter: str, every: Sequence[_Series], timeline: Timeline) -> None:
    quantity = quantity_named(parameter)
    top = _highest_worth_showing(every)
    if quantity.is_probability:
        top = min(max(top, 1), _HIGHEST_PROBABILITY)
    elif timeline.caught is not None:
        top = max(top, int(timeline.caught.max()))
    top *= 1.05

    # The series of a period stand side by side, within half of the shortest interval.
    gap = 0.5 * min(timeline.intervals) / len(every)
    for place, series in enumerate(every):
        _draw(axes, series, offset=gap * (place - (len(every) - 1) / 2), top=top)
    if parameter == "N" and timeline.caught is not None:
        caught = np.where(timeline.caught > 0, timeline.caught, np.nan)
        axes.plot(timeline.times, caught, "k_", markersize=10, label="caught")
    if parameter == "N":
        style.write_numbers_in_full(axes.yaxis)
    if quantity.is_probability:
        axes.axhline(1, color="0.7", linewidth=0.8, linestyle=":")
    axes.set_ylim(None if quantity.may_be_negative else 0, top)
    axes.set_ylabel(style.axis_label_over_time(parameter))
    style.open_frame(axes)


def _highest_worth_showing(every: Sequence[_Series]) -> float:
    """One wild interval would flatten the rest, so the plot stops at twice the highest estimate."""
    _, estimates, uppers = np.hstack([series.values for series in every])
    highest_estimate = float(np.nanmax([*estimates, 0]))
    highest = float(np.nanmax([*uppers, highest_estimate]))
    if highest_estimate == 0:
        return highest
    return min(highest, 2 * highest_estimate)


def _draw(axes: Axes, series: _Series, offset: float, top: float) -> None:
    times, colour, look = series.times + offset, series.colour, series.look
    lower, estimate, upper = series.values
    axes.vlines(
        times, lower, np.fmin(upper, top), colour, linewidth=look.line_width, alpha=look.alpha
    )
    axes.plot(
        times,
        estimate,
        series.marker,
        color=colour,
        markersize=look.marker_size,
        alpha=look.alpha,
        label=look.name,
    )
    cut = times[style.runs_past(top, lower, upper) | (estimate > top)]
    axes.plot(
        cut,
        np.full(cut.size, top),
        marker=markers.CARETUPBASE,
        linestyle="",
        color=colour,
        clip_on=False,
        in_layout=False,
    )


def _one_legend(figure: Figure) -> None:
    """A series that is in several panels is listed once."""
    handles = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles[textwrap.fill(label, _LONGEST_LINE)] = handle
    columns = 1 if max(map(len, handles)) > _LONGEST_PAIRED_LABEL else 2
    figure.legend(
        handles.values(), handles.keys(), loc="outside lower center", ncols=columns, frameon=False
    )
