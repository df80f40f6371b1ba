"""A parameter's specification. A model's prior names, checks and words all derive from it."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayes_resight.core.errors import DataError
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import PYTHON, Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.power_laws import power_law
from bayes_resight.inference.prior_strength import bounds_count, keeps_from_zero
from bayes_resight.inference.priors import Priors


class Support(Enum):
    """The priors that a parameter can take."""

    ANY = auto()  # That of a count. A continuous one is read at the whole numbers.
    REAL = auto()
    POSITIVE = auto()
    PROBABILITY = auto()
    SHARES = auto()  # A vector that adds up to 1.


_RANGES = {
    Support.REAL: (-math.inf, math.inf, "real values"),
    Support.POSITIVE: (0, math.inf, "positive values"),
    Support.PROBABILITY: (0, 1, "values from 0 to 1"),
}


class Link(Enum):
    """The scale on which a parameter's formula, or its random effects, add up."""

    IDENTITY = "identity"
    LOG = "log"
    LOGIT = "logit"

    def of(self, value: Tensor) -> Tensor:
        """A value on this scale."""
        if self is Link.LOGIT:
            return pm.math.logit(value)
        if self is Link.LOG:
            return pt.log(value)
        return value


@dataclass(frozen=True)
class Law:
    """A default prior that is one of PyMC's distributions.

    With `as_data` its arguments enter the graph as data, so that one compiled model serves any.
    """

    family: Any
    arguments: tuple[Any, ...]
    as_data: bool = False

    def __eq__(self, other: object) -> bool:
        """An argument may be an array."""
        if not isinstance(other, Law) or self.family is not other.family:
            return False
        own, others = (*self.arguments, self.as_data), (*other.arguments, other.as_data)
        return len(own) == len(others) and all(map(np.array_equal, own, others))

    def __hash__(self) -> int:
        return hash(self.family)

    def dist(self) -> Tensor:
        if self.as_data:
            shared = [pytensor.shared(np.array(value, float)) for value in self.arguments]
            return self.family.dist(*shared)
        return self.family.dist(*self.arguments)

    def in_words(self, parameter: "Parameter") -> str:
        arguments = ", ".join(f"{value:.3g}" for value in np.ravel(self.arguments))
        return f"{parameter.name} {self.family.__name__}({arguments})"


@dataclass(frozen=True)
class Power:
    """The default prior of a count: p(x) ∝ 1/x, or 1/x². The fields are those of `power_law`."""

    exponent: int
    lower: int = 1
    upper: int = CEILING
    _: KW_ONLY
    start: int = 0
    data_name: str | None = None

    def dist(self) -> Tensor:
        return power_law(
            self.exponent, self.lower, self.upper, start=self.start, data_name=self.data_name
        )

    def in_words(self, parameter: "Parameter") -> str:
        name, squared = parameter.name, "²" if self.exponent == 2 else ""
        if not parameter.is_replaceable:  # The user has no other way to learn what it is.
            return f"{name} ({parameter.description}) ∝ 1/{name}{squared}"
        return f"{name} ∝ 1/{name}{squared}"


@dataclass(frozen=True)
class NormalTerms:
    """The default prior of a rate with a formula: normal effects of its standardised terms."""

    term_sd: float
    intercept_sd: float

    def in_words(self, parameter: "Parameter") -> str:
        words = (
            f"each centred term of {parameter.name} moves its {parameter.link.value} with an SD "
            f"of {self.term_sd:g}"
        )
        if self.intercept_sd != self.term_sd:
            words += f", and its intercept with {self.intercept_sd:g}"
        return words


@dataclass(frozen=True)
class Parameter:
    """An unknown of a model.

    It has no `default` where another parameter's covers it, as a rate's does its coefficients.
    """

    name: str
    description: str
    support: Support
    default: Law | Power | NormalTerms | None = None
    _: KW_ONLY
    link: Link = Link.IDENTITY
    formula: str | None = None
    length: int | None = None  # Of a vector.
    is_replaceable: bool = True  # Whether the user can give it a prior.
    is_summed_out: bool = False  # It is no variable of the built model, so its prior must be fixed.
    variable: str | None = None  # Its name in the built model, if that differs.

    def prior(self, given: Priors) -> Tensor:
        """The user's prior, or else the default."""
        if self.name in given:
            return given[self.name]
        assert isinstance(self.default, Law | Power)
        return self.default.dist()

    def register(self, given: Priors, *, start: Any = None, **options: Any) -> Tensor:
        """Add it to the model under construction. `start` is for the default prior alone."""
        start = None if self.name in given else start
        name = self.variable or self.name
        return prior_tools.register(name, self.prior(given), start=start, **options)

    def is_bounded_by(self, given: Priors) -> bool:
        """Whether the user's prior of this count says more of its upper end than the default."""
        exponent = self.default.exponent if isinstance(self.default, Power) else 1
        return bounds_count(given.get(self.name), exponent)

    def is_kept_from_zero_by(self, given: Priors) -> bool:
        """Whether the user's prior of this chance or rate rules out very small values."""
        if self.name not in given:
            return False
        return keeps_from_zero(given[self.name], is_chance=self.support is Support.PROBABILITY)

    def check(self, prior: Tensor, method: str) -> None:
        """Refuse what is neither a PyMC distribution nor a variable, or has the wrong support."""
        self._check_form(prior)
        if requirement := self._unmet_requirement(prior):
            raise DataError(
                f"{method}: the prior of {self.name} must {requirement}. {self._advice}"
            )

    def _check_form(self, prior: Tensor) -> None:
        if self.length is None:
            dimensions, shape, example = 0, "one number", "pm.LogNormal.dist(5, 1)"
        else:
            dimensions, shape, example = 1, "a vector", "pm.Dirichlet.dist([4, 1])"
        is_distribution = isinstance(prior, pt.TensorVariable) and prior.owner is not None
        if not is_distribution or prior.ndim != dimensions:
            raise DataError(
                f"The prior of {self.name} must be a PyMC distribution of {shape}, made with "
                f".dist, such as {example}."
            )
        if self.is_summed_out and prior_tools.outer_variables(prior):
            raise DataError(
                f"{self.name} is summed out of this model, so its prior cannot depend on a "
                "variable. Give it a .dist with fixed parameters."
            )
        if prior_tools.is_variable(prior):
            return
        _, unnamed = prior_tools.random_in(pm.logp(prior, prior.type(), warn_rvs=False))
        if unnamed:
            raise DataError(
                f"The prior of {self.name} has random parameters that no model names. Make them "
                "variables of a pm.Model, and nest this model in it with build(name=...)."
            )

    def _unmet_requirement(self, prior: Tensor) -> str | None:
        if self.support is Support.ANY:
            return None
        if not prior_tools.is_continuous(prior):
            return "be continuous, such as pm.Uniform.dist or pm.LogNormal.dist"
        if self.support is Support.SHARES:
            shares = pm.draw(prior, random_seed=0, mode=PYTHON)
            if shares.shape == (self.length,) and np.isclose(shares.sum(), 1):
                return None
            return f"give {self.length} shares that add up to 1"
        least, greatest, allowed = _RANGES[self.support]
        lower, upper = prior_tools.limits(prior)
        if prior_tools.outer_variables(prior) and (lower < least or upper > greatest):
            draws = prior_tools.marginal_draws(prior)
            if draws is None:
                return None
            lower, upper = draws.min(), draws.max()
        return f"have only {allowed}" if lower < least or upper > greatest else None

    @property
    def _advice(self) -> str:
        if self.formula is None:
            return f"It is {self.description}."
        return (
            "Its prior is that of a probability, such as pm.Beta.dist(8, 2). "
            f"For its {self.link.value}, name it {self.name}:Intercept."
        )


def defaults_in_words(parameters: Iterable[Parameter]) -> str:
    """One sentence, for saved files and the report."""
    phrases = [each.default.in_words(each) for each in parameters if each.default is not None]
    return "; ".join(phrases) + "."
