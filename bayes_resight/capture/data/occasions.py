"""What capture histories and their summary tables share: occasions in time."""

from __future__ import annotations

import hashlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted
from bayes_resight.tables.covariates import Covariate

MAX_OCCASIONS = 1_000
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 1e-6, 1e6


def numbered_labels(count: int) -> tuple[str, ...]:
    """The labels of occasions or periods that have none of their own."""
    return tuple(str(number) for number in range(1, count + 1))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CaptureData(Data):
    """`labels` name the occasions, and `intervals` are the times between them.

    `reading` says how the input was understood, and `notes` what was doubtful or set aside. Two
    containers are equal if they hold the same data.
    """

    labels: tuple[str, ...] = ()
    intervals: tuple[float, ...] = ()
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    name: str = "captures"
    notes: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()

    @property
    @abstractmethod
    def occasions(self) -> int:
        """The number of occasions."""

    @property
    @abstractmethod
    def animals(self) -> int:
        """The distinct animals caught."""

    @property
    @abstractmethod
    def losses(self) -> int:
        """The animals that were caught and not released."""

    @abstractmethod
    def least_abundance(self, period: str | None = None) -> int:
        """The animals known to be alive in a period, or all those caught."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The `data` block of the JSON output."""

    @abstractmethod
    def _contents(self) -> Iterable[NDArray[Any] | Sequence[object] | None]:
        """What a subclass adds to the `digest`."""

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the data, whatever file they came from."""
        parts = [self.labels, self.intervals, *self._contents()]
        for name, covariate in sorted(self.covariates.items()):
            parts += [(name, covariate.levels), covariate.values]
        digest = hashlib.sha256()
        for part in parts:
            if isinstance(part, np.ndarray):
                digest.update(repr(part.shape).encode())
                digest.update(part.tobytes())
            else:
                digest.update(repr(part).encode())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, CaptureData) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __str__(self) -> str:
        text = f"{self.name}: {counted(self.animals, 'animal')} on {self.occasions:,} occasions"
        if self.losses:
            text += f", {self.losses:,} lost on capture"
        return text

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"

    def _set(self, **fields: object) -> None:
        """Replace fields by their checked forms, while the frozen container is being made."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_occasions(self, *, rows: int, periods: int) -> None:
        """Check the shared fields, for data with this many histories and periods."""
        if not 2 <= self.occasions <= MAX_OCCASIONS:
            raise DataError(
                f"a study needs 2 to {MAX_OCCASIONS:,} occasions, not {self.occasions:,}"
            )
        self._set(
            labels=self._checked_labels(),
            intervals=self._checked_intervals(periods),
            covariates=self._checked_covariates(rows),
        )

    def _checked_labels(self) -> tuple[str, ...]:
        labels = tuple(map(str, self.labels)) or numbered_labels(self.occasions)
        if len(labels) != self.occasions:
            raise DataError(f"there are {len(labels)} labels for {self.occasions} occasions")
        label, uses = Counter(labels).most_common(1)[0]
        if uses > 1:
            raise DataError(f"two occasions have the label {label!r}")
        return labels

    def _checked_intervals(self, periods: int) -> tuple[float, ...]:
        intervals = tuple(map(float, self.intervals)) or (1.0,) * (periods - 1)
        if len(intervals) != periods - 1:
            kind = "occasions" if periods == self.occasions else "primary periods"
            raise DataError(
                f"{periods} {kind} have {counted(periods - 1, 'interval')} between them, but "
                f"--intervals gives {len(intervals)}"
            )
        if not all(_SHORTEST_INTERVAL <= length <= _LONGEST_INTERVAL for length in intervals):
            raise DataError("every interval must be a positive length, from 1e-6 to 1e6")
        return intervals

    def _checked_covariates(self, rows: int) -> Mapping[str, Covariate]:
        fitting = {(1, 1), (rows, 1), (1, self.occasions), (rows, self.occasions)}
        for name, covariate in self.covariates.items():
            if covariate.values.shape not in fitting:
                raise DataError(
                    f"the covariate {name} has the shape {covariate.values.shape}, which does not "
                    f"fit {rows:,} histories of {self.occasions} occasions"
                )
        return MappingProxyType(dict(self.covariates))

    # A read-only mapping cannot be pickled, so it travels as a dict.

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"covariates": dict(self.covariates)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state | {"covariates": MappingProxyType(state["covariates"])})
