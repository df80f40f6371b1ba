"""Binomial sighting: each sighting is of a marked animal with probability M / N."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import log_choose
from bayes_resight.resight.models.exact import ExactModel, survey_data
from bayes_resight.resight.models.methods import BAYES_BINOMIAL


class BinomialSighting(ExactModel):
    """The likelihood behind Bailey's estimate. It assumes that all animals are equally seen.

    The pointwise unit is the survey; data without surveys are a single one.
    """

    specification = BAYES_BINOMIAL
    _default_priors = "N ∝ 1/N."

    def build(self) -> pm.Model:
        with pm.Model() as model:
            marks, marked_seen, seen = survey_data(self.data)
            marked_sightings(
                "marked_seen", seen, marks, self._abundance(), observed=marked_seen, dims="survey"
            )
        return model


def marked_sightings(
    name: str, sightings: Any, marks: Any, abundance: Tensor, **options: Any
) -> Tensor:
    """Binomial(sightings, marks / abundance), impossible when marks outnumber animals."""
    return pm.CustomDist(
        name, sightings, marks, abundance, logp=_logp, random=_random, dtype="int64",
        class_name="MarkedSightings", **options,
    )  # fmt: skip


def _logp(value: Tensor, sightings: Tensor, marks: Tensor, abundance: Tensor) -> Tensor:
    marked, total = value.astype(float), sightings.astype(float)
    share = marks.astype(float) / abundance
    log_probability = (
        log_choose(total, marked, pt)
        + pt.switch(marked > 0, marked * pt.log(share), 0.0)
        + pt.switch(marked < total, (total - marked) * pt.log1p(-share), 0.0)
    )
    possible = (marks <= abundance) & (marked >= 0) & (marked <= total)
    return pt.switch(possible, log_probability, -np.inf)


def _random(sightings: Any, marks: Any, abundance: Any, rng: np.random.Generator, size: Any) -> Any:
    return rng.binomial(
        sightings, np.maximum(marks, 0) / np.maximum(abundance, np.maximum(marks, 1)), size
    )
