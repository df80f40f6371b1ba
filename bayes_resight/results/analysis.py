"""Everything that one run of the command found."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.recommendation import Recommendation
from bayes_resight.results.result import Check, Estimate, Result

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Analysis:
    data: Sightings
    results: tuple[Result, ...]
    sensitivity: tuple[Estimate, ...]
    fit_tests: tuple[Check, ...]
    recommended: Recommendation
    refusals: tuple[str, ...]
    seed: int

    @property
    def estimates(self) -> list[Estimate]:
        return [row for result in self.results for row in result.estimates]

    @property
    def sampler_checks(self) -> list[Check]:
        return [
            replace(check, message=f"{result.method}: {check.message}")
            for result in self.results
            for check in result.checks
        ]

    @property
    def warnings(self) -> list[str]:
        from_methods = (text for result in self.results for text in result.warnings)
        return [*self.data.notes, *self.refusals, *from_methods]

    def to_dict(self) -> dict[str, Any]:
        """The JSON output."""
        return {
            "format_version": FORMAT_VERSION,
            "data": self.data.summary(),
            "seed": self.seed,
            "estimates": [asdict(row) for row in self.estimates],
            "sensitivity": [asdict(row) for row in self.sensitivity],
            "fits": [
                {"method": result.method, "model": None, **asdict(fit), "aic": fit.aic}
                for result in self.results
                if (fit := result.maximum)
            ],
            "checks": [asdict(check) for check in (*self.fit_tests, *self.sampler_checks)],
            "details": {r.method: dict(r.details) for r in self.results if r.details},
            "recommended": asdict(self.recommended),
            "warnings": self.warnings,
        }
