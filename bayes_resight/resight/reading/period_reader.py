"""What every table of sightings shares: its marks, its rows of totals and the user's options."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import capitalised, counted, named
from bayes_resight.resight.data.grid import Period
from bayes_resight.resight.data.marks import with_unseen_marks
from bayes_resight.resight.reading.clusters import RosterClusters
from bayes_resight.resight.reading.mark_spans import MarkSpans
from bayes_resight.resight.reading.options import MARKED, RELEASED, SURVEYS
from bayes_resight.resight.reading.period_columns import Place
from bayes_resight.resight.reading.rosters import ends_in_remark, rostered_marks, rows_in_period
from bayes_resight.resight.reading.whole_tables import rows_of_sums
from bayes_resight.tables import cells, ids
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.options import DATES
from bayes_resight.tables.table import Row, Table


class PeriodReader:
    """One period's rows, and what has been gathered from them so far.

    `table` has the rows without any of totals. A layout reads those rows, and calls `finish_rows`.
    `counts` gathers the sightings of each mark. `unmarked` is the user's number for this period,
    and `all_surveys` lists its surveys, if another file shows some that have no row.
    """

    def __init__(
        self,
        place: Place,
        table: Table,
        roster: Table | None,
        settings: Settings,
        *,
        unmarked: int | None,
        all_surveys: Sequence[str],
    ) -> None:
        self.place = place
        self.settings = settings
        self.marked = settings[MARKED]
        self.unmarked, self.all_surveys = unmarked, all_surveys
        self.counts: dict[str, int] = {}
        self.notes = [capitalised(note) for note in table.notes]

        self._with_totals = table
        self._is_total = rows_of_sums(table)
        self.table = table.without(self._is_total)

        self.has_roster = roster is not None
        self.roster_clusters = RosterClusters()
        self.spans: MarkSpans | None = None
        if roster is not None:
            roster = roster.take(rows_in_period(roster, place))
            self.spans = MarkSpans.of(roster, self.table, settings[DATES], all_surveys)
            present = roster if self.spans is None else self.spans.roster
            self._use_roster(present)
            absent = [mark for mark in roster["id"] if mark not in self.counts]
            # Among several periods, it is usual for a mark to miss some.
            if absent and (place.label == place.site or settings.gives(SURVEYS)):
                self.notes.append(
                    f"The roster puts {named('mark', absent)} outside every survey that has a row, "
                    f"which leaves {counted(len(present), 'mark')}."
                )

    def _use_roster(self, roster: Table) -> None:
        marks = rostered_marks(roster)
        if ends_in_remark(marks):
            last = cells.quoted(marks[-1])
            self.notes.append(f"The roster's last row, {last}, is counted as a mark.")
        if self.marked not in (None, len(marks)):
            raise DataError(
                f"{roster.name}: the roster lists {len(marks)} marks, but --marked is "
                f"{self.marked}."
            )
        self.counts = dict.fromkeys(marks, 0)
        self.roster_clusters = RosterClusters.of(roster)
        self.notes += ids.lookalikes(self.roster_clusters.of_marks.values(), "clusters", "clusters")

    def finish_rows(self, summed: Mapping[str, ArrayLike]) -> None:
        """Check any totals against the values read from each column."""
        for earlier_totals, position in enumerate(np.flatnonzero(self._is_total).tolist()):
            row = self._with_totals.row(position)
            for column, values in summed.items():
                above = int(np.asarray(values)[: position - earlier_totals].sum())
                if row[column] and row.count(column) != above:
                    raise row.error(
                        f"this totals row gives {row[column]} for {column}, but the rows above it "
                        f"add up to {above}. Correct it or remove it"
                    )
            self.notes.append(f"Row {row.place} holds totals and was set aside.")

    @property
    def says_which_marks(self) -> bool:
        """Whether the user gave the marks present, their number, or that it is unknown."""
        return self.has_roster or self.marked is not None

    @property
    def marks_known(self) -> bool:
        return self.marked != "unknown"

    @property
    def marks_available(self) -> int | None:
        if self.marked == "unknown":
            return None
        return len(self.counts) if self.marked is None else self.marked

    def take_marks_as_unknown(self) -> None:
        self.marked = "unknown"
        self.notes.append(
            "The number of marks present is taken as unknown. If you know it, give --marked or "
            "--roster."
        )

    def take_marks_as_listed(self) -> None:
        """For a table that has a row for each mark, seen or not."""
        if self.settings.gives(RELEASED) and not self.says_which_marks:
            self.take_marks_as_unknown()

    def add_mark(self, row: Row, sightings: int) -> None:
        """Record all the sightings of the mark that first appears in this row."""
        mark = row["id"]
        if self.has_roster and mark not in self.counts:
            raise row.error(f"mark {mark!r} is not on the roster")
        if mark not in self.counts and len(self.counts) == self.marked:
            raise row.error(
                f"more marks are listed than exist: {mark!r} is number {len(self.counts) + 1}, "
                f"but --marked is {self.marked}"
            )
        self.counts[mark] = sightings

    def finish_marks(self, without_id: Mapping[Identity, int]) -> None:
        """Drop the marks that may not have been present, and note what is doubtful.

        `without_id` has the sightings of the animals that are no known mark.
        """
        if not self.says_which_marks and 0 not in self.counts.values():
            self.notes.append(
                f"No mark has 0 sightings, so the {len(self.counts)} listed are taken as all the "
                "marks present. If unseen marks were left out, give --marked with their total, "
                "or --marked unknown."
            )
        self.notes += ids.lookalikes(self.counts, "ids", "animals")
        listed = len(self.counts)
        if not self.marks_known:
            self.counts = with_unseen_marks(self.counts, "unknown")
        if len(self.counts) < listed:
            unseen = listed - len(self.counts)
            marks = (
                "mark with no sighting is"
                if unseen == 1
                else f"{unseen} marks with no sighting are"
            )
            self.notes.append(
                f"The {marks} not assumed to be present, because the number of marks is unknown."
            )
        if unidentified := without_id.get(Identity.UNIDENTIFIED, 0):
            # Without its number, the note is the same in every period, and so is given once.
            some = counted(unidentified, "sighting is", "sightings are")
            some = "Some sightings are" if self.place.label else some
            self.notes.append(
                f"{some} of marks that were not read. They "
                "count as marked; a method that cannot use them says so."
            )
        if others := without_id.get(Identity.NONE):
            self.notes.append(f"--labels sets aside {counted(others, 'sighting')} as none.")
        self.note_uncertain(
            without_id.get(Identity.UNCERTAIN, 0),
            marked=sum(self.counts.values()) + unidentified,
            unmarked=self.unmarked or without_id.get(Identity.UNMARKED, 0),
        )

    def note_uncertain(self, uncertain: int, *, marked: int, unmarked: int) -> None:
        """N is about in proportion to all sightings over the marked ones, which gives its range."""
        if not uncertain:
            return
        note = (
            f"Set aside {counted(uncertain, 'sighting')} of uncertain status. That is fair only if "
            "they were marked as often as the rest. It is easier to see a mark than to rule one "
            "out, so N may be too low."
        )
        if marked:
            if_unmarked = 1 + uncertain / (marked + unmarked)
            if_marked = if_unmarked * marked / (marked + uncertain)
            note += (
                f" It would be about {if_unmarked - 1:.0%} higher if all were unmarked, and "
                f"{1 - if_marked:.0%} lower if all were marked."
            )
        self.notes.append(note)

    def number_of_surveys(self, listed: Sequence[object]) -> int:
        """The user's number, which also counts any surveys that the table leaves out."""
        stated = self.settings[SURVEYS]
        return len(listed) if stated is None else stated

    def period(
        self,
        *,
        each_row_holds: str,
        unmarked_in_table: int | None,
        once_per_survey: int | None,
        unidentified: int = 0,
        lists_marks: bool = True,
    ) -> Period:
        """What holds for the whole period, once all its rows are read."""
        unlisted = (self.marks_available or 0) - len(self.counts)
        return Period(
            label=self.place.label,
            site=self.place.site,
            season=self.place.season,
            unmarked_sightings=self._unmarked_sightings(unmarked_in_table),
            unidentified_sightings=unidentified,
            marks_known=self.marks_known,
            unlisted_marks=unlisted if lists_marks and self.marks_known else 0,
            released=self.settings[RELEASED],
            once_per_survey=once_per_survey,
            name=Path(self.table.name).name,
            notes=tuple(self.notes),
            reading=(*self.table.reading, f"Each row holds {each_row_holds}."),
        )

    def _unmarked_sightings(self, in_table: int | None) -> int:
        stated = self.unmarked
        if in_table is None:
            if stated is None:
                raise DataError(
                    f"{self.table.name}: the unmarked sightings are missing. Add a row whose id is "
                    "'unmarked', or give --unmarked."
                )
            return stated
        if stated not in (None, in_table):
            raise DataError(
                f"{self.table.name}: the table has {in_table} unmarked sightings, but --unmarked "
                f"is {stated}."
            )
        return in_table
