"""Covariates of animals, of occasions, or of both."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_resight.core.arrays import Floats, Ints, read_only
from bayes_resight.core.encoding import NOT_SAVED, saved_as
from bayes_resight.core.errors import DataError

_DIGITS_OR_TEXT = re.compile(r"([0-9]{1,18})|([^0-9]+)")
_AFTER_EVERY_NUMBER = 10**18


@saved_as("covariate")
@dataclass(frozen=True, eq=False)
class Covariate:
    """`values` has a row for each history or one for all, and likewise a column for each occasion.

    A factor's values are places in its `levels`. NaN is a missing value. A `doubt` stops a model
    that uses the covariate as it stands, and a `conflict` stops any model that uses it.
    """

    values: Floats
    levels: tuple[str, ...] | None = None
    doubt: str | None = None
    conflict: str | None = None
    is_logical: bool = field(default=False, metadata=NOT_SAVED)  # It was given as True and False.

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", read_only(self.values, np.float64))

    @classmethod
    def of(cls, name: str, values: ArrayLike) -> Covariate:
        """From numbers, or from text for a factor. A flat array is one value for each history."""
        array = np.asarray(values)
        if array.ndim < 2:
            array = array.reshape(-1, 1)
        is_logical = _holds_flags(array)
        if array.dtype.kind == "O" and not any(isinstance(cell, str) for cell in array.flat):
            array = np.array([_or_nan(cell) for cell in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biuf":  # Flags, integers and floats.
            if np.isinf(array).any():
                raise DataError(f"the covariate {name} has an infinite value")
            return cls(array, is_logical=is_logical)
        texts = [cell if isinstance(cell, str) else _text_or_blank(cell) for cell in array.flat]
        return cls.factor(texts, array.shape)

    @classmethod
    def factor(cls, texts: Sequence[str], shape: tuple[int, ...]) -> Covariate:
        """Empty text is a missing value."""
        levels = sorted({str(text) for text in set(texts)} - {""}, key=natural_order)
        codes = {level: float(code) for code, level in enumerate(levels)} | {"": np.nan}
        return cls(np.reshape([codes[text] for text in texts], shape), tuple(levels))

    @property
    def by_animal(self) -> bool:
        return bool(self.values.shape[0] > 1)

    @property
    def by_occasion(self) -> bool:
        return bool(self.values.shape[1] > 1)

    def at(self, rows: Ints, occasions: Ints) -> Floats:
        """The value in each of the cells."""
        if not self.by_animal:
            rows = np.zeros_like(rows)
        if not self.by_occasion:
            occasions = np.zeros_like(occasions)
        return self.values[rows, occasions]

    def take(self, rows: NDArray[Any]) -> Covariate:
        """For some of the animals."""
        return replace(self, values=self.values[rows]) if self.by_animal else self

    def on(self, occasions: NDArray[Any]) -> Covariate:
        """For some of the occasions."""
        return replace(self, values=self.values[:, occasions]) if self.by_occasion else self

    def as_factor(self) -> Covariate:
        """With each distinct value as a level, which settles any doubt."""
        if self.levels is not None:
            return replace(self, doubt=None)
        numbers = np.unique(self.values[~np.isnan(self.values)])
        codes = np.where(np.isnan(self.values), np.nan, np.searchsorted(numbers, self.values))
        return replace(self, values=codes, levels=tuple(map(number_label, numbers)))

    def label(self, value: float) -> str:
        """A value as the user wrote it."""
        if np.isnan(value):
            return ""
        return number_label(value) if self.levels is None else self.levels[int(value)]


def recoded(codes: Floats, replacements: Sequence[float]) -> Floats:
    """The replacement for each of a factor's codes. NaN stays NaN."""
    places = np.nan_to_num(codes, nan=len(replacements)).astype(np.int64)
    return np.asarray(np.append(replacements, np.nan)[places])


def number_label(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts site2 before site10."""
    key = [
        (int(digits), "") if digits else (_AFTER_EVERY_NUMBER, letters.casefold())
        for digits, letters in _DIGITS_OR_TEXT.findall(text)
    ]
    tie_breaker = (-1, text)  # It also puts a text before any that continues it.
    return [*key, tie_breaker]


def _holds_flags(array: NDArray[Any]) -> bool:
    """Whether it is True and False. With a missing value among them, they come as objects."""
    if array.dtype.kind != "O":
        return array.dtype.kind == "b"
    return all(
        isinstance(cell, bool | np.bool_) or (not isinstance(cell, str) and np.isnan(_or_nan(cell)))
        for cell in array.flat
    )


def _or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except TypeError:  # None, or one of the missing values of pandas.
        return np.nan


def _text_or_blank(cell: Any) -> str:
    number = _or_nan(cell)
    return "" if np.isnan(number) else number_label(number)
