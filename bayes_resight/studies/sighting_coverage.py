"""Two studies of the recommended interval for sightings: one to choose priors, one to report."""

from collections.abc import Mapping
from typing import Any

from bayes_resight.studies.definition import Arm, Scenario, Study

REPORTED, FOR_PRIORS = "sighting-coverage", "sighting-priors"

type _Designs = Mapping[str, tuple[str, Mapping[str, Any]]]
"""A simulator and its settings, under a scenario's name."""

_DRAWS = {"draws": 500}
_UNKNOWN = {"marks_known": False}


def reported() -> Study:
    """No prior was chosen on these designs."""
    survey = {"abundance": 150, "marks": 20, "sightings": 450}
    classes = survey | {"visible": 0.15, "ratio": 7}
    totals = {"abundance": 1000, "marks": 100, "surveys": 15, "detection": 0.2, "share_sd": 0.04}
    designs: _Designs = {
        "alike": ("resight", survey),
        "log-normal, SD 1": ("resight", survey | {"heterogeneity": 1}),
        "15% seen 7 times as often": ("two-classes", classes),
        "the same, marks unknown": ("two-classes", classes | _UNKNOWN),
        "cameras, marks unknown": ("cameras", survey | _UNKNOWN),
        "totals, extra SD of 0.04": ("totals", totals),
    }
    return _study(REPORTED, designs)


def for_priors() -> Study:
    """The designs on which the priors of heterogeneity and of unknown marks were chosen."""
    animals: _Designs = {
        "alike": ("resight", {}),
        "SD 0.6": ("resight", {"heterogeneity": 0.6}),
        "SD 1.1": ("resight", {"heterogeneity": 1.1}),
        "12% seen 6 times as often": ("two-classes", {"visible": 0.12, "ratio": 6}),
        "20% seen 8 times as often": ("two-classes", {"visible": 0.2, "ratio": 8}),
        "cameras": ("cameras", {"rows": 4, "home_range": 0.4}),
    }
    designs = {
        f"{marks} {'known' if known else 'unknown'} marks, {name}": (
            simulator,
            {"abundance": abundance, "marks": marks, "sightings": sightings, "marks_known": known}
            | dict(settings),
        )
        for abundance, marks, sightings in [(300, 30, 600), (100, 14, 500)]
        for known in (True, False)
        for name, (simulator, settings) in animals.items()
    }
    return _study(FOR_PRIORS, designs)


def _study(name: str, designs: _Designs) -> Study:
    scenarios = [
        Scenario(
            name=label, simulator=simulator, settings=settings, arms=_arms(simulator, settings)
        )
        for label, (simulator, settings) in designs.items()
    ]
    heterogeneous = Arm(method="bayes-heterogeneous", options=_DRAWS)
    return Study(
        name=name,
        scenarios=scenarios,
        replicates=150,
        spare_arms=[heterogeneous],
        batch=20,
    )


def _arms(simulator: str, settings: Mapping[str, Any]) -> list[Arm]:
    """The mixed model, beside the classical method that is usual for such data."""
    classical = "bowden" if settings.get("marks_known", True) else "arnason"
    if simulator == "totals":
        classical = "joint-hypergeometric"
    return [Arm(method="bayes-mixed", options=_DRAWS), Arm(method=classical)]
