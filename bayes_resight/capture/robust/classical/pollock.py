"""The modified procedure of Pollock (1982) for the robust design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical import (
    chao,
    chapman,
    huggins,
    jackknife,
    m0,
    mb,
    mt,
    schnabel,
)
from bayes_resight.capture.closed.classical.huggins import HUGGINS
from bayes_resight.capture.closed.classical.jackknife import INTERPOLATE, JACKKNIFE
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.open.classical.jolly_seber_series import (
    WHOLE_INTERVAL,
    JollySeber,
    Series,
    recruitment_cautions,
)
from bayes_resight.capture.options import ADJUSTED
from bayes_resight.capture.robust.classical.period_fits import PeriodFits, fit_each_period
from bayes_resight.capture.robust.options import CAPTURE
from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator, method_of
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option, Settings
from bayes_resight.core.record import Traits
from bayes_resight.core.result import Result

CLOSED: dict[str, Callable[..., Result]] = {
    method_of(function).name: function
    for function in (jackknife, chao, m0, mt, mb, huggins, chapman, schnabel)
}
LastPhi = Literal["none", "previous", "mean"]

_FEWEST_PERIODS = 3  # For Jolly–Seber.
_CONSTANT = "~1"


def _closed_method(name: str) -> str:
    require_choice("closed estimator", name, CLOSED)
    return name


CLOSED_METHOD = Option(
    "closed",
    str,
    JACKKNIFE.name,
    f"For pollock's N: {', '.join(CLOSED)}.",
    convert=_closed_method,
    metavar="METHOD",
)
LAST_PHI: Option[LastPhi] = Option(
    "last_phi", LastPhi, "none", "For pollock: none, previous or mean.", metavar="RULE"
)


def _one_formula_for_huggins(settings: Settings) -> Settings:
    """Only Huggins' model takes a formula. It gets the first, and the result's model says which."""
    formulas = settings[CAPTURE][:1] if settings[CLOSED_METHOD] == HUGGINS.name else ()
    return settings.with_value(CAPTURE, formulas)


POLLOCK = Method(
    name="pollock",
    need=needs.primaries,
    options=(CLOSED_METHOD, LAST_PHI, INTERPOLATE, ADJUSTED, CAPTURE),
    narrow=_one_formula_for_huggins,
    preference=20,
    reason="Its N comes from within each period, so it is less biased by unequal capture "
    "than that of Jolly–Seber.",
    description="the robust-design procedure of {}",
    reference=references.POLLOCK_1982,
)


@estimator(POLLOCK)
def pollock(
    data: Histories,
    *,
    level: float = DEFAULT_LEVEL,
    closed: str = CLOSED_METHOD.default,
    interpolate: bool = INTERPOLATE.default,
    p: str = _CONSTANT,
    last_phi: LastPhi = LAST_PHI.default,
    adjusted: bool = ADJUSTED.default,
) -> Findings:
    """Estimate N within each primary period, survival between them, and recruits from both.

    Parameters
    ----------
    data : Histories
        The capture histories of a robust design, with their `primaries`.
    level : float
        The level of every interval.
    closed : {"jackknife", "chao", "m0", "mt", "mb", "huggins", "chapman", "schnabel"}
        The estimator of each period's N.
    interpolate : bool
        Whether the jackknife interpolates between orders. Pollock's did not.
    p : str
        For "huggins", a formula of the robust design for the logit of capture. Each period is
        fitted alone, so no coefficient is shared between periods: "~session" is "~1" in each, and
        "~c", "~session + c" and "~session * c" are all the same model.
    last_phi : {"none", "previous", "mean"}
        Jolly–Seber gives no survival for the last interval. It can be borrowed from the interval
        before, or be the mean of them all, which also gives the last B.
    adjusted : bool
        Whether Jolly–Seber uses its less biased forms.

    Returns
    -------
    Result
        N in each period, survival phi and recruits B over each whole interval, and the plain
        Jolly–Seber abundance as `N_jolly_seber`. A period that is too thin for an N is named in a
        warning. With fewer than three periods there is only N.

    Notes
    -----
    phi is that of `jolly_seber` on the pooled periods. With n animals caught in a period, R of them
    released, and ′ for the next period, equations 3 and 6 of Pollock (1982) are::

        B = N′ − phi (N − n + R)
        var B = var N′ + phi² var N + [N² + var N + (n − R)²] var phi

    The population is closed within each period, and there meets the assumptions of the `closed`
    estimator. Marks are kept and read, and animals that leave do not return. Differences in capture
    barely bias phi, so a closed estimator that allows for them protects N and B too.

    References
    ----------
    Pollock (1982). A capture-recapture design robust to unequal probability of capture. Journal
    of Wildlife Management 46:752–757.

    Examples
    --------
    >>> import bayes_resight as br
    >>> fit = br.classical.pollock(br.datasets.load("voles-simulated"))
    >>> [round(row.estimate) for row in fit.rows("N")]
    [141, 128, 113, 95]
    >>> [round(row.estimate, 2) for row in fit.rows("phi")]
    [0.67, 0.58]
    """
    closed = _closed_method(closed)
    require_choice("last phi", last_phi, get_args(LastPhi))
    if closed == HUGGINS.name:
        from bayes_resight.capture.robust.classical.huggins_by_period import huggins_by_period

        model = f"huggins p({p})"
        within, warnings = huggins_by_period(data, p, level)
    else:
        model, warnings = closed, []
        options = {"interpolate": interpolate} if closed == JACKKNIFE.name else {}
        within = fit_each_period(data, closed, partial(CLOSED[closed], level=level, **options))
    warnings += _unused_options(closed, p, interpolate=interpolate)

    if np.count_nonzero(data.counts.caught) < _FEWEST_PERIODS:
        between = None
        warnings.append(f"phi and B need at least {_FEWEST_PERIODS} primary periods with captures.")
    else:
        between = JollySeber(data, adjusted=adjusted)
        warnings += _about_intervals(data.intervals, last_phi)
    fit = _Fit(
        model=model,
        allows=method_of(CLOSED[closed]).allows,
        within=within,
        between=between,
        last_phi=last_phi,
        warnings=warnings,
    )
    return fit.at_level(level)


def _unused_options(closed: str, p: str, *, interpolate: bool) -> list[str]:
    warnings = []
    if p != _CONSTANT and closed != HUGGINS.name:
        warnings.append(f"p({p}) is not used: of the closed estimators, only huggins takes it.")
    if not interpolate and closed != JACKKNIFE.name:
        warnings.append("interpolate is not used: only the jackknife takes it.")
    return warnings


@dataclass(frozen=True, eq=False, kw_only=True)
class _Fit:
    """The estimates within and between periods, which are joined once a level is known."""

    model: str
    allows: tuple[Concern, ...]
    within: PeriodFits
    between: JollySeber | None
    last_phi: LastPhi
    warnings: list[str]

    def at_level(self, level: float) -> Findings:
        rows, warnings = self.within.at_level(level)
        if self.between is not None:
            between = self.between
            survival = _with_last_phi(between.survival, self.last_phi)
            recruits = _recruits(rows, survival, losses=between.caught - between.released)
            rows += survival.rows("phi", level, least=0)
            rows += recruits.rows("B", level)
            rows += between.abundance.abundance_rows("N_jolly_seber", level, between.caught)
            warnings += [*between.cautions(), *recruitment_cautions(recruits)]
        return Findings(
            rows,
            [*warnings, *self.warnings],
            details={"phi_spans_interval": True},
            traits=Traits(allows=self.allows, survival_spans_interval=True),
            model=self.model,
            at_level=self.at_level,
        )


def _with_last_phi(survival: Series, rule: LastPhi) -> Series:
    """Fill in the last interval, which starts at the last period but one."""
    last = len(survival.labels) - 2
    if rule == "previous":
        lenders = [last - 1]
    else:
        lenders = np.flatnonzero(np.isfinite(survival.estimate)).tolist()
    if rule == "none" or not lenders:
        return survival
    estimate, variance = survival.estimate.copy(), survival.variance.copy()
    estimate[last] = estimate[lenders].mean()
    # Neighbouring estimates covary negatively, so this variance errs on the high side.
    variance[last] = variance[lenders].sum() / len(lenders) ** 2
    return Series(survival.labels, estimate, variance)


def _recruits(abundances: Sequence[Estimate], survival: Series, losses: Floats) -> Series:
    """Equations 3 and 6 of Pollock (1982), for every period but the last."""
    of_period = {row.period: row for row in abundances}
    rows = [of_period.get(label, Estimate()) for label in survival.labels]
    abundance = np.array([row.estimate for row in rows], dtype=float)
    # The SE of an N without an upper limit would give B an interval that it does not have.
    errors = np.array([None if row.upper is None else row.se for row in rows], dtype=float)

    now, variance_now = abundance[:-1], errors[:-1] ** 2
    following, variance_following = abundance[1:], errors[1:] ** 2
    phi, variance_phi = survival.estimate[:-1], survival.variance[:-1]
    lost = losses[:-1]
    variance = (
        variance_following
        + phi**2 * variance_now
        + (now**2 + variance_now + lost**2) * variance_phi
    )
    return Series(survival.labels[:-1], following - phi * (now - lost), variance)


def _about_intervals(intervals: Sequence[float], last_phi: LastPhi) -> list[str]:
    warnings = []
    lengths = set(intervals)
    if lengths != {1.0}:
        warnings.append(WHOLE_INTERVAL)
    if last_phi != "none":
        source = "the one before" if last_phi == "previous" else "the mean of the others"
        warnings.append(f"the last phi is {source}, not an estimate. The last B rests on it.")
        if len(lengths) > 1:
            warnings.append("that ignores the different lengths of the intervals.")
    return warnings
