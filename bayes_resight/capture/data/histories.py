"""The container for capture histories."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_resight.capture.data.occasion_counts import OccasionCounts
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Flags, Ints, read_only
from bayes_resight.core.counting import MAX_COUNT, whole_number
from bayes_resight.core.data import Timeline
from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError, UnsuitableDataError, require_choice
from bayes_resight.tables.covariates import Covariate, number_label


@saved_as("histories")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Histories(CaptureData):
    """Which animals were caught on which occasions.

    Build one with `read_histories` or `from_arrays`. Each row of `captures` stands for `freq`
    animals, which were not released after their last capture if it is `lost`. `surveyed` is False
    for an occasion without a survey. `origins` say where each row came from, for messages.

    In a robust design, `primaries` are the occasions in each primary period, and `periods` their
    labels. `intervals` and `counts` are then those of the periods.
    """

    captures: Flags
    freq: Ints
    lost: Flags
    surveyed: Flags
    origins: Sequence[str] = ()
    primaries: tuple[int, ...] = ()
    periods: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        captures: ArrayLike,
        *,
        freq: ArrayLike | None = None,
        lost: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        occasion_covariates: Mapping[str, ArrayLike] | None = None,
        surveyed: ArrayLike | None = None,
        labels: Iterable[object] = (),
        intervals: Iterable[float] = (),
        primaries: Iterable[int] = (),
        name: str = "captures",
    ) -> Histories:
        """From a 0/1 array of animals by occasions.

        A covariate has a value for each animal, or for each animal and occasion.
        """
        array = np.asarray(captures)
        if array.ndim != 2:
            raise DataError("captures must be a table of 0 and 1, with a row for each animal")
        every = {key: Covariate.of(key, values) for key, values in (covariates or {}).items()}
        for key, values in (occasion_covariates or {}).items():
            every[key] = Covariate.of(key, np.reshape(values, (1, -1)))
        return cls(
            captures=array,
            freq=np.ones(len(array), np.int64) if freq is None else np.asarray(freq),
            lost=np.zeros(len(array), bool) if lost is None else np.asarray(lost),
            surveyed=np.ones(array.shape[1], bool) if surveyed is None else np.asarray(surveyed),
            covariates=every,
            labels=tuple(map(str, labels)),
            intervals=tuple(intervals),
            primaries=tuple(primaries),
            name=name,
        )

    def __post_init__(self) -> None:
        rows, occasions = self.captures.shape
        if not rows:
            raise DataError("no animal was caught")
        for name, shape in ("freq", rows), ("lost", rows), ("surveyed", occasions):
            if np.shape(getattr(self, name)) != (shape,):
                raise DataError(f"{name} must have {shape:,} values")
        for name in ("captures", "lost", "surveyed"):
            values = np.asarray(getattr(self, name))
            if values.dtype != bool and not np.isin(values, (0, 1)).all():
                raise DataError(f"{name} may hold only 0 and 1")
            self._set(**{name: read_only(values, np.bool_)})
        for value in np.unique(self.freq).tolist():
            whole_number(value, "freq")
        self._set(freq=read_only(self.freq, np.int64), origins=tuple(self.origins))
        self._check_periods()
        self._refuse(self.freq == 0, "freq is 0")
        self._refuse(~self.captures.any(axis=1), "the animal was never caught")
        self._refuse(
            self.captures[:, ~self.surveyed].any(axis=1),
            "the animal was caught on an occasion without a survey",
        )
        if self.animals > MAX_COUNT:
            raise DataError(f"{self.animals:,} animals are above the limit of {MAX_COUNT:,}")

    def _check_periods(self) -> None:
        if not len(self.primaries):
            self._check_occasions(len(self.freq), self.occasions)
            self._set(primaries=(), periods=self.labels)
            return
        primaries = checked_primaries(self.primaries, self.occasions)
        periods = tuple(map(str, self.periods or range(1, len(primaries) + 1)))
        if len(set(periods)) != len(primaries):
            raise DataError(f"{len(primaries)} primary periods need as many different labels")
        within = [
            f"{name}.{j + 1}"
            for name, size in zip(periods, primaries, strict=True)
            for j in range(size)
        ]
        self._set(primaries=primaries, periods=periods, labels=self.labels or within)
        self._check_occasions(len(self.freq), len(primaries))

    def _refuse(self, wrong: Flags, cause: str) -> None:
        if wrong.any():
            raise DataError(f"{self.origin(int(wrong.argmax()))}: {cause}")

    def origin(self, row: int) -> str:
        """Where the user can find a row, such as 'row 12 (id B7)'."""
        return self.origins[row] if self.origins else f"history {row + 1}"

    @property
    def occasions(self) -> int:
        return int(self.captures.shape[1])

    @property
    def animals(self) -> int:
        return int(self.freq.sum())

    @property
    def losses(self) -> int:
        return int(self.freq[self.lost].sum())

    @cached_property
    def first(self) -> Ints:
        """The occasion of each row's first capture, counted from 0."""
        return read_only(self.captures.argmax(axis=1), np.int64)

    @cached_property
    def last(self) -> Ints:
        return read_only(self.occasions - 1 - self.captures[:, ::-1].argmax(axis=1), np.int64)

    @cached_property
    def releases(self) -> tuple[Ints, Ints, Ints]:
        """For every release: its row, its occasion, and the next capture (`occasions` if none)."""
        row, occasion = np.nonzero(self.captures)
        is_last = occasion == self.last[row]
        following = np.where(is_last, self.occasions, np.roll(occasion, -1))
        released = ~(is_last & self.lost[row])
        return row[released], occasion[released], following[released]

    @cached_property
    def counts(self) -> OccasionCounts:
        """The totals of each period, with the m-array."""
        if self.primaries:
            return self.pooled().counts
        size = self.occasions
        row, occasion, following = self.releases
        flat = np.bincount(occasion * (size + 1) + following, self.freq[row], size * (size + 1))
        fates = flat.astype(np.int64).reshape(size, size + 1)
        marked = fates[:, :-1].sum(axis=0)
        return OccasionCounts(
            caught=marked + np.bincount(self.first, self.freq, size).astype(np.int64),
            marked=marked,
            released=fates.sum(axis=1),
            m_array=fates[:, :-1],
            labels=self.labels,
            intervals=self.intervals,
            name=self.name,
        )

    @property
    def timeline(self) -> Timeline:
        return self.counts.timeline

    def least_abundance(self, period: str | None = None) -> int:
        return self.counts.least_abundance(period)

    def pooled(self) -> Histories:
        """A robust design with each primary period as one occasion, for the open models."""
        starts = np.cumsum([0, *self._primaries()[:-1]])
        return replace(
            self,
            captures=np.logical_or.reduceat(self.captures, starts, axis=1),
            surveyed=np.logical_or.reduceat(self.surveyed, starts),
            covariates={name: values.on(starts) for name, values in self.covariates.items()},
            labels=self.periods,
            primaries=(),
        )

    def within(self, period: object) -> Histories:
        """One primary period of a robust design, as a closed population."""
        bounds = np.cumsum([0, *self._primaries()])
        require_choice("period", str(period), self.periods)
        occasions = np.arange(*bounds[self.periods.index(str(period)) :][:2])
        caught = self.captures[:, occasions].any(axis=1)
        if len(occasions) < 2 or not caught.any():
            raise UnsuitableDataError(
                "it has one occasion." if caught.any() else "nothing was caught."
            )
        part = self.take(caught)
        return replace(
            part,
            captures=part.captures[:, occasions],
            lost=part.lost & (part.last <= occasions[-1]),
            surveyed=self.surveyed[occasions],
            covariates={name: values.on(occasions) for name, values in part.covariates.items()},
            labels=tuple(self.labels[j] for j in occasions),
            intervals=(),
            primaries=(),
            name=f"{self.name} (period {period})",
        )

    def _primaries(self) -> tuple[int, ...]:
        if not self.primaries:
            raise UnsuitableDataError(f"{self.name} has no primary periods. Give primaries.")
        return self.primaries

    def take(self, rows: NDArray[Any]) -> Histories:
        """Some of the rows, chosen by their places or by a mask."""
        places = np.arange(len(self.freq))[rows]
        return replace(
            self,
            captures=self.captures[places],
            freq=self.freq[places],
            lost=self.lost[places],
            covariates={name: values.take(places) for name, values in self.covariates.items()},
            origins=[self.origin(row) for row in places.tolist()],
        )

    def where(self, **values: object) -> Histories:
        """The animals with the given values of their covariates, as in `where(sex="F")`."""
        keep = np.ones(len(self.freq), bool)
        for name, value in values.items():
            groups = self.groups(name)
            label = number_label(value) if isinstance(value, int | float) else str(value)
            require_choice(f"value of {name}", label, groups)
            keep &= groups[label]
        choice = ", ".join(f"{name}={value}" for name, value in values.items())
        return replace(self.take(keep), name=f"{self.name} ({choice})")

    def groups(self, name: str) -> dict[str, Flags]:
        """The rows that have each value of a covariate of animals. Missing values are ''."""
        fixed = [key for key, values in self.covariates.items() if not values.by_occasion]
        require_choice("covariate of animals", name, fixed)
        factor = self.covariates[name].as_factor()
        if factor.conflict:
            raise DataError(factor.conflict)
        codes = np.broadcast_to(factor.values[:, 0], self.freq.shape)
        masks = {level: codes == code for code, level in enumerate(factor.levels or ())}
        return {
            level: mask for level, mask in (masks | {"": np.isnan(codes)}).items() if mask.any()
        }

    def summary(self) -> dict[str, Any]:
        return self.counts.summary() | {
            "kind": "capture-histories",
            "occasions": self.occasions,
            "losses": self.losses,
            "primaries": list(self.primaries) or None,
            "not_surveyed": [self.labels[j] for j in np.flatnonzero(~self.surveyed)],
            "covariates": list(self.covariates),
            "reading": list(self.reading),
        }

    def __str__(self) -> str:
        text = super().__str__()
        return text + f", in {len(self.primaries)} primary periods" * bool(self.primaries)

    def _contents(self) -> Iterable[NDArray[Any] | Sequence[object]]:
        return self.captures, self.freq, self.lost, self.surveyed, self.primaries


def checked_primaries(primaries: Iterable[int], occasions: int) -> tuple[int, ...]:
    sizes = tuple(whole_number(size, "a primary period's length") for size in primaries)
    if sum(sizes) != occasions:
        raise DataError(
            f"the primary periods add up to {sum(sizes):,} occasions, but the histories have "
            f"{occasions:,}"
        )
    if len(sizes) < 2 or min(sizes) < 1:
        raise DataError("a robust design needs at least 2 primary periods, none of them empty")
    return sizes


def counts_of(data: CaptureData) -> OccasionCounts:
    if isinstance(data, OccasionCounts):
        return data
    assert isinstance(data, Histories)
    return data.counts


def histories_behind(data: CaptureData) -> Histories:
    """The histories themselves, or one of the many sets of them that give a table's m-array.

    Any such set has the same likelihood where rates depend on the occasion alone.
    """
    if isinstance(data, Histories):
        return data
    counts, size = counts_of(data), data.occasions
    assert counts.m_array is not None
    arriving: list[Counter[tuple[int, ...]]] = [Counter() for _ in range(size)]
    finished: Counter[tuple[tuple[int, ...], bool]] = Counter()
    for now, in_hand in enumerate(arriving):
        in_hand[()] += int(counts.caught[now] - counts.marked[now])
        again = counts.m_array[now].tolist()
        released = int((counts.caught if now == size - 1 else counts.released)[now])
        fates = [*again, released - sum(again), int(counts.caught[now]) - released]
        fate = 0
        for past, animals in in_hand.items():
            while animals:
                while not fates[fate]:
                    fate += 1
                taken = min(animals, fates[fate])
                animals, fates[fate] = animals - taken, fates[fate] - taken
                if fate < size:
                    arriving[fate][*past, now] += taken
                else:
                    finished[(*past, now), fate > size] += taken
    captures = np.zeros((len(finished), size), bool)
    for row, (occasions, _) in enumerate(finished):
        captures[row, list(occasions)] = True
    return Histories(
        captures=captures,
        freq=np.array(list(finished.values())),
        lost=np.array([lost for _, lost in finished]),
        surveyed=counts.caught > 0,
        labels=data.labels,
        intervals=data.intervals,
        covariates=data.covariates,
        name=data.name,
    )
