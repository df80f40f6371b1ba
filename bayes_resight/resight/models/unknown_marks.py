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
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING, Range
from bayes_resight.inference.log_gamma import NUMPY, log_choose
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.count_laws import CountLaw, draw_places
from bayes_resight.resight.models.counts import total_logp

_SINGLE_VALUES = 60  # Cells of one number each, before they widen.
_MAX_CELLS = 4_000
_CELLS_IN_PRIOR = 200
_REACH = 10_000  # How many times its likely value M is followed to. The default tail is 1 / M.


@dataclass(frozen=True, eq=False)
class MarkGrid:
    """The values of M that are summed over: whole numbers, then cells of them far in the tail."""

    starts: Ints
    widths: Ints
    log_prior: Floats

    @property
    def marks(self) -> Floats:
        """The middle of each cell."""
        return self.starts + (self.widths - 1) / 2

    @classmethod
    def of(cls, data: Sightings, prior: Tensor, *, is_default: bool) -> "MarkGrid":
        edges = _edges(data, None if is_default else priors.bulk(prior))
        starts, widths = edges[:-1], np.diff(edges)
        log_density = priors.log_density(prior)(starts + widths // 2)
        allowed = np.isfinite(log_density)
        if not allowed.any():
            raise DataError("The prior of M rules out every value that the data allow.")
        log_prior = special.log_softmax((log_density + np.log(widths))[allowed])
        return cls(starts[allowed], widths[allowed], log_prior)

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
            "marks_seen",
            marks,
            log_prior,
            log_missed,
            logp=_marks_seen_logp,
            random=_draw_marks_seen,
            signature="(k),(k),()->()",
            dtype="int64",
            class_name="MarksSeen",
            observed=pm.Data("observed_marks_seen", data.marks_seen),
        )
        log_weights = _log_joint(marks_seen, marks, log_prior, log_missed, pt)
        _observe_unmarked(data, law, log_weights, abundance - marks, parameters)
        return pt.special.softmax(log_weights) @ marks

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
        marks, unmarked_sightings = self.marks, float(data.unmarked_sightings)
        cells = []
        for animals, log_chance, *values in np.broadcast(abundance, log_missed, *parameters):
            log_weights = _log_joint(data.marks_seen, marks, self.log_prior, log_chance)
            log_weights += total_logp(law, unmarked_sightings, animals - marks, *values)
            cells.append(draw_places(rng, log_weights))
        chosen = np.reshape(cells, abundance.shape)
        return np.asarray(self.starts[chosen] + rng.integers(self.widths[chosen]))


def _observe_unmarked(
    data: Sightings, law: CountLaw, log_weights: Tensor, animals: Tensor, parameters: list[Tensor]
) -> None:
    """The unmarked total, as a mixture over the numbers of unmarked `animals` that M leaves."""

    def logp(value: Tensor, log_weights: Tensor, animals: Tensor, *parameters: Tensor) -> Tensor:
        given_marks = total_logp(law, value.astype(float), animals, *parameters, xp=pt)
        return pt.logsumexp(log_weights + given_marks) - pt.logsumexp(log_weights)

    def random(log_weights: Any, animals: Any, *parameters: Any, rng: Any, size: Any) -> Any:
        unmarked = max(rng.choice(animals, p=special.softmax(log_weights)), 0)
        return law.draw(rng, np.broadcast_to(unmarked, size or ()), *parameters)

    shapes = ["(k)", "(k)", *("()" for _ in parameters)]
    pm.CustomDist(
        "unmarked_sightings",
        log_weights,
        animals,
        *parameters,
        logp=logp,
        random=random,
        signature=",".join(shapes) + "->()",
        dtype="int64",
        class_name=f"Mixed{law.__name__}",
        observed=pm.Data("observed_unmarked", data.unmarked_sightings),
    )


def _log_joint(seen: Any, marks: Any, log_prior: Any, log_missed: Any, xp: Any = NUMPY) -> Any:
    """log p(M) + log Binomial(seen | M, 1 − missed), at each M."""
    seen = seen * np.float64(1)  # A float, whether it is a number or a tensor.
    enough = xp.maximum(marks, seen)
    log_found = pt.log1mexp(log_missed) if xp is pt else np.log(-np.expm1(log_missed))
    binomial = log_choose(enough, seen, xp) + seen * log_found + (enough - seen) * log_missed
    return xp.where(marks >= seen, log_prior + binomial, -np.inf)


def _marks_seen_logp(value: Tensor, marks: Tensor, log_prior: Tensor, log_missed: Tensor) -> Tensor:
    return pt.logsumexp(_log_joint(value, marks, log_prior, log_missed, pt))


def _draw_marks_seen(marks: Any, log_prior: Any, log_missed: Any, rng: Any, size: Any) -> Any:
    present = rng.choice(marks, size, p=special.softmax(log_prior))
    return rng.binomial(np.asarray(present).astype(np.int64), -np.expm1(log_missed))


def _edges(data: Sightings, prior_bulk: Range | None) -> Ints:
    seen, most = data.marks_seen or 1, _most_marks(data, prior_bulk)
    # A cell is a fraction of the SD of the marks missed, or of the unmarked animals if less.
    unmarked_to_marked = (data.unmarked_sightings + 1) / max(data.marked_sightings, 1)
    fraction = 0.5 * min(math.sqrt(unmarked_to_marked), 1)
    edges = [seen]
    while edges[-1] <= most:
        missed, width = edges[-1] - seen, 1
        if missed >= _SINGLE_VALUES:
            width = max(int(fraction * math.sqrt(missed * (1 + missed / seen))), 1)
        edges.append(min(edges[-1] + width, most + 1))
        if len(edges) > _MAX_CELLS:
            raise UnsuitableDataError(
                "bayes-heterogeneous: too many numbers of marks are possible to sum over. Give "
                "--released, or use bayes-occupancy."
            )
    if prior_bulk:
        edges += np.linspace(*prior_bulk, _CELLS_IN_PRIOR).astype(np.int64).tolist()
    return np.unique(np.clip(edges, seen, most + 1))


def _most_marks(data: Sightings, prior_bulk: Range | None) -> int:
    """M is of the order of seen² / seen again."""
    seen = data.marks_seen or 1
    seen_again = len([count for count in data.counts or () if count > 1])
    most = seen + _REACH * seen**2 // (seen_again + 1)
    if prior_bulk:
        most = max(most, 2 * prior_bulk[1])
    return min(most, data.released or CEILING)
