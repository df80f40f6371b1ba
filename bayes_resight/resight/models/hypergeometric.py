"""Hypergeometric sighting: each survey is a simple random sample of distinct animals."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import log_hypergeometric
from bayes_resight.resight.models.exact import ExactModel, survey_data
from bayes_resight.resight.models.methods import BAYES_HYPERGEOMETRIC

_NUMPY_LIMIT = 10**9


class HypergeometricSighting(ExactModel):
    """The likelihood of the joint hypergeometric estimator. The pointwise unit is the survey."""

    specification = BAYES_HYPERGEOMETRIC
    _default_priors = "N ∝ 1/N."

    def build(self) -> pm.Model:
        with pm.Model() as model:
            marks, marked_seen, seen = survey_data(self.data)
            # pm.HyperGeometric subtracts log-gammas of N, which costs digits when N is large.
            pm.CustomDist(
                "marked_seen", seen, marks, self._abundance(), logp=_logp, random=_random,
                dtype="int64", class_name="MarksInSample", observed=marked_seen, dims="survey",
            )  # fmt: skip
        return model

    @property
    def _least_a_priori(self) -> int:
        return max(self.data.least_marks, int(self.data.survey_columns().seen.max()))


def _logp(value: Tensor, seen: Tensor, marks: Tensor, abundance: Tensor) -> Tensor:
    value, seen, marks, abundance = (x.astype(float) for x in (value, seen, marks, abundance))
    return log_hypergeometric(value, seen, marks, abundance, pt)


def _random(seen: Any, marks: Any, abundance: Any, rng: np.random.Generator, size: Any) -> Any:
    abundance = np.maximum(np.rint(abundance).astype(np.int64), np.maximum(seen, marks))
    if np.all(abundance < _NUMPY_LIMIT):
        return rng.hypergeometric(marks, abundance - marks, seen, size)
    # Beyond NumPy's limit the marks, at most 1e-4 of the animals, are drawn as if independent.
    return np.minimum(rng.binomial(marks, seen / abundance, size), seen)
