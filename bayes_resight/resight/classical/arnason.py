"""Arnason, Schwarz & Gerrard (1991): abundance when the number of marks is unknown."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from bayes_resight.core import references
from bayes_resight.core.data import require
from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import LEVEL, Settings
from bayes_resight.inference.intervals import likelihood_cutoff, normal_quantile
from bayes_resight.resight import cautions, needs
from bayes_resight.resight.classical.occupancy_likelihood import (
    PLOTTED_CUTOFF,
    OccupancyLikelihood,
)
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import if_marks_unknown
from bayes_resight.resight.sufficient import marks_hit

if TYPE_CHECKING:
    import xarray as xr

Interval = Literal["cube-root", "profile"]

PRINTED_CUTOFF = 0.15  # The paper's relative likelihood at the ends of a 95% interval.
_LEAST_CUTOFF = 1e-300
_FEW_MARKS_SEEN = 5
_SURFACE_POINTS = 300
_SHOWN_ABOVE_MARKS_SEEN = 0.25  # So that a surface always has some admissible M.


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
    data: Sightings, *, level: float = DEFAULT_LEVEL, interval: Interval = "cube-root"
) -> Findings:
    """Maximum likelihood for N and the number of marks M, when that is unknown.

    Parameters
    ----------
    data : Sightings
        The count of each mark that was seen, all of them read. A known number of marks is ignored.
    level : float
        The level of the intervals.
    interval : {"cube-root", "profile"}
        The interval of N: symmetric in N^(−1/3), as the paper advises, or from the profile
        likelihood. That of M is always a profile interval.

    Returns
    -------
    Result
        `N` and `M` are admissible: M lies from the marks seen to the marks released. As in the
        paper, the SEs and the interval of N are those of `N_unconstrained` and `M_unconstrained`.
        If that interval would exclude N, N has none.
        `phi` is M over the marks released. If no mark was seen twice there are only lower limits.

    Notes
    -----
    Of n sightings, m are of marks, and m′ different marks were seen. M solves
    m / M = 1 / M + 1 / (M − 1) + … + 1 / (M − m′ + 1) (eq. 3), and N = M n / m (eq. 2).

    The population is closed. Each sighting is independent, and equally likely to be of any animal.
    If animals differ, M and N tend to be too low.

    References
    ----------
    Arnason, Schwarz & Gerrard (1991), Journal of Wildlife Management 55:716–730.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.arnason(br.datasets.load("arnason-hypothetical"))
    >>> round(result.estimate, 1), round(result.lower, 1), round(result.upper, 1)
    (45.7, 29.5, 76.4)
    >>> round(result["M"].estimate, 1)
    9.6
    """
    require_choice("interval", interval, get_args(Interval))
    if data.marked_sightings == 0:
        return Findings.no_estimate(cautions.NO_MARK_SEEN)
    at_level = partial(_findings, data, OccupancyLikelihood(data), interval)
    return Findings.restatable(at_level, level)


def arnason_surface(
    data: Sightings, *, abundance: ArrayLike | None = None, marks: ArrayLike | None = None
) -> xr.DataArray:
    """The joint relative likelihood R(N, M) of Arnason et al., as in their Fig. 2.

    Parameters
    ----------
    data : Sightings
        As for `arnason`. Two or more marks must have been seen, and one of them twice.
    abundance, marks : array_like, optional
        The values of N and of M. By default, 300 of each span those whose profile likelihood is
        above 0.005.

    Returns
    -------
    xarray.DataArray
        The likelihood over its maximum, with the dimensions M and N. It is 0 where M exceeds N.

    Notes
    -----
    The likelihood is that of the paper's Appendix, with N and M continuous. The assumptions are
    those of `arnason`.

    References
    ----------
    Arnason, Schwarz & Gerrard (1991), Journal of Wildlife Management 55:716–730.

    Examples
    --------
    >>> import bayes_resight as br
    >>> data = br.datasets.load("arnason-hypothetical")
    >>> surface = br.classical.arnason_surface(data, abundance=[30, 45, 60], marks=[9.6])
    >>> surface.round(2).values.tolist()
    [[0.05, 1.0, 0.42]]
    """
    import xarray as xr

    require(needs.identities, data, ARNASON.name)
    if data.marked_sightings == 0 or not OccupancyLikelihood(data).has_peak:
        raise UnsuitableDataError(
            "arnason: the likelihood has a peak only when two or more marks are seen, and one "
            "of them twice."
        )
    likelihood = OccupancyLikelihood(data)
    if abundance is None:
        least, most = likelihood.abundance_limits(PLOTTED_CUTOFF)
        abundance = np.geomspace(least, most, _SURFACE_POINTS)
    if marks is None:
        least, most = likelihood.marks_limits(PLOTTED_CUTOFF)
        most = max(most, likelihood.distinct + _SHOWN_ABOVE_MARKS_SEEN)
        marks = np.geomspace(least, most, _SURFACE_POINTS)
    axes = {"M": np.atleast_1d(marks).astype(float), "N": np.atleast_1d(abundance).astype(float)}
    abundance_grid, marks_grid = np.meshgrid(axes["N"], axes["M"])
    possible = (marks_grid >= likelihood.least_marks) & (marks_grid <= abundance_grid)
    log_heights = likelihood.log_relative(abundance_grid[possible], marks_grid[possible])
    heights = np.zeros(possible.shape)
    heights[possible] = np.exp(log_heights)
    return xr.DataArray(heights, coords=axes, dims=("M", "N"), name="relative likelihood")


def _findings(
    data: Sightings, likelihood: OccupancyLikelihood, interval: Interval, level: float
) -> Findings:
    """The unconstrained estimates of N and M, and from them the admissible ones."""
    if likelihood.has_peak:
        findings = _at_peak(likelihood, interval, level)
    elif likelihood.repeats == 0:
        findings = _none_seen_twice(likelihood, level)
    else:
        findings = _one_mark_seen(likelihood)
    best_abundance, best_marks = findings.estimates

    abundance, marks = best_abundance, _admissible(best_marks, likelihood, data.released, level)
    if marks.estimate is not None and marks.estimate != best_marks.estimate:
        abundance = replace(best_abundance, estimate=marks.estimate * likelihood.animals_per_mark)
        is_outside = _excludes_its_estimate(abundance)
        findings.warnings.append(_adjustment(likelihood, marks.estimate, is_outside=is_outside))
        if is_outside:
            abundance = Estimate(estimate=abundance.estimate)

    findings.estimates = [abundance, marks]
    if data.released:
        findings.estimates.append(marks.as_share_of(data.released, "phi"))
    if likelihood.has_peak:
        findings.estimates.append(best_abundance.labelled("N_unconstrained"))
        findings.estimates.append(best_marks.labelled("M_unconstrained"))
    findings.warnings += cautions.occupancy_assumptions(data)
    findings.details["least_admissible_N"] = likelihood.distinct * likelihood.animals_per_mark
    return findings


def _at_peak(likelihood: OccupancyLikelihood, interval: Interval, level: float) -> Findings:
    cutoff, covariance = likelihood_cutoff(level, PRINTED_CUTOFF), likelihood.covariance()
    abundance, se = likelihood.best_abundance, math.sqrt(covariance.of_abundance)
    warnings = []
    if interval == "profile":
        lower, upper = likelihood.abundance_limits(cutoff)
    else:
        lower, upper = _cube_root_limits(abundance, se, level)
        if math.isinf(upper):
            warnings.append("the data are too thin for the cube-root interval's upper limit.")
    if likelihood.distinct <= _FEW_MARKS_SEEN or likelihood.marked <= 2 * likelihood.distinct:
        warnings.append(
            f"the paper asks for more than {_FEW_MARKS_SEEN} marks seen, more than twice each on "
            "average. With fewer, the interval covers N less often than it claims."
        )
    fewest_marks, most_marks = likelihood.marks_limits(cutoff)
    rows = [
        Estimate(estimate=abundance, se=se, lower=lower, upper=upper, interval=interval),
        Estimate(
            parameter="M",
            estimate=likelihood.best_marks,
            se=math.sqrt(covariance.of_marks),
            lower=fewest_marks,
            upper=most_marks,
            interval="profile",
        ),
    ]
    details = {"covariance_N_M": covariance.between}
    return Findings(rows, warnings, curve=likelihood.curve, details=details)


def _cube_root_limits(abundance: float, se: float, level: float) -> tuple[float, float]:
    """From a normal interval of T = N^(−1/3), whose standard error is T × SE / (3 N)."""
    margin = normal_quantile(level) * se / (3 * abundance)
    upper = abundance / (1 - margin) ** 3 if margin < 1 else math.inf
    return abundance / (1 + margin) ** 3, upper


def _none_seen_twice(likelihood: OccupancyLikelihood, level: float) -> Findings:
    cutoff = likelihood_cutoff(level, PRINTED_CUTOFF)
    fewest_animals, _ = likelihood.abundance_limits(cutoff)
    fewest_marks, _ = likelihood.marks_limits(cutoff)
    rows = [
        Estimate(lower=fewest_animals, interval="profile"),
        Estimate(parameter="M", lower=fewest_marks, interval="profile"),
    ]
    return Findings(rows, [cautions.NO_MARK_SEEN_TWICE])


def _one_mark_seen(likelihood: OccupancyLikelihood) -> Findings:
    rows = [Estimate(estimate=likelihood.animals_per_mark), Estimate(parameter="M", estimate=1.0)]
    warning = (
        "only one mark was seen, so M is taken as 1 and N as n / m. No standard error or "
        "interval can be formed."
    )
    return Findings(rows, [warning])


def _admissible(
    marks: Estimate, likelihood: OccupancyLikelihood, released: int | None, level: float
) -> Estimate:
    """M and its limits, held between the marks seen and the marks released."""
    most = math.inf if released is None else released

    def held(value: float | None) -> float | None:
        if value is None:
            return None
        return float(min(max(value, likelihood.distinct), most))

    lower, upper = marks.lower, marks.upper
    if likelihood.best_marks > most:
        # Measured from a peak that cannot be reached, the interval could shrink to a point.
        height = math.exp(likelihood.profile_of_marks(float(most)))
        cutoff = max(likelihood_cutoff(level, PRINTED_CUTOFF) * height, _LEAST_CUTOFF)
        lower, _ = likelihood.marks_limits(cutoff)
        upper = most
    return replace(marks, estimate=held(marks.estimate), lower=held(lower), upper=held(upper))


def _excludes_its_estimate(row: Estimate) -> bool:
    assert row.estimate is not None
    return not (row.lower or 0) <= row.estimate <= (row.upper or math.inf)


def _adjustment(likelihood: OccupancyLikelihood, marks: float, *, is_outside: bool) -> str:
    """The warning that M was moved to the admissible `marks`, and N with it."""
    if marks > likelihood.best_marks:
        change = f"raised to match the {marks:,.0f} marks seen"
    else:
        change = f"lowered to match the {marks:,.0f} marks released"
    message = f"the likelihood peaks at M = {likelihood.best_marks:,.2f}, so M and N are {change}."
    if is_outside:
        return (
            f"{message} The interval of the unadjusted estimate excludes the adjusted one, so N "
            "has none: do not report it."
        )
    return f"{message} The interval of N is that of the unadjusted estimate."
