"""Several results made ready for one table or plot."""

from collections import Counter
from collections.abc import Sequence

from bayes_resight.core.encoding import additions
from bayes_resight.core.errors import DataError, require_choice, warn
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.layout import comma_separated
from bayes_resight.core.text.names import file_name


def require_results(function: str, results: Sequence[object]) -> None:
    """Refuse a call of `function` without results, or with a list of them."""
    if not results:
        raise DataError(f"{function} needs at least one result.")
    for result in results:
        if not isinstance(result, ResultRecord):
            raise TypeError(
                f"{function} takes results, as in {function}(first, second), not a "
                f"{type(result).__name__}"
            )


def share_their_data(results: Sequence[ResultRecord]) -> bool:
    """Whether all come from the same data, read in the same way, covariates and all."""
    if not _share_their_totals(results):
        return False
    distinct = {id(result.data): result.data for result in results}
    return len(distinct) == 1 or len(set(map(additions, distinct.values()))) == 1


def _share_their_totals(results: Sequence[ResultRecord]) -> bool:
    """Sightings are equal whatever their covariates, so estimates from them can be compared."""
    return all(result.data == results[0].data for result in results)


def at_one_level[R: ResultRecord](
    results: Sequence[R], level: float | None = None
) -> tuple[R, ...]:
    """The results with every interval at `level`, which is by default that of the first."""
    require_results("compare", results)
    if not _share_their_totals(results):
        warn(["These results come from different data, or different readings of the same data."])
    if level is None:
        level = results[0].level
    return tuple(result.at_level(level) for result in results)


def labelled_rows[R: ResultRecord](
    results: Sequence[R], parameter: str = "N"
) -> dict[str, tuple[R, Estimate]]:
    """Each estimate of a parameter with its result, under a label that tells it apart."""
    every = [(result, row) for result in results for row in result.estimates]
    require_choice("parameter", parameter, dict.fromkeys(row.parameter for _, row in every))
    chosen = [(result, row) for result, row in every if row.parameter == parameter]

    needs_data_names = not _share_their_totals([result for result, _ in chosen])
    models = {(row.method, row.model) for _, row in chosen}
    models_per_method = Counter(method for method, _ in models)

    labelled = {}
    uses: Counter[str] = Counter()
    for result, row in chosen:
        data_name = file_name(result.data.name) if needs_data_names else None
        model = row.model if models_per_method[row.method] > 1 else None
        label = comma_separated(row.method, data_name, model, row.period, row.group)
        uses[label] += 1
        if uses[label] > 1:
            label = f"{label} ({uses[label]})"
        labelled[label] = result, row
    return labelled
