"""Binomial sighting: each sighting is of a marked animal with probability M / N."""

import pymc as pm

from bayes_resight.resight.models.distributions import MarkedSightings
from bayes_resight.resight.models.exact import ExactModel, survey_data
from bayes_resight.resight.models.methods import BAYES_BINOMIAL


class BinomialSighting(ExactModel):
    """The exact posterior of the likelihood behind Bailey's estimate.

    Parameters
    ----------
    data : Sightings
        Sightings with a known number of marks.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for `N`, in place of p(N) ∝ 1/N. A continuous one is read at the whole numbers.

    Notes
    -----
    The population is closed, and each sighting is of any animal with the same chance. If animals
    differ in sightability, the interval is too narrow. The pointwise unit is the survey; data
    without surveys are a single one.

    References
    ----------
    Bailey (1951).

    Examples
    --------
    >>> import bayes_resight as br
    >>> fit = br.models.BinomialSighting(br.datasets.load("badgers")).fit(predictive=False)
    >>> fit.estimate, fit.lower, fit.upper
    (24, 21, 28)
    """

    specification = BAYES_BINOMIAL

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::N`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It has the unknown `N`, and observes `marked_seen` in each survey.

        Notes
        -----
        `fit` uses the density of this model, so a subclass can add other data on N.

        Examples
        --------
        >>> import bayes_resight as br
        >>> import pymc as pm
        >>> class WithCensus(br.models.BinomialSighting):
        ...     def build(self):
        ...         with super().build() as model:
        ...             pm.Normal("census", model["N"], 1, observed=40)
        ...         return model
        >>> WithCensus(br.datasets.load("badgers")).fit(predictive=False).estimate
        39
        """
        with self._new_model(name) as model:
            surveys = survey_data(self.data)
            abundance = self._register(self._abundance)
            MarkedSightings(
                "marked_seen",
                surveys.seen,
                surveys.marks,
                abundance,
                self._known_alive(),
                observed=surveys.marked_seen,
                dims=surveys.dim,
            )
        return model
