"""What the plots have in common."""

from collections.abc import Sequence

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bayes_resight.core.record import ResultRecord

CLASSICAL = "#D55E00"
POSTERIOR = "#0072B2"
AXIS_LABELS = {
    "N": "Abundance, N",
    "M": "Marks present, M",
    "phi": "Share of the released marks still present",
}


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def scale_axis(axes: Axes, low: float, high: float) -> None:
    """Use a log scale for the x axis when one long tail would flatten everything else."""
    if low > 0 and high > 50 * low:
        axes.set_xscale("log")
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if high >= 1e6 and axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    axes.spines[["top", "right"]].set_visible(False)


def mark_known_alive(axes: Axes, results: Sequence[ResultRecord]) -> list[Line2D]:
    """Draw the floor under N, if the results share one and it is near enough to matter."""
    floors = {result.data.least_abundance() for result in results}
    low, high = axes.get_xlim()
    if len(floors) > 1 or (floor := floors.pop()) < low - (high - low) / 2:
        return []
    return [axes.axvline(floor, color="0.4", linestyle=":", label=f"known to be alive ({floor:,})")]
