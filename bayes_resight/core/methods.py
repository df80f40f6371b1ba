"""A method's specification: what the commands, the advice, the report and studies know of it."""

import math
import pkgutil
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from bayes_resight.core.checks import Concern
from bayes_resight.core.data import Data, Need
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.options import LEVEL, FormulaOption, Option, Settings
from bayes_resight.core.references import Reference
from bayes_resight.core.result import Result

type Formulas = dict[str, str]
"""One formula for each of some parameters, which together make a model."""


def always(data: Data) -> bool:
    return True


def never(data: Data) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way of estimating abundance.

    A classical method gets its `function` from the decorator `estimator`. A Bayesian one names its
    `model` class as "module:Class", so that PyMC is imported only when it runs.
    """

    name: str
    need: Need
    function: Callable[..., Result] | None = None
    model: str | None = None

    # How it runs.
    options: tuple[Option[Any], ...] = ()
    narrow: Callable[[Settings], Settings] | None = None  # Drops settings that do not apply.
    is_main: Callable[[Any], bool] = always  # Whether it runs unasked.
    is_main_with_formula: Callable[[Any], bool] = never  # Whether it does if it is given one.
    unnamed: Callable[[Any, Settings], Settings] | None = None  # Its settings if it is not named.
    stands_in_for: str | None = None  # Unasked, it runs only if that method gives no interval.
    joins_periods: bool = False  # Whether it fits several periods of sightings together.
    variants: Callable[[Any, Settings], Sequence[Estimate]] | None = None  # For --sensitivity.

    # What the advice needs.
    allows: tuple[Concern, ...] = ()
    preference: int | Callable[[Any], int] | None = None  # Lowest first; None is never advised.
    reason: str = ""  # Why to report it.
    caveat: str = ""  # Said whenever it ran.

    # What the report says. In the description, {} stands for the reference.
    description: str
    reference: Reference | None = None
    has_contours: bool = False  # Whether its likelihood of N and M is drawn.

    # What a study needs.
    periods_with_n: slice = field(default_factory=lambda: slice(None), hash=False)
    sufficient: Callable[[Any], Hashable] | None = None  # Of an exact fit: all that it depends on.
    is_quick: bool = False  # Whether it samples in a fraction of a second.

    @property
    def is_bayesian(self) -> bool:
        return self.model is not None

    @property
    def samples(self) -> bool:
        """Whether its result rests on draws. The other posteriors are exact sums."""
        return self.is_bayesian and self.sufficient is None

    @property
    def is_slow(self) -> bool:
        """Whether it compiles a model and runs NUTS."""
        return self.samples and not self.is_quick

    def preference_for(self, data: Data) -> int | None:
        return self.preference(data) if callable(self.preference) else self.preference

    def place_in_line(self, data: Data) -> float:
        """Methods are fitted from the most preferred down."""
        preference = self.preference_for(data)
        return math.inf if preference is None else preference

    def takes(self, option: Option[Any], settings: Settings) -> bool:
        """Whether it uses all that the user chose for an option."""
        is_offered = any(own.name == option.name for own in self.options)
        return is_offered and self._narrowed(settings)[option] == settings[option]

    def runs_unasked(self, data: Data, settings: Settings) -> bool:
        formulas = [option for option in self.options if isinstance(option, FormulaOption)]
        has_formula = any(map(settings.gives, formulas))
        return self.is_main(data) or (has_formula and self.is_main_with_formula(data))

    def models(self, settings: Settings) -> list[Formulas]:
        """Every combination of the user's formulas. Without any, it is the method's default."""
        settings = self._narrowed(settings)
        given = {
            option.name: _distinct(settings[option])
            for option in self.options
            if isinstance(option, FormulaOption) and settings[option]
        }
        return [dict(zip(given, choice, strict=True)) for choice in product(*given.values())]

    def fit(self, data: Data, settings: Settings, formulas: Formulas) -> Result:
        """Run it on data that meet its need, with one of `models`. None leaves it its default."""
        arguments = formulas | {
            option.keyword or option.name: settings[option]
            for option in self.options
            if not isinstance(option, FormulaOption) and settings[option] is not None
        }
        if self.function is not None:
            return self.function(data, level=settings[LEVEL], **arguments)
        assert self.model is not None
        model_class = pkgutil.resolve_name(self.model)
        result: Result = model_class(data, **arguments).fit_with(settings)
        return result

    def _narrowed(self, settings: Settings) -> Settings:
        return self.narrow(settings) if self.narrow else settings


def _distinct(formulas: Sequence[str]) -> list[str]:
    """A model given twice would count twice in an average."""
    return list({"".join(text.split()).removeprefix("~"): text for text in formulas}.values())
