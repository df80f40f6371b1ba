"""The Poisson-log normal robust design: abundance in each period, and survival between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.data import TooThin
from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method, never
from bayes_resight.core.options import Option
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.inference.optimum import Optimum, Status
from bayes_resight.resight import cautions, needs
from bayes_resight.resight.classical.approximations import (
    FEW_SIGHTINGS,
    has_few_sightings,
    has_many_unread,
)
from bayes_resight.resight.classical.fitted_rows import (
    AtLevel,
    FittedRows,
    above,
    bare,
    best_start,
    chance,
    coefficient,
    optimum_from,
    rate,
    spread,
)
from bayes_resight.resight.classical.mark_fates import MarkFates
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY
from bayes_resight.resight.classical.robust_likelihood import MOVES, Emigration, RobustLikelihood
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.options import SIGHTABILITY, Sharing

EMIGRATION: Option[Emigration] = Option(
    "emigration",
    Emigration,
    "none",
    "For poisson-robust, temporary emigration: none, random or markov.",
    metavar="KIND",
)

# Sigma has a local optimum near 0, and being away can stand in for being dead.
_STARTS = (
    {"sigma": 0.5, "survival": 0.8, "away": 0.2},
    {"sigma": 1.2, "survival": 0.95, "away": 0.5},
    {"sigma": 0.2, "survival": 0.5, "away": 0.05},
)
_NEGLIGIBLE_GAIN = 1e-3  # In the log-likelihood.

_NO_MAXIMUM = (
    "the likelihood has no clear maximum. Try --sightability shared or --no-heterogeneity."
)
_NO_RETURNS = (
    "nothing shows that a mark ever came back, so staying away cannot be told from death. "
    "--emigration none gives the chance of surviving and staying."
)


@needs.of_several_periods
def _marks_through_time(data: SightingPeriods) -> str | None:
    grid = data.grid
    if grid.has_several_sites:
        return "needs the periods of one population, and these are of several sites"
    if lacking := needs.in_every_period(needs.counts)(data):
        return lacking
    if not grid.roster.is_traced:
        return "needs marks that are followed between periods, so read all periods from one file"
    if not (grid.spans.sightings.any() and MarkFates.of(grid).any_found_again):
        return TooThin("needs a mark that was found again in a later period, under the same id")
    return None


POISSON_ROBUST = Method(
    name="poisson-robust",
    need=_marks_through_time,
    options=(HETEROGENEITY, SIGHTABILITY, EMIGRATION),
    is_main=never,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=65,
    reason="It allows animals to differ in sightability, and follows the marks between periods.",
    description="the Poisson-log normal robust design ({})",
    reference=references.MARK_BOOK,
)


@estimator(POISSON_ROBUST)
def poisson_robust(
    data: SightingPeriods,
    *,
    level: float = DEFAULT_LEVEL,
    heterogeneity: bool | None = HETEROGENEITY.default,
    sightability: Sharing | None = SIGHTABILITY.default,
    emigration: Emigration = EMIGRATION.default,
) -> Findings:
    """Abundance in each period, with the marks' survival and temporary emigration between them.

    Parameters
    ----------
    data : SightingPeriods
        Each mark's count in each period of one population, read from one file.
    level : float
        The level of the intervals.
    heterogeneity : bool, optional
        False holds sigma at 0.
    sightability : {"separate", "shared"}, optional
        By default each period has its own alpha and sigma. "shared" gives all periods the same.
    emigration : {"none", "random", "markov"}, default "none"
        Whether a living mark can be away for a period, and whether that depends on where it was.
        "random" needs three periods, and "markov" four.

    Returns
    -------
    Result
        For each period `N`, `M` if it was unknown, the median animal's rate `alpha`, and `sigma`.
        For the study, survival `phi` for a unit of time, the chance `emigration` of being away
        after being present, and the chance `staying_away`. A chance on a boundary has no interval,
        and whatever is confounded has no value.

    Notes
    -----
    Within a period the model is that of `poisson_lognormal`, and each animal's effect is drawn
    afresh in each. N counts the animals present, and not those that are away.

    A mark is followed from the first period in which it is known to be present. Where the number
    of marks is unknown, one that goes unseen was missed, away or dead. Where the marks are listed,
    one that is left out was away or dead. So phi is of the marks: a lost one counts as a death.

    N, alpha and sigma agree with Program MARK in periods with a known number of marks. MARK's
    survival and emigration could not be reproduced, and these will differ from them.

    References
    ----------
    McClintock, Mark-resight models, chapter 19 of the Program MARK book.

    Examples
    --------
    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> seen = {2021: "aaabbcddddeefg", 2022: "aabbbbdeehhhi", 2023: "abbbeeeehii"}
    >>> log = [(year, mark, ids.count(mark)) for year, ids in seen.items() for mark in set(ids)]
    >>> log += [(2021, "unmarked", 60), (2022, "unmarked", 55), (2023, "unmarked", 70)]
    >>> frame = pd.DataFrame(log, columns=["period", "id", "sightings"])
    >>> result = br.classical.poisson_robust(br.read_sightings(frame, marked="unknown"))
    >>> [round(row.estimate) for row in result.rows("N")], round(result["phi"].estimate, 2)
    ([46, 35, 40], 0.73)
    """
    require_choice("sightability", sightability or "separate", get_args(Sharing))
    require_choice("emigration", emigration, MOVES)
    intervals, is_shared = _intervals(data), sightability == "shared"
    with_emigration = partial(
        RobustLikelihood, data, intervals, is_shared=is_shared, has_sigma=heterogeneity is not False
    )
    likelihood = with_emigration(emigration=emigration)
    _require_emigration(emigration, len(data.periods), likelihood.fates)
    rows = FittedRows(warnings=_cautions(data, sightability, likelihood.fates))

    height, start = _best_start(likelihood)
    shows_fates = True
    if emigration == "markov" and likelihood.fates.one_that_returned() is None:
        # If no mark need ever return, the top is a curved ridge, on which a search does not end.
        simpler = with_emigration(emigration="none")
        simpler_height, simpler_start = _best_start(simpler)
        if height < simpler_height + _NEGLIGIBLE_GAIN:
            likelihood, start, shows_fates = simpler, simpler_start, False
    optimum = optimum_from(likelihood, start, likelihood.guess(sigma=0, survival=0.5, away=0.5))
    if not optimum.converged:
        for label in data.periods:
            rows.add("N", bare(None), period=label)
        rows.warnings.append(_NO_MAXIMUM)
        return rows.findings(level)

    rows.maximum = MaximumLikelihood(-2 * optimum.log_likelihood, optimum.n_parameters)
    _add_abundances(rows, data, likelihood, optimum)
    _add_sightability(rows, [None] if is_shared else list(data.periods), likelihood, optimum)
    chances = ["phi", *MOVES[emigration]]
    if shows_fates:
        _add_fates(rows, chances, intervals, likelihood, optimum)
    else:
        for name in chances:
            rows.add(name, bare(None))
        rows.warnings.append(_NO_RETURNS)
    return rows.findings(level)


def _intervals(data: SightingPeriods) -> Floats:
    if data.times is None:
        return np.ones(len(data.periods) - 1)
    intervals = np.diff(list(data.times.values()))
    if (intervals <= 0).any():
        raise UnsuitableDataError("needs periods that are in order of time.")
    return intervals


def _require_emigration(emigration: Emigration, periods: int, fates: MarkFates) -> None:
    """Refuse a kind of emigration that the data rule out, or could never determine."""
    if emigration == "none" and (mark := fates.one_that_returned()):
        raise UnsuitableDataError(
            f"needs --emigration random or markov, because the mark '{mark}' was absent in one "
            "period and present in a later one."
        )
    if periods < (least := 2 + len(MOVES[emigration])):
        raise UnsuitableDataError(
            f"needs {least} periods to tell {emigration} emigration from death, and there are "
            f"{periods}."
        )


def _best_start(likelihood: RobustLikelihood) -> tuple[float, Floats]:
    return best_start(likelihood, [likelihood.guess(**start) for start in _STARTS])


def _cautions(data: SightingPeriods, sightability: Sharing | None, fates: MarkFates) -> list[str]:
    warnings = []
    if data.times is None:
        warnings.append(
            f"it takes periods {listed(data.periods)} to follow one another as in the file, one "
            "unit of time apart. If they do not, name them by their years or dates."
        )
    if sightability == "shared":
        warnings.append(cautions.SHARED_SIGHTABILITY)
    if sightability == "partial":
        warnings.append("maximum likelihood does not pool in part; periods are separate.")
    if fates.dropped:
        warnings.append(
            f"the data stop listing {counted(fates.dropped, 'mark')}, taken to have died or left. "
            "If any was removed on purpose, phi is too low."
        )
    periods = data.periods.items()
    if any(period.once_per_survey for _, period in periods):
        warnings.append("this method assumes that an animal can be seen any number of times.")
    if thin := [label for label, period in periods if has_few_sightings(period)]:
        warnings.append(
            f"its normal approximations are poor with under {FEW_SIGHTINGS} marked or unmarked "
            f"sightings, as in {named('period', thin)}."
        )
    if unread := [label for label, period in periods if has_many_unread(period)]:
        warnings.append(
            f"over a tenth of the marks went unread in {named('period', unread)}, and their rate "
            "is taken as exact."
        )
    return warnings


def _add_abundances(
    rows: FittedRows, data: SightingPeriods, likelihood: RobustLikelihood, optimum: Optimum
) -> None:
    unbounded = []
    seen = likelihood.chance_seen(optimum.coefficients)
    for position, (label, period) in enumerate(data.periods.items()):
        abundance = optimum.derived(partial(_in_period, likelihood.abundance, position))
        marks = optimum.derived(partial(_in_period, likelihood.marks, position))
        if not abundance.is_estimable:
            unbounded.append(label)
            rows.add("N", bare(None), period=label)
            continue
        if not period.marks_known:
            # Even at a known chance, the number of marks that are seen is binomial.
            by_chance = math.sqrt(marks.value * (1 - seen[position]) / seen[position])
            abundance = replace(abundance, se=math.hypot(abundance.se, by_chance))
            marks = replace(marks, se=math.hypot(marks.se, by_chance))
            if period.released is not None and marks.value > period.released:
                rows.warnings.append(
                    f"it finds {marks.value:,.0f} marks in period {label}, but only "
                    f"{period.released:,} were released. It cannot use that limit."
                )
                rows.add("N", bare(None), period=label)
                continue
        row = above(abundance, period.least_marks)
        rows.add("N", row if period.unmarked_sightings else bare(abundance.value), period=label)
        if not period.marks_known:
            rows.add("M", above(marks, period.least_marks), period=label)
    if unbounded:
        rows.warnings.append(f"the data do not bound N in {named('period', unbounded)}.")


def _in_period(quantity: Callable[[Floats], Floats], position: int, coefficients: Floats) -> float:
    return float(quantity(coefficients)[position])


def _add_sightability(
    rows: FittedRows, labels: list[str | None], likelihood: RobustLikelihood, optimum: Optimum
) -> None:
    for position, label in enumerate(labels):
        rows.add("alpha", rate(optimum, likelihood.places_of_alpha[position]), period=label)
        if likelihood.places_of_sigma is not None:
            rows.add("sigma", spread(optimum, likelihood.places_of_sigma[position]), period=label)


def _add_fates(
    rows: FittedRows,
    names: list[str],
    intervals: Floats,
    likelihood: RobustLikelihood,
    optimum: Optimum,
) -> None:
    for place, name in enumerate(names, start=likelihood.place_of_survival):
        row = chance(optimum, place)
        if name == "phi":
            row = partial(_for_a_unit_of_time, row, float(intervals.mean()))
        rows.add(name, row)
        _, _, status = coefficient(optimum, place)
        if status is Status.CONFOUNDED:
            rows.warnings.append(f"these data do not determine {name}.")
        elif status is not Status.ESTIMABLE:
            rows.warnings.append(
                f"{name} is on a boundary, so it has no interval, and the others take it as known."
            )


def _for_a_unit_of_time(over_interval: AtLevel, length: float, level: float) -> Estimate:
    row = over_interval(level)
    if row.estimate is None or row.se is None or row.lower is None or row.upper is None:
        return row
    estimate, lower, upper = np.array([row.estimate, row.lower, row.upper]) ** (1 / length)
    se = row.se * estimate / (length * row.estimate)
    return replace(row, estimate=estimate, se=se, lower=lower, upper=upper)
