"""Several results made ready for one table or plot."""

from collections import Counter
from collections.abc import Sequence

from bayes_resight.core.errors import DataError, require_choice, warn
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord


def require_results(function: str, results: Sequence[object]) -> None:
    if not results:
        raise DataError(f"{function} needs at least one result.")
    for result in results:
        if not isinstance(result, ResultRecord):
            raise TypeError(
                f"{function} takes results, as in {function}(first, second), not a "
                f"{type(result).__name__}"
            )


def at_one_level[R: ResultRecord](
    results: Sequence[R], level: float | None = None
) -> tuple[R, ...]:
    """The results with every interval at `level`, which is by default that of the first."""
    require_results("compare", results)
    if any(result.data != results[0].data for result in results):
        warn(["These results come from different data, or different readings of the same data."])
    level = results[0].level if level is None else level
    return tuple(result.at_level(level) for result in results)


def labelled_rows[R: ResultRecord](
    results: Sequence[R], parameter: str = "N"
) -> dict[str, tuple[R, Estimate]]:
    """Each estimate of a parameter with its result, under a label that tells it apart."""
    every = [(result, row) for result in results for row in result.estimates]
    require_choice("parameter", parameter, dict.fromkeys(row.parameter for _, row in every))
    pairs = [(result, row) for result, row in every if row.parameter == parameter]
    labelled: dict[str, tuple[R, Estimate]] = {}
    uses: Counter[str] = Counter()
    for result, row in pairs:
        kin = [pair for pair in pairs if pair[1].method == row.method]
        parts = [row.method]
        if any(other.data != result.data for other, _ in pairs):
            parts.append(result.data.name)
        if row.model and any(other.model != row.model for _, other in kin):
            parts.append(row.model)
        label = ", ".join(filter(None, [*parts, row.period, row.group]))
        uses[label] += 1
        labelled[label if uses[label] == 1 else f"{label} ({uses[label]})"] = result, row
    return labelled
