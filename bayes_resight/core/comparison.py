"""Several results side by side, at one level."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from bayes_resight.core.alignment import at_one_level, labelled_rows
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.like_warnings import under_their_sources, with_sources
from bayes_resight.core.result import Result
from bayes_resight.core.text import html, plain
from bayes_resight.core.text.document import Table
from bayes_resight.core.text.estimates import abundance_table
from bayes_resight.core.text.quantities import quantity_named
from bayes_resight.core.text.series import abundance_by_period

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison:
    """Results side by side, as `compare` returns them. It prints as a table of N.

    Attributes
    ----------
    results : tuple of Result
        In the order in which they were given, all at `level`.
    level : float
        The level of every interval.

    Examples
    --------
    >>> import bayes_resight as br
    >>> badgers = br.datasets.load("badgers")
    >>> comparison = br.compare(br.classical.bailey(badgers), br.classical.bowden(badgers))
    >>> [result.method for result in comparison.results], comparison.level
    (['bailey', 'bowden'], 0.95)
    """

    results: tuple[Result, ...]
    level: float

    def rows(self, parameter: str = "N") -> dict[str, tuple[Result, Estimate]]:
        """Each estimate of a parameter with its result, under a label that tells it apart."""
        return labelled_rows(self.results, parameter)

    def to_frame(self, parameter: str = "N") -> pd.DataFrame:
        """The estimates of one parameter as a table.

        Parameters
        ----------
        parameter : str, default "N"
            One that at least one of the results has.

        Returns
        -------
        pandas.DataFrame
            A row for each estimate, with the fields of `Estimate` as its columns. The index names
            the method, and the data, model, period and group where they are needed.

        Examples
        --------
        >>> import bayes_resight as br
        >>> badgers = br.datasets.load("badgers")
        >>> comparison = br.compare(br.classical.bailey(badgers), br.classical.bowden(badgers))
        >>> comparison.to_frame()[["estimate", "lower", "upper"]].round(1)
                estimate  lower  upper
        bailey      23.5   20.2   26.8
        bowden      23.3   17.9   28.7
        """
        import pandas as pd

        rows = {label: asdict(row) for label, (_, row) in self.rows(parameter).items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, parameter: str = "N") -> Figure:
        """Draw the intervals as an ArviZ forest plot, or over time if they belong to periods.

        Parameters
        ----------
        parameter : str, default "N"
            One that at least one of the results has. A coefficient always gets a forest plot.

        Returns
        -------
        matplotlib.figure.Figure
            The limits are those that the results report. An interval without an upper limit is
            an arrow.

        Raises
        ------
        UnsuitableDataError
            If no result has a value to draw.

        Examples
        --------
        >>> import bayes_resight as br
        >>> badgers = br.datasets.load("badgers")
        >>> figure = br.compare(br.classical.bailey(badgers), br.classical.bowden(badgers)).plot()
        >>> figure.axes[1].get_title("left")
        'Estimates with 95% intervals'
        >>> figure.savefig("intervals.png")
        """
        from bayes_resight.core.plots.intervals import intervals
        from bayes_resight.core.plots.series import over_time

        has_periods = all(result.runs_over_time for result in self.results)
        if has_periods and not quantity_named(parameter).is_coefficient:
            return over_time(*self.results, parameters=[parameter])
        return intervals(self.results, parameter)

    @property
    def _warnings(self) -> list[str]:
        return under_their_sources(with_sources(self.results))

    def _table(self) -> Table:
        labelled = self.rows()
        return abundance_table([row for _, row in labelled.values()], names=list(labelled))

    def _repr_html_(self) -> str:
        return html.fragment([self._table()], self._warnings)

    def __repr__(self) -> str:
        if any(result.runs_over_time for result in self.results):
            return plain.render([abundance_by_period(self.results)], self._warnings)
        return plain.render([self._table()], self._warnings)


def compare(*results: Result, level: float | None = None) -> Comparison:
    """Set results side by side, with every interval at one level.

    Parameters
    ----------
    *results : Result
        Of any methods, classical or Bayesian.
    level : float, optional
        The level of every interval. By default it is that of the first result.

    Returns
    -------
    Comparison
        It prints as a table, and has `to_frame` and `plot`.

    Warns
    -----
    ResightWarning
        If the results come from different data.

    Notes
    -----
    Methods that agree are no proof of a good estimate, since they share assumptions. A result
    from `load` can be compared only at the level at which it was saved.

    Examples
    --------
    >>> import bayes_resight as br
    >>> badgers = br.datasets.load("badgers")
    >>> br.compare(br.classical.bailey(badgers), br.classical.bowden(badgers), level=0.9)
    Abundance (N)
    method  estimate   SE  90% interval  kind
    ------- --------- ---- ------------- ----
    bailey      23.5  1.7  20.7 to 26.3  Wald
    bowden      23.3  2.5  18.8 to 27.8  t
    """
    aligned = at_one_level(results, level)
    return Comparison(aligned, aligned[0].level)
