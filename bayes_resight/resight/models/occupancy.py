"""Occupancy: the likelihood of Arnason, Schwarz & Gerrard (1991), for an unknown M."""

from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import wrap_py

from bayes_resight.inference import priors
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.log_gamma import log_falling
from bayes_resight.resight import cautions
from bayes_resight.resight.models import occupancy_law as occupancy
from bayes_resight.resight.models.binomial import marked_sightings
from bayes_resight.resight.models.exact import ExactModel
from bayes_resight.resight.models.methods import BAYES_OCCUPANCY


class OccupancySighting(ExactModel):
    """m marked sightings are binomial, and fall at random on M marks, of which m′ are hit.

    With the marks released known, `phi` is the share of them still present. The data are one
    survey, so the pointwise log-likelihood has one term for m and one for m′.
    """

    specification = BAYES_OCCUPANCY
    _default_priors = "N ∝ 1/N; M ∝ 1/M²."

    @property
    def prior_names(self) -> tuple[str, ...]:
        return ("N", "M")

    def build(self) -> pm.Model:
        data = self.data
        with pm.Model() as model:
            abundance = self._abundance()
            default = priors.power_law(2, *self._bounds()["M"], data_name="limits_of_M")
            marks = priors.register("M", self.priors.get("M", default))
            if data.released:
                pm.Deterministic("phi", marks / data.released)
            total = pm.Data("sightings", np.array(data.total_sightings))
            marked = pm.Data("observed_marked", np.array(data.marked_sightings))
            distinct = pm.Data("observed_marks", np.array(data.marks_seen))
            sightings = marked_sightings(
                "marked_sightings", total, marks, abundance, observed=marked
            )
            pm.CustomDist(
                "marks_seen", sightings, marks, logp=_logp, random=_random, dtype="int64",
                class_name="Occupancy", observed=distinct,
            )  # fmt: skip
        return model

    def _bounds(self) -> dict[str, tuple[int, int]]:
        data = self.data
        seen = data.marks_seen or 1
        never_seen = max(data.least_marks - seen, 0)
        least = max(data.known_alive - never_seen, seen)
        return {"N": (least, CEILING), "M": (seen, data.released or CEILING)}

    def _cautions(self) -> list[str]:
        return cautions.occupancy_assumptions(self.data)


_remembered = lru_cache(maxsize=16)(occupancy.log_partitions)  # A grid asks many times.


@wrap_py(itypes=[pt.lscalar, pt.lscalar], otypes=[pt.dscalar])  # type: ignore[untyped-decorator]
def _log_partitions(sightings: Any, distinct: Any) -> Any:
    return np.asarray(_remembered(int(sightings), int(distinct)))


def _logp(value: Tensor, sightings: Tensor, marks: Tensor) -> Tensor:
    partitions = _log_partitions(sightings.astype("int64"), value.astype("int64"))
    size = pt.maximum(marks, pt.maximum(value, 1)).astype(float)
    log_probability = partitions + log_falling(size, value, pt) - sightings * pt.log(size)
    return pt.switch((marks >= value) & (marks >= 1), log_probability, -np.inf)


def _random(sightings: Any, marks: Any, rng: np.random.Generator, size: Any) -> Any:
    def draw(sightings: int, marks: float) -> int:
        return occupancy.draw_distinct(rng, sightings, max(round(marks), 1))

    shape = size or np.broadcast_shapes(np.shape(sightings), np.shape(marks))
    return np.vectorize(draw, otypes=[np.int64])(np.broadcast_to(sightings, shape), marks)
