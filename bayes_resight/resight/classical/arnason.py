"""Arnason, Schwarz & Gerrard (1991): abundance when the number of marks is unknown."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayes_resight.core import references
from bayes_resight.core.curve import Curve
from bayes_resight.core.data import require
from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import LEVEL, Settings
from bayes_resight.inference.intervals import likelihood_cutoff, normal_quantile
from bayes_resight.resight import cautions, needs
from bayes_resight.resight.classical.occupancy_likelihood import OccupancyLikelihood
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import (
    if_marks_unknown,
)
from bayes_resight.resight.sufficient import marks_hit

if TYPE_CHECKING:
    import xarray as xr

PRINTED_CUTOFF = 0.15
_PLOTTED_CUTOFF = 0.005


def _with_profile_interval(data: Sightings, settings: Settings) -> list[Estimate]:
    result = arnason(data, level=settings[LEVEL], interval="profile")
    return [replace(result["N"], model="profile interval")]


ARNASON = Method(
    name="arnason",
    need=needs.identities,
    is_main=if_marks_unknown,
    variants=_with_profile_interval,
    has_contours=True,
    sufficient=marks_hit,
    preference=140,
    reason="It estimates the number of marks along with N.",
    description="the estimator of {} for an unknown number of marks",
    reference=references.ARNASON_1991,
)


@estimator(ARNASON)
def arnason(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    interval: Literal["cube-root", "profile"] = "cube-root",
) -> Findings:
    """Maximum likelihood for N and M from n sightings, m of them of m′ different marks.

    `N` and `M` are admissible: M lies between the marks seen and the marks released. As in the
    paper, standard errors and the interval of N come from `N_unconstrained` and
    `M_unconstrained`. M has a profile interval, and `phi` is M over the marks released.
    """
    require_choice("interval", interval, ("cube-root", "profile"))
    if data.marked_sightings == 0:
        return Findings.no_estimate(cautions.NO_MARK_SEEN)
    likelihood = OccupancyLikelihood(data)
    if likelihood.repeats == 0:
        findings = _none_seen_twice(likelihood, level)
    elif likelihood.distinct == 1:
        findings = _one_mark_seen(likelihood)
    else:
        findings = _regular(likelihood, level, interval)
    abundance, marks = findings.estimates
    unconstrained = [
        replace(row, parameter=f"{row.parameter}_unconstrained") for row in findings.estimates
    ]
    admissible = _admissible_marks(marks, likelihood, data.released, level)
    if admissible.estimate is not None and admissible.estimate != marks.estimate:
        abundance = replace(abundance, estimate=admissible.estimate * likelihood.animals_per_mark)
        findings.warnings.append(_adjustment(marks, admissible, abundance))
    findings.estimates = [abundance, admissible]
    if data.released:
        findings.estimates.append(admissible.as_share_of(data.released, "phi"))
    if marks.se is not None:
        findings.estimates += unconstrained
    findings.warnings += cautions.occupancy_assumptions(data)
    findings.details["least_admissible_N"] = likelihood.distinct * likelihood.animals_per_mark
    return findings


def _none_seen_twice(likelihood: OccupancyLikelihood, level: float) -> Findings:
    cutoff = likelihood_cutoff(level, PRINTED_CUTOFF)
    rows = [
        Estimate(lower=likelihood.abundance_limits(cutoff)[0], interval="profile"),
        Estimate(parameter="M", lower=likelihood.marks_limits(cutoff)[0], interval="profile"),
    ]
    return Findings(rows, [cautions.NO_MARK_SEEN_TWICE])


def _one_mark_seen(likelihood: OccupancyLikelihood) -> Findings:
    return Findings(
        [Estimate(estimate=likelihood.animals_per_mark), Estimate(parameter="M", estimate=1.0)],
        [
            "only one mark was seen, so M is taken as 1 and N as n / m. No standard error or "
            "interval can be formed."
        ],
    )


def _regular(likelihood: OccupancyLikelihood, level: float, interval: str) -> Findings:
    cutoff = likelihood_cutoff(level, PRINTED_CUTOFF)
    marks = likelihood.best_marks
    abundance = marks * likelihood.animals_per_mark
    var_abundance, var_marks, covariance = likelihood.covariance()
    se = math.sqrt(var_abundance)
    warnings = []
    if interval == "profile":
        lower, upper = likelihood.abundance_limits(cutoff)
    else:
        # T = N^(-1/3) has the standard error T × SE / (3 N).
        margin = normal_quantile(level) * se / (3 * abundance)
        lower = abundance / (1 + margin) ** 3
        upper = abundance / (1 - margin) ** 3 if margin < 1 else math.inf
        if margin >= 1:
            warnings.append("the data are too thin for the cube-root interval's upper limit.")
    if likelihood.distinct <= 5 or likelihood.marked <= 2 * likelihood.distinct:
        warnings.append(
            "the paper asks for more than 5 marks seen, more than twice each on average. With "
            "fewer, the interval covers N less often than it claims."
        )
    least, most = likelihood.marks_limits(cutoff)
    rows = [
        Estimate(estimate=abundance, se=se, lower=lower, upper=upper, interval=interval),
        Estimate(
            parameter="M", estimate=marks, se=math.sqrt(var_marks), lower=least, upper=most,
            interval="profile",
        ),
    ]  # fmt: skip
    shown = np.geomspace(*likelihood.abundance_limits(_PLOTTED_CUTOFF), 100)
    heights = np.exp([likelihood.profile_of_abundance(value) for value in shown])
    curve = Curve("profile likelihood", shown, heights)
    return Findings(rows, warnings, curve=curve, details={"covariance_N_M": covariance})


def _admissible_marks(
    marks: Estimate, likelihood: OccupancyLikelihood, released: int | None, level: float
) -> Estimate:
    def clip(value: float | None) -> float | None:
        if value is None:
            return None
        return float(min(max(value, likelihood.distinct), released or math.inf))

    lower, upper = marks.lower, marks.upper
    if released and math.isinf(likelihood.best_marks):
        upper = released
    if released and lower is not None and likelihood.best_marks > released:
        # Measured from a peak that cannot be reached, the interval could shrink to a point.
        height = math.exp(likelihood.profile_of_marks(float(released)))
        cutoff = max(likelihood_cutoff(level, PRINTED_CUTOFF) * height, 1e-300)
        lower = likelihood.marks_limits(cutoff)[0]
    return replace(marks, estimate=clip(marks.estimate), lower=clip(lower), upper=clip(upper))


def _adjustment(marks: Estimate, admissible: Estimate, abundance: Estimate) -> str:
    raised = (admissible.estimate or 0) > (marks.estimate or 0)
    message = (
        f"the likelihood peaks at M = {marks.estimate:,.2f}, so M and N are "
        f"{'raised' if raised else 'lowered'} to match the {admissible.estimate:,.0f} marks "
        f"{'seen' if raised else 'released'}. The interval of N is that of the unadjusted estimate"
    )
    inside = (abundance.lower or 0) <= (abundance.estimate or 0) <= (abundance.upper or math.inf)
    return message + ("." if inside else ", and excludes the adjusted one: do not report it.")


def arnason_surface(
    data: Sightings, *, abundance: ArrayLike | None = None, marks: ArrayLike | None = None
) -> xr.DataArray:
    """The joint relative likelihood R(N, M) of the paper's Fig. 2, with dimensions M and N.

    By default the axes span the values with a profile likelihood above 0.005.
    """
    import xarray as xr

    require(needs.identities, data, "arnason")
    if not 1 < (data.marks_seen or 0) < data.marked_sightings:
        raise UnsuitableDataError(
            "arnason: the likelihood has a peak only when two or more marks are seen, and one "
            "of them twice."
        )
    likelihood = OccupancyLikelihood(data)
    if abundance is None:
        abundance = np.geomspace(*likelihood.abundance_limits(_PLOTTED_CUTOFF), 300)
    if marks is None:
        least, most = likelihood.marks_limits(_PLOTTED_CUTOFF)
        marks = np.geomspace(least, max(most, likelihood.distinct + 0.25), 300)
    axes = {"M": np.atleast_1d(marks).astype(float), "N": np.atleast_1d(abundance).astype(float)}
    grid_n, grid_m = np.meshgrid(axes["N"], axes["M"])
    possible = (grid_m >= likelihood.least_marks) & (grid_m <= grid_n)
    heights = np.zeros(possible.shape)
    heights[possible] = np.exp(likelihood.log_relative(grid_n[possible], grid_m[possible]))
    return xr.DataArray(heights, coords=axes, dims=("M", "N"), name="relative likelihood")
