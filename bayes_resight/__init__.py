"""Wildlife abundance from marked animals, by exact classical methods and PyMC models."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from bayes_resight import classical
from bayes_resight.design.tables import design_tables
from bayes_resight.errors import DataError, ResightWarning, SamplingWarning, UnsuitableDataError
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.occasion_counts import OccasionCounts
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.reading import datasets
from bayes_resight.reading.export import write_histories
from bayes_resight.reading.histories_reader import read_histories
from bayes_resight.reading.sightings_reader import read_sightings
from bayes_resight.results.comparison import Comparison, compare
from bayes_resight.results.periods import change, each_period
from bayes_resight.results.ranking import Ranking, rank
from bayes_resight.results.result import Check, Estimate, Result
from bayes_resight.results.saving import load

if TYPE_CHECKING:
    from bayes_resight import models, plots, studies

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Comparison",
    "DataError",
    "Estimate",
    "Histories",
    "OccasionCounts",
    "Ranking",
    "ResightWarning",
    "Result",
    "SamplingWarning",
    "SightingPeriods",
    "Sightings",
    "UnsuitableDataError",
    "change",
    "classical",
    "compare",
    "datasets",
    "design_tables",
    "each_period",
    "load",
    "models",
    "plots",
    "rank",
    "read_histories",
    "read_sightings",
    "studies",
    "write_histories",
]


def __getattr__(name: str) -> ModuleType:
    # PyMC and Matplotlib take seconds to import, so they wait until they are used.
    if name in ("models", "plots", "studies"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
