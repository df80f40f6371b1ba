"""A value that is computed only if it is asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import Any


class Lazy[T]:
    """Calling it gives `function(*arguments)`, which runs once. Unlike a closure, it pickles."""

    def __init__(self, function: Callable[..., T], *arguments: Any) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> T:
        return self._value

    @cached_property
    def _value(self) -> T:
        return self._function(*self._arguments)
