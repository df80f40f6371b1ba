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
    def occasions(self) -> int: ...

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
    def _contents(self) -> Iterable[NDArray[Any] | Sequence[object] | None]: ...

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the data, whatever file they came from."""
        parts = [self.labels, self.intervals, *self._contents()]
        for name, covariate in sorted(self.covariates.items()):
            parts += [(name, covariate.levels), covariate.values]
        digest = hashlib.sha256()
        for part in parts:
            is_array = isinstance(part, np.ndarray)
            digest.update(repr(part.shape if isinstance(part, np.ndarray) else part).encode())
            digest.update(np.ascontiguousarray(part).tobytes() if is_array else b"")
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, CaptureData) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __str__(self) -> str:
        text = f"{self.name}: {counted(self.animals, 'animal')} on {self.occasions:,} occasions"
        return text + (f", {self.losses:,} lost on capture" if self.losses else "")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_occasions(self, rows: int, periods: int) -> None:
        count = self.occasions
        if not 2 <= count <= MAX_OCCASIONS:
            raise DataError(f"a study needs 2 to {MAX_OCCASIONS:,} occasions, not {count:,}")
        labels = tuple(map(str, self.labels if len(self.labels) else range(1, count + 1)))
        if len(labels) != count:
            raise DataError(f"there are {len(labels)} labels for {count} occasions")
        label, uses = Counter(labels).most_common(1)[0]
        if uses > 1:
            raise DataError(f"two occasions have the label {label!r}")
        intervals = tuple(map(float, self.intervals)) or (1.0,) * (periods - 1)
        if len(intervals) != periods - 1:
            kind = "occasions" if periods == count else "primary periods"
            raise DataError(
                f"{periods} {kind} have {counted(periods - 1, 'interval')} between them, but "
                f"--intervals gives {len(intervals)}"
            )
        if not all(1e-6 <= length <= 1e6 for length in intervals):
            raise DataError("every interval must be a positive length, from 1e-6 to 1e6")
        for name, covariate in self.covariates.items():
            shape = covariate.values.shape
            if len(shape) != 2 or shape[0] not in (1, rows) or shape[1] not in (1, count):
                raise DataError(
                    f"the covariate {name} has the shape {shape}, which does not fit "
                    f"{rows:,} histories of {count} occasions"
                )
        covariates = MappingProxyType(dict(self.covariates))
        self._set(labels=labels, intervals=intervals, covariates=covariates)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"covariates": dict(self.covariates)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state | {"covariates": MappingProxyType(state["covariates"])})
