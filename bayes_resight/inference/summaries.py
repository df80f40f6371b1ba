"""From labelled draws to the rows of a result.

A model lists the quantities that it reports, and how much of each the data allow it to say. One
`Summariser` turns them into rows, whoever made the draws.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, Literal, Self

import xarray as xr
from numpy.typing import NDArray

from bayes_resight.core.errors import require_choice
from bayes_resight.core.estimate import Estimate, check_level
from bayes_resight.inference.posterior import DRAW_DIMS, Distribution, Draws, Posterior

type IntervalKind = Literal["equal-tailed", "hdi"]
type PeriodAndGroup = tuple[str | None, str | None]


class Shown(Enum):
    """How much of a quantity's posterior means something."""

    IN_FULL = auto()
    WITHOUT_SE = auto()  # Its variance is infinite.
    LOWER_LIMIT = auto()  # Nothing bounds it from above.


@dataclass(frozen=True)
class Quantity:
    """One number to report. Its draws are in `variable`, which by default has its name."""

    parameter: str
    period: str | None = None
    group: str | None = None
    shown: Shown = Shown.IN_FULL
    variable: str | None = None
    coordinates: Mapping[str, str] = field(default_factory=dict)  # On any further dimensions.

    def __str__(self) -> str:
        if self.period is None:
            return self.parameter
        return f"{self.parameter} in period {self.period}"

    def draws_in(self, draws: xr.Dataset) -> NDArray[Any]:
        """Its draws, with the shape (chain, draw)."""
        name = self.variable or self.parameter
        labels = {
            "period": self.period,
            "group": self.group,
            _joint_dimension(name): _joint_label(self.period, self.group),
            **self.coordinates,
        }
        values = draws[name]
        return values.sel({dim: labels[str(dim)] for dim in values.dims[2:]}).to_numpy()

    def distribution_in(self, posterior: Posterior) -> Distribution:
        """Its exact posterior if there is one, and otherwise its draws."""
        if self.parameter in posterior.exact:
            return posterior.exact[self.parameter]
        return Draws(self.draws_in(posterior.draws))


@dataclass(frozen=True)
class Summariser:
    """The median, standard deviation and interval of each quantity."""

    interval: IntervalKind
    level: float

    @classmethod
    def checked(cls, interval: IntervalKind, level: float) -> Self:
        """From a user's arguments."""
        check_level(level)
        require_choice("interval", interval, ("equal-tailed", "hdi"))
        return cls(interval, level)

    @property
    def tails(self) -> tuple[float, float]:
        """The probabilities below the limits of an equal-tailed interval."""
        return (1 - self.level) / 2, (1 + self.level) / 2

    def rows(self, posterior: Posterior, quantities: Iterable[Quantity]) -> list[Estimate]:
        return [self.row(posterior, quantity) for quantity in quantities]

    def row(self, posterior: Posterior, quantity: Quantity) -> Estimate:
        distribution = quantity.distribution_in(posterior)
        if self.interval == "hdi":
            kind, (lower, upper) = "HDI", distribution.highest_density(self.level)
        else:
            kind, (lower, upper) = "equal-tailed", map(distribution.quantile, self.tails)
        row = Estimate(lower=lower, interval=kind)
        if quantity.shown is not Shown.LOWER_LIMIT:
            row = replace(row, estimate=distribution.quantile(0.5), upper=upper)
        if quantity.shown is Shown.IN_FULL:
            row = replace(row, se=distribution.standard_deviation())
        return row.labelled(quantity.parameter, quantity.period, quantity.group)


def by_period_and_group(
    name: str, values: NDArray[Any], labels: Sequence[PeriodAndGroup]
) -> xr.DataArray:
    """Label draws of shape (chain, draw, label) so that a `Quantity` can find its own."""
    coords = joint_coordinate(name, labels)
    return xr.DataArray(values if coords else values[..., 0], coords, (*DRAW_DIMS, *coords))


def joint_coordinate(name: str, labels: Sequence[PeriodAndGroup]) -> dict[str, list[str]]:
    """A variable's dimension and its labels, or nothing if it has neither periods nor groups.

    Not every period has every group, so the two share one dimension, such as `N_at`.
    """
    if list(labels) == [(None, None)]:
        return {}
    return {_joint_dimension(name): [_joint_label(period, group) for period, group in labels]}


def _joint_dimension(name: str) -> str:
    return f"{name}_at"


def _joint_label(period: str | None, group: str | None) -> str:
    return ", ".join(label for label in (period, group) if label)
