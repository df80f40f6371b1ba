"""Wildlife abundance from mark-resight data, by exact classical methods and PyMC models."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from bayes_resight import classical
from bayes_resight.errors import DataError, ResightWarning, SamplingWarning, UnsuitableDataError
from bayes_resight.observations import datasets
from bayes_resight.observations.sightings import Sightings
from bayes_resight.observations.sightings_reader import read_sightings
from bayes_resight.results.comparison import Comparison, compare
from bayes_resight.results.result import Check, Estimate, Result

if TYPE_CHECKING:
    from bayes_resight import models, plots

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Comparison",
    "DataError",
    "Estimate",
    "ResightWarning",
    "Result",
    "SamplingWarning",
    "Sightings",
    "UnsuitableDataError",
    "classical",
    "compare",
    "datasets",
    "models",
    "plots",
    "read_sightings",
]


def __getattr__(name: str) -> ModuleType:
    # PyMC and Matplotlib take seconds to import, so they wait until they are used.
    if name in ("models", "plots"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
