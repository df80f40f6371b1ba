"""Laws of the sightings of a number of animals that differ in sightability.

One animal is the case `animals = 1`, so a law gives both a mark's count and the unmarked total.
`animals` need not be whole. `heterogeneity` is 0 when animals are alike. `xp` is the array
library, as in `log_gamma`. `shared` is the squared CV of a further error that all the animals have
in common, which no number of them averages out.
"""

from typing import Any

import numpy as np

from bayes_resight.inference.log_gamma import NUMPY, log_choose, log_rising

LARGEST_DRAW = 1e18  # Below the largest 64-bit integer.


class GammaPoisson:
    """Poisson counts whose rates are gamma, with mean `rate` and CV `heterogeneity`.

    The total of any number of animals is exactly negative binomial.
    """

    @staticmethod
    def logp(
        count: Any, animals: Any, rate: Any, heterogeneity: Any, shared: Any = None, xp: Any = NUMPY
    ) -> Any:
        """log P(`animals` are seen `count` times in all)."""
        heterogeneity = _with_shared(heterogeneity, animals, shared)
        scale = rate * heterogeneity**2
        shape = animals / heterogeneity**2
        return (
            log_rising(shape, count, xp)
            - xp.gammaln(count + 1.0)
            + count * xp.log(scale)
            - (shape + count) * xp.log1p(scale)
        )

    @staticmethod
    def log_missed(rate: Any, heterogeneity: Any, xp: Any = NUMPY) -> Any:
        """log P(one animal is never seen)."""
        return -xp.log1p(rate * heterogeneity**2) / heterogeneity**2

    @staticmethod
    def fewest_animals(count: Any, *parameters: Any, xp: Any = NUMPY) -> Any:
        """`logp` needs more animals than this."""
        return 0.0

    @staticmethod
    def draw(
        rng: np.random.Generator, animals: Any, rate: Any, heterogeneity: Any, shared: Any = None
    ) -> Any:
        """The total sightings of `animals`."""
        heterogeneity = _with_shared(heterogeneity, animals, shared)
        summed_rates = rng.gamma(animals / heterogeneity**2, rate * heterogeneity**2)
        return rng.poisson(np.minimum(summed_rates, LARGEST_DRAW))

    @classmethod
    def draw_seen(cls, rng: np.random.Generator, size: Any, rate: Any, heterogeneity: Any) -> Any:
        """Counts of animals that are seen at least once."""
        from scipy import stats

        tail = (1 - rng.random(size)) * -np.expm1(cls.log_missed(rate, heterogeneity))
        counts = stats.nbinom.isf(tail, heterogeneity**-2.0, 1 / (1 + rate * heterogeneity**2))
        return np.clip(np.nan_to_num(counts), 1, LARGEST_DRAW).astype(np.int64)


def draw_places(rng: np.random.Generator, log_weights: Any) -> Any:
    """Places along the last axis, in proportion to the weights: the largest under Gumbel noise."""
    return np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=-1)


def _with_shared(heterogeneity: Any, animals: Any, shared: Any) -> Any:
    return heterogeneity if shared is None else (heterogeneity**2 + animals * shared) ** 0.5


class BetaBinomial:
    """At most one sighting in each of `surveys`, with a beta chance whose mean is `chance`.

    `heterogeneity` is close to the SD of that chance on the logit scale, and to its CV when it is
    small. The total of several animals is the beta-binomial with their exact mean, variance and
    range, which is exact for one animal and for animals that are alike.
    """

    @classmethod
    def logp(
        cls,
        count: Any,
        animals: Any,
        chance: Any,
        heterogeneity: Any,
        surveys: Any,
        shared: Any = None,
        xp: Any = NUMPY,
    ) -> Any:
        """log P(`animals` are seen `count` times in all)."""
        trials = animals * surveys
        concentration = cls._joint_concentration(
            animals, chance, heterogeneity, surveys, shared, xp
        )
        return (
            log_choose(trials, count, xp)
            + log_rising(chance * concentration, count, xp)
            + log_rising((1 - chance) * concentration, xp.maximum(trials - count, 0.0), xp)
            - log_rising(concentration, xp.maximum(trials, count), xp)
        )

    @classmethod
    def log_missed(cls, chance: Any, heterogeneity: Any, surveys: Any, xp: Any = NUMPY) -> Any:
        """log P(one animal is never seen)."""
        concentration = cls.concentration(chance, heterogeneity)
        beta = (1 - chance) * concentration
        missed = log_rising(beta, surveys, xp) - log_rising(concentration, surveys, xp)
        return xp.minimum(missed, -chance)  # A tiny chance would round to none at all.

    @staticmethod
    def fewest_animals(
        count: Any, chance: Any, heterogeneity: Any, surveys: Any, *shared: Any, xp: Any = NUMPY
    ) -> Any:
        """`logp` needs more animals than this. It falls smoothly to zero on the way there."""
        return xp.maximum(count - 1.0, 0.0) / surveys

    @classmethod
    def draw(
        cls,
        rng: np.random.Generator,
        animals: Any,
        chance: Any,
        heterogeneity: Any,
        surveys: Any,
        shared: Any = None,
    ) -> Any:
        """The total sightings of `animals`."""
        concentration = cls._joint_concentration(
            animals, chance, heterogeneity, surveys, shared, NUMPY
        )
        trials = np.rint(np.minimum(animals * surveys, LARGEST_DRAW)).astype(np.int64)
        return rng.binomial(trials, rng.beta(chance * concentration, (1 - chance) * concentration))

    @classmethod
    def draw_seen(
        cls, rng: np.random.Generator, size: Any, chance: Any, heterogeneity: Any, surveys: Any
    ) -> Any:
        """Counts of animals that are seen at least once."""
        _, *parameters = np.broadcast_arrays(np.empty(size or ()), chance, heterogeneity, surveys)
        chance, heterogeneity, surveys = (values[..., None] for values in parameters)
        counts = np.arange(1, int(surveys.max()) + 1)
        logp = cls.logp(np.minimum(counts, surveys), 1.0, chance, heterogeneity, surveys)
        logp = np.where(counts <= surveys, logp, -np.inf)
        # With Gumbel noise, the largest is a draw in proportion to the probabilities.
        return counts[np.argmax(logp + rng.gumbel(size=logp.shape), axis=-1)]

    @staticmethod
    def concentration(chance: Any, heterogeneity: Any) -> Any:
        """The sum of the two shapes of the beta law of one animal's chance."""
        return 1 / (heterogeneity**2 * chance * (1 - chance))

    @classmethod
    def _joint_concentration(
        cls, animals: Any, chance: Any, heterogeneity: Any, surveys: Any, shared: Any, xp: Any
    ) -> Any:
        """The concentration that makes the variance `animals` times that of one animal."""
        of_one = cls.concentration(chance, heterogeneity)
        others = xp.maximum(animals - 1.0, 0.0)
        of_all = of_one + others * surveys * (1 + of_one) / xp.maximum(surveys - 1.0, 1e-6)
        return of_all if shared is None else 1 / (1 / of_all + shared * chance / (1 - chance))


type CountLaw = Any  # Either class above; their parameters differ in number.
