"""Open-population estimators on the paper's data, simulated truths and thin data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_resight as br
from bayes_resight.capture.data.histories import histories_behind
from bayes_resight.capture.open.design import CjsDesign
from bayes_resight.capture.simulators.open_population import collared_bears, covariate_study, lives

cjs = br.classical.cjs


def from_text(freq, **options):
    captures = [[int(symbol) for symbol in history] for history in freq]
    return br.Histories.from_arrays(captures, freq=list(freq.values()), **options)


def small_study(rng, occasions, size, survival, capture, **options):
    entries = np.append(np.zeros(size, int), rng.integers(occasions, size=size))
    alive = lives(rng, entries, np.full((len(entries), occasions), survival))
    captures = alive & (rng.random(alive.shape) < capture)
    captures[0, 0] = True
    return br.Histories.from_arrays(captures[captures.any(axis=1)], **options)


@pytest.fixture(scope="module")
def study():
    return covariate_study(np.random.default_rng(3), 400, 8)


def with_x(data, x):
    return br.Histories.from_arrays(data.captures, covariates={"x": x})


def test_pollocks_alligators():
    """Table 4 of Pollock (1982) prints 56 (43–69) and 69 (44–94)."""
    data = br.datasets.load("alligators")
    fit = br.classical.jolly_seber(data)
    assert [row.estimate for row in fit.rows("N")] == pytest.approx([55.77, 68.75], abs=0.005)
    assert [round(row.upper) for row in fit.rows("N")] == [69, 94]
    assert [round(row.lower) for row in fit.rows("N")] == [51, 44]  # 51 were caught in 1977.
    plain = br.classical.jolly_seber(data, adjusted=False)
    assert [row.estimate for row in plain.rows("N")] == pytest.approx([60.9, 71.4], abs=0.05)


def test_the_free_model_equals_plain_jolly_seber():
    data = br.datasets.load("alligators")
    free, plain = cjs(data, phi="~time", p="~time"), br.classical.jolly_seber(data, adjusted=False)
    for name in ("N", "phi"):
        assert [row.period for row in free.rows(name)] == [row.period for row in plain.rows(name)]
        for ours, theirs in zip(free.rows(name), plain.rows(name), strict=True):
            assert ours.estimate == pytest.approx(theirs.estimate, rel=1e-6)


@given(st.integers(0, 10**6))
def test_a_summary_table_gives_histories_with_the_same_counts(seed):
    rng = np.random.default_rng(seed)
    data = small_study(rng, 6, 20, 0.8, 0.5)
    data = br.Histories.from_arrays(
        data.captures, lost=(rng.random(data.animals) < 0.2) & (data.last < 5)
    )
    assert histories_behind(data.counts).counts == data.counts


@pytest.mark.parametrize(("scale", "origin"), [(1e-6, 0), (1e6, 0), (1, 2000), (-50, 1e9)])
def test_the_scale_of_a_covariate_does_not_matter(study, scale, origin):
    plain = cjs(study, phi="~x", p="~x + Time")
    moved = cjs(
        with_x(study, origin + scale * study.covariates["x"].values), phi="~x", p="~x + Time"
    )
    assert moved.maximum.neg2loglik == pytest.approx(plain.maximum.neg2loglik, abs=1e-5)
    assert moved["p:x"].estimate * scale == pytest.approx(plain["p:x"].estimate, rel=1e-5)
    assert moved["p:x"].se * abs(scale) == pytest.approx(plain["p:x"].se, rel=1e-5)
    assert moved["N", 5].se == pytest.approx(plain["N", 5].se, rel=1e-5)
    assert not any("confounded" in text for text in moved.warnings)


def test_intervals_cover_a_simulated_truth():
    rng, covered = np.random.default_rng(0), []
    for _ in range(60):
        bears = collared_bears(rng, years=8)
        fit = cjs(bears.data, phi="~age", p="~radio + effort")
        pairs = zip(fit.rows("N"), bears.abundance[1:], strict=True)
        covered += [row.lower <= truth <= row.upper for row, truth in pairs]
    assert 0.91 < np.mean(covered) < 0.99


def test_the_bootstrap_is_near_the_full_variance(study):
    full = cjs(study, p="~x")
    boot = cjs(study, p="~x", variance="bootstrap", replicates=200, random_seed=1)
    assert boot["N", 6].se == pytest.approx(full["N", 6].se, rel=0.15)
    assert boot["N", 6].se != full["N", 6].se
    assert cjs(study, p="~x", variance="published")["N", 6].se < full["N", 6].se


def test_an_occasion_without_a_survey_is_a_longer_interval(study):
    captures = study.captures[np.delete(study.captures, 3, axis=1).any(axis=1)].copy()
    captures[:, 3] = False
    gap = cjs(br.Histories.from_arrays(captures, surveyed=np.arange(8) != 3))
    long = cjs(br.Histories.from_arrays(np.delete(captures, 3, 1), intervals=[1, 1, 2, 1, 1, 1]))
    assert gap.maximum.neg2loglik == pytest.approx(long.maximum.neg2loglik)
    assert [row.period for row in gap.rows("N")] == list("235678")
    assert gap["N", 5].se == pytest.approx(long["N", 4].se, rel=1e-5)
    by_time = cjs(gap.data, phi="~time")
    assert [row.period for row in by_time.rows("phi")] == list("12567")
    assert by_time.maximum.n_parameters == 7
    assert "nothing was caught on occasion 4" in cjs(br.Histories.from_arrays(captures)).warnings[0]


def test_animals_first_caught_last_count_in_n_but_not_in_the_likelihood():
    freq = {"110": 9, "101": 4, "100": 12, "111": 6, "011": 7, "010": 8}
    without, added = cjs(from_text(freq)), cjs(from_text(freq | {"001": 10}))
    assert added.maximum.neg2loglik == pytest.approx(without.maximum.neg2loglik)
    assert added["N", 3].estimate - without["N", 3].estimate == pytest.approx(
        10 / added["p"].estimate
    )


def test_an_aliased_covariate_is_left_out_and_not_counted(study):
    data = br.Histories.from_arrays(
        study.captures, occasion_covariates={"effort": np.arange(8) ** 2}
    )
    plain, aliased = cjs(data, p="~time"), cjs(data, p="~time + effort")
    assert aliased.maximum.n_parameters == plain.maximum.n_parameters
    assert aliased["N", 4].se == pytest.approx(plain["N", 4].se, rel=1e-5)
    assert "p:effort" not in {row.parameter for row in aliased.estimates}


def test_no_abundance_where_p_belongs_to_marked_animals_only(study):
    fit = cjs(study, p="~Tsm")
    assert not fit.rows("N")
    assert "chance of a first capture" in " ".join(fit.warnings)


def test_a_value_missing_at_first_capture_costs_that_occasions_n(study):
    x, row = study.covariates["x"].values.copy(), int(np.argmax(study.first == 2))
    x[row, 2] = np.nan
    fit = cjs(with_x(study, x), p="~x")
    assert [row.period for row in fit.rows("N")] == list("245678")
    assert f"history {row + 1}, occasion 3" in " ".join(fit.warnings)


def test_an_occasion_without_recaptures():
    data = from_text({"1010": 9, "1001": 4, "1000": 12, "0100": 5, "0111": 6, "0011": 7, "0010": 8})
    row = cjs(data, p="~time")["N", 2]
    assert (row.estimate, row.lower, row.upper) == (None, 11, None)
    fit = br.classical.jolly_seber(data)
    assert "no recaptures on occasion 2" in fit.warnings[0]
    assert fit["N", 2].upper is None


def test_no_recaptures_at_all():
    data = from_text({"100": 9, "010": 4, "001": 12})
    for fit in cjs(data), br.classical.jolly_seber(data):
        assert not fit.rows("N")
        assert "no upper bound" in fit.warnings[0]


def test_a_group_never_seen_again_has_no_rates():
    freq = {"1101": 9, "1110": 7, "1000": 12, "0111": 6, "0100": 5, "0010": 30}
    data = from_text(freq, covariates={"kind": list("aaaabb")})
    fit = cjs(data, phi="~kind", p="~kind")
    assert fit.rows("phi", "kind=a")
    assert not any(row.estimate is not None for row in fit.rows("p", "kind=b"))
    assert all(row.estimate is None for row in fit.rows("N") if row.period in "23")


def test_jolly_seber_explains_impossible_values(shared):
    fit = br.classical.jolly_seber(br.read_histories(shared / "data/grey_squirrel_js_summary.csv"))
    text = " ".join(fit.warnings)
    assert "no recaptures on occasion 13" in text
    assert "phi is above 1 after occasions 3, 7" in text
    assert "B is negative after occasions 5" in text


@given(st.integers(0, 10**6), st.sampled_from(["~1", "~time", "~Time"]), st.booleans())
def test_thin_studies_give_the_maximum_or_nothing(seed, phi, p_by_time):
    rng = np.random.default_rng(seed)
    data = small_study(rng, int(rng.integers(3, 7)), int(rng.integers(5, 40)), 0.7, 0.45)
    p = "~time" if p_by_time else "~1"
    fit = cjs(data, phi=phi, p=p)
    if not data.counts.marked.any():
        return
    assert fit.maximum.n_parameters <= len(CjsDesign(data, phi, p).names)
    assert fit.maximum.neg2loglik <= cjs(data).maximum.neg2loglik + 1e-3
    for row in fit.rows("N"):
        assert row.lower >= data.counts.caught[int(row.period) - 1]
        assert row.estimate is None or row.lower <= row.estimate < 1e5


def test_ranking_and_averaging(study):
    fits = [cjs(study, p=p) for p in ("~1", "~x", "~x + Time")]
    ranking = br.rank(*fits)
    scores = np.array([fit.maximum.criteria()["aicc"] for fit in fits])
    assert ranking.best is fits[scores.argmin()]
    weights = np.exp(-(scores - scores.min()) / 2)
    weights /= weights.sum()
    assert sorted(ranking.to_frame()["weight"]) == pytest.approx(sorted(weights))
    values, errors = np.array([(fit["N", 4].estimate, fit["N", 4].se) for fit in fits]).T
    average = br.classical.model_average(*fits)["N", 4]
    assert average.estimate == pytest.approx(weights @ values)
    assert average.se**2 == pytest.approx(weights @ (errors**2 + (values - weights @ values) ** 2))
    inflated = br.rank(*(cjs(study, p=p, c_hat=2) for p in ("~1", "~x")))
    assert inflated.criterion == "QAICc"
    assert inflated.table[0]["qaic"] == pytest.approx(fits[1].maximum.neg2loglik / 2 + 6)


def test_what_cannot_be_ranked(study):
    with pytest.raises(br.DataError, match="different data"):
        br.rank(cjs(study), cjs(study.take(np.arange(300))))
    with pytest.raises(br.DataError, match="same c-hat"):
        br.rank(cjs(study), cjs(study, c_hat=2))
    with pytest.raises(br.UnsuitableDataError):
        br.rank(cjs(study), br.classical.jolly_seber(study))


def test_no_average_rests_on_a_confounded_favourite(study):
    average = br.classical.model_average(
        *(cjs(study, phi="~time", p=p) for p in ("~time + x", "~1"))
    )
    assert [row.period for row in average.rows("N")] == list("2345678")  # x identifies the last p.
    average = br.classical.model_average(
        *(cjs(study, phi=phi, p="~time") for phi in ("~time", "~0 + time"))
    )
    assert [row.period for row in average.rows("N")] == list("234567")


def test_the_tests_of_fit_find_transients_and_hold_their_size():
    rng = np.random.default_rng(0)
    studies = [small_study(rng, 6, 200, 0.8, 0.5) for _ in range(200)]
    assert np.mean([not br.classical.cjs_fit_tests(data)[-2].passed for data in studies]) < 0.09
    visitors = np.repeat(np.eye(6, dtype=bool), 40, axis=0)
    data = br.Histories.from_arrays(np.vstack([studies[0].captures, visitors]))
    test = br.classical.cjs_fit_tests(data)[1]
    assert (test.name, test.passed) == ("3.SR", False)
    assert "suggests transients" in test.message


def test_the_wrong_kind_of_data_is_named():
    with pytest.raises(br.UnsuitableDataError, match="needs capture histories"):
        cjs(br.datasets.load("badgers"))
    with pytest.raises(br.UnsuitableDataError, match="needs sightings"):
        br.classical.bowden(br.datasets.load("alligators"))
    with pytest.raises(KeyError, match=r"\['N', '1977'\]"):
        _ = cjs(br.datasets.load("alligators")).estimate
