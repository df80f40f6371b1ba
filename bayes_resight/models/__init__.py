"""PyMC models. Each is a cheap specification: `build()` gives the `pm.Model`, `fit()` a result."""

from bayes_resight.models.binomial import BinomialSighting
from bayes_resight.models.cjs import CormackJollySeber
from bayes_resight.models.heterogeneous import HeterogeneousSighting
from bayes_resight.models.hypergeometric import HypergeometricSighting
from bayes_resight.models.occupancy import OccupancySighting

__all__ = [
    "BinomialSighting",
    "CormackJollySeber",
    "HeterogeneousSighting",
    "HypergeometricSighting",
    "OccupancySighting",
]
