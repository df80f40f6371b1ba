"""The observed distributions of the exact models.

They are classes, where `pm.CustomDist` would make a new class in every model. PyTensor can then
tell that two models have the same graph, and one compiled density serves them both.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import wrap_py
from pytensor.tensor.random.op import RandomVariable

from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import log_choose, log_falling, log_hypergeometric
from bayes_resight.resight.models import occupancy_law

_LARGEST_FOR_NUMPY = 10**9  # Of the populations that NumPy's hypergeometric law takes.


class Count(pm.Discrete):  # type: ignore[misc]
    """A distribution whose arguments are, in order, those of its `logp` after the value."""

    @classmethod
    def dist(cls, *parameters: Any, **options: Any) -> Tensor:
        return super().dist([pt.as_tensor(parameter) for parameter in parameters], **options)


class MarkedSightingsRV(RandomVariable):  # type: ignore[misc]
    name = "MarkedSightings"
    signature = "(),(),(),()->()"
    dtype = "int64"
    _print_name = (name, r"\operatorname{MarkedSightings}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        sightings, marks, abundance, _, size = arguments
        share = np.maximum(marks, 0) / np.maximum(abundance, np.maximum(marks, 1))
        return rng.binomial(sightings, share, size)


class MarkedSightings(Count):
    """Binomial(sightings, marks / abundance), impossible with fewer animals than `known_alive`."""

    rv_op = MarkedSightingsRV()

    @staticmethod
    def logp(
        value: Tensor, sightings: Tensor, marks: Tensor, abundance: Tensor, known_alive: Tensor
    ) -> Tensor:
        marked, total = value.astype(float), sightings.astype(float)
        share = marks.astype(float) / abundance
        log_probability = (
            log_choose(total, marked, pt)
            + pt.switch(marked > 0, marked * pt.log(share), 0.0)
            + pt.switch(marked < total, (total - marked) * pt.log1p(-share), 0.0)
        )
        is_possible = (
            (abundance >= pt.maximum(marks, known_alive)) & (marked >= 0) & (marked <= total)
        )
        return pt.switch(is_possible, log_probability, -np.inf)


class MarksInSampleRV(RandomVariable):  # type: ignore[misc]
    name = "MarksInSample"
    signature = "(),(),(),()->()"
    dtype = "int64"
    _print_name = (name, r"\operatorname{MarksInSample}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        seen, marks, abundance, _, size = arguments
        abundance = np.maximum(np.rint(abundance).astype(np.int64), np.maximum(seen, marks))
        if np.all(abundance < _LARGEST_FOR_NUMPY):
            return rng.hypergeometric(marks, abundance - marks, seen, size)
        # The marks are then at most 1e-4 of the animals, and are drawn as if independent.
        return np.minimum(rng.binomial(marks, seen / abundance, size), seen)


class MarksInSample(Count):
    """The marks among `seen` distinct animals, impossible with fewer animals than `known_alive`.

    `pm.HyperGeometric` subtracts log-gammas of N, which costs digits when N is large.
    """

    rv_op = MarksInSampleRV()

    @staticmethod
    def logp(
        value: Tensor, seen: Tensor, marks: Tensor, abundance: Tensor, known_alive: Tensor
    ) -> Tensor:
        counts = [count.astype(float) for count in (value, seen, marks, abundance)]
        marked_seen, seen, marks, abundance = counts
        log_probability = log_hypergeometric(marked_seen, seen, marks, abundance, pt)
        return pt.switch(abundance >= known_alive, log_probability, -np.inf)


class OccupancyRV(RandomVariable):  # type: ignore[misc]
    name = "Occupancy"
    signature = "(),(),()->()"
    dtype = "int64"
    _print_name = (name, r"\operatorname{Occupancy}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        sightings, marks, _, size = arguments

        def draw(sightings: int, marks: float) -> int:
            return occupancy_law.draw_distinct(rng, sightings, max(round(marks), 1))

        shape = size or np.broadcast_shapes(np.shape(sightings), np.shape(marks))
        return np.vectorize(draw, otypes=[np.int64])(np.broadcast_to(sightings, shape), marks)


class Occupancy(Count):
    """The number of different marks among `sightings` that fall on `marks` at random.

    It is impossible with more marks than `most_marks`.
    """

    rv_op = OccupancyRV()

    @staticmethod
    def logp(value: Tensor, sightings: Tensor, marks: Tensor, most_marks: Tensor) -> Tensor:
        partitions = _log_partitions(sightings.astype("int64"), value.astype("int64"))
        enough = pt.maximum(marks, pt.maximum(value, 1)).astype(float)
        log_probability = partitions + log_falling(enough, value, pt) - sightings * pt.log(enough)
        is_possible = (marks >= pt.maximum(value, 1)) & (marks <= most_marks)
        return pt.switch(is_possible, log_probability, -np.inf)


_remembered_log_partitions = lru_cache(maxsize=16)(occupancy_law.log_partitions)


@wrap_py(itypes=[pt.lscalar, pt.lscalar], otypes=[pt.dscalar])  # type: ignore[untyped-decorator]
def _log_partitions(sightings: Any, distinct: Any) -> Any:
    """A grid asks for the same value many times."""
    return np.asarray(_remembered_log_partitions(int(sightings), int(distinct)))
