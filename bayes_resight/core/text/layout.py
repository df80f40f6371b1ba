"""How numbers and intervals are written, and how plain text is made to fit 80 columns."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

import rich.box
import rich.console
import rich.table
from rich.text import Text

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.text.quantities import NumberKind, quantity_named

WIDTH = 80

_LEAST_P_VALUE = 0.001
_DECIMALS = {NumberKind.ANIMALS: 1, NumberKind.FACTOR: 3, NumberKind.COEFFICIENT: 3}
_USUAL_DECIMALS = 2
_DECIMALS_ABOVE_NOISE = 6  # Beyond the last digit that is printed.
_LEAST_ABOVE_ZERO = 1e-300  # Floats near their own limit have too few digits to round.
# Rich describes a border by eight lines of four characters. Ours is a rule under the headings.
_HEADER_RULE = rich.box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def number(value: float | None, parameter: str = "N") -> str:
    """Whole-number results stay whole; others get the digits that their size deserves."""
    if value is None:
        return "-"
    return _digits(value, parameter).written(value)


def lower_limit(value: float, parameter: str = "N") -> str:
    """Rounded down, so that a printed interval holds all of the computed one."""
    digits = _digits(value, parameter)
    return digits.written(rounded_down(value, digits.last_place))


def upper_limit(value: float, parameter: str = "N") -> str:
    """Rounded up."""
    digits = _digits(value, parameter)
    return digits.written(rounded_up(value, digits.last_place))


def rounded_down(value: float, step: float = 1) -> float:
    """To a multiple of the step. A value that misses one by floating-point noise is taken as it."""
    return math.floor(round(value / step, _DECIMALS_ABOVE_NOISE)) * step


def rounded_up(value: float, step: float = 1) -> float:
    """The same in the other direction."""
    return -rounded_down(-value, step)


class _Digits(NamedTuple):
    """A format, and what its last digit is worth."""

    form: str
    last_place: float

    @classmethod
    def decimals(cls, count: int, separator: str = "") -> Self:
        return cls(f"z{separator}.{count}f", 10.0**-count)

    @classmethod
    def significant(cls, form: str, count: int, value: float) -> Self:
        return cls(form, 10.0 ** (Decimal(value).adjusted() + 1 - count))

    def written(self, value: float) -> str:
        return format(value, self.form)


def _digits(value: float, parameter: str) -> _Digits:
    quantity = quantity_named(parameter)
    is_often_small = quantity.kind in (NumberKind.SMALL, NumberKind.COEFFICIENT)
    if quantity.is_probability or (is_often_small and abs(value) < 1):
        return _digits_of_fraction(value, quantity.kind)
    if abs(value) >= 1e13:
        return _Digits.significant(".2e", 3, value)
    if isinstance(value, int) or abs(value) >= 1000:
        return _Digits.decimals(0, separator=",")
    return _Digits.decimals(_DECIMALS.get(quantity.kind, _USUAL_DECIMALS))


def _digits_of_fraction(value: float, kind: NumberKind) -> _Digits:
    """Three decimals, unless they would hide how far the value is from 0 or 1."""
    if kind is NumberKind.SURVIVAL and 0.99 < value < 1:
        return _Digits.decimals(5)
    if abs(value) < _LEAST_ABOVE_ZERO:
        return _Digits.decimals(3)
    if kind is NumberKind.COEFFICIENT and abs(value) < 0.01:
        return _Digits.significant(".2g", 2, value)
    if abs(value) < 0.001:
        return _Digits.significant(".1e", 2, value)
    return _Digits.decimals(3)


def point_estimate(row: Estimate, missing: str = "none") -> str:
    """'24.0', or the word for a row without an estimate."""
    if row.estimate is None:
        return missing
    return number(row.estimate, row.parameter)


def limits(row: Estimate, between: str = " to ", missing: str = "none") -> str:
    """'21 to 28' or '21 or more', rounded outward, or the word for a row without an interval."""
    if row.lower is None:
        return missing
    lower = lower_limit(row.lower, row.parameter)
    if row.upper is None:
        return f"{lower} or more"
    return f"{lower}{between}{upper_limit(row.upper, row.parameter)}"


def with_limits(row: Estimate | None) -> str:
    """'24 (21-28)', for a table that has one cell for each estimate."""
    if row is None:
        return "-"
    return f"{point_estimate(row)} ({limits(row, between='-')})"


def with_se(row: Estimate | None) -> str:
    """'24.0 (1.8)', for a table that has one cell for each estimate."""
    if row is None or row.estimate is None:
        return "-"
    return f"{point_estimate(row)} ({number(row.se, row.parameter)})"


def p_value(value: float) -> str:
    """'0.031', '< 0.001' or '> 0.999'. A 1 is the cap of a multiplied p, and says only 'large'."""
    if value < _LEAST_P_VALUE:
        return f"< {_LEAST_P_VALUE}"
    if value >= 1:
        return "> 0.5"
    if value > 1 - _LEAST_P_VALUE:
        return f"> {1 - _LEAST_P_VALUE}"
    return f"{value:.3f}"


def p_statement(value: float) -> str:
    """'p = 0.031' or 'p < 0.001'."""
    text = p_value(value)
    return f"p = {text}" if text[0].isdigit() else f"p {text}"


def percent(level: float) -> str:
    """'95%' for 0.95."""
    return f"{100 * level:g}%"


def comma_separated(*labels: str | None) -> str:
    """Those of the labels that are there, as in 'bowden, 1982'."""
    return ", ".join(label for label in labels if label)


def paragraph(text: str, first: str = "", rest: str = "") -> str:
    """Wrapped text, with a prefix for its first line and another for the rest."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
        break_long_words=False,
    )


def warning_lines(warnings: Iterable[str]) -> list[str]:
    """Each warning as a paragraph."""
    return [paragraph(text, first="Warning: ", rest="  ") for text in warnings]


def grid(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,), gap: int = 1
) -> str:
    """A table whose columns are set to the right, but for those in `left`."""
    table = rich.table.Table(
        box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, gap, 0, 0)
    )
    # As Text, a label in square brackets is not taken for Rich's markup.
    for place, heading in enumerate(headings):
        table.add_column(
            Text(heading), justify="left" if place in left else "right", overflow="fold"
        )
    for cells in rows:
        table.add_row(*map(Text, cells))
    printed = io.StringIO()
    console = rich.console.Console(
        file=printed, width=WIDTH, color_system=None, force_jupyter=False
    )
    console.print(table)
    return "\n".join(line.rstrip() for line in printed.getvalue().splitlines())
