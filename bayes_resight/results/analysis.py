"""Everything that one run of the command found."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from bayes_resight.observations.needs import Data
from bayes_resight.results.ranking import Ranking, fit_row
from bayes_resight.results.recommendation import Recommendation
from bayes_resight.results.result import AVERAGE, Check, Estimate, Result

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """Where a method fitted several models, `results` has them from the best down."""

    command: str
    data: Data
    results: tuple[Result, ...]
    rankings: tuple[Ranking, ...]
    sensitivity: tuple[Estimate, ...]
    fit_tests: tuple[Check, ...]
    recommended: Recommendation
    refusals: tuple[str, ...]
    seed: int

    @property
    def estimates(self) -> list[Estimate]:
        return [row for result in self.results for row in result.estimates]

    @property
    def best_models(self) -> list[Result]:
        """Each method's only or best model."""
        best: dict[str, Result] = {}
        for result in self.results:
            if result.model != AVERAGE:
                best.setdefault(result.method, result)
        return list(best.values())

    @property
    def headlines(self) -> list[Result]:
        """One result for each method: its average over models, if it has one."""
        averages = {result.method: result for result in self.results if result.model == AVERAGE}
        return [averages.get(result.method, result) for result in self.best_models]

    @property
    def model_checks(self) -> list[Check]:
        return [
            replace(check, message=f"{result.title}: {check.message}")
            for result in self.results
            for check in result.checks
        ]

    @property
    def warnings(self) -> list[str]:
        from_methods = (text for result in self.results for text in result.warnings)
        return [*self.data.notes, *self.refusals, *from_methods]

    def to_dict(self) -> dict[str, Any]:
        """The JSON output."""
        ranked = {
            result: dict(row)
            for ranking in self.rankings
            for result, row in zip(ranking.results, ranking.table, strict=True)
        }
        alone = [fit_row(r) for r in self.results if r.maximum and r not in ranked]
        return {
            "format_version": FORMAT_VERSION,
            "data": self.data.summary(),
            "seed": self.seed,
            "estimates": [asdict(row) for row in self.estimates],
            "sensitivity": [asdict(row) for row in self.sensitivity],
            "fits": [*(row for result, row in ranked.items() if result.maximum), *alone],
            "loo": [row for result, row in ranked.items() if not result.maximum],
            "checks": [asdict(check) for check in (*self.fit_tests, *self.model_checks)],
            "details": {r.title: dict(r.details) for r in self.results if r.details},
            "recommended": asdict(self.recommended),
            "warnings": self.warnings,
        }
