"""PyMC models. Each is a cheap specification: `build()` gives the `pm.Model`, `fit()` a result."""

from bayes_resight.models.binomial import BinomialSighting
from bayes_resight.models.cjs import CormackJollySeber
from bayes_resight.models.closed import ClosedCapture
from bayes_resight.models.clustered import ClusteredSighting
from bayes_resight.models.heterogeneous import HeterogeneousSighting
from bayes_resight.models.hypergeometric import HypergeometricSighting
from bayes_resight.models.occupancy import OccupancySighting
from bayes_resight.models.periods import PeriodSighting
from bayes_resight.models.robust import RobustDesign

__all__ = [
    "BinomialSighting",
    "ClosedCapture",
    "ClusteredSighting",
    "CormackJollySeber",
    "HeterogeneousSighting",
    "HypergeometricSighting",
    "OccupancySighting",
    "PeriodSighting",
    "RobustDesign",
]
