"""The errors and warnings that users see."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class DataError(ValueError):
    """Input that cannot be used. The message gives the place and the cause.

    Examples
    --------
    >>> import bayes_resight as br
    >>> try:
    ...     br.Sightings.from_counts([3, -1], unmarked=10)
    ... except br.DataError as error:
    ...     print(error)
    the count of mark 2 is -1, but a count cannot be negative
    """


class UnsuitableDataError(DataError):
    """Valid data that lack what a method needs, or exceed its limits.

    Examples
    --------
    >>> import bayes_resight as br
    >>> try:
    ...     br.classical.bowden(br.datasets.load("eagles"))
    ... except br.UnsuitableDataError as error:
    ...     print(error)
    bowden: needs the number of marks present (--marked or --roster).
    """

    _cause: str | None = None

    @property
    def cause(self) -> str:
        """The message without the method's name that `of` put before it."""
        return self._cause or str(self).removesuffix(".")

    def of(self, method: str) -> UnsuitableDataError:
        """The same error as a sentence that starts with the method's name."""
        error = UnsuitableDataError(f"{method}: {self.cause}.")
        error._cause = self.cause
        return error


class ResightWarning(UserWarning):
    """Something to know before relying on a result. The result keeps it in `warnings` too.

    Examples
    --------
    >>> import warnings
    >>> import bayes_resight as br
    >>> with warnings.catch_warnings(action="ignore", category=br.ResightWarning):
    ...     result = br.classical.minta_mangel(br.datasets.load("badgers"))
    >>> print(result.warnings[0])
    minta-mangel: the Minta–Mangel interval is known to be too narrow, ...
    """


class SamplingWarning(ResightWarning):
    """The sampler's draws may not represent the posterior.

    Examples
    --------
    >>> import warnings
    >>> import bayes_resight as br
    >>> model = br.models.HeterogeneousSighting(br.datasets.load("badgers"))
    >>> with warnings.catch_warnings(action="error", category=br.SamplingWarning):
    ...     try:
    ...         model.fit(draws=10, predictive=False, random_seed=1)
    ...     except br.SamplingWarning:
    ...         print("too few draws")
    too few draws
    """


def warn(messages: Iterable[str], category: type[ResightWarning] = ResightWarning) -> None:
    """Issue each message as a warning that points at the user's line."""
    for message in messages:
        warnings.warn(message, category, skip_file_prefixes=(str(Path(__file__).parents[1]),))


def silenced() -> warnings.catch_warnings[None]:
    """Hold back our own warnings, for a caller that passes on those of its results."""
    return warnings.catch_warnings(action="ignore", category=ResightWarning)


def recorded() -> warnings.catch_warnings[list[warnings.WarningMessage]]:
    """Collect our own warnings, for a caller that prints them itself."""
    return warnings.catch_warnings(record=True, action="always", category=ResightWarning)


def require_choice(what: str, name: str, choices: Iterable[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    valid = list(choices)
    if name not in valid:
        nearest = get_close_matches(str(name), valid, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise DataError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(valid)}.")
