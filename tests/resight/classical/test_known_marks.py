"""Expected values: Minta & Mangel (1989) and Table 2 of Fattorini et al., recomputed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.resight.classical.sighting_distributions import sighting_pmf

NAMES = ("badgers", "bison-1976", "bison-1977", "porcupines")
QUANTILES = {"interval": "quantile"}
PUBLISHED = [
    (
        classical.bailey,
        {},
        [
            (23.48, 20.17, 26.78),
            (170.55, 147.41, 193.70),
            (209.70, 176.26, 243.14),
            (24.50, 12.26, 36.74),
        ],
    ),
    (classical.minta_mangel, {}, [(24, 21, 28), (172, 162, 182), (211, 203, 221), (27, 21, 35)]),
    (
        classical.minta_mangel,
        {"stopping_rule": "reaches", **QUANTILES},
        [(24, 21, 29), (172, 162, 182), (211, 202, 222), (26, 21, 35)],
    ),
    (
        classical.minta_mangel,
        {"stopping_rule": "equals", **QUANTILES},
        [(23, 20, 29), (171, 162, 182), (211, 202, 221), (26, 21, 34)],
    ),
    (
        classical.pseudo_ml,
        {},
        [(23, 18.15, 27.85), (171, 137.67, 204.33), (211, 173.86, 248.14), (26, 12.81, 39.19)],
    ),
    (
        classical.bowden,
        {},
        [
            (23.31, 17.87, 28.75),
            (169.59, 132.91, 206.27),
            (209.29, 167.55, 251.03),
            (24.57, 9.55, 39.58),
        ],
    ),
]
ESTIMATORS = (
    classical.bailey,
    classical.minta_mangel,
    classical.minta_mangel_mc,
    classical.pseudo_ml,
    classical.bowden,
    classical.bowden_log,
)


def triple(result):
    return result.estimate, result.lower, result.upper


@pytest.mark.parametrize(("estimator", "options", "expected"), PUBLISHED)
def test_the_papers_examples(estimator, options, expected):
    for name, values in zip(NAMES, expected, strict=True):
        result = estimator(br.datasets.load(name), **options)
        assert triple(result) == pytest.approx(values, abs=0.005), name


def test_the_single_occasion_example_of_fattorini():
    data = br.Sightings.from_counts([1] * 11 + [0] * 89, 3)
    assert classical.pseudo_ml(data).estimate == 100 + 27
    assert classical.minta_mangel(data, stopping_rule="equals").estimate == 100 + 19


def test_bowden_log_gives_the_noremark_example():
    # Any 25 counts with mean 3.32 and variance 4.8576 serve.
    counts = [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 6, 7, 7, 8]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((3.32, 4.8576))
    result = classical.bowden_log(br.Sightings.from_counts(counts, 426 - 83))
    assert result.estimate == pytest.approx(126.52, abs=0.005)
    assert round(result.upper) == 161


@pytest.mark.parametrize(
    ("name", "distribution", "frequencies"),
    [
        ("badgers", "equal", {4: 7, 5: 8}),
        ("badgers", "unequal", {0: 7, 1: 2, 11: 6}),
        ("bison-1976", "equal", {11: 5, 12: 11}),
        ("bison-1977", "equal", {9: 1, 10: 13}),
        ("bison-1977", "unequal", {6: 1, 7: 6, 13: 7}),
        ("porcupines", "unequal", {0: 4, 3: 3}),
    ],
)
def test_alternative_distributions_are_those_of_tables_2_to_5(name, distribution, frequencies):
    counts = np.array(br.datasets.load(name).counts)
    animals = sighting_pmf(counts, distribution) * len(counts)
    assert {i: round(f) for i, f in enumerate(animals) if f} == frequencies


def test_the_binomial_distribution_is_that_of_table_5():
    pmf = sighting_pmf(np.array(br.datasets.load("porcupines").counts), "random")
    assert pmf[:6] == pytest.approx([0.250, 0.375, 0.250, 0.097, 0.024, 0.004], abs=0.0005)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("badgers", [(24, 23, 25), (24, 22, 27), (23, 19, 32)]),
        ("bison-1976", [(172, 171, 174), (172, 165, 179), (172, 156, 190)]),
        ("bison-1977", [(212, 211, 213), (212, 204, 221), (212, 204, 220)]),
        ("porcupines", [(27, 25, 30), (27, 21, 35), (27, 19, 39)]),
    ],
)
def test_sensitivity_is_within_an_animal_of_the_papers_simulations(name, printed):
    rows = classical.minta_mangel_sensitivity(br.datasets.load(name)).estimates[1:4]
    np.testing.assert_allclose([triple(row) for row in rows], printed, atol=1)


@pytest.mark.parametrize("name", NAMES)
def test_the_simulation_converges_to_the_exact_distribution(name):
    data = br.datasets.load(name)
    exact = classical.minta_mangel(data).curve
    simulated = classical.minta_mangel_mc(data, iterations=400_000).curve
    heights = np.interp(exact.abundance, simulated.abundance, simulated.height)
    np.testing.assert_allclose(heights, exact.height, atol=0.025)


def test_the_simulation_is_seeded():
    data = br.datasets.load("bison-1976")
    first, again, other = (
        classical.minta_mangel_mc(data, random_seed=seed).curve.height for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_lower_stopping_rule_takes_off_the_median_count():
    badgers = br.datasets.load("badgers")
    lower = classical.minta_mangel_mc(badgers, stop_at="lower", iterations=200_000)
    assert lower.details["stop_at"] == 39 - 5
    assert triple(lower) == triple(
        classical.minta_mangel(br.Sightings.from_counts(badgers.counts, 34))
    )


def test_the_symmetric_interval_is_the_shortest_about_the_mode():
    # With every animal seen once or never, the waiting time is negative binomial.
    result = classical.minta_mangel(br.Sightings.from_counts([1, 1, 0], 30), interval="symmetric")
    law = stats.nbinom(31, 2 / 3, loc=31 + 3)
    assert result.upper - result.estimate == result.estimate - result.lower
    assert law.cdf(result.upper) - law.cdf(result.lower - 1) >= 0.95
    assert law.cdf(result.upper - 1) - law.cdf(result.lower) < 0.95


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_no_mark_seen_gives_no_number_for_n(estimator):
    with pytest.warns(br.ResightWarning, match="no upper bound"):
        result = estimator(br.Sightings.from_counts([0, 0, 0], 20))
    assert (result.estimate, result.upper) == (None, None)


def test_no_mark_seen_still_bounds_n_from_below():
    lower = classical.bailey(br.Sightings.from_counts([0, 0, 0], 20)).lower
    assert stats.binom.pmf(0, 20, 3 / lower) == pytest.approx(0.025)


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
@pytest.mark.parametrize(("counts", "reason"), [([5], "a single mark"), ([5, 5], "equally often")])
def test_counts_without_spread_give_no_interval(estimator, counts, reason):
    result = estimator(br.Sightings.from_counts(counts, 30))
    assert result.estimate > len(counts)
    assert (result.lower, result.upper) == (None, None)
    assert reason in result.warnings[0]


@pytest.mark.parametrize("estimator", [classical.bailey, classical.pseudo_ml, classical.bowden])
def test_no_unmarked_animal_gives_the_marks_and_no_false_certainty(estimator):
    assert triple(estimator(br.Sightings.from_counts([3, 1, 0], 0))) == (3, None, None)


def test_an_odd_total_from_even_counts_has_no_pseudo_likelihood():
    data = br.Sightings.from_counts([2, 4, 0], 1001)
    assert classical.pseudo_ml(data).estimate is None
    assert classical.minta_mangel(data, stopping_rule="equals").estimate is None
    assert classical.minta_mangel(data).estimate == pytest.approx(503, abs=2)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=8), st.integers(0, 60))
def test_nothing_falls_below_the_known_animals_in_silence(counts, unmarked):
    data = br.Sightings.from_counts(counts, unmarked)
    for estimator in ESTIMATORS:
        result = estimator(data)
        values = [v for v in (result.lower, result.estimate, result.upper) if v is not None]
        assert values == sorted(values)
        if values and values[0] < data.known_alive - 1e-9:
            assert any("known to be alive" in text for text in result.warnings)
        if len(values) < 3:
            assert result.warnings


def test_limits_are_refused_at_once():
    with pytest.raises(br.UnsuitableDataError, match="too large"):
        classical.minta_mangel(br.Sightings.from_counts([1] + [0] * 999, 10**8 - 1))


def test_wrong_input_is_explained():
    with pytest.raises(br.UnsuitableDataError, match="needs the number of marks"):
        classical.bowden(br.datasets.load("eagles"))
    with pytest.raises(br.DataError, match="between 0 and 1"):
        classical.bowden(br.datasets.load("badgers"), level=95)
    with pytest.raises(br.DataError, match="Did you mean 'exceeds'"):
        classical.minta_mangel(br.datasets.load("badgers"), stopping_rule="exceed")
    with pytest.raises(TypeError, match="read_sightings"):
        classical.bowden([1, 2, 3])


def test_bowden_covers_when_marks_go_unread():
    rng, results = np.random.default_rng(0), []
    for _ in range(600):
        counts = rng.poisson(rng.gamma(4, 1.5, 200))
        read = rng.binomial(counts[:30], 0.6)
        data = br.Sightings.from_counts(read, counts[30:].sum())
        results.append(
            classical.bowden(replace(data, unidentified_sightings=counts[:30].sum() - read.sum()))
        )
    assert np.mean([result.estimate for result in results]) == pytest.approx(200, rel=0.015)
    assert 0.92 < np.mean([result.lower <= 200 <= result.upper for result in results]) < 0.975


def test_bailey_says_that_sightings_have_no_split():
    badgers = br.datasets.load("badgers")
    with pytest.warns(br.ResightWarning, match="split is not used"):
        result = br.classical.bailey(badgers, split=2)
    assert result.estimates == br.classical.bailey(badgers).estimates
