"""Cormack–Jolly–Seber by maximum likelihood, with the abundance of McDonald & Amstrup (2001)."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.likelihood.logit_fit import LogitFit, not_converged
from bayes_resight.capture.open.checks import overdispersion
from bayes_resight.capture.options import CAPTURE, SURVIVAL
from bayes_resight.core import references
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.errors import DataError, UnsuitableDataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import SEED, Option
from bayes_resight.core.record import Traits
from bayes_resight.core.wording import named
from bayes_resight.inference.intervals import log_normal
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    from bayes_resight.capture.open.design import CjsDesign


Variance = Literal["full", "published", "bootstrap"]


def _c_hat_of(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        return "auto" if given.strip().lower() == "auto" else float(given)
    except ValueError:
        raise DataError(f"--c-hat takes a number or 'auto', not {given!r}.") from None


VARIANCE: Option[Variance] = Option(
    "variance", Variance, "full", "For cjs's N: full, published or bootstrap.", metavar="KIND"
)
REPLICATES = Option("replicates", int, 500, "The size of the bootstrap.", metavar="R")
C_HAT = Option(
    "c_hat",
    str,
    None,
    "For cjs: inflate variances by this, or by 'auto'.",
    convert=_c_hat_of,
    metavar="C",
)

CJS = Method(
    name="cjs",
    need=needs.m_array,
    options=(SURVIVAL, CAPTURE, VARIANCE, REPLICATES, C_HAT, SEED),
    periods_with_n=slice(1, None),
    preference=20,
    reason="Its interval includes the covariances between animals, and never goes below "
    "the number caught.",
    description="a Cormack–Jolly–Seber model with Horvitz–Thompson abundance ({})",
    reference=references.MCDONALD_2001,
)


@estimator(CJS)
def cjs(
    data: CaptureData,
    *,
    phi: str = "~1",
    p: str = "~1",
    level: float = DEFAULT_LEVEL,
    variance: Variance = VARIANCE.default,
    c_hat: float | Literal["auto"] | None = None,
    replicates: int = REPLICATES.default,
    random_seed: int | None = None,
) -> Findings:
    """Logistic survival and capture, and N = Σ 1/p over the animals caught on each occasion.

    `variance` is that of N. The "published" one leaves out the covariances between animals, and
    "bootstrap" takes the uncertainty in p from `replicates` resamplings of the histories. `c_hat`
    inflates the coefficients' covariance; "auto" takes it from `cjs_fit_tests`.
    """
    from bayes_resight.capture.open.design import CjsDesign

    require_choice("variance", variance, get_args(Variance))
    design = CjsDesign(data, phi, p)
    inflation, warnings = _inflation(data, c_hat)
    if not design.histories.counts.marked.any():
        return Findings([], [cautions.NO_RECAPTURE], model=design.label)
    optimum = design.optimum
    if not optimum.converged:
        return not_converged(design, [])

    status, reasons = design.abundance_status()
    if variance == "bootstrap":
        from_p, failures = _bootstrap(design, replicates, np.random.default_rng(random_seed))
        reasons += failures
    else:
        from_p = _delta_method(design, with_covariances=variance == "full")
    if variance == "published":
        warnings.append(
            "the published variance leaves out covariances, so the SE of N is too small."
        )
    abundance, unbounded = _abundance(design, status, from_p * inflation, level)
    fit = LogitFit(design, level, inflation)
    maximum = MaximumLikelihood(
        -2 * optimum.log_likelihood,
        optimum.n_parameters,
        sample_size=data.animals,
        family="cjs",
        c_hat=inflation if c_hat is not None else max(overdispersion(data) or 1, 1),
        inflated=c_hat is not None,
    )
    return Findings(
        [*abundance, *fit.estimates],
        [*warnings, *fit.warnings, *reasons, *unbounded, *cautions.imprecise(abundance)],
        maximum=maximum,
        details=fit.details | {"variance": variance},
        traits=Traits(
            understates_variance=variance == "published",
            has_constant_capture=design.submodels["p"].is_constant,
            held_at=fit.held_at,
        ),
        model=design.label,
    )


def _inflation(data: CaptureData, c_hat: object) -> tuple[float, list[str]]:
    if c_hat is None:
        return 1.0, []
    if c_hat == "auto":
        estimate = overdispersion(data)
        if estimate is None:
            return 1.0, ["the data are too sparse to estimate c-hat, so nothing is inflated."]
        return max(estimate, 1.0), []
    if isinstance(c_hat, bool) or not isinstance(c_hat, Real) or not 1 <= float(c_hat) < math.inf:
        raise DataError(f"c-hat must be 'auto' or a number of at least 1, not {c_hat!r}.")
    return float(c_hat), []


def _odds_against(design: CjsDesign, coefficients: Floats) -> Floats:
    """(1 − p) / p for each class of the catch: the animals missed for each one caught."""
    return np.asarray(
        np.exp(-np.clip(np.nan_to_num(design.catch.matrix @ coefficients), -100, 100))
    )


def _delta_method(design: CjsDesign, *, with_covariances: bool) -> Floats:
    """What the uncertainty in p adds to the variance of each N."""
    catch, optimum = design.catch, design.optimum
    odds = _odds_against(design, optimum.coefficients)
    if not with_covariances:
        spread = np.nan_to_num(optimum.logits(catch.matrix).se) * odds
        return np.asarray(catch.totals @ (catch.cells.weights * spread**2))
    slopes = (catch.totals @ catch.matrix.multiply((catch.cells.weights * odds)[:, None])).toarray()
    return np.asarray(((slopes @ optimum.covariance) * slopes).sum(axis=1))


def _bootstrap(
    design: CjsDesign, replicates: int, rng: np.random.Generator
) -> tuple[Floats, list[str]]:
    """Each refit is applied to the real catch, whose own sampling variance is known exactly."""
    if not design.has_animals:
        raise UnsuitableDataError("a bootstrap needs the histories, not a summary table")
    if whole_number(replicates, "replicates", 100_000) < 20:
        raise DataError("A bootstrap needs at least 20 replicates.")
    catch, animals = design.catch, design.histories.animals
    totals = np.full((int(replicates), len(catch.occasions)), np.nan)
    for total in totals:
        weights = rng.multinomial(animals, design.weights / animals).astype(float)
        refit = design.maximise(weights, start=design.optimum.coefficients)
        if refit.converged:
            status = refit.logits(catch.matrix).status
            usable = (status == Status.ESTIMABLE) | (status == Status.AT_ONE)
            missed = catch.cells.weights * _odds_against(design, refit.coefficients)
            total[:] = catch.totals @ np.where(usable, missed, np.nan)
    failed = np.isnan(totals).mean(axis=0)
    variances = np.full(len(failed), np.inf)
    variances[failed <= 0.025] = np.nanvar(totals[:, failed <= 0.025], axis=0, ddof=1)
    affected = (failed > 0) & (design.abundance_status()[0] == Status.ESTIMABLE)
    if not affected.any():
        return variances, []
    labels = dict.fromkeys(design.histories.labels[j] for j in np.array(catch.occasions)[affected])
    return variances, [
        f"up to {failed[affected].max():.1%} of the bootstrap's replicates gave no finite N on "
        f"{named('occasion', labels)}. They are left out; past 2.5% there is no SE or upper limit."
    ]


def _abundance(
    design: CjsDesign, status: Ints, from_p: Floats, level: float
) -> tuple[list[Estimate], list[str]]:
    catch, labels = design.catch, design.histories.labels
    odds = _odds_against(design, design.optimum.coefficients)
    caught, missed, from_catch = (
        catch.totals @ (catch.cells.weights * factor) for factor in (1, odds, odds * (1 + odds))
    )
    rows = []
    bounds: dict[int, dict[str, None]] = {Status.AT_ZERO: {}, Status.AT_ONE: {}}
    for total, (occasion, group) in enumerate(zip(catch.occasions, catch.groups, strict=True)):
        if status[total] == Status.ESTIMABLE:
            se = math.sqrt(from_catch[total] + from_p[total])
            row = log_normal(caught[total] + missed[total], se, caught[total], level)
        elif status[total] in bounds:
            estimate = caught[total] if status[total] == Status.AT_ONE else None
            row = Estimate(estimate=estimate, lower=caught[total], interval="number caught")
            bounds[status[total]][labels[occasion]] = None
        else:
            continue
        rows.append(row.labelled("N", labels[occasion], group))
    warnings = []
    if bounds[Status.AT_ZERO]:
        warnings.append(
            f"on {named('occasion', bounds[Status.AT_ZERO])}, p is estimated as 0 for animals "
            "that were caught, so the data put no upper bound on N there."
        )
    if bounds[Status.AT_ONE]:
        warnings.append(
            f"where p is estimated as 1, on {named('occasion', bounds[Status.AT_ONE])}, N is just "
            "the number caught and has no upper limit. bayes-cjs gives one."
        )
    return rows, warnings
