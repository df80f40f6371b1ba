"""What counts as a count."""

from numbers import Integral, Real
from typing import Any

from bayes_resight.core.errors import DataError

MAX_COUNT = 100_000_000


def whole_number(value: object, what: str, limit: int = MAX_COUNT) -> int:
    """Return `value` as an int, or say why it is not a count."""
    if isinstance(value, bool) or not isinstance(value, Real) or _is_nan(value):
        raise DataError(f"{what} is {value!r}, which is not a number")
    if value < 0:
        raise DataError(f"{what} is {value}, but a count cannot be negative")
    if not value <= limit:
        raise DataError(f"{what} is {value}, above the limit of {limit:,}")
    whole = int(float(value))
    if value != whole:
        raise DataError(f"{what} is {value}, but a count must be a whole number")
    return whole


def signed_count(value: float, what: str) -> int:
    """A frequency, whose minus sign marks a loss on capture."""
    animals = whole_number(abs(value), what)
    return -animals if value < 0 else animals


def require_whole(name: str, value: Any, least: int, most: int | None) -> None:
    """Refuse a setting that is not a whole number in this range."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise DataError(f"{name} must be a whole number {span}, not {value!r}.")


def _is_nan(value: Real) -> bool:
    """`math.isnan` would overflow on a huge whole number."""
    return value != value
