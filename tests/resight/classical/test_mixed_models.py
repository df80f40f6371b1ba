"""Program MARK's mark-resight models, Bowden with unread marks, and the test of togetherness."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayes_resight as br
from bayes_resight.resight.classical.mixed_likelihoods import PoissonLogNormal
from bayes_resight.resight.simulators import herds, sighting


def table(shared, name):
    return pd.read_csv(next(shared.rglob(f"{name}.csv")), dtype={"ch": str})


@pytest.fixture
def two_groups(shared, write):
    """As MARK input, in which a known number of 0 means unknown."""
    rows = table(shared, "mark_pne_twogroup_histories").itertuples()
    lines = [f"{row.ch} {'1 0' if row.pg == 'group1' else '0 1'};" for row in rows]
    for group, row in enumerate(table(shared, "mark_pne_twogroup_counts").itertuples(), start=1):
        lines += [
            f"Unmarked Seen Group={group};\n{row.unmarked_seen};",
            f"Marked Unidentified Group={group};\n{row.marked_unidentified};",
            f"Known Marks Group={group};\n{row.known_marks};",
        ]
    return br.read_sightings(write("\n".join(lines), "pne.inp"), groups=["1", "2"])


@pytest.fixture
def three_sessions(shared, write):
    unmarked = table(shared, "mark_lne_sessions").unmarked_seen
    unread = table(shared, "mark_lne_occasions").marked_unidentified
    lines = [f"{history} 1;" for history in table(shared, "mark_lne_histories").ch]
    for name, values in ("Unmarked Seen", unmarked), ("Marked Unidentified", unread):
        lines.append(f"{name} Group=1;\n{' '.join(map(str, values))};")
    return br.read_sightings(write("\n".join(lines), "lne.inp"))


def assert_as_in_book(result, shared, dataset, model):
    book = table(shared, "mark_book")
    rows = book[(book.dataset == dataset) & (book.model == model) & (book.parameter.str[0] != "U")]
    assert len(rows) > 2
    for row in rows.itertuples():
        name = row.parameter.rstrip("123")
        ours = result[name, row.parameter.removeprefix(name) or None]
        assert ours.estimate == pytest.approx(row.estimate, rel=1e-3 if name == "N" else 0.01)
        assert ours.se == pytest.approx(row.se, rel=0.03)
        if name == "N":
            assert (ours.lower, ours.upper) == pytest.approx((row.lcl, row.ucl), rel=0.005)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("alpha(g) sigma(g) U(g)", {}),
        ("alpha(.) sigma(.) U(g)", {"sightability": "shared"}),
        ("alpha(.) sigma=0 U(g)", {"sightability": "shared", "heterogeneity": False}),
    ],
)
def test_poisson_lognormal_matches_the_book(two_groups, shared, model, options):
    result = br.classical.poisson_lognormal(two_groups, as_in_book=True, **options)
    assert_as_in_book(result, shared, "mark_pne_twogroup", model)


def test_unknown_marks_default_to_the_coherent_form(two_groups):
    assert br.classical.poisson_lognormal(two_groups.within(2)).estimate == pytest.approx(
        266.88, abs=0.01
    )


@pytest.mark.parametrize(("model", "differ"), [("sigma(.)", True), ("sigma=0", False)])
def test_logit_normal_matches_the_book(three_sessions, shared, model, differ):
    result = br.classical.logit_normal(three_sessions, sightability="shared", heterogeneity=differ)
    assert_as_in_book(result, shared, "mark_lne", f"p(.) {model} N(t)")


def test_batch_marks_match_the_book(shared):
    surveys, periods = table(shared, "mark_lne_occasions"), {}
    for row in table(shared, "mark_lne_sessions").itertuples():
        seen = surveys[surveys.session == row.session].marked_seen_total
        periods[row.session] = br.Sightings.from_surveys(
            row.marks, seen, [row.unmarked_seen - 60 + 1, 20, 20, 19]
        )
    result = br.classical.logit_normal(br.SightingPeriods(periods), sightability="shared")
    assert_as_in_book(result, shared, "mark_lne (no IDs: marked_seen_total)", "p(.) sigma=0 N(t)")


@pytest.mark.parametrize("count", [0, 7, 3000])
def test_the_integral_holds_at_any_count(count):
    likelihood = PoissonLogNormal(br.Sightings.from_counts([count], 5), as_in_book=False)

    def density(log_rate):
        return stats.poisson.pmf(count, np.exp(log_rate)) * stats.norm.pdf(log_rate, 2, 1.5)

    exact = integrate.quad(
        density, -15, 12, points=[np.log(count + 1) + d for d in (-0.2, 0, 0.2)]
    )[0]
    assert likelihood.of_marks(np.array([2.0]), 1.5) == pytest.approx(np.log(exact), abs=1e-6)


def test_survey_effects_recover_a_simulated_truth():
    rng, levels = np.random.default_rng(1), np.array([-2, -1, 0, 1, -0.5])
    seen = (rng.logistic(size=(5, 3000)) < levels[:, None] + rng.normal(size=3000)).astype(int)
    data = sighting.from_survey_table(seen[:, :600], seen[:, 600:].sum(axis=1))
    result = br.classical.logit_normal(data, survey_effects=True)
    truths = {"N": 3000, "sigma": 1, ("p", None, "survey 1"): stats.logistic.cdf(-2)}
    for key, truth in truths.items():
        assert abs(result[key].estimate - truth) < 3 * result[key].se


@pytest.mark.parametrize(
    ("counts", "unmarked", "marked"),
    [([0, 0], 9, None), ([1, 1, 1], 9, "unknown"), ([3, 1, 2], 0, None)],
)
def test_thin_data_give_no_interval(counts, unmarked, marked):
    result = br.classical.poisson_lognormal(
        br.Sightings.from_counts(counts, unmarked, marked=marked)
    )
    assert result.upper is None
    assert result.warnings


def test_a_shared_rate_is_for_one_survey():
    rng, rows = np.random.default_rng(0), []
    for period, surveys in (1, 8), (2, 3):
        for survey, counts in enumerate(rng.poisson(0.6, (surveys, 500))):
            rows += [(period, survey, f"m{k}", count) for k, count in enumerate(counts[:100])]
            rows.append((period, survey, "unmarked", counts[100:].sum()))
    frame = pd.DataFrame(rows, columns=["period", "occasion", "id", "count"])
    result = br.classical.poisson_lognormal(
        br.read_sightings(frame, marked=100), sightability="shared"
    )
    assert all(abs(row.estimate - 500) < 3 * row.se < 100 for row in result.rows("N"))


def test_more_marks_than_were_released_are_no_estimate():
    data = br.Sightings.from_counts([1] * 13 + [2], 70, released=15)
    assert br.classical.poisson_lognormal(data).estimate is None


def test_bowden_covers_when_marks_go_unread():
    rng, results = np.random.default_rng(0), []
    for _ in range(600):
        counts = rng.poisson(rng.gamma(4, 1.5, 200))
        read = rng.binomial(counts[:30], 0.6)
        data = br.Sightings.from_counts(read, counts[30:].sum())
        results.append(
            br.classical.bowden(
                replace(data, unidentified_sightings=counts[:30].sum() - read.sum())
            )
        )
    assert np.mean([result.estimate for result in results]) == pytest.approx(200, rel=0.015)
    assert 0.92 < np.mean([result.lower <= 200 <= result.upper for result in results]) < 0.975


def test_bold_animals_and_good_days_are_not_togetherness():
    rng, passed = np.random.default_rng(0), []
    for seed in range(100):
        seen = rng.logistic(size=(8, 12)) < rng.normal(size=(8, 1)) + rng.normal(size=12)
        data = sighting.from_survey_table(seen.astype(int), np.ones(8, int))
        passed.append(br.classical.togetherness_test(data, random_seed=seed).passed)
    assert passed.count(False) <= 10


def test_marks_in_herds_are_found_out():
    rng = np.random.default_rng(0)
    runs = [
        herds.moving_groups(rng, groups=[[6, 3, 5], [6, 0, 9]], detection=0.4, radius=0.5)
        for _ in range(20)
    ]
    assert sum(br.classical.togetherness_test(run.data).passed is False for run in runs) >= 18
