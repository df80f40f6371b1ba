"""The kinds of value that a part of a formula can have, which follow R's."""

from dataclasses import dataclass

import numpy as np

from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.tables.covariates import recoded

TRUTH_OF_TEXT = {
    **dict.fromkeys(("FALSE", "False", "false", "F"), 0.0),
    **dict.fromkeys(("TRUE", "True", "true", "T"), 1.0),
}


class EvaluationError(Exception):
    """A part of a formula has no meaning. The message says why, without naming the formula."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """A number for each cell, or one for all."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Logical:
    """1 for TRUE, 0 for FALSE and NaN for R's NA, for each cell or for all."""

    values: Floats

    @classmethod
    def of(cls, is_true: Flags, is_missing: Flags) -> "Logical":
        return cls(np.where(is_missing, np.nan, is_true))


@dataclass(frozen=True, eq=False)
class Factor:
    """Each cell's place in `levels`, or NaN."""

    values: Floats
    levels: tuple[str, ...]

    @property
    def is_logical(self) -> bool:
        """Whether its levels spell TRUE and FALSE, so that it can also serve as a logical."""
        return set(self.levels) <= TRUTH_OF_TEXT.keys()


@dataclass(frozen=True, eq=False)
class Basis:
    """Several columns of numbers, as from poly()."""

    values: Floats


@dataclass(frozen=True)
class Quoted:
    text: str


type Quantity = Numbers | Logical | Factor | Basis | Quoted


def numbers_of(quantity: Quantity) -> Floats:
    """The values for arithmetic, in which TRUE is 1 and FALSE is 0."""
    match quantity:
        case Numbers(values) | Logical(values):
            return values
        case Factor(values, levels) if quantity.is_logical:
            return recoded(values, [TRUTH_OF_TEXT[level] for level in levels])
        case Factor():
            raise EvaluationError("A factor is not a number. Compare it, as in I(sex == 'M').")
        case Quoted(text):
            raise EvaluationError(f"The text {text!r} can be compared only with a factor.")
    raise EvaluationError("poly() and bs() give several columns, which cannot be worked on.")
