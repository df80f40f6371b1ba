"""The coefficients and random effects of a formula, as unknowns of a PyMC model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.core.arrays import Floats
from bayes_resight.formulas.submodel import Grouping, Submodel
from bayes_resight.inference.building import data, dimension, normal_effects, product, variable_name
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Link, NormalTerms, Parameter, Support
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.summaries import Quantity

TERM_SD = 1.7


@dataclass(frozen=True, eq=False)
class RandomEffect:
    """A normal effect of each level of a `grouping`, with the SD `sd`.

    `information` is as for `normal_effects`, but for each cell.
    """

    name: str
    grouping: Grouping
    sd: Parameter
    information: Floats

    @classmethod
    def of(
        cls, parameter: str, grouping: Grouping, information: Floats, default: Law
    ) -> "RandomEffect":
        name = variable_name(f"{parameter}_{grouping.name}".replace(":", "_"))
        description = f"the SD of the effects of {grouping.name} on {parameter}"
        sd = Parameter(f"{name}_sd", description, Support.POSITIVE, default)
        return cls(name, grouping, sd, information)

    @property
    def scaled(self) -> str:
        return f"{self.name}_scaled"

    def register(self, priors: Priors) -> Tensor:
        """Add it to the model under construction, and return its value in each cell."""
        levels = dimension(f"{self.name}_level", self.grouping.levels)
        information = np.bincount(self.grouping.of_cells, self.information)
        effects = normal_effects(self.scaled, self.sd.register(priors), information, levels)
        effects = pm.Deterministic(f"{self.name}_effects", effects, dims=levels)
        return effects[data(self.grouping.of_cells)]


class FixedEffects:
    """The departures from a typical value that a formula's terms and offsets make.

    The sampler sees standardised coefficients. A user's prior is on the reported scale, and
    replaces one of them.
    """

    def __init__(self, submodel: Submodel, link: Link) -> None:
        self._submodel, self._link = submodel, link
        self.name = submodel.formula.parameter
        self._free = list(range(submodel.has_intercept, len(submodel.columns)))
        self._usual_offset = float(np.average(submodel.offset, weights=submodel.cells.weights))
        self.variable, self.standardised = f"{self.name}_coefficients", f"{self.name}_standardised"

    @property
    def is_absent(self) -> bool:
        """Whether the formula has nothing to report beside the typical value."""
        return not (self._free or self._submodel.formula.offsets)

    @property
    def parameters(self) -> list[Parameter]:
        if not self._free:
            return []
        terms = NormalTerms(TERM_SD, TERM_SD)
        each = [
            Parameter(name, "a coefficient", Support.REAL, variable=variable_name(name))
            for name in self._submodel.names[1:]
            if self._submodel.has_intercept
        ]
        whole = Parameter(self.name, "", Support.REAL, terms, link=self._link, is_replaceable=False)
        return [whole, *each]

    @property
    def quantities(self) -> list[Quantity]:
        submodel = self._submodel
        return [
            Quantity(name, variable=self.variable, coordinates={f"{self.name}_term": column})
            for name, column in zip(submodel.names, submodel.columns, strict=True)
            if not self.is_absent
        ]

    def register(self, priors: Priors, typical: Tensor) -> Tensor:
        """Add the coefficients, given a typical predictor. Return each cell's departure."""
        submodel = self._submodel
        departures = data(submodel.offset - self._usual_offset)
        if self.is_absent:
            return departures
        reported = data(submodel.to_user @ submodel.constant()) * (typical - self._usual_offset)
        if self._free:
            sampled, to_design = self._register_free(priors)
            departures = departures + product(submodel.matrix @ to_design, sampled)
            reported = reported + product(submodel.to_user @ to_design, sampled)
        pm.Deterministic(
            self.variable, reported, dims=dimension(f"{self.name}_term", submodel.columns)
        )
        return departures

    def _register_free(self, priors: Priors) -> tuple[Tensor, Floats]:
        """What the sampler sees, and the map from that to the coefficients of the design."""
        submodel, names = self._submodel, self._submodel.names
        given = [each for each in self.parameters if each.name in priors]
        replaced = [names.index(each.name) for each in given]
        others = [column for column in self._free if column not in replaced]
        parts = [pt.stack([each.register(priors) for each in given])] if given else []
        if others:
            axis = dimension(f"{self.name}_axis", [submodel.columns[column] for column in others])
            parts.append(pm.Normal(self.standardised, 0, TERM_SD, dims=axis))
        to_design = self._standardisation[:, self._free]
        to_sampled = np.vstack(
            [(submodel.to_user @ to_design)[replaced], np.eye(len(names))[others][:, self._free]]
        )
        return pt.concatenate(parts), to_design @ np.linalg.inv(to_sampled)

    @cached_property
    def _standardisation(self) -> Floats:
        return self._submodel.standardisation()
