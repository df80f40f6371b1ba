"""The Jolly–Seber estimates, as Pollock (1982) states them in equations 1 to 5."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.options import ADJUSTED
from bayes_resight.core import references
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.record import Traits
from bayes_resight.core.wording import named
from bayes_resight.inference.intervals import normal_quantile, symmetric

WHOLE_INTERVAL = "its phi is survival over a whole interval, not for each unit of time."
_FEW_RECAPTURES = 5


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity on each occasion. NaN is a value that the data do not give."""

    estimate: Floats
    variance: Floats


class JollySeber:
    """The estimates on the occasions with captures. Variances are those of Seber (1973)."""

    def __init__(self, data: CaptureData, adjusted: bool) -> None:
        counts = counts_of(data)
        assert counts.caught_again is not None
        assert counts.missed is not None
        kept = np.flatnonzero(counts.caught)
        self.labels = np.array(counts.labels)[kept]
        columns = counts.caught, counts.marked, counts.released, counts.caught_again, counts.missed
        self.n, self.m, self.R, self.r, self.z = (column[kept].astype(float) for column in columns)
        with np.errstate(all="ignore"):
            self._estimate(float(adjusted))

    def _estimate(self, one: float) -> None:
        n, m, released, r, z = self.n, self.m, self.R, self.r, self.z
        # Without releases, nothing shows what share of the missed animals is ever seen again.
        marks = np.where(released > 0, m + (released + one) * z / (r + one), np.nan)
        marks[0], marks[-1] = 0, np.nan
        marks[np.isinf(marks)] = np.nan
        abundance = np.where(marks > 0, np.maximum((n + one) * marks / (m + one), n), np.nan)
        abundance[np.isinf(abundance)] = np.nan
        uncaught, at_large = marks - m, marks - m + released
        survival = _next(marks) / at_large
        recruits = _next(abundance) - survival * (abundance - n + released)

        spread = np.where(r > 0, 1 / r - 1 / released, np.nan)
        of_marks = uncaught * at_large * spread
        relative = _next(of_marks / marks**2)
        from_ratio = (abundance - n) * (abundance - marks) / m
        self.marks = Series(np.where(np.arange(len(n)) > 0, marks, np.nan), of_marks)
        self.abundance = Series(
            abundance, abundance * (abundance - n) * at_large * spread / marks + from_ratio
        )
        self.survival = Series(
            survival,
            survival**2 * (relative + uncaught * spread / at_large)
            + survival * (1 - survival) / at_large,
        )
        unmarked = abundance - marks
        self.recruits = Series(
            recruits,
            recruits**2 * relative
            + uncaught / at_large * (survival * released * unmarked / marks) ** 2 * spread
            + (abundance - n) * (_next(abundance) - recruits) * unmarked * (1 - survival)
            / (abundance * at_large)
            + _next(from_ratio)
            + survival**2 * from_ratio,
        )  # fmt: skip

    def cautions(self) -> list[str]:
        later, earlier = np.arange(len(self.n)) > 0, np.arange(len(self.n)) < len(self.n) - 1
        few = ((self.m < _FEW_RECAPTURES) | (self.r < _FEW_RECAPTURES)) & (self.m * self.r > 0)
        messages = {
            "there were no recaptures on {}, so the data put no upper bound on N there. A "
            "finite value comes only from the bias adjustment; do not report it.": later
            & (self.m == 0),
            "no animal released on {} was caught again, so M, N and the phi and B beside it are "
            "undefined, or come only from the bias adjustment.": earlier & (self.r == 0),
            f"fewer than {_FEW_RECAPTURES} recaptures (m or r) lie behind the estimates of {{}}, "
            "so they are biased and their intervals are unreliable.": later & earlier & few,
            "phi is above 1 after {}. That is sampling error in M, common when true survival is "
            "high or recaptures are few; read it as close to 1. It is not cut to 1, which would "
            "bias its mean.": self.survival.estimate > 1 + 1e-9,
        }
        return _located(messages, self.labels)


def series_rows(
    parameter: str, series: Series, labels: NDArray[np.str_], least: float | Floats, level: float
) -> list[Estimate]:
    """Wald intervals, whose lower limits are raised to `least`."""
    rows, floors = [], np.broadcast_to(least, series.estimate.shape)
    for occasion in np.flatnonzero(np.isfinite(series.estimate)):
        value, variance = series.estimate[occasion], series.variance[occasion]
        row = Estimate(estimate=value, se=0.0 if variance == 0 else None)
        if 0 < variance < np.inf:
            row = symmetric(value, np.sqrt(variance), normal_quantile(level), "Wald")
            row = replace(row, lower=max(row.lower or 0, min(floors[occasion], value)))
        elif parameter.startswith("N"):
            row = replace(row, lower=floors[occasion], interval="number caught")
        rows.append(row.labelled(parameter, str(labels[occasion])))
    return rows


def recruitment_cautions(recruits: Series, labels: NDArray[np.str_]) -> list[str]:
    message = (
        "B is negative after {}: the next N is below the expected survivors. That is sampling "
        "error when true recruitment is small; read it as close to 0."
    )
    return _located({message: recruits.estimate < -1e-9}, labels[: len(recruits.estimate)])


def _located(messages: dict[str, Flags], labels: NDArray[np.str_]) -> list[str]:
    found = ((text, labels[where]) for text, where in messages.items() if where.any())
    return [text.format(named("occasion", where)) for text, where in found]


JOLLY_SEBER = Method(
    name="jolly-seber",
    need=needs.later_captures,
    options=(ADJUSTED,),
    periods_with_n=slice(1, -1),
    allows=(Concern.TIME,),
    preference=30,
    reason="It lets survival and capture differ on every occasion.",
    description="the Jolly–Seber estimators ({})",
    reference=references.SEBER_1982,
)


@estimator(JOLLY_SEBER)
def jolly_seber(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, adjusted: bool = True
) -> Findings:
    """Marks M, abundance N, survival phi and recruits B, with rates free to differ by occasion.

    phi and B run from their period to the next with captures, however long that is. `adjusted`
    uses the less biased forms of M and N, with 1 added to each count in a ratio.
    """
    if isinstance(data, Histories) and data.primaries:
        data = data.pooled()
    fit = JollySeber(data, adjusted)
    rows = [
        *series_rows("N", fit.abundance, fit.labels, fit.n, level),
        *series_rows("M", fit.marks, fit.labels, fit.m + fit.z, level),
        *series_rows("phi", fit.survival, fit.labels, 0, level),
        *series_rows("B", fit.recruits, fit.labels, -np.inf, level),
    ]
    warnings = [*fit.cautions(), *recruitment_cautions(fit.recruits, fit.labels)]
    if without := [f"{row.parameter} at {row.period}" for row in rows if row.upper is None]:
        warnings.append(
            "the variance formula gives zero, a negative value or none for the "
            f"{named('estimate', without)}, so there is no interval."
        )
    surveyed = data.surveyed if isinstance(data, Histories) else np.ones(data.occasions, bool)
    counts = counts_of(data)
    if empty := [data.labels[j] for j in np.flatnonzero(surveyed & (counts.caught == 0))]:
        warnings.append(
            f"there were no captures or recaptures on {named('occasion', empty)}. phi and B run "
            "across the gap."
        )
    if set(data.intervals) != {1.0} or not surveyed.all():
        warnings.append(WHOLE_INTERVAL)
    if not any(row.parameter == "N" for row in rows):
        warnings.append("the recaptures are too few to estimate N on any occasion.")
    columns = {"n": fit.n, "m": fit.m, "R": fit.R, "r": fit.r, "z": fit.z}
    table = {name: column.astype(int).tolist() for name, column in columns.items()}
    details = {
        "adjusted": bool(adjusted),
        "phi_spans_interval": True,
        "counts": {"period": fit.labels.tolist(), **table},
    }
    return Findings(rows, warnings, details=details, traits=Traits(survival_spans_interval=True))


def _next(values: Floats) -> Floats:
    return np.append(values[1:], np.nan)
