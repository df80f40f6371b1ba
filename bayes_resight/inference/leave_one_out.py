"""Leave-one-out cross-validation by Pareto-smoothed importance sampling."""

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.criteria import LeaveOneOut
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.inference import array_statistics

_FEWEST_DRAWS = 100
_UNRELIABLE_PARETO_K = 0.7


def require_draws(count: int) -> None:
    if count < _FEWEST_DRAWS:
        raise UnsuitableDataError(f"LOO needs at least {_FEWEST_DRAWS} draws.")


def of_kinds(family: str, log_likelihoods: Floats, kinds: Ints, animals: Ints) -> LeaveOneOut:
    """From the log-likelihood by chain, draw and kind of point, so that each is smoothed once.

    Each point is of one of the `kinds`, or of −1 if it says nothing, and stands for some `animals`.
    """
    elpd, pareto_k, penalty = np.zeros((3, log_likelihoods.shape[-1] + 1))
    elpd[:-1] = log_likelihoods[0, 0]  # It stays so in a point that no parameter moves.
    varies = np.flatnonzero(np.ptp(log_likelihoods, axis=(0, 1)) > 1e-9)
    if len(varies):
        elpd[varies], pareto_k[varies], penalty[varies] = array_statistics.load().loo(
            log_likelihoods[..., varies], chain_axis=0, draw_axis=1
        )
    animals = np.where(kinds < 0, 0, animals)
    return LeaveOneOut(
        family=family,
        elpd=elpd[kinds],
        animals=animals,
        p_loo=float(animals @ penalty[kinds]),
        unreliable=int(animals[pareto_k[kinds] > _UNRELIABLE_PARETO_K].sum()),
    )
