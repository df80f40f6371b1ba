"""How capture histories arise, and the observed variable that says so in a PyMC model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph import Apply, Constant, Op

from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.capture.models import likelihood_ops
from bayes_resight.capture.models.likelihood_ops import Kernel
from bayes_resight.capture.models.predictions import Predictions
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.inference.graphs import Tensor


class HistoryProcess(ABC):
    """A likelihood of histories with its simulator. Latent states are summed out.

    Its methods take the kernel's `vector` of all the parameters, or `vectors` by chain and draw.
    """

    family: ClassVar[str]  # Only models of one family can be ranked.
    design: LogitModel

    @property
    @abstractmethod
    def kernel(self) -> Kernel:
        """The compiled likelihood."""

    @property
    @abstractmethod
    def layout(self) -> Sequence[NDArray[Any]]:
        """The kernel's arguments after the vector and the weights."""

    @property
    @abstractmethod
    def informative_rows(self) -> Flags | None:
        """The design's rows whose likelihood is not constant, or None without real animals."""

    @abstractmethod
    def logp_of(self, vector: Floats, captures: Flags) -> Floats:
        """The log-probability of other histories of the same animals."""

    @abstractmethod
    def simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        """New histories of the same animals."""

    @abstractmethod
    def predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions:
        """Replicated summaries of the data, and whether they are like the real ones."""

    @cached_property
    def row_of_animal(self) -> Ints:
        """Each animal's place among the design's distinct rows."""
        return np.repeat(self.design.member, self.design.histories.freq)

    @property
    def coords(self) -> dict[str, Any]:
        """Those of the observed variable."""
        return {"animal": range(len(self.row_of_animal)), "occasion": self.design.histories.labels}

    def observe(self, vector: Tensor) -> None:
        """Add `histories`, with a row for each animal, to the model under construction."""
        data, animals = self.design.histories, len(self.row_of_animal)
        observed = np.repeat(data.captures, data.freq, axis=0).astype(np.int8)

        def logp(value: Tensor, vector: Tensor, *shape_markers: Tensor) -> Tensor:
            vector = vector.squeeze(tuple(range(vector.ndim - 1)))
            if isinstance(value, Constant) and np.array_equal(value.data, observed):
                return likelihood_ops.logp_of_animals(
                    self.kernel, vector, self.layout, self.row_of_animal
                )
            return _OtherHistories(self.logp_of)(vector, value)

        def random(vector: Floats, *shape_markers: Any, rng: Any, size: Any) -> Any:
            # PyMC gives the vector an axis for the animals, and perhaps more for several studies.
            studies = np.broadcast_shapes(vector.shape[:-1], tuple(size or (animals,)))[:-1]
            without_animals = vector.reshape(*vector.shape[:-2], -1)
            vectors = np.broadcast_to(without_animals, (*studies, vector.shape[-1]))
            drawn = [self.simulate(vectors[study].copy(), rng) for study in np.ndindex(studies)]
            return np.reshape(drawn, (*studies, *observed.shape))

        # PyMC takes the shape of a variable from its parameters, so two have no other purpose.
        shape_markers = np.zeros(animals, np.int8), np.zeros(data.occasions, np.int8)
        pm.CustomDist(
            "histories",
            vector,
            *shape_markers,
            logp=logp,
            random=random,
            signature="(coefficient),(),(occasion)->(occasion)",
            dtype="int8",
            class_name="Histories",
            observed=observed,
            dims=("animal", "occasion"),
        )


class _OtherHistories(Op):  # type: ignore[misc]
    """The log-probability of histories other than the observed ones. It has no gradient."""

    def __init__(self, logp: Callable[[Floats, Flags], Floats]) -> None:
        self._logp = logp

    def make_node(self, vector: Tensor, histories: Tensor) -> Apply:
        return Apply(self, [vector, pt.as_tensor(histories)], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        vector, histories = inputs
        outputs[0][0] = self._logp(np.array(vector), histories.astype(bool))
