"""Scores against direct calculation, and the papers' studies against their tables."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

from bayes_resight import studies
from bayes_resight.studies import calibration
from bayes_resight.studies.planning import arnason_criteria
from bayes_resight.studies.tally import Outcome, Tally


def test_a_tally_equals_the_direct_scores():
    estimates = np.random.default_rng(0).normal(105, 10, 200)
    batches = Tally(), Tally()
    for number, estimate in enumerate(estimates):
        batches[number % 2].add([[Outcome(100, estimate, 9, estimate - 18, estimate + 18)]], {})
    batches[0].add([[Outcome(100, None, None, None, None)]], {})
    tally = Tally()
    for batch in batches:
        tally.merge(batch.saved())
    assert (tally.counts["fits"], tally.counts["failed"]) == (201, 1)
    assert tally.mean("covered") == np.mean(abs(estimates - 100) <= 18)
    assert tally.error("error") == pytest.approx(stats.sem(estimates))
    assert tally.length_quantile(0.5) == pytest.approx(0.36, rel=0.002)
    assert tally.length_quantile(0.5, unbounded=201) == math.inf


def test_thin_surveys_are_counted_not_dropped():
    settings = {"abundance": 200, "marks": 3, "sightings": 60}
    scenario = studies.Scenario(
        name="thin", simulator="resight", settings=settings, arms=[studies.Arm(method="bowden")]
    )
    (row,) = studies.run(studies.Study(name="a", scenarios=[scenario]), workers=1).rows
    assert row["fits"] == 1000
    assert row["failed"] / 1000 == pytest.approx(math.exp(-0.9), abs=0.05)


def test_minta_and_mangels_expectations():
    rows = studies.run("minta-mangel-1989").rows
    assert len(rows) == 62
    assert all(abs(row["mean"] - row["printed"]["mean"]) < 0.55 for row in rows)


def test_arnasons_table():
    for row in studies.run("arnason-1991", methods=["arnason"], replicates=900, workers=1).rows:
        for name in ("coverage", "bad_no_repeat", "bad_one_mark", "inadmissible"):
            assert row[name] == pytest.approx(row["printed"][name], abs=0.08), row["scenario"]
        assert row["marks_seen"] == pytest.approx(row["printed"]["marks_seen"], abs=0.25)


def test_bowdens_coverage_in_fattorinis_table():
    rows = studies.run("fattorini", methods=["bowden"], replicates=150, workers=1).rows
    gaps = [row["coverage"] - row["printed"]["coverage"] for row in rows]
    assert len(gaps) == 32
    assert np.sqrt(np.mean(np.square(gaps))) < 0.06


def test_pollocks_table():
    result = studies.run(
        "pollock-1982", methods=["jackknife", "jolly-seber"], replicates=40, workers=1
    )
    for row in result.rows:
        error = row["printed"]["sd"] * math.sqrt(1 / 40 + 1 / 99)
        assert abs(row["mean"] - row["printed"]["mean"]) < 4 * error, row["scenario"]


def test_polar_bears_score_each_variance():
    result = studies.run(
        "mcdonald-amstrup-2001", methods=["cjs", "cjs-published"], replicates=1, workers=1
    )
    for full, published in zip(result.rows[::2], result.rows[1::2], strict=True):
        assert full["fits"] == 5
        assert full["mean"] == published["mean"]
        assert full["variance_bias"] > published["variance_bias"]


@pytest.mark.parametrize("name", calibration.CASES)
def test_truths_fall_evenly_among_the_draws(name):
    runs = 60 if name in list(calibration.CASES)[:3] else 4
    places = [list(calibration.places((name, seed)).values()) for seed in range(runs)]
    # The normal scores of uniform places have a mean of 0 and a mean square of 1.
    scores = stats.norm.ppf(places)
    assert (abs(scores.mean(axis=0)) < 3.9 / math.sqrt(runs)).all()
    least, most = stats.chi2.ppf([1e-4, 1 - 1e-4], runs)
    assert least < (scores**2).sum(axis=0).mean() < most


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
    plan = studies.plan(200, design=design, capture=[0.1, 0.3], replicates=40, workers=1)
    low, high = (option.design["occasions"] for option in plan.options)
    assert high < low
