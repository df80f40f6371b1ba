"""What every classical estimator shares: checks of its input and the labelling of its output."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from bayes_resight.errors import UnsuitableDataError, warn
from bayes_resight.kernels.random_sums import TooLargeError
from bayes_resight.observations.needs import Data, Need, require
from bayes_resight.results.result import DEFAULT_LEVEL, Findings, Result, check_level


def estimator[**P](
    method: str, need: Need
) -> Callable[[Callable[P, Findings]], Callable[P, Result]]:
    """Turn `compute(data, *, level, ...) -> Findings` into a public estimator."""

    def decorate(compute: Callable[..., Findings]) -> Callable[..., Result]:
        @wraps(compute)
        def estimate(data: Data, *, level: float = DEFAULT_LEVEL, **options: Any) -> Result:
            require(need, data, method)
            check_level(level)
            try:
                findings = compute(data, level=level, **options)
            except TooLargeError:
                raise UnsuitableDataError(
                    f"{method}: these counts are too large or too uneven for this method to "
                    "compute in seconds. bowden has no such limit."
                ) from None
            except UnsuitableDataError as cause:
                raise cause.of(method) from None
            result = findings.to_result(method, data, level, partial(estimate, data, **options))
            warn(result.warnings)
            return result

        return estimate

    return decorate
