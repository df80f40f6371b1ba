"""Everything that one analysis found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from bayes_resight.core.checks import Check
from bayes_resight.core.data import Data
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.methods import Method
from bayes_resight.core.ranking import Ranking, fit_row
from bayes_resight.core.recommendation import Recommendation
from bayes_resight.core.result import Result
from bayes_resight.core.text.names import short_names
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.workflow.registry import KINDS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    """Where a method fitted several models, `results` has them from the best down."""

    kind: str
    data: Data
    results: tuple[Result, ...]
    rankings: tuple[Ranking, ...]
    sensitivity: tuple[Estimate, ...]
    fit_tests: tuple[Check, ...]
    recommended: Recommendation
    notes: tuple[str, ...]
    refusals: tuple[str, ...]
    seed: int
    inputs: Mapping[str, str]  # The SHA-256 of each file that was read, by its name.

    @property
    def best(self) -> Result | None:
        """The recommended result, or None if none can be defended."""
        return next(filter(self.recommended.is_of, self.results), None)

    @property
    def checks(self) -> tuple[Check, ...]:
        """The tests of fit, and then the checks of each model."""
        return *self.fit_tests, *self.model_checks

    @property
    def methods(self) -> list[Method]:
        """The methods that gave a result."""
        offered = KINDS[self.kind].methods_by_name
        return [offered[result.method] for result in self.best_models]

    @property
    def estimates(self) -> list[Estimate]:
        """The rows of every result."""
        return [row for result in self.results for row in result.estimates]

    @property
    def best_models(self) -> list[Result]:
        """Each method's only or best model."""
        best: dict[str, Result] = {}
        for result in self.results:
            if not result.traits.is_average:
                best.setdefault(result.method, result)
        return list(best.values())

    @property
    def headlines(self) -> list[Result]:
        """One result for each method: the recommended one, else its average, else its best model.

        Over time the recommended one leads, as a wide table may show only its first columns.
        """
        best = self.best
        averages = [result for result in self.results if result.traits.is_average]
        by_method = {each.method: each for each in (*self.best_models, *averages, best) if each}
        results = list(by_method.values())
        if all(result.runs_over_time for result in results):
            results.sort(key=lambda result: result is not best)
        return results

    @property
    def model_checks(self) -> list[Check]:
        """The checks of each result, under its title."""
        return [
            replace(check, message=f"{result.title}: {check.message}")
            for result in self.results
            for check in result.checks
        ]

    @property
    def warnings(self) -> list[str]:
        """Those of the reader, of methods that declined, and of the results."""
        from_methods = (text for result in self.results for text in result.warnings)
        return [*self.notes, *self.refusals, *from_methods]

    def name_of(self, result: Result) -> str:
        """Its method, with its model only if the method fitted several."""
        return short_names(self.results)[self.results.index(result)]

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints.

        Returns
        -------
        dict
            Plain values, with None for any that is unbounded or undefined.

        Examples
        --------
        >>> import bayes_resight as br
        >>> br.analyse("badgers", "resight", method="classical").to_dict()["recommended"]["method"]
        'bowden'
        """
        ranked = {
            result: dict(row)
            for ranking in self.rankings
            for result, row in zip(ranking.results, ranking.table, strict=True)
        }
        unranked = [result for result in self.results if result not in ranked]
        fits = [row for result, row in ranked.items() if result.maximum]
        fits += [fit_row(result) for result in unranked if result.maximum]
        return {
            "format_version": FORMAT_VERSION,
            "data": self.data.summary(),
            "seed": self.seed,
            "estimates": [asdict(row) for row in self.estimates],
            "sensitivity": [asdict(row) for row in self.sensitivity],
            "fits": fits,
            "loo": [row for result, row in ranked.items() if not result.maximum],
            "checks": [check.to_dict() for check in self.checks],
            "details": {each.title: dict(each.details) for each in self.results if each.details},
            "recommended": {
                field: getattr(self.recommended, field) for field in ("method", "reason", "model")
            },
            "warnings": self.warnings,
        }
