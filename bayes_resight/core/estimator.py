"""What every classical estimator shares: checks of its input and the labelling of its output."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from types import ModuleType
from typing import Any

from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import UnsuitableDataError, silenced, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL, check_level
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.result import Result

_METHODS: dict[Callable[..., Result], Method] = {}


def estimator[**P](method: Method) -> Callable[[Callable[P, Findings]], Callable[P, Result]]:
    """Turn `compute(data, *, level, ...) -> Findings` into a public estimator.

    A closed formula is simply worked out again for another level. An estimator that searches or
    draws random numbers sets `Findings.at_level`, so that it runs once.
    """

    def decorate(compute: Callable[..., Findings]) -> Callable[..., Result]:
        @wraps(compute)
        def estimate(data: Data, *, level: float = DEFAULT_LEVEL, **options: Any) -> Result:
            require(method.need, data, method.name)
            check_level(level)
            try:
                findings = compute(data, level=level, **options)
            except UnsuitableDataError as cause:
                raise cause.of(method.name) from None
            again = partial(_worked_out_again, estimate, data, options)
            result = findings.to_result(method.name, data, level, again)
            warn(result.warnings)
            return result

        signature = inspect.signature(compute).replace(return_annotation=Result)
        vars(estimate)["__signature__"] = signature
        _METHODS[estimate] = replace(method, function=estimate)
        return estimate

    return decorate


def _worked_out_again(
    estimate: Callable[..., Result], data: Data, options: dict[str, Any], level: float
) -> Result:
    with silenced():
        return estimate(data, level=level, **options)


def method_of(function: Callable[..., Result]) -> Method:
    """The specification of an estimator, ready to run."""
    return _METHODS[function]


def methods_in(package: ModuleType) -> list[Method]:
    """The methods whose estimators a package imports, in the order of its lines."""
    functions = filter(inspect.isfunction, vars(package).values())
    return [method_of(function) for function in functions]
