"""Summing an unknown number of marks out of the heterogeneous model, and drawing it back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import priors
from bayes_resight.inference.graphs import Tensor, batched
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.log_gamma import NUMPY, log_choose
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.count_laws import CountLaw
from bayes_resight.resight.models.counts import total_logp

_SINGLE_VALUES = 60
_MAX_CELLS = 4_000


@dataclass(frozen=True, eq=False)
class MarkGrid:
    """The values of M that are summed over: whole numbers, then cells of them far in the tail."""

    starts: Ints
    widths: Ints
    log_prior: Floats

    @property
    def marks(self) -> Floats:
        return self.starts + (self.widths - 1) / 2

    @classmethod
    def of(cls, data: Sightings, prior: Tensor, *, is_default: bool) -> "MarkGrid":
        edges = _edges(data, None if is_default else priors.sample_range(prior))
        starts, widths = edges[:-1], np.diff(edges)
        value = pt.scalar(dtype=prior.dtype)
        density = batched(pm.logp(prior, value), [value])(starts + widths // 2)
        kept = np.isfinite(density)
        if not kept.any():
            raise DataError("The prior of M rules out every value that the data allow.")
        log_prior = special.log_softmax((density + np.log(widths))[kept])
        return cls(starts[kept], widths[kept], log_prior)

    def observe(
        self,
        data: Sightings,
        law: CountLaw,
        abundance: Tensor,
        parameters: list[Tensor],
        log_missed: Tensor,
    ) -> Tensor:
        """Add the marks seen and the unmarked total to the model. Return the expected marks."""
        marks = pm.Data("possible_marks", self.marks)
        log_prior = pm.Data("log_prior_of_marks", self.log_prior)
        marks_seen = pm.CustomDist(
            "marks_seen", marks, log_prior, log_missed, logp=_marks_seen_logp,
            random=_draw_marks_seen, signature="(k),(k),()->()", dtype="int64",
            class_name="MarksSeen", observed=pm.Data("observed_marks_seen", data.marks_seen),
        )  # fmt: skip

        def logp(value: Tensor, weights: Tensor, animals: Tensor, *parameters: Tensor) -> Tensor:
            given_marks = total_logp(law, value.astype(float), animals, *parameters, xp=pt)
            return pt.logsumexp(weights + given_marks) - pt.logsumexp(weights)

        def random(weights: Any, animals: Any, *parameters: Any, rng: Any, size: Any) -> Any:
            unmarked = max(rng.choice(animals, p=special.softmax(weights)), 0)
            return law.draw(rng, np.broadcast_to(unmarked, size or ()), *parameters)

        weights = _log_joint(marks_seen, marks, log_prior, log_missed, pt)
        pm.CustomDist(
            "unmarked_sightings", weights,
            abundance - marks, *parameters, logp=logp, random=random,
            signature=f"(k),(k){',()' * len(parameters)}->()", dtype="int64",
            class_name=f"Mixed{law.__name__}",
            observed=pm.Data("observed_unmarked", data.unmarked_sightings),
        )  # fmt: skip
        return pt.special.softmax(weights) @ marks

    def draw(
        self,
        rng: np.random.Generator,
        data: Sightings,
        law: CountLaw,
        abundance: Floats,
        parameters: list[Any],
        log_missed: Floats,
    ) -> Ints:
        """Draw M from its distribution given each posterior draw of the other parameters."""
        marks, cells = self.marks, []
        for size, missed, *values in np.broadcast(abundance, log_missed, *parameters):
            weights = _log_joint(data.marks_seen, marks, self.log_prior, missed)
            weights += total_logp(law, float(data.unmarked_sightings), size - marks, *values)
            cells.append(np.argmax(weights + rng.gumbel(size=len(marks))))
        chosen = np.reshape(cells, abundance.shape)
        return np.asarray(self.starts[chosen] + rng.integers(self.widths[chosen]))


def _log_joint(seen: Any, marks: Any, log_prior: Any, log_missed: Any, xp: Any = NUMPY) -> Any:
    """log p(M) + log Binomial(seen | M, 1 − missed), at each M."""
    seen = seen * np.float64(1)
    enough = xp.maximum(marks, seen)
    log_found = pt.log1mexp(log_missed) if xp is pt else np.log(-np.expm1(log_missed))
    binomial = log_choose(enough, seen, xp) + seen * log_found + (enough - seen) * log_missed
    return xp.where(marks >= seen, log_prior + binomial, -np.inf)


def _marks_seen_logp(value: Tensor, marks: Tensor, log_prior: Tensor, log_missed: Tensor) -> Tensor:
    return pt.logsumexp(_log_joint(value, marks, log_prior, log_missed, pt))


def _draw_marks_seen(marks: Any, log_prior: Any, log_missed: Any, rng: Any, size: Any) -> Any:
    present = rng.choice(marks, size, p=special.softmax(log_prior))
    return rng.binomial(np.asarray(present).astype(np.int64), -np.expm1(log_missed))


def _edges(data: Sightings, prior_range: tuple[int, int] | None) -> Ints:
    seen = data.marks_seen or 1
    seen_again = sum(count > 1 for count in data.counts or ())
    # M is of the order of seen² / seen_again, and the default prior's tail falls as 1 / M.
    last = max(seen + 10_000 * seen**2 // (seen_again + 1), 2 * (prior_range or (0, 0))[1])
    last = min(last, data.released or CEILING)
    # A cell is a fraction of the SD of the marks missed, or of the unmarked animals if less.
    share = 0.5 * min(math.sqrt((data.unmarked_sightings + 1) / max(data.marked_sightings, 1)), 1)
    edges = [seen]
    while edges[-1] <= last:
        missed = edges[-1] - seen
        step = (
            1 if missed < _SINGLE_VALUES else int(share * math.sqrt(missed * (1 + missed / seen)))
        )
        edges.append(min(edges[-1] + max(step, 1), last + 1))
        if len(edges) > _MAX_CELLS:
            raise UnsuitableDataError(
                "bayes-heterogeneous: too many numbers of marks are possible to sum over. Give "
                "--released, or use bayes-occupancy."
            )
    if prior_range:
        edges += np.linspace(*prior_range, 200).astype(np.int64).tolist()
    return np.unique(np.clip(edges, seen, last + 1))
