"""The container for mark-resight data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from bayes_resight.core.arrays import Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.data import Data
from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.tables.ids import UNIDENTIFIED, UNMARKED

MAX_MARKS = 100_000

type Marked = int | Literal["unknown"] | None


@saved_as("survey")
@dataclass(frozen=True)
class Survey:
    """The totals of one survey. `marked_available` is None when it is not known."""

    label: str
    marked_available: int | None
    marked_seen: int
    unmarked_seen: int

    def __post_init__(self) -> None:
        for name in ("marked_seen", "unmarked_seen"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name))
        if self.marked_available is not None:
            available = whole_number(self.marked_available, "marked_available", MAX_MARKS)
            object.__setattr__(self, "marked_available", available)

    def check_marks(self, once_per_survey: bool) -> None:
        """Refuse a survey that saw more marks than exist."""
        if self.marked_available is None or self.marked_seen <= self.marked_available:
            return
        if once_per_survey or self.marked_available == 0:
            raise DataError(
                f"survey {self.label!r} saw more marks than exist: {self.marked_seen} seen, "
                f"{self.marked_available} available"
            )


class SurveyColumns(NamedTuple):
    """Survey totals as arrays. `seen` counts marked and unmarked sightings together."""

    labels: list[str]
    marks: Ints
    marked_seen: Ints
    seen: Ints


@saved_as("sightings")
@dataclass(frozen=True, kw_only=True, repr=False)
class Sightings(Data):
    """Sightings of marked and unmarked animals in a closed population.

    Build one with `read_sightings`, `from_counts` or `from_surveys`.

    `counts` holds the sightings of each mark in `ids`, or is None when marks were not told apart.
    With `marks_known` it has a zero for each mark never seen; without, only marks that were seen.
    `once_per_survey` is the number of surveys when no animal can be counted twice in one, and
    None when an animal can be seen any number of times. A log also gives `encounters`. `reading`
    says how the input was understood, and `notes` what was doubtful or set aside.
    """

    unmarked_sightings: int
    counts: tuple[int, ...] | None = None
    ids: tuple[str, ...] = ()
    marks_known: bool = True
    released: int | None = None
    unidentified_sightings: int = 0
    surveys: tuple[Survey, ...] = ()
    once_per_survey: int | None = None
    encounters: Encounters | None = field(default=None, compare=False)
    name: str = field(default="sightings", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    reading: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def from_counts(
        cls,
        counts: Iterable[int] | Mapping[str, int],
        unmarked: int,
        *,
        marked: Marked = None,
        released: int | None = None,
        surveys: int | None = None,
    ) -> Sightings:
        """From the sightings of each marked animal. The options are those of `read_sightings`."""
        named = counts.items() if hasattr(counts, "items") else enumerate(counts, start=1)
        by_id = {str(mark): whole_number(n, f"the count of mark {mark}") for mark, n in named}
        if marked is None and released is not None:
            marked = "unknown"
        by_id = with_unseen_marks(by_id, marked)
        return cls(
            counts=tuple(by_id.values()),
            ids=tuple(by_id),
            unmarked_sightings=unmarked,
            marks_known=marked != "unknown",
            released=released,
            once_per_survey=surveys,
        )

    @classmethod
    def from_surveys(
        cls,
        marked_available: int | Iterable[int],
        marked_seen: Iterable[int],
        unmarked_seen: Iterable[int],
    ) -> Sightings:
        """From the totals of surveys that each count an animal at most once."""
        seen, unmarked = list(marked_seen), list(unmarked_seen)
        if isinstance(marked_available, Iterable):
            available = list(marked_available)
        else:
            available = [marked_available] * len(seen)
        if not len(available) == len(seen) == len(unmarked):
            raise DataError(
                "marked_available, marked_seen and unmarked_seen need one value for each survey, "
                f"but have {len(available)}, {len(seen)} and {len(unmarked)}"
            )
        rows = enumerate(zip(available, seen, unmarked, strict=True), start=1)
        surveys = tuple(Survey(str(number), *totals) for number, totals in rows)
        return cls(
            surveys=surveys,
            unmarked_sightings=sum(survey.unmarked_seen for survey in surveys),
            once_per_survey=len(surveys) or None,
        )

    def __post_init__(self) -> None:
        self._normalise()
        if self.counts is None and not (self.surveys and self.marks_known):
            raise DataError("give the sightings of each mark, or surveys with the marks available")
        if self.counts is not None:
            self._check_counts(self.counts)
        self._check_surveys()
        whole_number(self.total_sightings, "the total of all sightings")
        if self.marks_known and self.least_marks == 0:
            raise DataError(
                "there are no marked animals. List marks that were never seen with 0 sightings, "
                "or give their number with --marked"
            )
        if self.released is not None and self.released < max(self.least_marks, 1):
            raise DataError(
                f"--released is {self.released}, but there are at least "
                f"{max(self.least_marks, 1)} marked animals"
            )

    def _normalise(self) -> None:
        values: dict[str, Any] = {
            "unmarked_sightings": whole_number(self.unmarked_sightings, "--unmarked"),
            "unidentified_sightings": whole_number(self.unidentified_sightings, "unidentified"),
            "ids": tuple(self.ids),
            "surveys": tuple(self.surveys),
            "notes": tuple(self.notes),
        }
        if self.counts is not None:
            values["counts"] = tuple(whole_number(n, "a mark's count") for n in self.counts)
        if self.released is not None:
            values["released"] = whole_number(self.released, "--released")
        if self.once_per_survey is not None:
            values["once_per_survey"] = whole_number(self.once_per_survey, "--surveys")
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_counts(self, counts: tuple[int, ...]) -> None:
        whole_number(len(counts), "the number of marks", MAX_MARKS)
        if len(self.ids) != len(counts):
            raise DataError(f"there are {len(counts)} counts but {len(self.ids)} ids")
        for mark, times in Counter(self.ids).items():
            if times > 1:
                raise DataError(f"duplicate id {mark!r}")
            if mark.casefold() in (UNMARKED, UNIDENTIFIED):
                raise DataError(f"{mark!r} is not a mark, so leave it out of the counts")
        if not self.marks_known and 0 in counts:
            raise DataError("when the number of marks is unknown, list only the marks seen")
        for mark, count in zip(self.ids, counts, strict=True):
            if self.once_per_survey and count > self.once_per_survey:
                raise DataError(
                    f"mark {mark!r} has {count} sightings, more than the "
                    f"{self.once_per_survey} surveys"
                )

    def _check_surveys(self) -> None:
        if self.once_per_survey is not None and self.once_per_survey < max(len(self.surveys), 1):
            raise DataError(
                f"--surveys is {self.once_per_survey}, but there are at least "
                f"{max(len(self.surveys), 1)}"
            )
        if not self.surveys:
            return
        for survey in self.surveys:
            survey.check_marks(self.once_per_survey is not None)
            if (survey.marked_available is not None) != self.marks_known:
                raise DataError("surveys give the marks available exactly when marks are known")
        marked = sum(survey.marked_seen for survey in self.surveys)
        unmarked = sum(survey.unmarked_seen for survey in self.surveys)
        if (marked, unmarked) != (self.marked_sightings, self.unmarked_sightings):
            raise DataError("the surveys do not add up to the totals")

    @property
    def marks_available(self) -> int | None:
        """The number of marks present, or None if it is unknown or changed between surveys."""
        if not self.marks_known:
            return None
        if self.counts is not None:
            return len(self.counts)
        sizes = {survey.marked_available for survey in self.surveys}
        return sizes.pop() if len(sizes) == 1 else None

    @property
    def marks_seen(self) -> int | None:
        """The number of different marks seen, or None if marks were not told apart."""
        return None if self.counts is None else len(self.counts) - self.counts.count(0)

    @property
    def least_marks(self) -> int:
        """The number of marked animals known to be present."""
        if self.counts is not None:
            return len(self.counts)
        return max(survey.marked_available or 0 for survey in self.surveys)

    @property
    def marked_sightings(self) -> int:
        """Sightings of marked animals, whether or not the mark was read."""
        if self.counts is None:
            return sum(survey.marked_seen for survey in self.surveys)
        return sum(self.counts) + self.unidentified_sightings

    @property
    def repeat_sightings(self) -> int:
        """Sightings of a mark that had been read before."""
        return sum(self.counts or ()) - (self.marks_seen or 0)

    @property
    def total_sightings(self) -> int:
        return self.marked_sightings + self.unmarked_sightings

    @property
    def known_alive(self) -> int:
        """The fewest animals that could have produced these data."""
        least = self.least_marks

        def distinct(unmarked_seen: int) -> int:
            return unmarked_seen if self.once_per_survey else min(unmarked_seen, 1)

        if self.surveys:
            return max(
                (least if survey.marked_available is None else survey.marked_available)
                + distinct(survey.unmarked_seen)
                for survey in self.surveys
            )
        return least + distinct(-(-self.unmarked_sightings // (self.once_per_survey or 1)))

    def ratio_estimate(self, marks: float | None = None) -> float:
        """Petersen's n M / m, as a rough guide. By default M is the marks known to be present."""
        if marks is None and self.marks_known:
            columns = self.survey_columns()
            product = float(columns.marks @ columns.seen)
        else:
            product = self.total_sightings * (marks or self.least_marks)
        return max(product / max(self.marked_sightings, 1), self.known_alive)

    def survey_columns(self) -> SurveyColumns:
        """For data with known marks. Data without surveys count as a single one."""
        surveys = self.surveys or (
            Survey("all", self.least_marks, self.marked_sightings, self.unmarked_sightings),
        )
        totals = [
            (s.marked_available, s.marked_seen, s.marked_seen + s.unmarked_seen) for s in surveys
        ]
        return SurveyColumns([s.label for s in surveys], *np.array(totals, dtype=np.int64).T)

    def least_abundance(self, period: str | None = None) -> int:
        return self.known_alive

    def summary(self) -> dict[str, Any]:
        """The `data` block of the JSON output."""
        return {
            "kind": "sightings",
            "name": self.name,
            "marks_known": self.marks_known,
            "marks_available": self.marks_available,
            "marks_seen": self.marks_seen,
            "released": self.released,
            "marked_sightings": self.marked_sightings,
            "unidentified_sightings": self.unidentified_sightings,
            "unmarked_sightings": self.unmarked_sightings,
            "occasions": self.once_per_survey or len(self.surveys) or None,
            "once_per_survey": self.once_per_survey is not None,
            "known_alive": self.known_alive,
            "reading": list(self.reading),
        }

    def __str__(self) -> str:
        if not self.marks_known:
            marks = f"an unknown number of marks ({self.marks_seen:,} seen"
            marks += f", {self.released:,} released)" if self.released else ")"
        elif self.marks_available is None:
            marks = f"up to {self.least_marks:,} marks"
        else:
            marks = f"{self.marks_available:,} mark{'s' * (self.marks_available != 1)}"
            marks += "" if self.marks_seen is None else f" ({self.marks_seen:,} seen)"
        occasions = self.summary()["occasions"]
        return (
            f"{self.name}: {marks}; {self.marked_sightings:,} marked and "
            f"{self.unmarked_sightings:,} unmarked sightings"
            + (f" in {occasions:,} survey{'s' * (occasions != 1)}" if occasions else "")
        )

    def __repr__(self) -> str:
        return f"<Sightings {self}>"


def with_unseen_marks(counts: Mapping[str, int], marked: Marked) -> dict[str, int]:
    """Add zeros up to `marked` marks, or drop the zeros if that number is unknown."""
    if marked == "unknown":
        return {mark: count for mark, count in counts.items() if count}
    completed = dict(counts)
    if marked is None:
        return completed
    total = whole_number(marked, "--marked", MAX_MARKS)
    if total < len(counts):
        raise DataError(f"more marks are listed than exist: {len(counts)}, but --marked is {total}")
    serial = 0
    while len(completed) < total:
        serial += 1
        completed.setdefault(f"(unseen {serial})", 0)
    return completed
