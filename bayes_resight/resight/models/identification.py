"""Sightings of a mark that was not read. `identification` is the chance of reading one."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import NUMPY, log_choose
from bayes_resight.resight.models.count_laws import LARGEST_DRAW, BetaBinomial, CountLaw

_MOST_UNREAD_DRAWN = 1e5


def thinned(law: CountLaw, identification: Any, parameters: list[Any]) -> list[Any]:
    """The law's parameters for the sightings that are read. The animals' CV stays as it was."""
    mean, heterogeneity, *surveys = parameters
    mean_read = mean * identification
    if law is BetaBinomial:
        concentration = BetaBinomial.concentration(mean, heterogeneity)
        of_read = (1 - mean_read) * (concentration + 1) / (identification * (1 - mean)) - 1
        heterogeneity = (of_read * mean_read * (1 - mean_read)) ** -0.5
    return [mean_read, heterogeneity, *surveys]


def unread_logp(
    law: CountLaw,
    unread: Any,
    read: Any,
    marks: Any,
    identification: Any,
    *parameters: Any,
    xp: Any = NUMPY,
) -> Any:
    """P(all the marks' sightings) × P(so many of them are read) / P(those read), as a log."""
    total = unread + read
    marks = xp.maximum(marks, law.fewest_animals(total, *parameters, xp=xp) + 1e-3)
    return (
        law.logp(total, marks, *parameters, xp=xp)
        + log_choose(total, read, xp)
        + read * xp.log(identification)
        + unread * xp.log1p(-identification)
        - law.logp(read, marks, *thinned(law, identification, list(parameters)), xp=xp)
    )


def unread_sightings(
    law: CountLaw,
    *,
    read: Tensor,
    marks: Tensor,
    identification: Tensor,
    parameters: list[Tensor],
    **options: Any,
) -> Tensor:
    """The unread sightings given those read. Where `marks` are unknown, give their expectation."""

    def logp(value: Tensor, *given: Tensor) -> Tensor:
        return unread_logp(law, value.astype(float), *given, xp=pt)

    def random(*given: Any, rng: np.random.Generator, size: Any) -> Any:
        cases = np.broadcast(np.empty(size or ()), *given)
        return np.reshape([_draw_unread(law, rng, *case) for _, *case in cases], cases.shape)

    return pm.CustomDist(
        "unread_sightings",
        read.astype(float),
        marks,
        identification,
        *parameters,
        logp=logp,
        random=random,
        dtype="int64",
        class_name=f"Unread{law.__name__}",
        **options,
    )


def _draw_unread(
    law: CountLaw,
    rng: np.random.Generator,
    read: float,
    marks: float,
    identification: float,
    *parameters: float,
) -> int:
    if law is BetaBinomial:
        *_, surveys = parameters
        most = np.clip(marks * surveys - read, 0, _MOST_UNREAD_DRAWN)
        values = np.arange(most + 1e-9)
        logp = unread_logp(law, values, read, marks, identification, *parameters)
        return int(rng.choice(values, p=special.softmax(logp)))
    # Given the sightings that were read, the sum of the marks' rates is again gamma.
    rate, heterogeneity = parameters
    scale = rate * heterogeneity**2
    summed_rates = rng.gamma(marks / heterogeneity**2 + read, scale / (1 + identification * scale))
    return int(rng.poisson(min(summed_rates * (1 - identification), LARGEST_DRAW)))
