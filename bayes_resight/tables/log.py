"""A log of who was seen when: a table with a row for each encounter.

Capture histories and sightings are both built on it. They differ in what they make of it: a study
of captures sets aside the animals without an id and puts its occasions in order of time, while a
study of sightings counts those animals and keeps its surveys as they are written.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells
from bayes_resight.tables.calendars import Calendars
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.columns import Column, numbered_by_appearance
from bayes_resight.tables.dates import without_time
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import NAMES_OF_MOMENTS


def survey_labels(table: Table) -> Column:
    """Of each row. In a column of dates a survey is a day, whatever the hours."""
    name = plain_name(table.spelling("occasion"))
    is_of_dates = "date" in name or NAMES_OF_MOMENTS.fullmatch(name)
    return table["occasion"].mapped(without_time) if is_of_dates else table["occasion"]


@dataclass(frozen=True, eq=False)
class Log:
    """The rows of a `table` as encounters. Every array has a value for each row.

    The column count says how many animals a row stands for; without it, each is one. `date_order`
    is that of the parts of a date, if the user gave it. `all_surveys` lists the surveys in order,
    where it is known that some have no row.
    """

    table: Table
    date_order: str | None = None
    all_surveys: Sequence[str] = ()

    # Who.

    @property
    def identities(self) -> NDArray[np.int8]:
        return self.table.identities

    def rows_of(self, identity: Identity) -> Flags:
        return np.asarray(self.identities == identity)

    @property
    def has_id(self) -> Flags:
        return self.rows_of(Identity.MARK)

    def animals(self, rows: Ints) -> Column:
        """The ids in some of the rows. Its codes number the animals in order of appearance."""
        return self.table["id"].take(rows)

    # When.

    @cached_property
    def calendars(self) -> Calendars:
        """The occasions in order of time, by any of the columns that tell it."""
        return Calendars(self.table, self.date_order)

    @cached_property
    def surveys(self) -> Column:
        """The occasions as they are written. Its codes number them in order of appearance."""
        column = survey_labels(self.table)
        self.table.refuse(column.is_empty, "occasion is empty")
        if not self.all_surveys:
            return column
        every = Column.of([*self.all_surveys, *column.distinct])
        return Column(every.distinct, every.codes[len(self.all_surveys) :][column.codes])

    # How many.

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """The animals that each row stands for, or 0 if they are set aside."""
        is_set_aside = self.rows_of(Identity.UNCERTAIN) | self.rows_of(Identity.NONE)
        return self.stated_counts * ~is_set_aside if is_set_aside.any() else self.stated_counts

    @cached_property
    def stated_counts(self) -> NDArray[np.int32]:
        """A known animal needs no count."""
        if "count" not in self.table:
            return np.ones(len(self.table), np.int32)
        is_empty = self.table["count"].is_empty
        self.table.refuse(
            is_empty & ~self.has_id & ~self.rows_of(Identity.NONE),
            "count is empty. Say how many animals were seen",
        )
        return self.table.parsed("count", self._count_or_one, np.int32)

    def _count_or_one(self, text: str) -> int:
        return cells.count(text, "count", self.table.delimiter) if text else 1

    @cached_property
    def is_caught(self) -> Flags:
        """Whether each row's count is above 0. Here it may also be a word such as yes or no."""
        if "count" not in self.table:
            return np.ones(len(self.table), bool)
        return self.table.parsed("count", self._says_caught, np.bool_)

    def _says_caught(self, text: str) -> bool:
        spelling = self.table.spelling("count")
        if not text:
            raise DataError(f"{spelling} is empty. Write 1 for caught and 0 for not")
        if text[0].isdigit():
            return self._count_or_one(text) > 0
        return cells.flag(text, spelling)

    # In what company.

    @cached_property
    def clusters(self) -> Column | None:
        """The label of each row's group, which need only hold within a survey, or ''."""
        if "cluster" not in self.table:
            return None
        return self.table["cluster"].mapped(cells.blank_if_missing)

    # Who was seen when.

    def encounters(self, rows: Ints, occasion_of_rows: NDArray[np.integer]) -> EncounterRows:
        """Some of the rows that have an id, given the occasion of every row of the log."""
        animals = self.animals(rows)
        return EncounterRows(
            rows=rows,
            ids=animals.distinct,
            animals=animals.codes.astype(np.int64),
            occasions=occasion_of_rows[rows].astype(np.int64),
        )


@dataclass(frozen=True, eq=False)
class EncounterRows:
    """Some `rows` of a log, each with its occasion, and its animal as a position in `ids`.

    Rows with the same animal and occasion are one encounter. Encounters are numbered in order of
    appearance.
    """

    rows: Ints
    ids: list[str]
    animals: Ints
    occasions: Ints

    @cached_property
    def _numbered(self) -> tuple[Ints, Ints]:
        return numbered_by_appearance(self.occasions * len(self.ids) + self.animals)

    @property
    def encounter_of_rows(self) -> Ints:
        return self._numbered[0]

    @property
    def firsts(self) -> Ints:
        """Where each encounter first appears among these rows."""
        return self._numbered[1]

    @property
    def number_of_encounters(self) -> int:
        return len(self.firsts)
