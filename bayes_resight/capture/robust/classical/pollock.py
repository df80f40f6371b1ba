"""The modified procedure of Pollock (1982) for the robust design."""

import math
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical.full_likelihood import m0, mb, mt
from bayes_resight.capture.closed.classical.heterogeneity import chao, jackknife
from bayes_resight.capture.closed.classical.huggins import huggins
from bayes_resight.capture.closed.classical.schnabel import schnabel
from bayes_resight.capture.closed.classical.two_samples import chapman
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.open.classical.jolly_seber import (
    WHOLE_INTERVAL,
    JollySeber,
    Series,
    recruitment_cautions,
    series_rows,
)
from bayes_resight.capture.options import ADJUSTED, INTERPOLATE
from bayes_resight.capture.robust.options import CAPTURE
from bayes_resight.core import references
from bayes_resight.core.errors import UnsuitableDataError, require_choice, silenced
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option, Settings
from bayes_resight.core.record import Traits
from bayes_resight.core.result import Result
from bayes_resight.core.wording import named

CLOSED: dict[str, Callable[..., Result]] = {
    "jackknife": jackknife, "chao": chao, "m0": m0, "mt": mt, "mb": mb, "huggins": huggins,
    "chapman": chapman, "schnabel": schnabel,
}  # fmt: skip
LastPhi = Literal["none", "previous", "mean"]


CLOSED_METHOD = Option(
    "closed", str, "jackknife", f"For pollock's N: {', '.join(CLOSED)}.", metavar="METHOD"
)
LAST_PHI: Option[LastPhi] = Option(
    "last_phi", LastPhi, "none", "For pollock: none, previous or mean.", metavar="RULE"
)


def _one_formula_for_huggins(settings: Settings) -> Settings:
    """Only Huggins' model takes a formula. It gets the first, and the result's model says which."""
    formulas = settings[CAPTURE][:1] if settings[CLOSED_METHOD] == "huggins" else ()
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
    interpolate: bool = True,
    p: str = "~1",
    last_phi: LastPhi = LAST_PHI.default,
    adjusted: bool = True,
) -> Findings:
    """N from a `closed` estimator in each primary period, phi from Jolly–Seber, and B from both.

    `interpolate` is for the jackknife, and `p` for Huggins' model. Jolly–Seber gives no phi for
    the last interval; `last_phi` borrows the one before, or the mean of them all.
    """
    require_choice("closed estimator", closed, CLOSED)
    require_choice("last phi", last_phi, get_args(LastPhi))
    options: dict[str, object] = {"interpolate": interpolate} if closed == "jackknife" else {}
    options |= {"p": p} if closed == "huggins" else {}
    rows: list[Estimate] = []
    warnings: dict[str, list[str]] = {}
    for period in data.periods:
        try:
            with silenced():
                result = CLOSED[closed](data.within(period), level=level, **options)
        except UnsuitableDataError as refusal:
            notes = [f"no N, as {str(refusal).replace(f'{closed}:', closed)}"]
        else:
            rows.append(result["N"].labelled("N", period))
            notes = [text.removeprefix(f"{result.title}: ") for text in result.warnings]
        for note in notes:
            warnings.setdefault(note, []).append(period)
    messages = [f"in {named('period', periods)}, {note}" for note, periods in warnings.items()]

    findings = Findings(
        rows,
        messages,
        details={"phi_spans_interval": True},
        traits=Traits(survival_spans_interval=True),
        model=closed + f" p({p})" * (closed == "huggins"),
    )
    if np.count_nonzero(data.counts.caught) < 3:
        messages.append("phi and B need at least 3 primary periods with captures.")
        return findings
    pooled = JollySeber(data, adjusted)
    survival = _with_last(pooled.survival, last_phi)
    by_period = {row.period: (row.estimate, row.upper and row.se) for row in rows}
    size, se = np.array([by_period.get(label, (None, None)) for label in pooled.labels], float).T
    recruits = _recruits(Series(size, se**2), survival, pooled.n - pooled.R)
    rows += series_rows("phi", survival, pooled.labels, 0, level)
    rows += series_rows("B", recruits, pooled.labels, -math.inf, level)
    rows += series_rows("N_jolly_seber", pooled.abundance, pooled.labels, pooled.n, level)
    messages += [*pooled.cautions(), *recruitment_cautions(recruits, pooled.labels)]
    if set(data.intervals) != {1.0}:
        messages.append(WHOLE_INTERVAL)
    if last_phi != "none":
        source = "the one before" if last_phi == "previous" else "the mean of the others"
        messages.append(f"the last phi is {source}, not an estimate. The last B rests on it.")
        if len(set(data.intervals)) > 1:
            messages.append("that ignores the different lengths of the intervals.")
    return findings


def _with_last(survival: Series, rule: LastPhi) -> Series:
    estimate, variance = survival.estimate.copy(), survival.variance.copy()
    used = np.flatnonzero(np.isfinite(estimate)) if rule == "mean" else [len(estimate) - 3]
    if rule != "none" and len(used):
        # Neighbouring estimates covary negatively, so this variance errs on the high side.
        estimate[-2], variance[-2] = estimate[used].mean(), variance[used].sum() / len(used) ** 2
    return Series(estimate, variance)


def _recruits(size: Series, survival: Series, losses: np.ndarray) -> Series:
    """Equations 3 and 6."""
    phi, of_phi = survival.estimate[:-1], survival.variance[:-1]
    now, of_now, lost = size.estimate[:-1], size.variance[:-1], losses[:-1]
    variance = size.variance[1:] + phi**2 * of_now + (now**2 + of_now + lost**2) * of_phi
    return Series(size.estimate[1:] - phi * (now - lost), variance)
