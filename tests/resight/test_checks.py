import numpy as np
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.resight.simulators import herds, sighting


# Arnason et al. (1991), Table 2, with the pooling of its footnote.
@pytest.mark.parametrize(
    ("name", "pooling", "mean", "statistic", "df", "p_value"),
    [
        ("eagles", (1, 3), 2.0255, 0.028, 0, None),
        ("arnason-hypothetical", (1, 2, 3, 4), 2.0255, 1.056, 2, 0.59),
        ("arnason-hypothetical", None, 2.0255, 1.056, 2, 0.59),
        ("badgers", (1, 3, 5, 6, 7, 8), 5.2020, 4.580, 4, 0.33),
    ],
)
def test_zero_truncated_poisson(name, pooling, mean, statistic, df, p_value):
    check = classical.truncated_poisson_test(br.datasets.load(name), pooling=pooling)
    assert check.details["mean"] == pytest.approx(mean, abs=5e-5)
    assert (check.statistic, check.df) == pytest.approx((statistic, df), abs=5e-4)
    assert check.p_value == pytest.approx(p_value, abs=0.005)


def test_equal_sightability_against_scipy():
    check = classical.equal_sightability_test(br.datasets.load("badgers"), pooling=(0, 2, 5, 8))
    expected = 15 * np.diff(stats.binom.cdf([-1, 1, 4, 7, 68], 68, 1 / 15))
    reference = stats.chisquare([4, 2, 7, 2], expected, ddof=1)
    assert (check.statistic, check.p_value) == pytest.approx(tuple(reference))
    assert [row["sightings"] for row in check.table] == ["0-1", "2-4", "5-7", "8+"]


def test_the_verdicts_of_minta_and_mangel():
    assert classical.equal_sightability_test(br.datasets.load("bison-1976")).passed
    assert not classical.equal_sightability_test(br.datasets.load("bison-1977")).passed
    assert classical.equal_sightability_test(br.datasets.load("porcupines")).passed
    assert not classical.dispersion_test(br.datasets.load("badgers")).passed


def test_survey_consistency_is_the_contingency_test_when_animals_repeat(write):
    table = "occasion,marked_available,marked_seen,unmarked_seen\n1,9,12,30\n2,9,3,41\n3,9,8,22\n"
    check = classical.survey_consistency_test(br.read_sightings(write(table), repeats=True))
    reference = stats.chi2_contingency([[12, 30], [3, 41], [8, 22]])
    assert (check.statistic, check.df) == pytest.approx((reference.statistic, reference.dof))


@pytest.mark.parametrize("surveys", [None, 5])
@pytest.mark.parametrize(
    "test",
    [
        classical.equal_sightability_test,
        classical.dispersion_test,
        classical.truncated_poisson_test,
    ],
)
def test_alike_animals_are_rejected_about_one_time_in_twenty(test, surveys):
    rng = np.random.default_rng(3)
    counts = rng.binomial(5, 0.5, (600, 40)) if surveys else rng.poisson(3, (600, 40))
    passed = [test(br.Sightings.from_counts(row, 50, surveys=surveys)).passed for row in counts]
    assert 0.02 < passed.count(False) / 600 < 0.08


def test_bad_pooling_is_explained():
    with pytest.raises(br.DataError, match="rising"):
        classical.truncated_poisson_test(br.datasets.load("badgers"), pooling=(3, 2))
    with pytest.raises(br.DataError, match="no animal is expected"):
        classical.truncated_poisson_test(br.datasets.load("badgers"), pooling=(1, 500))


def test_bold_animals_and_good_days_are_not_togetherness():
    rng, passed = np.random.default_rng(0), []
    for seed in range(100):
        seen = rng.logistic(size=(8, 12)) < rng.normal(size=(8, 1)) + rng.normal(size=12)
        data = sighting.from_survey_table(seen.astype(int), np.ones(8, int))
        passed.append(classical.togetherness_test(data, random_seed=seed).passed)
    assert passed.count(False) <= 10


def test_marks_in_herds_are_found_out():
    rng = np.random.default_rng(0)
    runs = [
        herds.moving_groups(rng, groups=[[6, 3, 5], [6, 0, 9]], detection=0.4, radius=0.5)
        for _ in range(20)
    ]
    assert sum(classical.togetherness_test(run.data).passed is False for run in runs) >= 18
