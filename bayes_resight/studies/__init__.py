"""Simulation studies and survey planning."""

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.loading import load, names
from bayes_resight.studies.planning import Plan, plan
from bayes_resight.studies.runner import run
from bayes_resight.studies.scores import StudyResult

__all__ = ["Arm", "Plan", "Scenario", "Study", "StudyResult", "load", "names", "plan", "run"]
