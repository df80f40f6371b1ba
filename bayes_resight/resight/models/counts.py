"""The count laws as observed PyMC distributions."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import NUMPY
from bayes_resight.resight.models.count_laws import CountLaw


def total_logp(law: CountLaw, count: Any, animals: Any, *parameters: Any, xp: Any = NUMPY) -> Any:
    """log P(`animals` are seen `count` times in all), at any number of animals.

    For a count of zero the chance fades over the last animal below zero, so that a sum over the
    number of marks has no jumps for a sampler to trip on.
    """
    fewest = law.fewest_animals(count, *parameters, xp=xp)
    are_enough = animals > fewest
    usual = law.logp(count, xp.where(are_enough, animals, fewest + 1.0), *parameters, xp=xp)
    is_fading = (count < 1) & (animals > -1)
    fade = xp.log1p(xp.where(is_fading & ~are_enough, animals, 0.0))
    return xp.where(are_enough, usual, xp.where(is_fading, fade, -np.inf))


def sightings_of(
    name: str,
    law: CountLaw,
    animals: Any,
    parameters: list[Any],
    *,
    may_be_too_few: bool = False,
    **options: Any,
) -> Tensor:
    """The total sightings of `animals`, which exceed `law.fewest_animals` unless so stated."""

    def logp(value: Tensor, animals: Tensor, *parameters: Tensor) -> Tensor:
        if may_be_too_few:
            return total_logp(law, value.astype(float), animals, *parameters, xp=pt)
        return law.logp(value.astype(float), animals, *parameters, xp=pt)

    def random(animals: Any, *parameters: Any, rng: np.random.Generator, size: Any) -> Any:
        return law.draw(rng, np.broadcast_to(np.maximum(animals, 0), size or ()), *parameters)

    return pm.CustomDist(
        name,
        pt.as_tensor(animals).astype(float),
        *parameters,
        logp=logp,
        random=random,
        dtype="int64",
        class_name=law.__name__,
        **options,
    )


def sightings_of_one(name: str, law: CountLaw, parameters: list[Tensor], **options: Any) -> Tensor:
    """The sightings of one animal."""
    return sightings_of(name, law, animals=1, parameters=parameters, **options)


def sightings_if_seen(name: str, law: CountLaw, parameters: list[Tensor], **options: Any) -> Tensor:
    """The sightings of one animal, given that it was seen."""

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        untruncated = law.logp(value.astype(float), np.float64(1), *parameters, xp=pt)
        truncated = untruncated - pt.log1mexp(law.log_missed(*parameters, xp=pt))
        return pt.switch(value > 0, truncated, -np.inf)

    def random(*parameters: Any, rng: np.random.Generator, size: Any) -> Any:
        return law.draw_seen(rng, size, *parameters)

    return pm.CustomDist(
        name,
        *parameters,
        logp=logp,
        random=random,
        dtype="int64",
        class_name=f"ZeroTruncated{law.__name__}",
        **options,
    )
