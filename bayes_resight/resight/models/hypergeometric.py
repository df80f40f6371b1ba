"""Hypergeometric sighting: each survey is a simple random sample of distinct animals."""

import pymc as pm

from bayes_resight.resight.models.distributions import MarksInSample
from bayes_resight.resight.models.exact import ExactModel, survey_data
from bayes_resight.resight.models.methods import BAYES_HYPERGEOMETRIC


class HypergeometricSighting(ExactModel):
    """The exact posterior of the likelihood of the joint hypergeometric estimator.

    Parameters
    ----------
    data : Sightings
        The totals of surveys that each count an animal at most once, with their marks available.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for `N`, in place of p(N) ∝ 1/N. A continuous one is read at the whole numbers.

    Notes
    -----
    The population is closed, and within a survey all animals are equally likely to be seen. The
    number of marks may change between surveys. The pointwise unit is the survey.

    References
    ----------
    Bartmann et al. (1987).

    Examples
    --------
    >>> import bayes_resight as br
    >>> surveys = br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36])
    >>> fit = br.models.HypergeometricSighting(surveys).fit(predictive=False)
    >>> fit.estimate, fit.lower, fit.upper
    (129, 103, 169)
    """

    specification = BAYES_HYPERGEOMETRIC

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
        """
        with self._new_model(name) as model:
            surveys = survey_data(self.data)
            abundance = self._register(self._abundance)
            MarksInSample(
                "marked_seen",
                surveys.seen,
                surveys.marks,
                abundance,
                self._known_alive(),
                observed=surveys.marked_seen,
                dims=surveys.dim,
            )
        return model

    @property
    def _fewest_by_design(self) -> int:
        return max(self.data.least_marks, int(self.data.survey_columns().seen.max()))
