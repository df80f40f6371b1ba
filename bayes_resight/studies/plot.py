"""Coverage against length: the best method is on the line, and furthest to the left."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib import pyplot, ticker
from matplotlib.figure import Figure

from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.plots.style import CLASSICAL, POSTERIOR, plain
from bayes_resight.core.text.layout import percent

_SHORTEST = 0.01  # An interval may be a single number, which a log scale cannot show.


def coverage_and_length(rows: Sequence[Mapping[str, Any]], name: str, level: float) -> Figure:
    rows = [row for row in rows if row["median_relative_length"] is not None]
    if not rows:
        raise UnsuitableDataError(f"{name} has no intervals to plot.")
    figure, axes = pyplot.subplots(figsize=(8, 5.5), layout="constrained")
    posteriors = cycle((POSTERIOR, "#009E73", "#56B4E9"))
    others = cycle((CLASSICAL, "#CC79A7", "#E69F00", "0.4"))
    for method, marker in zip(
        dict.fromkeys(row["method"] for row in rows), cycle("os^DvP"), strict=False
    ):
        own = [row for row in rows if row["method"] == method]
        axes.errorbar(
            [max(row["median_relative_length"], _SHORTEST) for row in own],
            [row["coverage"] for row in own],
            [2 * (row["coverage_se"] or 0) for row in own],
            fmt=marker, markersize=5, linewidth=0.8, alpha=0.85, label=plain(method),
            color=next(posteriors if method.startswith("bayes-") else others),
        )  # fmt: skip
    axes.axhline(level, color="0.3", linestyle=":", label=f"nominal {percent(level)}")
    low, high = axes.dataLim.intervalx
    if high > 8 * low:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set(
        xlabel="Median length of the interval, over N", ylabel="Coverage, ± 2 Monte Carlo errors"
    )
    axes.set_ylim(top=1.01)
    axes.set_title(plain(f"{name}: a point for each scenario"), loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
