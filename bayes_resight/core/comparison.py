"""Several results side by side, at one level."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from bayes_resight.core.alignment import at_one_level, labelled_rows
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.core.text.html import estimates_table, fragment
from bayes_resight.core.text.results import comparison_as_text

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
        return labelled_rows(self.results, parameter)

    def to_frame(self, parameter: str = "N") -> pd.DataFrame:
        """One row for each estimate of a parameter."""
        import pandas as pd

        rows = {label: asdict(row) for label, (_, row) in self.rows(parameter).items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, parameter: str = "N") -> Figure:
        """The intervals as an ArviZ forest plot, or over time if they belong to periods."""
        from bayes_resight.core.plots.intervals import intervals
        from bayes_resight.core.plots.series import over_time

        if all(result.runs_over_time for result in self.results) and ":" not in parameter:
            return over_time(*self.results, parameters=[parameter])
        return intervals(self.results, parameter)

    def _repr_html_(self) -> str:

        rows = [
            replace(row, method=label, model=None, period=None, group=None)
            for label, (_, row) in self.rows().items()
        ]
        warnings = dict.fromkeys(text for result in self.results for text in result.warnings)
        return fragment([estimates_table("Abundance (N)", rows)], list(warnings))

    def __repr__(self) -> str:

        timed = any(result.runs_over_time for result in self.results)
        rows = {} if timed else {label: row for label, (_, row) in self.rows().items()}
        return comparison_as_text(self.results, rows)


def compare(*results: Result, level: float | None = None) -> Comparison:
    """Set results side by side, with every interval at `level` (by default the first result's)."""
    aligned = at_one_level(results, level)
    return Comparison(aligned, aligned[0].level)
