"""Sightings as marks × surveys × periods. A study of one period is the special case.

The readers fill a `SightingGrid`, and `Sightings` and `SightingPeriods` are derived from it. It
has one roster for the whole study, so a mark is the same mark in every period. `Surveys`, `Spans`
and `Detections` are tables, whose arrays are the columns. They refer to marks, surveys and periods
by their positions in the grid.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from bayes_resight.core.arrays import Flags, Floats, Ints, any_from_here
from bayes_resight.core.encoding import saved_as
from bayes_resight.resight.data.encounters import Encounters, Groups
from bayes_resight.resight.data.surveys import Survey
from bayes_resight.tables.covariates import Covariate


@saved_as("roster", since=2)
@dataclass(frozen=True, eq=False)
class Roster:
    """Every mark that was told apart in any period. Its covariates have a row for each.

    `is_traced` says that the marks were followed through the periods as one file was read. If it
    is False they were only matched by their ids, which may merely number them within each period.
    A covariate that changes has a column for each period.
    """

    ids: tuple[str, ...]
    is_traced: bool = False
    covariates: Mapping[str, Covariate] = field(default_factory=dict)


@saved_as("grid-surveys", since=2)
@dataclass(frozen=True, eq=False)
class Surveys:
    """The surveys of which anything is known, period by period.

    A survey's `totals` are None if only its marks were recorded. The covariates have a column for
    each survey, and `observer` names the one that says who counted.
    """

    labels: tuple[str, ...]
    period: Ints
    totals: tuple[Survey | None, ...]
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    observer: str | None = None


@saved_as("spans", since=2)
@dataclass(frozen=True, eq=False)
class Spans:
    """A row for each period in which a mark is known to have been present.

    It was there for the surveys from `start` up to, but not including, `stop`. `sightings` is how
    often it was seen, and `names` has what that period's `Sightings` calls it.
    """

    mark: Ints
    period: Ints
    start: Ints
    stop: Ints
    sightings: Ints
    names: tuple[str, ...]


@saved_as("detections", since=2)
@dataclass(frozen=True, eq=False)
class Detections:
    """A row for each survey that saw a mark. `times` is how often, or NaN if that is not known."""

    mark: Ints
    survey: Ints
    times: Floats


@saved_as("absences", since=2)
@dataclass(frozen=True, eq=False)
class Absences:
    """A row for each survey within a mark's span for which it was outside the area."""

    mark: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    survey: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


@saved_as("grid-period", since=2)
@dataclass(frozen=True, eq=False, kw_only=True)
class Period:
    """What holds for a whole period. The fields that `Sightings` also has mean the same.

    `unlisted_marks` were present but never seen or named, so the roster does not have them.
    `has_counts` says that marks were told apart, and `has_detections` that it is known in which
    surveys they were seen. Positions in `groups` count from the start of the period.

    In a study of separate populations, a period is one `site` in one `season`, and its label names
    both. The season is empty if each site was surveyed once.
    """

    label: str
    site: str = ""
    season: str = ""
    unmarked_sightings: int
    unidentified_sightings: int = 0
    unidentified_by_survey: tuple[int, ...] = ()  # Where no survey's totals show them.
    unmarked_by_survey: tuple[int, ...] = ()  # Likewise.
    superpopulation_marks: tuple[int, ...] = ()  # By survey: all that use the area, in it or not.
    present_unseen: tuple[str, ...] = ()  # Ids known to be there, where the marks are unknown.
    maybe_gone: tuple[str, ...] = ()  # Ids that were looked for, and of which nothing is known.
    marks_known: bool = True
    unlisted_marks: int = 0
    released: int | None = None
    once_per_survey: int | None = None
    has_counts: bool = False
    has_detections: bool = False
    groups: Groups | None = None
    name: str = "sightings"
    notes: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()


@saved_as("sighting-grid", since=2)
@dataclass(frozen=True, eq=False, repr=False)
class SightingGrid:
    """A whole study. Its own `covariates` have a column for each period.

    `in_time` says that its periods follow one another, or with sites that its seasons do.
    """

    roster: Roster
    periods: tuple[Period, ...]
    surveys: Surveys
    spans: Spans
    detections: Detections
    in_time: bool = False
    absences: Absences = field(default_factory=Absences)
    covariates: Mapping[str, Covariate] = field(default_factory=dict)

    @classmethod
    def of_one_period(
        cls,
        period: Period,
        *,
        counts: Mapping[str, int] | None = None,
        ids: Sequence[str] | None = None,
        surveys: Sequence[Survey | str] = (),
        encounters: Encounters | None = None,
        times: ArrayLike | None = None,
        present: Flags | None = None,
    ) -> SightingGrid:
        """From whatever is known. Without `present`, by mark and survey, every mark always was.

        `counts` has the sightings under each mark's name. `ids` are needed if those names would
        not hold in other periods. A survey without totals is given by its label. `times` says how
        often the mark was seen in each of the `encounters`.
        """
        period = replace(
            period,
            has_counts=counts is not None,
            has_detections=encounters is not None,
            groups=encounters.groups if encounters else None,
        )
        counts = counts or {}
        spans = Spans(
            mark=np.arange(len(counts)),
            period=np.zeros(len(counts), np.int64),
            start=np.zeros(len(counts), np.int64),
            stop=np.full(len(counts), len(surveys)),
            sightings=np.array(list(counts.values()), np.int64),
            names=tuple(counts),
        )
        absences = Absences()
        if present is not None:
            has_begun = np.logical_or.accumulate(present, axis=1)
            has_more = any_from_here(present)
            spans = replace(spans, start=(~has_begun).sum(axis=1), stop=has_more.sum(axis=1))
            absences = Absences(*np.nonzero(has_begun & has_more & ~present))
        encounters = encounters or Encounters(np.zeros(0, np.int64), np.zeros(0, np.int64))
        if times is None:
            times = [1.0 if period.once_per_survey else np.nan] * len(encounters.marks)
        return cls(
            roster=Roster(tuple(counts if ids is None else ids)),
            periods=(period,),
            surveys=Surveys(
                labels=tuple(each if isinstance(each, str) else each.label for each in surveys),
                period=np.zeros(len(surveys), np.int64),
                totals=tuple(None if isinstance(each, str) else each for each in surveys),
            ),
            spans=spans,
            detections=Detections(encounters.marks, encounters.surveys, np.array(times, float)),
            absences=absences,
        )

    @classmethod
    def joined(
        cls, parts: Mapping[str, SightingGrid], *, in_time: bool, is_traced: bool
    ) -> SightingGrid:
        """Grids of one period each, under their labels, with one roster. Equal ids are one mark.

        Covariates describe a whole study, so they are added to the result and not to the parts.
        """
        positions: dict[str, int] = {}
        periods, surveys, spans, detections, absences = [], [], [], [], []
        first_survey = 0
        for number, (label, part) in enumerate(parts.items()):
            on_roster = np.array(
                [positions.setdefault(mark, len(positions)) for mark in part.roster.ids], np.int64
            )
            part = part._renumbered(on_roster, survey_shift=first_survey, period_shift=number)
            periods.append(replace(part.periods[0], label=label))
            surveys.append(part.surveys)
            spans.append(part.spans)
            detections.append(part.detections)
            absences.append(part.absences)
            first_survey += len(part.surveys.labels)
        return cls(
            roster=Roster(tuple(positions), is_traced),
            periods=tuple(periods),
            surveys=Surveys(
                labels=tuple(label for each in surveys for label in each.labels),
                period=np.concatenate([each.period for each in surveys]),
                totals=tuple(totals for each in surveys for totals in each.totals),
            ),
            spans=Spans(
                mark=np.concatenate([each.mark for each in spans]),
                period=np.concatenate([each.period for each in spans]),
                start=np.concatenate([each.start for each in spans]),
                stop=np.concatenate([each.stop for each in spans]),
                sightings=np.concatenate([each.sightings for each in spans]),
                names=tuple(name for each in spans for name in each.names),
            ),
            detections=Detections(
                mark=np.concatenate([each.mark for each in detections]),
                survey=np.concatenate([each.survey for each in detections]),
                times=np.concatenate([each.times for each in detections]),
            ),
            in_time=in_time,
            absences=Absences(
                mark=np.concatenate([each.mark for each in absences]),
                survey=np.concatenate([each.survey for each in absences]),
            ),
        )

    def within(self, period: int) -> SightingGrid:
        """The grid of one period, whose roster has its marks in the order of their spans."""
        own_surveys = self.surveys.period == period
        own_spans = self.spans.period == period
        own_detections = own_surveys[self.detections.survey]
        own_absences = own_surveys[self.absences.survey]
        own_period = np.array([period])
        marks = self.spans.mark[own_spans]
        part = SightingGrid(
            roster=Roster(
                ids=tuple(self.roster.ids[mark] for mark in marks.tolist()),
                is_traced=self.roster.is_traced,
                covariates={
                    name: values.take(marks).on(own_period)
                    for name, values in self.roster.covariates.items()
                },
            ),
            periods=(self.periods[period],),
            surveys=Surveys(
                labels=tuple(compress(self.surveys.labels, own_surveys)),
                period=self.surveys.period[own_surveys],
                totals=tuple(compress(self.surveys.totals, own_surveys)),
                covariates={
                    name: values.on(own_surveys) for name, values in self.surveys.covariates.items()
                },
                observer=self.surveys.observer,
            ),
            spans=Spans(
                mark=marks,
                period=self.spans.period[own_spans],
                start=self.spans.start[own_spans],
                stop=self.spans.stop[own_spans],
                sightings=self.spans.sightings[own_spans],
                names=tuple(compress(self.spans.names, own_spans)),
            ),
            detections=Detections(
                mark=self.detections.mark[own_detections],
                survey=self.detections.survey[own_detections],
                times=self.detections.times[own_detections],
            ),
            absences=Absences(self.absences.mark[own_absences], self.absences.survey[own_absences]),
            covariates={name: values.on(own_period) for name, values in self.covariates.items()},
        )
        on_own_roster = np.zeros(len(self.roster.ids), np.int64)
        on_own_roster[marks] = np.arange(len(marks))
        earlier_surveys = int((self.surveys.period < period).sum())
        return part._renumbered(on_own_roster, survey_shift=-earlier_surveys, period_shift=-period)

    def _renumbered(self, new_marks: Ints, *, survey_shift: int, period_shift: int) -> SightingGrid:
        """With the positions that its marks, surveys and periods have in another grid."""
        return replace(
            self,
            surveys=replace(self.surveys, period=self.surveys.period + period_shift),
            spans=replace(
                self.spans,
                mark=new_marks[self.spans.mark],
                period=self.spans.period + period_shift,
                start=self.spans.start + survey_shift,
                stop=self.spans.stop + survey_shift,
            ),
            detections=replace(
                self.detections,
                mark=new_marks[self.detections.mark],
                survey=self.detections.survey + survey_shift,
            ),
            absences=Absences(new_marks[self.absences.mark], self.absences.survey + survey_shift),
        )

    def presence(self) -> Flags:
        """Whether the mark of each row of `spans` was there in each survey."""
        surveys = np.arange(len(self.surveys.labels))
        spans, absences = self.spans, self.absences
        present = (spans.start[:, None] <= surveys) & (surveys < spans.stop[:, None])
        span_of = np.zeros((len(self.roster.ids), len(self.periods)), np.int64)
        span_of[spans.mark, spans.period] = np.arange(len(spans.mark))
        rows = span_of[absences.mark, self.surveys.period[absences.survey]]
        present[rows, absences.survey] = False
        return np.asarray(present)

    @property
    def marks_change(self) -> bool:
        """Whether some mark that is told apart missed some of its period's surveys."""
        surveys = np.bincount(self.surveys.period, minlength=len(self.periods))
        is_short = self.spans.stop - self.spans.start < surveys[self.spans.period]
        return bool(is_short.any() or len(self.absences.mark))

    @property
    def has_several_sites(self) -> bool:
        return len({period.site for period in self.periods}) > 1

    @property
    def has_counts_by_survey(self) -> bool:
        """Whether it is known how often each survey saw each mark."""
        has_detections = all(period.has_detections for period in self.periods)
        return has_detections and bool(np.isfinite(self.detections.times).all())

    def by_period(self) -> Floats:
        """The sightings of each mark in each period, with NaN where it is not known to be there."""
        sightings = np.full((len(self.roster.ids), len(self.periods)), np.nan)
        sightings[self.spans.mark, self.spans.period] = self.spans.sightings
        return sightings

    def by_survey(self) -> Floats:
        """The sightings of each mark in each survey, with NaN outside its spans or if unknown."""
        sightings = np.full((len(self.roster.ids), len(self.surveys.labels)), np.nan)
        spans = self.spans
        for mark, period, start, stop in zip(
            spans.mark, spans.period, spans.start, spans.stop, strict=True
        ):
            if self.periods[period].has_detections:
                sightings[mark, start:stop] = 0
        sightings[self.absences.mark, self.absences.survey] = np.nan
        sightings[self.detections.mark, self.detections.survey] = self.detections.times
        return sightings
