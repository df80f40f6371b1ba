"""Huggins' likelihood, which conditions on being caught at all, and so allows covariates."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.ever_caught import odds_against
from bayes_resight.capture.likelihood.logit_fit import (
    Abundance,
    LogitEstimates,
    LogitFit,
    not_converged,
    without_fit,
)
from bayes_resight.capture.options import CAPTURE
from bayes_resight.core import references
from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.record import Traits
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    from bayes_resight.capture.likelihood.design import CaptureDesign


HUGGINS = Method(
    name="huggins",
    need=needs.closed_histories,
    options=(CAPTURE,),
    is_main=has_more_samples,
    preference=50,
    reason="Its interval never goes below the animals caught.",
    description="the conditional likelihood of {}",
    reference=references.HUGGINS_1989,
)


@estimator(HUGGINS)
def huggins(data: Histories, *, p: str = CAPTURE.usual, level: float = DEFAULT_LEVEL) -> Findings:
    """Estimate a closed population whose capture probability follows a formula.

    Parameters
    ----------
    data : Histories
        The capture histories of one closed population.
    p : str
        A formula for the logit of capture, such as "~sex + c". Besides the data's covariates it
        can use `time`, the trend `Time`, and `c`, which is 1 once an animal has been caught.
    level : float
        The level of every interval.

    Returns
    -------
    Result
        N in all and for each group of the formula's factors, with intervals that are log-normal in
        the animals missed; then p and its coefficients. `rank` and `model_average` take fits of
        several formulas. Where the data do not bound N, there is no estimate.

    Notes
    -----
    The likelihood is conditional on each animal being caught at least once, which has the chance
    p* = 1 − Π (1 − pⱼ). Summing over the animals caught (Huggins 1989)::

        N = Σ 1 / p*,    var N = Σ (1 − p*) / p*² + g′ V g

    V is the covariance of the coefficients, and g the gradient of N in them. The population is
    closed, and marks are kept and read. Animals differ in capture only as the formula says;
    otherwise N is too low. Covariates are needed on every occasion, caught or not.

    References
    ----------
    Huggins (1989). On the statistical analysis of capture experiments. Biometrika 76:133–140.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.huggins(mice, p="~c")
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    146.0 (126.9 to 193.2)
    """
    return _findings(data, p, level, with_coefficients=True)


@estimator(HUGGINS)
def huggins_without_coefficients(data: Histories, *, p: str, level: float) -> Findings:
    """`huggins` for a caller that reports only N, and so has no use for notes on coefficients."""
    return _findings(data, p, level, with_coefficients=False)


def _findings(data: Histories, p: str, level: float, *, with_coefficients: bool) -> Findings:
    from bayes_resight.capture.likelihood.design import CaptureDesign

    design = CaptureDesign(data, p)
    if ClosedCounts.of(data).never_recaught:
        return without_fit(design, [Estimate()], cautions.NO_RECAPTURE)
    if not design.optimum.converged:
        return not_converged(design, [Estimate()])

    status = design.class_status()
    total = _abundance(design, status, np.ones(len(status), bool), group=None)
    of_groups = [
        _abundance(design, status, design.class_groups == number, group=label)
        for number, label in enumerate(design.group_labels)
    ]
    logits = LogitEstimates(design, with_coefficients=with_coefficients)
    warnings = design.why_unbounded()
    if not warnings:
        warnings = list(logits.warnings)
    if total.estimate is not None and total.at_level(level).upper is None:
        warnings.append(
            "p is estimated as 1, so N is just the number caught and has no upper limit."
        )
    fit = LogitFit(
        model=design.label,
        abundances=[total, *of_groups],
        logits=logits,
        warnings=warnings,
        maximum=MaximumLikelihood(
            neg2loglik=-2 * design.optimum.log_likelihood,
            n_parameters=design.optimum.n_parameters,
            sample_size=data.animals * int(data.surveyed.sum()),
            family="conditional likelihood",
        ),
        details=logits.details | {"allows": [effect.value for effect in design.allows]},
        traits=Traits(allows=design.allows, held_at=logits.held_at),
    )
    return fit.at_level(level)


def _abundance(
    design: CaptureDesign, status: Ints, classes: Flags, *, group: str | None
) -> Abundance:
    """N of some of the classes of animals that share their covariates. Each has its `status`."""
    caught = float(design.class_weights[classes].sum())
    if np.isin(status[classes], (Status.AT_ZERO, Status.CONFOUNDED)).any():
        return Abundance(caught=caught, group=group)

    # A class that is sure to be caught has no animals missed, and adds no variance.
    animals = np.where(classes & (status == Status.ESTIMABLE), design.class_weights, 0)
    rows = design.first_capture_rows
    logits = (rows @ design.optimum.coefficients).reshape(len(animals), -1)  # Class by occasion.
    odds = odds_against(np.logaddexp(0, logits).sum(axis=1))
    from_catch = animals * odds * (1 + odds)
    gradient = -(from_catch[:, None] * special.expit(logits)).ravel() @ rows
    variance = from_catch.sum() + gradient @ design.optimum.covariance @ gradient
    missed = float(animals @ odds)
    return Abundance(caught=caught, estimate=caught + missed, se=math.sqrt(variance), group=group)
