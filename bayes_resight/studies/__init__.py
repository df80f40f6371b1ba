"""Simulation studies and survey planning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_resight.studies.definition import Arm, Scenario, Study
    from bayes_resight.studies.loading import load, names
    from bayes_resight.studies.plan_result import Plan
    from bayes_resight.studies.planning import plan
    from bayes_resight.studies.runner import run
    from bayes_resight.studies.study_result import StudyResult

__all__ = ["Arm", "Plan", "Scenario", "Study", "StudyResult", "load", "names", "plan", "run"]

# Every command reads `studies.options` as it starts, so the rest waits until it is used.
_MODULES = {
    "Arm": "definition",
    "Plan": "plan_result",
    "Scenario": "definition",
    "Study": "definition",
    "StudyResult": "study_result",
    "load": "loading",
    "names": "loading",
    "plan": "planning",
    "run": "runner",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
