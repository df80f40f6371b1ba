"""Huggins' likelihood, which conditions on being caught at all, and so allows covariates."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.logit_fit import LogitFit, not_converged
from bayes_resight.capture.options import CAPTURE
from bayes_resight.core import references
from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.record import Traits
from bayes_resight.inference.intervals import log_normal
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
def huggins(data: Histories, *, p: str = "~1", level: float = DEFAULT_LEVEL) -> Findings:
    """N = Σ 1/p* over the animals caught, where p* is the chance of at least one capture."""
    from bayes_resight.capture.likelihood.design import CaptureDesign

    design = CaptureDesign(data, p)
    if ClosedCounts.of(data).never_recaught:
        return Findings([Estimate()], [cautions.NO_RECAPTURE], model=design.label)
    if not design.optimum.converged:
        return not_converged(design, [Estimate()])
    status, group, labels = design.class_status(), design.class_groups, design.group_labels
    rows = [_abundance(design, status, np.ones(len(status), bool), level)]
    rows += [
        _abundance(design, status, group == number, level).labelled("N", None, label)
        for number, label in enumerate(labels)
    ]
    fit = LogitFit(design, level)
    warnings = design.why_unbounded() or fit.warnings
    if rows[0].estimate is not None and rows[0].upper is None:
        warnings.append(
            "p is estimated as 1, so N is just the number caught and has no upper limit."
        )
    maximum = MaximumLikelihood(
        -2 * design.optimum.log_likelihood,
        design.optimum.n_parameters,
        sample_size=data.animals * int(data.surveyed.sum()),
        family="conditional likelihood",
    )
    return Findings(
        [*rows, *fit.estimates],
        [*warnings, *cautions.imprecise(rows)],
        maximum=maximum,
        details=fit.details | {"allows": [effect.value for effect in design.allows]},
        traits=Traits(allows=design.allows, held_at=fit.held_at),
        model=design.label,
    )


def _abundance(design: CaptureDesign, status: Ints, chosen: Flags, level: float) -> Estimate:
    caught = float(design.class_weights[chosen].sum())
    if np.isin(status[chosen], (Status.AT_ZERO, Status.CONFOUNDED)).any():
        return Estimate(lower=caught, interval="number caught")
    weights = design.class_weights * (chosen & (status == Status.ESTIMABLE))
    logits = (design.first_capture_rows @ design.optimum.coefficients).reshape(len(weights), -1)
    odds = 1 / np.expm1(np.logaddexp(0, logits).sum(axis=1).clip(1e-100, 700))  # (1 − p*) / p*
    variances = weights * odds * (1 + odds)
    slope = (variances[:, None] * special.expit(logits)).ravel() @ design.first_capture_rows
    variance = variances.sum() + slope @ design.optimum.covariance @ slope
    return log_normal(caught + weights @ odds, math.sqrt(variance), caught, level)
