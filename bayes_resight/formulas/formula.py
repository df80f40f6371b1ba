"""A formula in R's style, checked and tied to the data's variables."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.formulas.variables import BuiltIns, look_up
from bayes_resight.tables.covariates import Covariate

type Values = Mapping[str, Floats]  # Each variable's value in each cell.

MAX_COEFFICIENTS = 1_000

_OUR_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": lambda values: np.asarray(values, dtype=float),
    "sqrt": np.sqrt,
    "abs": np.abs,
    "pmin": np.minimum,
    "pmax": np.maximum,
}
_FUNCTIONS = (
    "C",
    "factor",
    *_OUR_FUNCTIONS,
    "log",
    "log10",
    "exp",
    "scale",
    "center",
    "poly",
    "bs",
)
_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""(?P<text>"[^"]*"|'[^']*')
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
    | (?:C|factor|as\.factor)\(\s*(?P<factor>{_NAME})\s*\)
    | (?P<function>{_NAME})\s*\(
    | (?P<keyword>(?:df|degree)\s*=(?!=))
    | (?P<name>{_NAME})
    | (?P<symbol>\S)""",
    re.VERBOSE,
)
_SYMBOLS = set("+-*/:^()<>=!&|,")


@dataclass(frozen=True, eq=False)
class Formula:
    """`parameter` is what it describes, such as phi. `built_in` are not the user's variables."""

    parameter: str
    text: str
    variables: Mapping[str, Covariate]
    built_in: frozenset[str]
    _expression: str

    @classmethod
    def parse(
        cls, parameter: str, text: str, covariates: Mapping[str, Covariate], built_ins: BuiltIns
    ) -> Formula:
        """Only variables, numbers and a few functions pass, so a formula cannot run other code."""
        if not isinstance(text, str):
            raise TypeError(f"{parameter} takes a formula such as '~time', not {text!r}")
        body = " ".join(text.strip().removeprefix("~").split())
        label = f"{parameter}(~{body})"
        variables: dict[str, Covariate] = {}
        supplied, pieces = set(), []
        in_function: list[bool] = []  # For each open bracket.
        for token in _TOKEN.finditer(body):
            piece = token[0]
            if name := token["name"] or token["factor"]:
                piece = re.sub(r"\W+", "_", name.strip("`")).strip("_") or name
                covariate, is_built_in = look_up(name.strip("`"), covariates, built_ins, label)
                if token["factor"]:
                    piece, covariate = f"C({piece})", covariate.as_factor()
                if problem := covariate.conflict or covariate.doubt:
                    raise DataError(problem)
                variables[piece] = covariate
                supplied |= {piece} if is_built_in else set()
                piece = piece if piece.isidentifier() else f"`{piece}`"
            elif token["function"]:
                function = token["function"].removeprefix("np.")
                if function in ("C", "factor"):
                    raise DataError(f"{label}: {function}() takes the name of one covariate.")
                require_choice(f"function in {label}:", function, _FUNCTIONS)
                piece = f"{function}("
                in_function.append(True)
            elif token["symbol"]:
                piece = _symbol(piece, in_function, label)
            elif token["text"] and "\\" in piece:
                raise DataError(f"{label}: quoted text cannot hold a backslash.")
            pieces.append(piece)
        if not pieces or in_function:
            raise DataError(f"{label}: {'a bracket is not closed' if pieces else 'write ~1'}.")
        expression = re.sub(r"([<>=!*]) ([=*])", r"\1\2", " ".join(pieces))
        return cls(parameter, f"~{body}", variables, frozenset(supplied), expression)

    def __str__(self) -> str:
        return f"{self.parameter}({self.text})"

    def uses(self, *built_ins: str) -> list[str]:
        """Those of the built-in terms that it uses."""
        return [name for name in built_ins if {name, f"C({name})"} & self.built_in]

    def values_at(self, rows: Ints, occasions: Ints) -> Values:
        return {name: covariate.at(rows, occasions) for name, covariate in self.variables.items()}


def _symbol(symbol: str, in_function: list[bool], label: str) -> str:
    if symbol not in _SYMBOLS or (symbol == ")" and not in_function):
        raise DataError(f"{label}: {symbol!r} cannot stand there. A formula is like ~sex + time.")
    if symbol in "<>=!&|," and not any(in_function):
        hint = "Put a comparison inside I(), as in I(mass > 50)."
        if symbol in ",|":
            hint = "Join terms with +. For random effects of occasions, use --year-effects."
        raise DataError(f"{label}: {symbol!r} cannot stand there. {hint}")
    if symbol == "(":
        in_function.append(False)
    elif symbol == ")":
        in_function.pop()
    return "**" if symbol == "^" and any(in_function) else symbol


class Encoding:
    """The columns that a formula has on one set of cells, and the same columns for any others."""

    def __init__(self, formula: Formula, values: Values, cells: int) -> None:
        self.formula = formula
        self._levels = {
            name: np.unique(values[name]).astype(np.int64)
            for name, covariate in formula.variables.items()
            if covariate.levels is not None
        }
        for name, levels in self._levels.items():
            self._check_size(len(levels), f"{name} has {len(levels):,} values")
        self._specification: Any = None
        self.matrix = self._evaluate(values, cells)
        if not self.columns:
            raise DataError(f"{formula}: there is no term. Write ~1 for a constant.")

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._specification.column_names)

    def known(self, values: Values, cells: int) -> Flags:
        """Which cells have every value, and only levels that the first cells had."""
        known = np.ones(cells, bool)
        for name, column in values.items():
            known &= (
                np.isin(column, self._levels[name]) if name in self._levels else column == column
            )
        return known

    def rows(self, values: Values, cells: int) -> sparse.csc_array:
        """The design of other cells. Those that are not `known` get a row of NaN."""
        known = self.known(values, cells)
        stand_in = {name: self._levels.get(name, [1.0])[0] for name in values}
        safe = {name: np.where(known, column, stand_in[name]) for name, column in values.items()}
        matrix = self._evaluate(safe, cells)
        if known.all():
            return matrix
        marks = np.where(known, 0, np.nan)[:, None]
        return matrix + sparse.csc_array(marks) @ sparse.eye_array(1, matrix.shape[1], format="csc")

    @property
    def terms(self) -> list[tuple[frozenset[str], list[int]]]:
        """Each term's variables and columns."""
        terms = []
        for term, columns in self._specification.term_indices.items():
            factors = [factor.expr for factor in term.factors]
            names = {name for factor in factors for name in self._variables_in(factor)}
            terms.append((frozenset(names), list(columns)))
        return terms

    def _variables_in(self, factor: str) -> set[str]:
        if factor in self.formula.variables:
            return {factor}
        quoted = set(re.findall(r"`([^`]+)`", factor))
        tree = ast.parse(re.sub(r"`[^`]+`", "_", factor), mode="eval")
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        return (names | quoted) & self.formula.variables.keys()

    def _check_size(self, size: int, cause: str) -> None:
        if size > MAX_COEFFICIENTS:
            raise DataError(
                f"{self.formula}: {cause}, above the limit of {MAX_COEFFICIENTS:,} coefficients."
            )

    def _evaluate(self, values: Values, cells: int) -> sparse.csc_array:
        import formulaic
        import pandas as pd

        frame = pd.DataFrame(
            {name: self._column(name, column) for name, column in values.items()},
            index=pd.RangeIndex(cells),
        )
        try:
            specification = self._specification or formulaic.ModelSpec(
                formula=formulaic.Formula(self.formula._expression),
                output="sparse",
                na_action="ignore",
            )
            if self._specification is None:
                self._check_terms(specification.formula)
            with np.errstate(all="ignore"):
                matrix = specification.get_model_matrix(frame, context=_OUR_FUNCTIONS)
        except DataError:
            raise
        except Exception as cause:  # A user's expression can fail in any of NumPy's ways.
            reason = str(cause).splitlines()[0] if str(cause) else type(cause).__name__
            raise DataError(f"{self.formula} cannot be evaluated. {reason}") from None
        self._specification = matrix.model_spec
        design = sparse.csc_array(matrix.__wrapped__, dtype=float)
        design.eliminate_zeros()
        design.sort_indices()
        return design

    def _check_terms(self, terms: Any) -> None:
        size = 0
        for term in terms:
            counts = [len(self._levels.get(factor.expr, "ab")) - 1 for factor in term.factors]
            size += int(np.prod(counts, dtype=float))
        self._check_size(size, f"it has about {size:,} columns")

    def _column(self, name: str, values: Floats) -> Any:
        """Factors whose levels are all numbers keep them, so that I(time >= 3) has a meaning."""
        import pandas as pd

        if name not in self._levels:
            return values
        texts = [self.formula.variables[name].label(code) for code in self._levels[name]]
        labels: list[Any] = texts
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,15}", text) for text in texts):
            labels = [int(text) for text in texts]
        codes = np.searchsorted(self._levels[name], values)
        return pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True)
