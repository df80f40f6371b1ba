"""Occupancy: the likelihood of Arnason, Schwarz & Gerrard (1991), for an unknown M."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from bayes_resight.inference.integer_grid import CEILING, Range
from bayes_resight.inference.parameters import Parameter, Power
from bayes_resight.resight import cautions
from bayes_resight.resight.models import parameters
from bayes_resight.resight.models.distributions import MarkedSightings, Occupancy
from bayes_resight.resight.models.exact import ExactModel
from bayes_resight.resight.models.methods import BAYES_OCCUPANCY


class OccupancySighting(ExactModel):
    """The exact posterior of N and of an unknown number of marks M.

    The m marked sightings are binomial, and fall at random on the M marks, of which m′ are hit.
    If the marks released are known, `phi` is the share of them still present.

    Parameters
    ----------
    data : Sightings
        The sightings of each mark that was seen.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for `N` or `M`, in place of p(N) ∝ 1/N and p(M) ∝ 1/M². A continuous one is read
        at the whole numbers.

    Notes
    -----
    The population is closed, every mark that is seen is read, and each sighting is of any animal
    with the same chance. If no mark was seen twice there are only lower limits, unless the marks
    released or a prior bound M. The data are one survey, so the pointwise log-likelihood has one
    term for m and one for m′.

    References
    ----------
    Arnason, Schwarz & Gerrard (1991).

    Examples
    --------
    >>> import bayes_resight as br
    >>> fit = br.models.OccupancySighting(br.datasets.load("eagles")).fit(predictive=False)
    >>> fit.estimate, fit.lower, fit.upper
    (55, 27, 152)
    """

    specification = BAYES_OCCUPANCY

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::N`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It has the unknowns `N` and `M`, and observes `marked_sightings` and `marks_seen`.
        """
        data = self.data
        _, most_marks = self._bounds["M"]
        with self._new_model(name) as model:
            abundance = self._register(self._abundance)
            marks = self._register(self._marks)
            if data.released:
                pm.Deterministic("phi", marks / data.released)

            # Of all the sightings, m are of marked animals. Those fall on m′ different marks.
            marked_sightings = MarkedSightings(
                "marked_sightings",
                pm.Data("sightings", np.array(data.total_sightings)),
                marks,
                abundance,
                self._known_alive(),
                observed=pm.Data("observed_marked", np.array(data.marked_sightings)),
            )
            Occupancy(
                "marks_seen",
                marked_sightings,
                marks,
                pm.Data("most_marks", np.array(float(most_marks))),
                observed=pm.Data("observed_marks", np.array(data.marks_seen)),
            )
        return model

    @property
    def _marks(self) -> Parameter:
        fewest, most = self._bounds["M"]
        return parameters.marks_present(Power(2, fewest, most, data_name="limits_of_M"))

    @property
    def _start(self) -> dict[str, int]:
        fewest_marks, _ = self._bounds["M"]
        return {"N": max(super()._start["N"], fewest_marks + 1), "M": fewest_marks}

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [self._abundance, self._marks]

    @property
    def _estimates_marks(self) -> bool:
        return True

    @property
    def _bounds(self) -> dict[str, Range]:
        data = self.data
        marks_seen = data.marks_seen or 1
        # This model sets a roster aside, so marks that were never seen may be gone.
        never_seen = max(data.least_marks - marks_seen, 0)
        fewest_animals = max(data.known_alive - never_seen, marks_seen)
        return {"N": (fewest_animals, CEILING), "M": (marks_seen, data.released or CEILING)}

    def _cautions(self) -> list[str]:
        return cautions.occupancy_assumptions(self.data)
