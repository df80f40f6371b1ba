"""The tree of a formula, and the name that each part of it has in a coefficient."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from bayes_resight.core.errors import DataError

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# R's precedence, from the loosest binding to the tightest.
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SPECIAL, COLON, SIGN, POWER, ATOM = range(11)
INFIX = {
    "|": OR,
    "&": AND,
    **dict.fromkeys(COMPARISONS, COMPARISON),
    **dict.fromkeys(("+", "-"), SUM),
    **dict.fromkeys(("*", "/"), PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), SPECIAL),
    ":": COLON,
    "^": POWER,
}
PREFIX = {"!": NOT, "+": SIGN, "-": SIGN}


@dataclass(frozen=True)
class Name:
    """A variable, by its key in `Formula.variables`."""

    key: str


@dataclass(frozen=True)
class Number:
    value: float
    spelling: str = field(compare=False)


@dataclass(frozen=True)
class Truth:
    value: bool


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Prefix:
    operator: str
    operand: Node


@dataclass(frozen=True)
class Infix:
    operator: str
    left: Node
    right: Node


@dataclass(frozen=True)
class Argument:
    keyword: str | None
    value: Node


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Argument, ...]


type Node = Name | Number | Truth | Text | Prefix | Infix | Call


def out_of_place(label: str, symbol: str, hint: str | None = None) -> DataError:
    """The error for a misplaced symbol in the formula that `label` names."""
    hint = hint or "A formula is like ~sex + time."
    return DataError(f"{label}: {symbol!r} cannot stand there. {hint}")


def variables_in(node: Node) -> Iterator[str]:
    """The keys of the variables, from left to right."""
    match node:
        case Name(key):
            yield key
        case Prefix(_, operand):
            yield from variables_in(operand)
        case Infix(_, left, right):
            yield from variables_in(left)
            yield from variables_in(right)
        case Call(_, arguments):
            for argument in arguments:
                yield from variables_in(argument.value)


def name_of(node: Node) -> str:
    """A predictor as the coefficients spell it, whatever the user's spaces and brackets."""
    return node.key if isinstance(node, Name) else _written(node)


def _written(node: Node) -> str:
    match node:
        case Name(key):
            return key if key.isidentifier() else f"`{key}`"
        case Number(_, spelling):
            return spelling
        case Truth(value):
            return "TRUE" if value else "FALSE"
        case Text(value):
            return repr(value)
        case Prefix(operator, operand):
            return operator + _bracketed_below(SIGN, operand)
        case Infix():
            return _written_infix(node)
        case Call(function, arguments):
            return f"{function}({', '.join(map(_written_argument, arguments))})"


def _written_infix(node: Infix) -> str:
    operator, precedence = node.operator, INFIX[node.operator]
    left, right = precedence, precedence + 1
    if precedence == POWER:
        operator, left, right = "**", ATOM, POWER
    elif precedence == COMPARISON:
        left = right
    return f"{_operand(left, node.left)} {operator} {_operand(right, node.right)}"


def _operand(least: int, node: Node) -> str:
    """A comparison always gets brackets, as in (x > 2) & (y < 3)."""
    if _precedence(node) == COMPARISON:
        return f"({_written(node)})"
    return _bracketed_below(least, node)


def _bracketed_below(least: int, node: Node) -> str:
    return _written(node) if _precedence(node) >= least else f"({_written(node)})"


def _precedence(node: Node) -> int:
    if isinstance(node, Infix):
        return INFIX[node.operator]
    if isinstance(node, Prefix):
        return PREFIX[node.operator]
    return ATOM


def _written_argument(argument: Argument) -> str:
    value = _written(argument.value)
    return f"{argument.keyword}={value}" if argument.keyword else value
