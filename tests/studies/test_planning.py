"""A plan finds the least effort, and every request gets a plan or a clear error."""

import inspect
import json
from itertools import product

import numpy as np
import pytest

import bayes_resight as br
from bayes_resight import cli, studies
from bayes_resight.studies.options import PLAN_OPTIONS
from bayes_resight.studies.planning import arnason_criteria
from bayes_resight.workflow.registry import KINDS

METHODS = {method.name: method for kind in KINDS.values() for method in kind.methods}
SURVEYS = {
    "known marks": {"marks": 30},
    "unknown marks": {"marks": 30, "marks_known": False},
    "closed": {"design": "closed", "capture": 0.3},
    "robust": {"design": "robust", "capture": 0.3},
}


def test_arnasons_expectations_match_enumeration():
    seen = [[animal for animal in draw if animal < 2] for draw in product(range(40), repeat=3)]
    found = arnason_criteria(40, 2, 3)
    assert found["expected_marked_sightings"] == pytest.approx(np.mean(list(map(len, seen))))
    distinct = np.mean([len(set(marks)) for marks in seen])
    assert found["expected_marks_seen"] == pytest.approx(distinct, rel=0.015)  # Eq. 4 is a limit.
    least = arnason_criteria(100, 12, 50)["least_acceptable_sightings"]
    assert arnason_criteria(100, 12, least)["acceptable"]
    assert not arnason_criteria(100, 12, least - 1)["acceptable"]


def test_a_plan_finds_the_effort_that_theory_gives():
    plan = studies.plan(1000, marks=[100], precision=0.2, assurance=0.5, workers=1)
    # With equal rates, the CV is sqrt((1 - M/N) / m), for m marked sightings.
    expected = 0.9 * (1.98 / 0.2) ** 2 * 10
    assert plan.options[0].design["sightings"] == pytest.approx(expected, rel=0.12)


def test_a_plan_says_when_no_effort_is_enough():
    plan = studies.plan(200, marks=[8], precision=0.1, heterogeneity=1, replicates=50, workers=1)
    assert not plan.options[0].reaches
    assert "it takes more marks" in " ".join(repr(plan).split())


@pytest.mark.parametrize("design", ["closed", "robust"])
def test_a_higher_capture_probability_needs_fewer_occasions(design):
    plan = studies.plan(200, design=design, capture=[0.1, 0.3], replicates=10, workers=1)
    low, high = (option.design["occasions"] for option in plan.options)
    assert high < low


@pytest.mark.parametrize("periods", [3, 5])
def test_jolly_seber_is_judged_where_it_has_an_n(periods):
    """Its intervals are measured again here, from the same design and new data."""
    survey = {"abundance": 300, "periods": periods, "capture": 0.15}
    plan = studies.plan(**survey, design="robust", method="jolly-seber", replicates=100)
    (option,) = plan.options
    assert option.reaches
    assert f"only {periods - 2} of the {periods} periods" in " ".join(plan.advice)

    def share_precise(occasions):
        settings = survey | {"occasions": occasions}
        scenario = studies.Scenario(name="again", simulator="robust", settings=settings)
        half_widths = []
        for seed in range(100):
            (study,) = scenario.simulate(np.random.default_rng(seed))
            result = br.classical.jolly_seber(study.data)
            for period in range(1, periods - 1):
                row = result["N", study.data.periods[period]]
                half_widths.append((row.upper - row.lower) / 2 / study.abundance[period])
        return np.mean(np.array(half_widths) <= plan.precision)

    found = option.design["occasions"]
    assert share_precise(found - 2) < plan.assurance < share_precise(found + 1)


def test_an_effort_that_catches_every_animal_does_not_hide_a_smaller_one():
    """After 16 such occasions no animal is missed, and Jolly–Seber then gives no interval."""
    plan = studies.plan(150, design="robust", capture=0.5, method="jolly-seber", replicates=30)
    (option,) = plan.options
    assert option.reaches
    assert option.design["occasions"] <= 3


@pytest.mark.parametrize(
    ("design", "method", "capture", "cure"),
    [
        ("robust", "jolly-seber", 0.95, "Try another --method"),
        ("closed", "chao", 0.9, "Try another --method"),
        ("closed", "chao", 0.01, "it takes a higher capture probability"),
    ],
)
def test_more_captures_are_advised_only_where_they_would_help(design, method, capture, cure):
    plan = studies.plan(
        20, design=design, method=method, capture=capture, precision=0.01, replicates=5
    )
    (advice,) = (text for text in plan.advice if "no cure" in text)
    assert cure in advice


def test_settings_of_the_robust_design_are_named_as_unused_in_another():
    survey = {"abundance": 100, "marks": 30, "replicates": 5}
    plain, with_survival = studies.plan(**survey), studies.plan(**survey, survival=0.5)
    assert with_survival.options == plain.options
    assert "--survival are not used" in with_survival.advice[0]
    assert with_survival.advice[1:] == plain.advice


@pytest.mark.parametrize("survey", SURVEYS)
def test_every_method_gives_a_plan_or_names_those_that_do(survey):
    """The methods that use NUTS would take minutes, so they are only offered."""
    settings = SURVEYS[survey] | {"precision": 0.4, "replicates": 2}
    with pytest.raises(br.DataError, match="Unknown method") as unknown:
        studies.plan(150, method="none", **settings)
    choices = str(unknown.value).partition("Choose from: ")[2]
    offered = choices.removesuffix(".").split(", ")
    for name, method in METHODS.items():
        if name not in offered:
            with pytest.raises(br.DataError, match=f"{name}.*hoose from: {choices}"):
                studies.plan(150, method=name, **settings)
        elif not method.is_slow:
            assert studies.plan(150, method=name, **settings).options[0].reaches, name


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method pollock", "pollock is for --design robust"),
        ("--design robust --method bailey", "bailey is for --design resight or closed"),
        ("--marks-unknown --method bowden", "bowden cannot estimate N"),
        ("--design robust --periods 2 --method jolly-seber", "with 2 periods"),
        ("--design robust --periods 1", "periods must be a whole number from 2"),
        ("--design robust --method cjs", "cjs is for open surveys"),
        ("--capture 0.2", "is for --design closed or robust"),
        ("--design closed --marks 20", "are for --design resight"),
        ("--design closed --capture 0.2,1", "capture must be"),
        ("--marks 20,500", "marks must be a whole number from 1 to 499"),
        ("--marks 1.5", "--marks takes whole numbers"),
        ("--sightings 0", "sightings must be"),
        ("--heterogeneity -1", "heterogeneity must be"),
        ("--precision nan", "precision must be"),
        ("--level 95", "level must"),
    ],
)
def test_a_bad_request_says_why(flags, cause, capsys):
    with pytest.raises(SystemExit) as exit_:
        cli.run(["plan", "--abundance", "500", *flags.split()])
    assert exit_.value.code == 2
    assert cause in capsys.readouterr().err


def test_the_command_gives_what_python_gives(capsys):
    flags = "--abundance 100 --marks 20,30 --marks-unknown --replicates 20 --seed 2 --workers 1"
    with pytest.raises(SystemExit):
        cli.run(["plan", *flags.split(), "--format", "json"])
    plan = studies.plan(
        100, marks=np.array([20, 30]), marks_known=False, replicates=20, seed=2, workers=1
    )
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(plan.to_dict()))


def test_every_argument_has_a_flag():
    _abundance, *arguments = inspect.signature(studies.plan).parameters.values()
    defaults = {argument.name: argument.default for argument in arguments}
    assert defaults == {option.name: option.default for option in PLAN_OPTIONS}
