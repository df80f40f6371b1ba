"""How many marks and how much effort a wanted precision needs."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from bayes_resight.core.counting import require_whole
from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import check_level
from bayes_resight.core.methods import Method
from bayes_resight.core.options import LEVEL, SEED
from bayes_resight.core.simulated import require_number
from bayes_resight.core.wording import counted
from bayes_resight.resight.simulators.sighting import MOST_ANIMALS
from bayes_resight.studies import options
from bayes_resight.studies.definition import Arm
from bayes_resight.studies.designs import SurveyDesign, closed_design, resight_design, robust_design
from bayes_resight.studies.parallel import spread
from bayes_resight.studies.plan_result import Effort, Plan
from bayes_resight.studies.rehearsal import always_lacking, example_data
from bayes_resight.studies.scores import least_coverage
from bayes_resight.studies.search import Search, periods_with_n
from bayes_resight.workflow.registry import KINDS

_DESIGNS = get_args(options.Design)

# Arnason et al. (1991) ask for more than so many marks seen, and more than so many times each.
_MARKS_TO_SEE = 5
_SIGHTINGS_OF_EACH = 2


def plan(
    abundance: int,
    *,
    precision: float = options.PRECISION.default,
    design: str = options.DESIGN.default,
    marks: Sequence[int] | int = options.MARKS.default,
    marks_known: bool = options.MARKS_KNOWN.default,
    sightings: int | None = options.SIGHTINGS.default,
    capture: Sequence[float] | float = options.CAPTURE.default,
    periods: int = options.PERIODS.default,
    survival: float = options.SURVIVAL.default,
    heterogeneity: float = options.HETEROGENEITY.default,
    method: str | None = options.METHOD.default,
    assurance: float = options.ASSURANCE.default,
    level: float = LEVEL.default,
    replicates: int = options.REPLICATES.default,
    seed: int = SEED.default,
    workers: int | None = options.WORKERS.default,
) -> Plan:
    """Find by simulation the least effort at which intervals are within ± `precision` of N.

    For sightings the effort is their number, and for captures it is the occasions in a period.

    Parameters
    ----------
    abundance : int
        Your guess of N.
    precision : float, default 0.25
        The wanted half-width of the interval, as a share of N.
    design : {"resight", "closed", "robust"}, default "resight"
        The kind of survey.
    marks : int or sequence of int, optional
        For "resight": the numbers of marks to try. By default, 5%, 10%, 20% and 40% of N.
    marks_known : bool, default True
        For "resight": whether the number of marks present will be known.
    sightings : int, optional
        For "resight": a number to judge by the criteria of Arnason et al., in place of the effort
        that is found.
    capture : float or sequence of float, optional
        For "closed" and "robust": the capture probabilities to try. By default, 0.1, 0.2 and 0.3.
    periods : int, default 3
        For "robust": the primary periods.
    survival : float, default 0.7
        For "robust": survival from one period to the next.
    heterogeneity : float, default 0
        The SD of the animals' log rates of sighting, or of their logits of capture.
    method : str, optional
        The method that you will use. By default it is "bowden" for sightings, or "arnason" if the
        marks are unknown; "mt" for a closed population, or "jackknife" with heterogeneity; and
        "pollock" for a robust design.
    assurance : float, default 0.8
        The share of surveys that must reach the precision.
    level : float, default 0.95
        The level of the interval.
    replicates : int, default 400
        The simulated surveys in each trial.
    seed : int, default 0
        The same seed gives the same result.
    workers : int, optional
        The processes to use. By default, one a core.

    Returns
    -------
    Plan
        The effort for each number of marks or capture probability, with the coverage there.

    Raises
    ------
    DataError
        If a setting is out of range, if marks or capture probabilities are given for the wrong
        design, or if the method cannot analyse the design's data.

    Notes
    -----
    The simulated animals are seen or caught independently, at rates that do not change with time
    or after a capture, and lose no marks. The search goes up to 30 sightings an animal, or 30
    occasions. A survey that gives no upper limit counts as too imprecise. In a robust design,
    precision is judged in the periods for which the method can give an N. A short interval may
    also be a wrong one, so look at the coverage.

    References
    ----------
    Arnason et al. (1991) for the least useful survey with unknown marks, and Pollock (1982) for
    the least useful robust design.

    Examples
    --------
    >>> import bayes_resight as br
    >>> plan = br.studies.plan(300, marks=[30, 60], heterogeneity=0.3, replicates=100, workers=1)
    >>> [option.design for option in plan.options]
    [{'marks': 30, 'sightings': 1000}, {'marks': 60, 'sightings': 380}]
    """
    require_choice("design", design, _DESIGNS)
    require_whole("abundance", abundance, 5, MOST_ANIMALS)
    require_number("precision", precision, 0.001, 10)
    require_number("assurance", assurance, 0.01, 0.99)
    check_level(level)
    if sightings is not None:
        require_whole("sightings", sightings, 1, 10**9)

    marks, capture = _as_list(marks), _as_list(capture)
    if design == "resight" and capture:
        raise DataError("--capture is for --design closed or robust.")
    if design != "resight" and (marks or sightings is not None or not marks_known):
        raise DataError("--marks, --sightings and --marks-unknown are for --design resight.")
    unused = []
    usual_robust_settings = options.PERIODS.default, options.SURVIVAL.default
    if design != "robust" and (periods, survival) != usual_robust_settings:
        unused.append("--periods and --survival are not used: they are for --design robust.")

    if design == "resight":
        survey = resight_design(abundance, heterogeneity, marks, marks_known=marks_known)
    elif design == "closed":
        survey = closed_design(abundance, heterogeneity, capture)
    else:
        survey = robust_design(
            abundance, heterogeneity, capture, periods=periods, survival=survival
        )
    chosen = _suitable_method(method or survey.usual_method, survey)

    search = Search(
        design=survey,
        arm=Arm(method=chosen.name, options=survey.method_options),
        precision=precision,
        assurance=assurance,
        level=level,
        replicates=replicates,
        seed=seed,
    )
    found = dict(spread(search.least_effort, survey.choices, len(survey.choices), workers))
    efforts = tuple(found[choice] for choice in survey.choices)
    return Plan(
        design=design,
        method=chosen.name,
        abundance=abundance,
        precision=precision,
        assurance=assurance,
        level=level,
        options=efforts,
        expectations=_expectations(abundance, efforts, sightings) if design == "resight" else (),
        advice=(*unused, *_advice(search, chosen, efforts, heterogeneity)),
    )


def _as_list(values: Any) -> list[Any]:
    """One value, or several."""
    if isinstance(values, np.ndarray | np.number):
        values = values.tolist()
    if isinstance(values, int | float | str):
        return [values]
    return list(values)


def _suitable_method(name: str, survey: SurveyDesign) -> Method:
    """The named method, if it can estimate N from the survey. This checks the settings too."""
    examples: list[Data] = []
    for choice in survey.choices:
        examples += example_data(survey.scenario(choice, effort=survey.efforts[0]))
    suitable = {
        method.name: method
        for method in KINDS[survey.simulator].methods
        if periods_with_n(method, survey) > 0 and not always_lacking(method.need, examples)
    }
    if name in suitable:
        return suitable[name]

    kinds = [kind.name for kind in KINDS.values() if name in kind.methods_by_name]
    if not kinds:
        require_choice("method", name, suitable)
    designs = [kind for kind in kinds if kind in _DESIGNS]
    if survey.simulator in designs:
        problem = f"{name} cannot estimate N from what is simulated: {survey.description}"
    elif designs:
        problem = f"{name} is for --design {' or '.join(designs)}"
    else:
        problem = f"{name} is for {' or '.join(kinds)} surveys, which plan does not simulate"
    raise DataError(f"{problem}. For this plan, choose from: {', '.join(suitable)}.")


def _expectations(
    abundance: int, efforts: Sequence[Effort], sightings: int | None
) -> tuple[dict[str, Any], ...]:
    return tuple(
        arnason_criteria(
            abundance,
            marks=int(effort.design["marks"]),
            sightings=sightings or int(effort.design["sightings"]),
        )
        for effort in efforts
    )


def arnason_criteria(abundance: int, marks: int, sightings: int) -> dict[str, Any]:
    """Equation 4 of Arnason et al. (1991), who ask for E(m′) > 5 and E(m) > 2 E(m′)."""
    marked_sightings = sightings * marks / abundance
    marks_seen = -marks * math.expm1(-sightings / abundance)
    is_acceptable = (
        marks_seen > _MARKS_TO_SEE and marked_sightings > _SIGHTINGS_OF_EACH * marks_seen
    )
    return {
        "marks": marks,
        "sightings": sightings,
        "expected_marked_sightings": marked_sightings,
        "expected_marks_seen": marks_seen,
        "acceptable": is_acceptable,
        "least_acceptable_sightings": _least_acceptable_sightings(abundance, marks),
    }


def _least_acceptable_sightings(abundance: int, marks: int) -> int | None:
    """Each criterion sets a least rate, which is the sightings of one animal."""
    from scipy.optimize import brentq

    if marks <= _MARKS_TO_SEE:
        return None
    rate_for_marks = -math.log1p(-_MARKS_TO_SEE / marks)
    rate_for_repeats = brentq(
        lambda rate: rate + _SIGHTINGS_OF_EACH * math.expm1(-rate), 1, _SIGHTINGS_OF_EACH
    )
    return math.floor(abundance * max(rate_for_marks, float(rate_for_repeats))) + 1


def _advice(
    search: Search, method: Method, efforts: Sequence[Effort], heterogeneity: float
) -> tuple[str, ...]:
    survey, level = search.design, search.level
    advice = []
    least = least_coverage(level, search.replicates)
    misleading = [effort for effort in efforts if effort.reaches and (effort.coverage or 0) < least]
    if misleading:
        advice.append(
            f"In {counted(len(misleading), 'option')} the interval is short enough but misses N "
            "too often. Prefer one with good coverage, or another --method."
        )
    causes = [_why_not_reached(effort, survey, method) for effort in efforts if not effort.reaches]
    advice += dict.fromkeys(causes)
    judged = periods_with_n(method, survey)
    if judged < survey.periods:
        advice.append(
            f"{method.name} gives N for only {judged} of the {survey.periods} periods, and its "
            "precision is judged there."
        )
    if survey.simulator != "resight" and not method.is_bayesian:
        advice.append(
            f"This is the precision of {method.name}. The model that the {survey.simulator} "
            "command recommends allows for more, and its interval can be three times as long. To "
            "see it for your design, simulate that with the study command."
        )
    if not heterogeneity:
        advice.append(
            "These animals are all alike, which real ones seldom are. Try --heterogeneity 0.5 "
            "before you commit to a design."
        )
    return (*advice, *survey.advice)


def _why_not_reached(effort: Effort, survey: SurveyDesign, method: Method) -> str:
    lacks_intervals = effort.half_width is None
    if lacks_intervals and survey.catches_nearly_all and survey.catches_nearly_all(**effort.design):
        return (
            f"Where nearly every animal is caught, {method.name} too often gives no interval, so "
            "catching more is no cure. Try another --method."
        )
    return f"Where the precision is not reached, more effort is no cure: it takes {survey.cure}."
