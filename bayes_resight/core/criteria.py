"""The measures by which models of the same data are ranked."""

from dataclasses import dataclass

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.encoding import saved_as


@saved_as("maximum")
@dataclass(frozen=True)
class MaximumLikelihood:
    """The height of a likelihood at its maximum. Only fits of one `family` can be ranked.

    `c_hat` is the overdispersion in QAIC; `inflated` says that it was applied to the variances.
    """

    neg2loglik: float
    n_parameters: int
    sample_size: int | None = None
    family: str | None = None
    c_hat: float | None = None
    inflated: bool = False

    @property
    def aic(self) -> float:
        return self.neg2loglik + 2 * self.n_parameters

    def criteria(self) -> dict[str, float | None]:
        """AIC, AICc, QAIC and QAICc, with None for any that is undefined."""
        count, spare = self.n_parameters, (self.sample_size or 0) - self.n_parameters - 1
        small_sample = 2 * count * (count + 1) / spare if spare > 0 else None
        qaic = self.neg2loglik / self.c_hat + 2 * count if self.c_hat else None
        return {
            "aic": self.aic,
            "aicc": None if small_sample is None else self.aic + small_sample,
            "qaic": qaic,
            "qaicc": None if small_sample is None or qaic is None else qaic + small_sample,
        }


@saved_as("leave-one-out")
@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """PSIS-LOO for each row of the data. A row stands for `animals` with the same values."""

    family: str
    elpd: Floats
    animals: Ints
    p_loo: float
    unreliable: int  # The animals whose Pareto k is too high.
