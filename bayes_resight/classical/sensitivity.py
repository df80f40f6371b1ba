"""How far the Minta–Mangel result moves with the choices that the method leaves open."""

from dataclasses import replace
from typing import get_args

from bayes_resight.classical.estimator import estimator
from bayes_resight.classical.minta_mangel import TOO_NARROW, Interval, StoppingRule, waiting_time
from bayes_resight.classical.sighting_distributions import Distribution
from bayes_resight.observations import needs
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.result import DEFAULT_LEVEL, Findings


@estimator("minta-mangel", needs.known_identities)
def minta_mangel_sensitivity(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The exact estimate under each sighting distribution, stopping rule and kind of interval.

    The first row is the default, and each of the others differs from it in one way.
    """
    choices: list[tuple[StoppingRule, Interval, Distribution]] = [
        *(("exceeds", "hudson", distribution) for distribution in get_args(Distribution)),
        *((rule, "hudson", "observed") for rule in get_args(StoppingRule)[1:]),
        *(("exceeds", interval, "observed") for interval in get_args(Interval)[1:]),
    ]
    rows, warnings = [], [TOO_NARROW]
    for rule, interval, distribution in choices:
        findings = waiting_time(data, level, rule, interval, distribution)
        rows.append(replace(findings.estimates[0], model=f"{distribution}, {rule}"))
        warnings += findings.warnings
    return Findings(rows, list(dict.fromkeys(warnings)))
