"""Wildlife abundance from marked animals, by exact classical methods and PyMC models."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from bayes_resight import classical
from bayes_resight.analysis import Analysis, analyse
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasion_counts import OccasionCounts
from bayes_resight.capture.design_tables import design_tables
from bayes_resight.capture.export import write_histories
from bayes_resight.capture.reading.histories_reader import read_histories
from bayes_resight.core.change import change
from bayes_resight.core.checks import Check
from bayes_resight.core.comparison import Comparison, compare
from bayes_resight.core.compile_folder import provide_compile_folder as _provide_compile_folder
from bayes_resight.core.errors import (
    DataError,
    ResightWarning,
    SamplingWarning,
    UnsuitableDataError,
)
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.loading import load
from bayes_resight.core.ranking import Ranking, rank
from bayes_resight.core.result import Result
from bayes_resight.core.version import __version__ as __version__
from bayes_resight.resight.by_period import each_period
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.reading.sightings_reader import read_sightings
from bayes_resight.workflow import datasets

if TYPE_CHECKING:
    from bayes_resight import models, plots, studies

_provide_compile_folder()  # Before anything imports PyTensor.

__all__ = [
    "Analysis",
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
    "analyse",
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
