"""The Cormack–Jolly–Seber likelihood in plain PyTensor (McDonald & Amstrup 2001, section 2).

This is the definition. Tests hold the kernel in `capture/kernels/cjs.py` equal to it.
"""

import numpy as np
import pytensor.tensor as pt

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.inference.graphs import Tensor


def log_likelihood(
    captures: Tensor, log_phi: Tensor, logit_p: Tensor, *, first: Ints, end: Ints, surveyed: Flags
) -> Tensor:
    """The log-probability of each animal's history, from its `first` capture until its `end`.

    Arrays have a row for each animal. Step j leads from occasion j to j + 1, and column j of the
    rates has the survival over that step and the capture that ends it.
    """
    steps = np.arange(len(surveyed) - 1)
    is_followed = (steps >= first[:, None]) & (steps < end[:, None])
    caught = captures[:, 1:] > 0
    caught_later = pt.cumsum(caught[:, ::-1].astype(int), axis=1)[:, ::-1] > 0

    # It lives through a step, and then is caught or missed.
    log_caught, log_missed = -pt.softplus(-logit_p), -pt.softplus(logit_p)
    log_step = log_phi + pt.where(caught, log_caught, log_missed) * surveyed[1:]

    # Until its last capture it certainly lives.
    known = pt.where(is_followed & caught_later, log_step, 0).sum(axis=1)

    # χ is the chance of not being seen after that: it is missed until it dies, or until the end.
    is_unseen = is_followed & ~caught_later
    log_unseen = pt.where(is_unseen, log_step, 0)
    unseen_so_far = pt.exp(pt.cumsum(log_unseen, axis=1) - log_unseen)
    dies = pt.where(is_unseen, unseen_so_far * -pt.expm1(log_phi), 0).sum(axis=1)
    chi = dies + pt.exp(log_unseen.sum(axis=1))
    return known + pt.log(chi)
