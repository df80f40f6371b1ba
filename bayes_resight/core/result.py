"""The one result type that every method returns."""

from dataclasses import dataclass
from os import PathLike

from bayes_resight.core import saving
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text import html, plain, sensitivity
from bayes_resight.core.text.estimates import estimates_table
from bayes_resight.core.text.results import result_in_brief


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ResultRecord):
    """What one method found.

    Every estimator, every model's `fit` and `load` return one. It prints as a table.

    ``result["M"]`` is the `Estimate` of a parameter, ``result["N", 1982]`` that of one period, and
    ``result["N", 1982, "sex=F"]`` that of one group in it.

    Attributes
    ----------
    estimate, se, lower, upper : float or None
        Those of N, where there is only one. A value that is unbounded or undefined is None.
    method : str
        The name that ``--method`` takes.
    model : str or None
        Which of the method's models this is, such as ``"phi(~1) p(~time)"``.
    data : Sightings, SightingPeriods, Histories or OccasionCounts
        What was analysed.
    level : float
        The level of every interval.
    estimates : tuple of Estimate
        A row for each parameter, period and group.
    sensitivity : tuple of Estimate
        N under other assumptions, each named by its row's `model`.
    warnings : tuple of str
        What to know before relying on the result.
    checks : tuple of Check
        The model's own tests of fit, and the diagnostics of its sampler.
    maximum : MaximumLikelihood or None
        For a fit by maximum likelihood, its `neg2loglik`, `n_parameters` and `criteria()`.
    curve : Curve or None
        The likelihood or posterior of N, as a `height` at each `abundance`, with a peak of 1.
    details : mapping
        What only this method has, as under ``details`` in the JSON output.
    idata : xarray.DataTree or None
        A Bayesian model's draws, for ArviZ.
    seed : int or None
        The seed of a Bayesian model's draws.
    priors : mapping of str to str
        A Bayesian model's priors in words. It is empty for a classical method.
    traits : Traits
        For the package's own use, in its advice, tables and plots. It may change in any release.

    See Also
    --------
    compare : Several results side by side.
    rank : Models of the same data in order of support.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.bowden(br.datasets.load("badgers"))
    >>> round(result.lower, 1), round(result.upper, 1)
    (17.9, 28.7)

    An open population has an N for each period.

    >>> result = br.classical.jolly_seber(br.datasets.load("alligators"))
    >>> round(result["N", 1978].estimate, 1)
    68.8
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that ArviZ opens and `load` restores.

        The file holds the estimates, the data and any draws, with the versions of the packages.

        Parameters
        ----------
        path : str or path
            The file to write, by custom NAME.nc. One that exists is replaced.

        Raises
        ------
        DataError
            If the file cannot be written.

        Examples
        --------
        >>> import bayes_resight as br
        >>> result = br.classical.bowden(br.datasets.load("badgers"))
        >>> result.save("badgers.nc")
        >>> br.load("badgers.nc").estimates == result.estimates
        True
        """
        saving.save(self, path)

    def _repr_html_(self) -> str:
        estimates = estimates_table(self.estimates, caption=self.title)
        return html.fragment([estimates, sensitivity.in_full(self.sensitivity)], self.warnings)

    def __repr__(self) -> str:
        return plain.render(result_in_brief(self), self.warnings)
