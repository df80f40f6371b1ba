"""Which of the logits that the data leave open are settled by the user's priors.

The likelihood is flat in some directions of its coefficients: toward p = 0 where nothing was
recaught, or along a ridge where two rates are confounded. A prior settles a logit only if it is
informative, and falls on coefficients that close every flat direction in which that logit moves.
So a prior of another rate, period or group counts just where the data tie the two together.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.prior_strength import LogitStrength
from bayes_resight.inference.priors import Priors

# Standard deviations of a logit. The gap between the first two keeps a slight gain from counting.
_SETTLED_SD = 3.0
_OPEN_SD = 10.0
_SD_WITHOUT_EVIDENCE = 1e4
_LEAST_PRIOR_SD = 1e-2  # A narrower prior says no more for this purpose, and would cost digits.
_DIFFERENCE = 1e-4


class _GivenPrior(NamedTuple):
    """`row` picks what it is a prior of, in logits, from the likelihood's parameters."""

    row: Floats
    strength: LogitStrength


class PriorEvidence:
    """`further_rates` names the probabilities whose logits follow the design's coefficients."""

    def __init__(
        self, design: LogitModel, priors: Priors, further_rates: Sequence[str] = ()
    ) -> None:
        self._design, self._priors, self._further_rates = design, priors, further_rates

    def resolves(self, rows: sparse.csr_array, status: Ints) -> Flags:
        """Whether each of these logits is confounded, by its `status`, and the priors settle it."""
        is_confounded: Flags = status == Status.CONFOUNDED
        if not is_confounded.any():
            return is_confounded
        return is_confounded & self._settled_by(lambda strength: strength.is_narrow, rows)

    def has_value(self, rows: sparse.csr_array, status: Ints) -> Flags:
        """Whether the data, or priors that resolve a confounding, say something of each logit."""
        from_data = ~np.isin(status, (Status.CONFOUNDED, Status.UNKNOWN))
        return from_data | self.resolves(rows, status)

    def bounds_abundance(self, rows: sparse.csr_array, status: Ints) -> Flags:
        """Whether they bound the N of animals with these logits of p, whose `status` is given."""
        kept_from_zero = self._settled_by(lambda strength: strength.keeps_from_zero, rows)
        stays_confounded: Flags = (status == Status.CONFOUNDED) & ~self.resolves(rows, status)
        return kept_from_zero & ~stays_confounded

    def _settled_by(self, counts: Callable[[LogitStrength], bool], rows: sparse.csr_array) -> Flags:
        given = [prior for prior in self._given if counts(prior.strength)]
        if not given:
            return np.zeros(rows.shape[0], bool)
        scaled = [prior.row / max(prior.strength.spread, _LEAST_PRIOR_SD) for prior in given]
        of_priors = np.transpose(scaled) @ np.array(scaled)
        by_priors_alone = self._sd(rows, of_priors) < _SETTLED_SD
        was_open = self._sd(rows, self._information) > _OPEN_SD
        with_data = self._sd(rows, self._information + of_priors) < _SETTLED_SD
        return by_priors_alone | (was_open & with_data)

    def _sd(self, rows: sparse.csr_array, information: Floats) -> Floats:
        """Of each row's logit. `information` is about the standardised parameters."""
        curvatures, directions = np.linalg.eigh(information)
        sds = np.maximum(curvatures, _SD_WITHOUT_EVIDENCE**-2) ** -0.5
        standardised = rows @ self._standardisation[: rows.shape[1]]
        return np.asarray(np.linalg.norm(standardised @ directions * sds, axis=1))

    @cached_property
    def _standardisation(self) -> Floats:
        """From parameters in which a unit step moves the logits by about 1."""
        maps = [submodel.standardisation() for submodel in self._design.submodels.values()]
        return np.asarray(linalg.block_diag(*maps, np.eye(self._design.further_logits)))

    @cached_property
    def _information(self) -> Floats:
        """Minus the likelihood's Hessian at its maximum, by central differences."""
        design = self._design

        def gradient(step: Floats) -> Floats:
            _, slopes, _ = design.log_likelihood(design.optimum.coefficients + step, design.weights)
            return slopes @ self._standardisation

        steps = _DIFFERENCE * self._standardisation.T
        changes = np.array([gradient(-step) - gradient(step) for step in steps])
        return np.asarray(np.nan_to_num(changes + changes.T) / (4 * _DIFFERENCE))

    @cached_property
    def _given(self) -> list[_GivenPrior]:
        if not self._priors:
            return []
        design, priors, given = self._design, self._priors, []
        coefficients = len(design.names)
        reported = design.to_user @ self._standardisation[:coefficients]
        for rate, submodel in design.submodels.items():
            rows = reported[design.columns_of(rate)]
            if rate in priors:
                given.append(_GivenPrior(rows[0], LogitStrength.of_probability(priors[rate])))
            for column, name in enumerate(submodel.names):
                if name in priors:
                    scale = _usual_size(submodel.matrix[:, [column]].toarray())
                    strength = LogitStrength.of_coefficient(priors[name], scale)
                    given.append(_GivenPrior(rows[column] * scale, strength))
        for number, name in enumerate(self._further_rates, start=coefficients):
            if name in priors:
                strength = LogitStrength.of_probability(priors[name])
                given.append(_GivenPrior(self._standardisation[number], strength))
        return given


def _usual_size(column: Floats) -> float:
    """1 for a column of a factor, and about the SD for a measurement, which is centred."""
    values = column[np.isfinite(column) & (column != 0)]
    return float(np.sqrt(np.mean(values**2))) if values.size else 1.0
