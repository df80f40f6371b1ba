"""The three mark-resight tables: survey totals, sightings of each mark, and a log."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, named
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.resight.data.sightings import (
    MAX_MARKS,
    Marked,
    Sightings,
    Survey,
    with_unseen_marks,
)
from bayes_resight.resight.reading.clusters import ClusterBook, short_of_roster
from bayes_resight.tables import ids
from bayes_resight.tables.dates import ORDERS, parse_dates, without_time
from bayes_resight.tables.ids import UNIDENTIFIED, UNMARKED
from bayes_resight.tables.table import TOTAL, Row, Table

SURVEY_TOTALS = ("occasion", "marked_available", "marked_seen", "unmarked_seen")
LOG = ("occasion", "id")
_MAY_BE_A_COUNT = re.compile(
    r"n|no|num|number|total|counts|animals|individuals|qty|quantity|(group_|herd_)?size|"
    r"(n|no|num|number)_(?!of_observers).+|seen|detected|observed|present|(re)?sighted"
)
_MAY_SPLIT_THE_POPULATION = ("year", "season", "species")
_OF_CLUSTERS = "cluster", "cluster_size"


@dataclass
class SightingTable:
    """One period's rows, the user's options, and what has been gathered from them so far."""

    table: Table
    rows: Iterable[Row]
    unmarked: int | None
    marked: Marked
    released: int | None
    surveys: int | None
    repeats: bool
    has_roster: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    clusters: ClusterBook = field(default_factory=ClusterBook)

    def use_roster(self, roster: list[Row]) -> None:
        for row, mark in _unique(roster, "id"):
            if _animal(row) != mark or mark in (UNMARKED, UNIDENTIFIED):
                raise row.error(f"a roster lists marked animals only, not {mark!r}")
            self.counts[mark] = 0
        if len(self.counts) > 2 and [each for each in self.counts if " " in each] == [mark]:
            self.notes.append(f"The roster's last row, {mark[:40]!r}, is counted as a mark.")
        if self.marked not in (None, len(self.counts)):
            raise DataError(
                f"{roster[0].table.name}: the roster lists {len(self.counts)} marks, but --marked "
                f"is {self.marked}."
            )
        self.clusters.read_roster(roster)
        self.notes += ids.lookalikes(self.clusters.rostered.values(), "clusters", "clusters")
        self.has_roster = True

    def survey_totals(self) -> Sightings:
        surveys = []
        rows = self._rows(("marked_seen", "unmarked_seen"), SURVEY_TOTALS)
        for row, label in _unique(rows, "occasion"):
            available = row.count("marked_available", MAX_MARKS)
            survey = Survey(label, available, row.count("marked_seen"), row.count("unmarked_seen"))
            with row.blamed():
                survey.check_marks(once_per_survey=not self.repeats)
            if self.marked not in (None, available):
                raise row.error(f"marked_available is {available}, but --marked is {self.marked}")
            surveys.append(survey)
        return self._build(
            surveys=surveys,
            unmarked_sightings=self._unmarked_total(sum(s.unmarked_seen for s in surveys)),
            once_per_survey=None if self.repeats else self._survey_count(len(surveys)),
        )

    def per_animal(self) -> Sightings:
        pooled: dict[str, int] = {}
        column = self.table.layout[1]
        for row, _ in _unique(self._rows((column,), self.table.layout), "id"):
            animal, count = _animal(row), row.count(column)
            if animal in pooled:
                raise row.error(f"duplicate id {animal!r}")
            if animal in (UNMARKED, UNIDENTIFIED):
                pooled[animal] = count
                continue
            if self.surveys and count > self.surveys:
                raise row.error(f"{count} sightings are more than the {self.surveys} surveys")
            self._add(row, animal, count)
        if self.marked is None and not self.has_roster and 0 not in self.counts.values():
            self.notes.append(
                f"No mark has 0 sightings, so the {len(self.counts)} listed are taken as all the "
                "marks present. If unseen marks were left out, give --marked with their total, "
                "or --marked unknown."
            )
        return self._build(
            **self._identities(pooled.get(UNIDENTIFIED, 0)),
            unmarked_sightings=self._unmarked_total(pooled.get(UNMARKED)),
            once_per_survey=self.surveys,
        )

    def log(self) -> Sightings:
        count_column = self._count_column()
        marked_seen: Counter[str] = Counter()
        unmarked_seen: Counter[str] = Counter()
        last_rows: dict[str, Row] = {}
        places: dict[str, int] = {}
        seen: dict[tuple[int, str], int] = {}  # The group in which a survey saw a mark.
        has_clusters = "cluster" in self.table.columns
        unidentified = 0
        # A survey is a day, however many times of day the sightings have.
        day = cache(
            without_time if "date" in self.table.header.renamed.get("occasion", "").lower() else str
        )
        summed = (count_column,) if count_column else ()
        for row in self._rows(summed, (*LOG, *summed, *_OF_CLUSTERS)):
            occasion, animal = day(row["occasion"]), _animal(row)
            if not occasion:
                raise row.error("occasion is empty")
            count = row.count(count_column) if count_column and row[count_column] else 1
            if count_column and not row[count_column] and animal in (UNMARKED, UNIDENTIFIED):
                raise row.error(f"{count_column} is empty. Say how many animals were seen")
            last_rows[occasion] = row
            place = places.setdefault(occasion, len(places))
            group = self.clusters.add(row, place, count) if has_clusters else 0
            if animal == UNMARKED:
                unmarked_seen[occasion] += count
                continue
            marked_seen[occasion] += count
            if animal == UNIDENTIFIED:
                unidentified += count
                continue
            self._add(row, animal, count)
            if has_clusters and count and not self.repeats:
                self.clusters.refuse_two_clusters(row, place, group)
            if count > 1 or (count and (place, animal) in seen):
                self._allow_repeats(row)
            if count:
                seen[place, animal] = group

        labels = list(places)
        for place, count in self.clusters.unlisted():
            unmarked_seen[labels[place]] += count
        identities = self._identities(unidentified)
        available = len(identities["counts"]) if identities["marks_known"] else None
        surveys = []
        for occasion, row in last_rows.items():
            with row.blamed():
                survey = Survey(occasion, available, marked_seen[occasion], unmarked_seen[occasion])
                survey.check_marks(once_per_survey=not self.repeats)
            surveys.append(survey)
        if not self.repeats and self.surveys is None:
            self.notes.append(
                f"No mark appears twice in a survey, so each of the {len(surveys)} surveys is "
                "taken to count an animal at most once. If it could be counted again, give "
                "--repeats."
            )
        if not unmarked_seen and self.unmarked is None:
            self.notes.append(
                "No row is of an unmarked animal, so none is taken to have been seen. If some "
                "were, every estimate is too low: give them a blank id, or give --unmarked."
            )
        self.notes += ids.lookalikes(last_rows, "occasions", "surveys")
        self._check_dates(last_rows)
        self.notes += self.clusters.lookalikes()
        if self.clusters.unlabelled:
            rows = counted(self.clusters.unlabelled, "row has", "rows have")
            self.notes.append(f"{rows} no cluster. Each is taken as a group of its own.")
        positions = {mark: position for position, mark in enumerate(identities["ids"])}
        encounters = Encounters(
            np.array([place for place, _ in seen], np.int64),
            np.array([positions[mark] for _, mark in seen], np.int64),
            self.clusters.groups(list(seen.values())) if has_clusters else None,
        )
        if short := short_of_roster(encounters):
            self.notes.append(
                f"The roster gives {named('cluster', short)} more animals than the log lists with "
                "the marks. If the companions were seen, list them or give the log a cluster_size; "
                "without them, every method but bayes-clustered is too low."
            )
        # A log of marks alone can take its unmarked total from the option, but not by survey.
        by_survey = bool(unmarked_seen) or not self.unmarked
        return self._build(
            **identities,
            encounters=encounters,
            surveys=surveys if by_survey else (),
            unmarked_sightings=self._unmarked_total(unmarked_seen.total() if by_survey else None),
            once_per_survey=None if self.repeats else self._survey_count(len(surveys)),
        )

    def _check_dates(self, rows: Mapping[str, Row]) -> None:
        for order in ORDERS:
            with suppress(DataError):
                days = parse_dates(list(rows), order, lambda _, cause: DataError(cause))
                break
        else:
            return
        spellings: dict[date, str] = {}
        for label, day in days.items():
            other = spellings.setdefault(day, without_time(label))
            if other != without_time(label):
                raise rows[label].error(f"{label!r} is the day {other!r}. Write it one way")
        if (max(spellings) - min(spellings)).days > 300:
            self.notes.append(
                f"The surveys run from {min(spellings)} to {max(spellings)}, and are pooled as one "
                "closed population. If they are not one, split the file."
            )

    def _count_column(self) -> str | None:
        if "cluster_size" in self.table.columns and "cluster" not in self.table.columns:
            raise DataError(f"{self.table.name}: cluster_size needs a column named cluster.")
        present = [name for name in ("count", "sightings") if name in self.table.columns]
        if len(present) > 1:
            raise DataError(f"{self.table.name}: keep one of the columns count and sightings.")
        for name in self.table.columns:
            is_of_cluster = name.endswith("size") and "cluster" in self.table.columns
            if _MAY_BE_A_COUNT.fullmatch(name) and (is_of_cluster or not present):
                raise DataError(
                    f"{self.table.name}: the column {name!r} may hold the animals seen. If so, "
                    "name it count, or cluster_size if it is the whole cluster's. If each row is "
                    "one animal, remove or rename it."
                )
        return present[0] if present else None

    def _rows(self, summed: tuple[str, ...], used: tuple[str, ...]) -> Iterator[Row]:
        """The rows, without a totals row, which must agree with those above it."""
        if unused := [name for name in self.table.columns if name not in (*used, "period")]:
            self.notes.append(f"Columns not used: {', '.join(unused)}.")
        sums: Counter[str] = Counter()
        labels = [name for name in ("occasion", "id") if name in self.table.layout]
        is_total = cache(TOTAL.fullmatch)
        values: dict[str, set[str]] = {
            name: set() for name in unused if name in _MAY_SPLIT_THE_POPULATION
        }
        for row in self.rows:
            if any(is_total(row[name]) for name in labels):
                self._check_totals(row, {name: sums[name] for name in summed})
                continue
            yield row
            for name in summed:
                sums[name] += row.count(name) if row[name] else 1
            for name, found in values.items():
                found.add(row[name])
        self.notes += [
            f"The column {name} has {len(found)} values, which are pooled as one closed "
            f"population. If they are not one, give --columns period={name}."
            for name, found in values.items()
            if len(found) > 1
        ]

    def _check_totals(self, row: Row, sums: dict[str, int]) -> None:
        for column, total in sums.items():
            if row[column] and row.count(column) != total:
                raise row.error(
                    f"this totals row gives {row[column]} for {column}, but the rows above it "
                    f"add up to {total}. Correct it or remove it"
                )
        self.notes.append(f"Row {row.place} holds totals and was set aside.")

    def _add(self, row: Row, mark: str, count: int) -> None:
        if mark not in self.counts:
            if self.has_roster:
                raise row.error(f"mark {mark!r} is not on the roster")
            if len(self.counts) == self.marked:
                raise row.error(
                    f"more marks are listed than exist: {mark!r} is number "
                    f"{len(self.counts) + 1}, but --marked is {self.marked}"
                )
        self.counts[mark] = self.counts.get(mark, 0) + count

    def _allow_repeats(self, row: Row) -> None:
        repeat = f"mark {row['id']!r} is seen more than once in survey {row['occasion']!r}"
        if self.surveys is not None:
            raise row.error(f"{repeat}, which --surveys rules out")
        if not self.repeats:
            self.repeats = True
            self.notes.append(
                f"Row {row.place}: {repeat}, so any animal is taken to be countable more than "
                "once a survey. If the row is a duplicate, remove it."
            )

    def _survey_count(self, listed: int) -> int:
        return listed if self.surveys is None else self.surveys

    def _unmarked_total(self, in_table: int | None) -> int:
        if in_table is not None and self.unmarked not in (None, in_table):
            raise DataError(
                f"{self.table.name}: the table has {in_table} unmarked sightings, but "
                f"--unmarked is {self.unmarked}."
            )
        total = self.unmarked if in_table is None else in_table
        if total is None:
            raise DataError(
                f"{self.table.name}: the unmarked sightings are missing. Add a row whose id is "
                "'unmarked', or give --unmarked."
            )
        return total

    def _identities(self, unidentified: int) -> dict[str, Any]:
        self.notes += ids.lookalikes(self.counts, "ids", "animals")
        counts = with_unseen_marks(self.counts, self.marked)
        if len(counts) < len(self.counts):
            self.notes.append(
                f"The {len(self.counts) - len(counts)} marks with no sighting are not assumed to "
                "be present, because the number of marks is unknown."
            )
        if unidentified:
            self.notes.append(
                f"{unidentified} sightings are of marks that were not read. They count as marked; "
                "a method that cannot use them says so."
            )
        return {
            "counts": tuple(counts.values()),
            "ids": tuple(counts),
            "marks_known": self.marked != "unknown",
            "unidentified_sightings": unidentified,
        }

    def _build(self, **fields: Any) -> Sightings:
        name = Path(self.table.name).name
        unit = {SURVEY_TOTALS: "the totals of a survey", LOG: "a sighting"}
        fields["reading"] = (
            *self.table.reading,
            f"Each row holds {unit.get(self.table.layout, 'the sightings of a mark')}.",
        )
        try:
            return Sightings(**fields, released=self.released, name=name, notes=tuple(self.notes))
        except DataError as cause:
            raise DataError(f"{self.table.name}: {cause}.") from None


def _unique(rows: Iterable[Row], column: str) -> Iterator[tuple[Row, str]]:
    places: dict[str, int | str] = {}
    for row in rows:
        label = row[column]
        if not label:
            raise row.error(f"{column} is empty")
        if label in places:
            raise row.error(f"duplicate {column} {label!r}, first given in row {places[label]}")
        places[label] = row.place
        yield row, label


def _animal(row: Row) -> str:
    try:
        return ids.sighted_animal(row["id"])
    except DataError as cause:
        raise row.error(cause) from None
