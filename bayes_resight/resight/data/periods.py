"""Mark-resight data from several seasons or sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bayes_resight.core.data import Data, Timeline
from bayes_resight.core.encoding import digest, saved_as
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.like_warnings import once_each
from bayes_resight.core.sites import Sites
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.resight.data.joined_covariates import with_covariates_of
from bayes_resight.resight.data.saved_grids import WHERE_NEEDED
from bayes_resight.resight.data.seasons import times_of_seasons
from bayes_resight.resight.data.sightings import Sightings

MAX_PERIODS = 200


@saved_as("sighting-periods")
@dataclass(frozen=True, repr=False)
class SightingPeriods(Data):
    """Sightings from several seasons or sites, each of them a closed population.

    `read_sightings` returns one for a table with a `period` column, and for a MARK file with
    several groups or primary periods.

    Parameters
    ----------
    periods : mapping of str to Sightings
        From 2 to 200 periods, under their labels.
    in_time : bool, default False
        Whether they follow one another in time, as seasons do and sites do not.
    name : str
        The file or data set, for messages and reports.
    reading : tuple of str
        Sentences on how the input was understood.

    Notes
    -----
    No animal may enter or leave within a period. Between periods, both the animals and the marks
    may change.

    Examples
    --------
    >>> import bayes_resight as br
    >>> years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    >>> bison = br.SightingPeriods(years, in_time=True, name="bison")
    >>> print(bison)
    bison: 326 marked and 3,773 unmarked sightings in 2 periods
    """

    periods: Mapping[str, Sightings]
    in_time: bool = field(default=False, compare=False)
    name: str = field(default="sightings", compare=False)
    reading: tuple[str, ...] = field(default=(), compare=False)
    # The grid that a reader filled, which also knows which mark is which between periods.
    _source: SightingGrid | None = field(
        default=None, compare=False, kw_only=True, metadata=WHERE_NEEDED
    )

    def __post_init__(self) -> None:
        periods = {str(label): data for label, data in self.periods.items()}
        _require_number_of_periods(self.name, len(periods))
        if not all(isinstance(data, Sightings) for data in periods.values()):
            raise TypeError("each period must be a Sightings")
        object.__setattr__(self, "periods", periods)

    @classmethod
    def from_grid(cls, grid: SightingGrid) -> SightingPeriods:
        """The periods of a grid that a reader has filled."""
        first = grid.periods[0]
        _require_number_of_periods(first.name, len(grid.periods))
        periods = {
            period.label: Sightings.from_grid(grid, position)
            for position, period in enumerate(grid.periods)
        }
        in_time = grid.in_time and not grid.has_several_sites
        data = cls(periods, in_time, first.name, first.reading, _source=grid)
        object.__setattr__(data, "grid", grid)
        return data

    @cached_property
    def grid(self) -> SightingGrid:
        """The study as marks × surveys × periods, with one roster for all periods."""
        source = self._source
        in_time = self.in_time or bool(source and source.in_time and source.has_several_sites)
        if source is not None and self._came_from(source):
            return replace(source, in_time=in_time)
        parts = {label: data.grid for label, data in self.periods.items()}
        grid = SightingGrid.joined(parts, in_time=in_time, is_traced=False)
        if source is None or not set(parts) <= {period.label for period in source.periods}:
            # The labels are the user's own, so they stand for the sites or the seasons.
            periods = tuple(replace(period, site="", season="") for period in grid.periods)
            grid = replace(grid, periods=periods, in_time=self.in_time)
        return with_covariates_of(list(parts.values()), grid)

    def _came_from(self, source: SightingGrid) -> bool:
        """False for a copy whose periods were changed."""
        return list(self.periods) == [period.label for period in source.periods] and all(
            digest(data) == digest(Sightings.from_grid(source, position))
            for position, data in enumerate(self.periods.values())
        )

    @property
    def sites(self) -> dict[str, str]:
        """The site of each period, or nothing if all periods are of one population."""
        periods = self.grid.periods
        if self.grid.has_several_sites:
            return {period.label: period.site for period in periods}
        if self.in_time or periods[0].site or self._source is not None:  # A reader names sites.
            return {}
        return {period.label: period.label for period in periods}

    @property
    def seasons(self) -> dict[str, str]:
        """The season of each period, which is empty for sites that were each surveyed once."""
        if self.sites:
            return {period.label: period.season for period in self.grid.periods}
        return {period.label: period.season or period.label for period in self.grid.periods}

    @property
    def times(self) -> dict[str, float] | None:
        """The time of each period since the first season, or None if they are not in time.

        It is in years for dates, and in their own unit for numbers. Other seasons are 1 apart.
        """
        seasons = self.seasons
        if not (self.grid.in_time and all(seasons.values())):
            return None
        times = times_of_seasons(list(seasons.values()))
        return {label: times[season] for label, season in seasons.items()}

    def within(self, period: object) -> Sightings:
        """One period, for a method that needs a single closed population.

        Parameters
        ----------
        period : str or int
            Its label.

        Returns
        -------
        Sightings

        Examples
        --------
        >>> import bayes_resight as br
        >>> years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
        >>> br.SightingPeriods(years).within(1977).marked_sightings
        139
        """
        require_choice("period", str(period), self.periods)
        return self.periods[str(period)]

    @property
    def timeline(self) -> Timeline:
        """The labels of the periods, whether they are in order of time, and any sites."""
        seasons, times = self.seasons, self.times or {}
        if not (names := self.sites):
            return Timeline(tuple(self.periods), self.in_time, season_times=times)
        periods = {(names[label], season or None): label for label, season in seasons.items()}
        in_order = {seasons[label]: times[label] for label in sorted(times, key=times.__getitem__)}
        sites = Sites(periods, tuple(in_order or dict.fromkeys(season for _, season in periods)))
        return Timeline(tuple(self.periods), self.in_time, sites=sites, season_times=in_order)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was doubtful or set aside. Each note is given once, with its periods unless all."""
        notes = {label: dict.fromkeys(data.notes) for label, data in self.periods.items()}
        return tuple(once_each(notes, len(notes), are_sentences=True))

    def least_abundance(self, period: str | None = None) -> int:
        """The animals known to be alive in a period. The whole study has no such floor."""
        return 0 if period is None else self.periods[period].least_abundance()

    def summary(self) -> dict[str, Any]:
        """The `data` block of the JSON output."""
        return {
            "kind": "sighting-periods",
            "name": self.name,
            "periods": {label: data.summary() for label, data in self.periods.items()},
            "reading": list(self.reading),
        }

    def __str__(self) -> str:
        marked = sum(data.marked_sightings for data in self.periods.values())
        unmarked = sum(data.unmarked_sightings for data in self.periods.values())
        is_of_sites = bool(self.grid.periods[0].site) and not any(self.seasons.values())
        return (
            f"{self.name}: {marked:,} marked and {unmarked:,} unmarked sightings in "
            f"{len(self.periods)} {'sites' if is_of_sites else 'periods'}"
        )

    def __repr__(self) -> str:
        return f"<SightingPeriods {self}>"


type AnySightings = Sightings | SightingPeriods
type Label = str | None
"""A period's label, or None for the only one."""


def periods_of(data: AnySightings) -> dict[Label, Sightings]:
    if isinstance(data, Sightings):
        return {None: data}
    return dict(data.periods.items())


def _require_number_of_periods(name: str, periods: int) -> None:
    if not 2 <= periods <= MAX_PERIODS:
        raise DataError(f"{name}: there must be from 2 to {MAX_PERIODS} periods.")
