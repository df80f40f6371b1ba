"""The value of a predictor, such as log(mass) or I(sex == 'M' & age > 2), by R's rules."""

import operator
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.wording import listed
from bayes_resight.formulas.functions import FUNCTIONS, Learnt
from bayes_resight.formulas.quantities import (
    TRUTH_OF_TEXT,
    EvaluationError,
    Factor,
    Logical,
    Numbers,
    Quantity,
    Quoted,
    numbers_of,
)
from bayes_resight.formulas.syntax import Call, Infix, Name, Node, Number, Prefix, Text, Truth
from bayes_resight.formulas.variables import Values, Variable
from bayes_resight.tables.covariates import Covariate, recoded


def _whole_quotient(left: Floats, right: Floats) -> Floats:
    """For a divisor of 0, R's answer depends on how the numbers are stored. Here there is none."""
    return np.where(right == 0, np.nan, left // right)


_ARITHMETIC: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "%%": operator.mod,
    "%/%": _whole_quotient,
}
_COMPARISONS: dict[str, Callable[[Floats, Floats], Flags]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NOT_A_LEVEL = -1.0


class Evaluator:
    """Works out one formula's predictors. A call keeps what it learns from its first cells."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables
        self._learnt: dict[Call, Learnt] = defaultdict(dict)

    def evaluate(self, node: Node, values: Values) -> Quantity:
        match node:
            case Name(key):
                covariate = self._variables[key].covariate
                if covariate.levels is not None:
                    return Factor(values[key], covariate.levels)
                return Logical(values[key]) if covariate.is_logical else Numbers(values[key])
            case Number(value):
                return Numbers(np.array(value))
            case Truth(value):
                return Logical(np.array(float(value)))
            case Text(text):
                return Quoted(text)
            case Prefix(symbol, operand):
                return _prefix(symbol, self.evaluate(operand, values))
            case Infix(symbol, left, right):
                return _infix(symbol, self.evaluate(left, values), self.evaluate(right, values))
            case Call(function, arguments):
                given = [(each.keyword, self.evaluate(each.value, values)) for each in arguments]
                return FUNCTIONS[function].call(given, self._learnt[node])


def _prefix(symbol: str, operand: Quantity) -> Quantity:
    values = numbers_of(operand)
    if symbol == "!":
        return Logical.of(values == 0, np.isnan(values))
    return Numbers(-values if symbol == "-" else values)


def _infix(symbol: str, left: Quantity, right: Quantity) -> Quantity:
    if symbol in _ARITHMETIC:
        return Numbers(_ARITHMETIC[symbol](numbers_of(left), numbers_of(right)))
    if symbol in _COMPARISONS:
        return _compare(symbol, left, right)
    if symbol in ("&", "|"):
        return _connect(symbol, numbers_of(left), numbers_of(right))
    raise EvaluationError(f"{symbol} joins terms, and cannot stand inside a function.")


def _connect(symbol: str, left: Floats, right: Floats) -> Logical:
    """A missing side does not matter if the other one settles the answer, as in FALSE & NA."""
    is_missing = np.isnan(left) | np.isnan(right)
    if symbol == "&":
        is_false = (left == 0) | (right == 0)
        return Logical.of(~is_false, is_missing & ~is_false)
    is_true = (np.abs(left) > 0) | (np.abs(right) > 0)
    return Logical.of(is_true, is_missing & ~is_true)


def _compare(symbol: str, left: Quantity, right: Quantity) -> Logical:
    """A factor is compared by the labels of its levels, which are ordered as in R's `ordered`."""
    if _is_truth(left) and _is_truth(right):
        left, right = _as_logical(left), _as_logical(right)
    factors = [side for side in (left, right) if isinstance(side, Factor)]
    has_text = isinstance(left, Quoted) or isinstance(right, Quoted)
    if any(has_text or not factor.is_logical for factor in factors):
        levels, needs_order = factors[0].levels, symbol not in ("==", "!=")
        first, second = (_places(side, levels, needs_order) for side in (left, right))
    else:
        first, second = numbers_of(left), numbers_of(right)
    return Logical.of(_COMPARISONS[symbol](first, second), np.isnan(first) | np.isnan(second))


def _is_truth(quantity: Quantity) -> bool:
    """Whether it is TRUE or FALSE in any spelling."""
    if isinstance(quantity, Quoted):
        return quantity.text in TRUTH_OF_TEXT
    return isinstance(quantity, Logical) or (isinstance(quantity, Factor) and quantity.is_logical)


def _as_logical(quantity: Quantity) -> Logical:
    return Logical(numbers_of(_as_factor(quantity)))


def _places(quantity: Quantity, levels: tuple[str, ...], needs_order: bool) -> Floats:
    """Where each value stands among a factor's levels. Without an order it need not be one."""
    factor = _as_factor(quantity)
    place_of = {level: float(place) for place, level in enumerate(levels)}
    strangers = [label for label in factor.levels if label not in place_of]
    if strangers and needs_order:
        raise EvaluationError(
            f"{strangers[0]} has no place in the order of the factor, whose levels are "
            f"{listed(levels)}."
        )
    return recoded(factor.values, [place_of.get(label, _NOT_A_LEVEL) for label in factor.levels])


def _as_factor(quantity: Quantity) -> Factor:
    match quantity:
        case Factor():
            return quantity
        case Quoted(text):
            return Factor(np.zeros(()), (text,))
        case Logical(values):
            return Factor(values, ("FALSE", "TRUE"))
    factor = Covariate(numbers_of(quantity) + 0.0).as_factor()  # Adding 0 turns -0 into 0.
    return Factor(factor.values, factor.levels or ())
