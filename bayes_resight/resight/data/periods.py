"""Mark-resight data from several seasons or sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayes_resight.core.data import Data, Timeline
from bayes_resight.core.encoding import saved_as
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.resight.data.sightings import Sightings

MAX_PERIODS = 200


@saved_as("sighting-periods")
@dataclass(frozen=True, repr=False)
class SightingPeriods(Data):
    """A closed population under each label. `in_time` says that they follow one another."""

    periods: Mapping[str, Sightings]
    in_time: bool = field(default=False, compare=False)
    name: str = field(default="sightings", compare=False)
    reading: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        periods = {str(label): data for label, data in self.periods.items()}
        if not 2 <= len(periods) <= MAX_PERIODS:
            raise DataError(f"{self.name}: there must be from 2 to {MAX_PERIODS} periods.")
        if not all(isinstance(data, Sightings) for data in periods.values()):
            raise TypeError("each period must be a Sightings")
        object.__setattr__(self, "periods", periods)

    def within(self, period: object) -> Sightings:
        require_choice("period", str(period), self.periods)
        return self.periods[str(period)]

    @property
    def timeline(self) -> Timeline:
        return Timeline(tuple(self.periods), self.in_time)

    @property
    def notes(self) -> tuple[str, ...]:
        """A note that holds in every period is given once."""
        every = set.intersection(*(set(data.notes) for data in self.periods.values()))
        return tuple(
            dict.fromkeys(
                note if note in every else f"Period {label}: {note}"
                for label, data in self.periods.items()
                for note in data.notes
            )
        )

    def least_abundance(self, period: str | None = None) -> int:
        return 0 if period is None else self.periods[period].known_alive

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
        return (
            f"{self.name}: {marked:,} marked and {unmarked:,} unmarked sightings in "
            f"{len(self.periods)} periods"
        )

    def __repr__(self) -> str:
        return f"<SightingPeriods {self}>"
