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
        """Akaike's information criterion."""
        return self.neg2loglik + 2 * self.n_parameters

    def criteria(self) -> dict[str, float | None]:
        """AIC, AICc, QAIC and QAICc, with None for any that is undefined."""
        count = self.n_parameters
        qaic = self.neg2loglik / self.c_hat + 2 * count if self.c_hat else None
        found = {"aic": self.aic, "aicc": None, "qaic": qaic, "qaicc": None}
        degrees_of_freedom = (self.sample_size or 0) - count - 1
        if degrees_of_freedom > 0:
            small_sample_term = 2 * count * (count + 1) / degrees_of_freedom
            found["aicc"] = self.aic + small_sample_term
            if qaic is not None:
                found["qaicc"] = qaic + small_sample_term
        return found


@saved_as("leave-one-out")
@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """PSIS-LOO for each row of the data. A row stands for `animals` with the same values."""

    family: str
    elpd: Floats
    animals: Ints
    p_loo: float
    unreliable: int  # The animals whose Pareto k is too high.
