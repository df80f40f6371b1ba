"""Several results side by side, at one level."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from bayes_resight.errors import DataError, require_choice, warn
from bayes_resight.results.result import Estimate, Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison:
    """The results given to `compare`, all at `level`."""

    results: tuple[Result, ...]
    level: float

    def rows(self, parameter: str = "N") -> dict[str, tuple[Result, Estimate]]:
        """Each estimate of a parameter with its result, under a label that tells it apart."""
        every = [(result, row) for result in self.results for row in result.estimates]
        require_choice("parameter", parameter, dict.fromkeys(row.parameter for _, row in every))
        pairs = [(result, row) for result, row in every if row.parameter == parameter]
        labelled: dict[str, tuple[Result, Estimate]] = {}
        uses: Counter[str] = Counter()
        for result, row in pairs:
            kin = [pair for pair in pairs if pair[1].method == row.method]
            parts = [row.method]
            if any(other.data != result.data for other, _ in pairs):
                parts.append(result.data.name)
            if row.model and any(other.model != row.model for _, other in kin):
                parts.append(row.model)
            label = ", ".join(filter(None, [*parts, row.period, row.group]))
            uses[label] += 1
            labelled[label if uses[label] == 1 else f"{label} ({uses[label]})"] = result, row
        return labelled

    def to_frame(self, parameter: str = "N") -> pd.DataFrame:
        """One row for each estimate of a parameter."""
        import pandas as pd

        rows = {label: asdict(row) for label, (_, row) in self.rows(parameter).items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, parameter: str = "N") -> Figure:
        """The intervals as an ArviZ forest plot, or over time if they belong to periods."""
        from bayes_resight.report.interval_plot import intervals
        from bayes_resight.report.series_plot import over_time

        if all(result.runs_over_time for result in self.results) and ":" not in parameter:
            return over_time(*self.results, parameters=[parameter])
        return intervals(self, parameter)

    def _repr_html_(self) -> str:
        from bayes_resight.report.html_tables import estimates_table, fragment

        rows = [
            replace(row, method=label, model=None, period=None, group=None)
            for label, (_, row) in self.rows().items()
        ]
        warnings = dict.fromkeys(text for result in self.results for text in result.warnings)
        return fragment([estimates_table("Abundance (N)", rows)], list(warnings))

    def __repr__(self) -> str:
        from bayes_resight.report.terminal import comparison_as_text

        timed = any(result.runs_over_time for result in self.results)
        rows = {} if timed else {label: row for label, (_, row) in self.rows().items()}
        return comparison_as_text(self.results, rows)


def require_results(function: str, results: Sequence[object]) -> None:
    if not results:
        raise DataError(f"{function} needs at least one result.")
    for result in results:
        if not isinstance(result, Result):
            raise TypeError(
                f"{function} takes results, as in {function}(first, second), not a "
                f"{type(result).__name__}"
            )


def compare(*results: Result, level: float | None = None) -> Comparison:
    """Set results side by side, with every interval at `level` (by default the first result's)."""
    require_results("compare", results)
    if any(result.data != results[0].data for result in results):
        warn(["These results come from different data, or different readings of the same data."])
    level = results[0].level if level is None else level
    return Comparison(tuple(result.at_level(level) for result in results), level)
