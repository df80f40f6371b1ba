"""The shares of each group's animals that are first present in each period."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models import shrinkage
from bayes_resight.capture.models.coefficients import LOGIT_SD
from bayes_resight.capture.models.effects import CentredEffects
from bayes_resight.core.arrays import Floats
from bayes_resight.formulas.variables import times_of
from bayes_resight.inference.building import data, dimension, product, variable_name
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Link, NormalTerms, Parameter, Support
from bayes_resight.inference.priors import Priors, register
from bayes_resight.inference.summaries import Quantity, joint_coordinate

_PER_NEW_ANIMAL = 0.2  # About how much one says of the log of its share. See `normal_effects`.


class Entry(ABC):
    """Its part of the vector is each group's shares in turn, which are in its `variables`."""

    variables: list[str]
    parameters: list[Parameter]
    shares: list[Quantity]

    @abstractmethod
    def register(self, priors: Priors) -> list[Tensor]:
        """Add the `variables` to the model under construction."""

    def values(self, draws: xr.Dataset) -> Floats:
        """Its part of the vector at each chain and draw."""
        return np.dstack([draws[name].to_numpy() for name in self.variables])

    def quantities_in(self, draws: xr.Dataset) -> list[Quantity]:
        """Any coefficients and SD behind the shares."""
        return []

    @property
    def prior_titles(self) -> dict[str, str | None]:
        return {}


class FreeEntry(Entry):
    """Each group has its own Dirichlet shares."""

    def __init__(self, design: CaptureDesign) -> None:
        self._periods = design.histories.periods
        by_group = [variable_name(f"entry[{group}]") for group in design.group_labels]
        self.variables = by_group or ["entry"]
        self.shares = [
            Quantity(name, period) for name in self.variables for period in self._periods
        ]
        self._parameter = Parameter(
            "entry",
            "the share of a group's animals that first appear in each period",
            Support.SHARES,
            Law(pm.Dirichlet, (np.ones(len(self._periods)),), as_data=True),
            length=len(self._periods),
        )
        self.parameters = [self._parameter]

    def register(self, priors: Priors) -> list[Tensor]:
        prior, period = self._parameter.prior(priors), dimension("period", self._periods)
        return [register(name, prior, dims=(period,)) for name in self.variables]


_FIRST = Parameter(
    "entry_first",
    "the share of a group's animals that are there from the start",
    Support.PROBABILITY,
    Law(pm.Uniform, (0, 1)),
)
_TERMS = Parameter(
    "entry", "", Support.REAL, NormalTerms(LOGIT_SD, LOGIT_SD), link=Link.LOG, is_replaceable=False
)
_COEFFICIENTS, _STANDARDISED = "entry_coefficients", "entry_standardised"


class EntryByFormula(Entry):
    """A group's first share is free, and the rest enter at a rate that has a formula.

    Unless that `is_free`, the rate's log also gets a random effect of each interval and group.
    """

    def __init__(self, design: CaptureDesign) -> None:
        assert design.entry is not None
        self._design, self._formula = design, design.entry
        groups: list[str | None] = [*design.group_labels] or [None]
        self._labels = [(period, group) for group in groups for period in design.histories.periods]
        self.variables = ["entry"]
        self.shares = [Quantity("entry", *labels) for labels in self._labels]
        self.parameters = [_FIRST]
        if self._formula.columns:
            self.parameters.append(_TERMS)
        if self._effects:
            self.parameters.append(self._effects.parameter)

    @cached_property
    def is_free(self) -> bool:
        """Whether the formula gives each interval a share of its own."""
        return bool(self._design.free_periods(self._formula.submodel)[:-1].all())

    @cached_property
    def _effects(self) -> CentredEffects | None:
        design, histories = self._design, self._design.histories
        groups, intervals, _ = self._formula.matrix.shape
        new = np.zeros((groups, design.n_periods))
        first_periods = design.period_of[histories.first[design.rows]]
        np.add.at(new, (design.class_groups[design.class_of_row], first_periods), design.weights)
        (labels,) = joint_coordinate("entry", self._labels).values()
        effects = CentredEffects(
            name="entry_year",
            levels=np.reshape(labels, new.shape)[:, 1:].ravel().tolist(),
            meaning="the SD between intervals of the log rate of entry",
            default=shrinkage.half_normal(shrinkage.ENTRY_SCALE),
            blocks=np.repeat(np.arange(groups), intervals),
            information=_PER_NEW_ANIMAL * new[:, 1:].ravel(),
            times=np.tile(times_of(histories.intervals)[:intervals], groups),
            drift=shrinkage.drift_of(self._formula.formula),
        )
        return effects if effects.can_differ and not self.is_free else None

    def register(self, priors: Priors) -> list[Tensor]:
        groups, intervals, _ = self._formula.matrix.shape
        first = self._register_first(priors)
        log_rates = data(np.tile(np.log(self._design.histories.intervals[:intervals]), groups))
        if self._formula.columns:
            log_rates = log_rates + self._register_terms()
        if self._effects:
            log_rates = log_rates + self._effects.register(priors)

        # Products with fixed matrices serve any number of groups, and compile quickly.
        of_group = np.repeat(np.eye(groups), intervals, axis=0)
        rates = pt.exp(log_rates)
        later = rates * product(of_group, (1 - first) / product(of_group.T, rates))
        is_first = np.arange(len(self._labels)) % (intervals + 1) == 0
        places = np.eye(len(is_first))
        shares = product(places[:, is_first], first) + product(places[:, ~is_first], later)
        ((name, labels),) = joint_coordinate("entry", self._labels).items()
        return [pm.Deterministic("entry", shares, dims=dimension(name, labels))]

    def _register_first(self, priors: Priors) -> Tensor:
        return pt.stack([register(name, _FIRST.prior(priors)) for name in self._first_names])

    @property
    def _first_names(self) -> list[str]:
        by_group = [variable_name(f"{_FIRST.name}[{each}]") for each in self._design.group_labels]
        return by_group or [_FIRST.name]

    def _register_terms(self) -> Tensor:
        """Independent normals, which together move the log rate with an SD of `LOGIT_SD`."""
        columns = self._formula.columns
        matrix = self._formula.matrix.reshape(-1, len(columns))
        _, triangle = np.linalg.qr(matrix)
        to_reported = np.linalg.inv(triangle) * np.sqrt(len(matrix) / len(columns))
        standardised = pm.Normal(_STANDARDISED, 0, LOGIT_SD, dims=dimension("entry_axis", columns))
        reported = product(to_reported, standardised)
        reported = pm.Deterministic(_COEFFICIENTS, reported, dims=dimension("entry_term", columns))
        return product(matrix, reported)

    def quantities_in(self, draws: xr.Dataset) -> list[Quantity]:
        quantities = [
            Quantity(name, variable=_COEFFICIENTS, coordinates={"entry_term": column})
            for name, column in zip(self._formula.names, self._formula.columns, strict=True)
        ]
        if self._effects:
            quantities.append(Quantity(self._effects.parameter.name))
        return [each for each in quantities if (each.variable or each.parameter) in draws]

    @property
    def prior_titles(self) -> dict[str, str | None]:
        titles: dict[str, str | None] = {_STANDARDISED: "entry"}
        return titles | ({self._effects.standardised: None} if self._effects else {})
