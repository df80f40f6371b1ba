"""The clustered model, unread marks and several periods, from the file to the report."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight import models
from bayes_resight.resight.models.cluster_counts import ClusterCounts
from bayes_resight.resight.models.count_laws import BetaBinomial, GammaPoisson
from bayes_resight.resight.models.identification import thinned, unread_logp
from bayes_resight.resight.simulators import herds, sighting

LOG = """occasion,cluster,id,count
1,a,A,1
1,a,B,1
1,a,unmarked,3
1,b,unmarked,4
2,a,unmarked,7
2,b,C,1
2,b,unmarked,1
3,x,A,1
3,x,B,1
3,x,unmarked,3
3,y,unmarked,4
"""
ROSTER = "id,cluster,cluster_size\nA,east,5\nB,east,\nC,west,\nD,north,\n"


@pytest.fixture
def read(write):
    return lambda log=LOG, roster=ROSTER: br.read_sightings(
        write(log), roster=write(roster, "marks.csv")
    )


def test_a_log_reduces_to_clusters(read):
    found = ClusterCounts.of(read())
    assert (found.labels, found.counts.tolist()) == (["east", "west", "north"], [2, 1, 0])
    np.testing.assert_equal(found.sizes, [5, 2, np.nan])
    assert (found.unmarked_sizes.tolist(), found.least_abundance) == ([4, 7, 4], 15)
    assert found.is_stable
    assert ClusterCounts.of(read(roster="id\nA\nB\nC\nD\n")).marks.tolist() == [2, 1, 1]


def test_a_log_may_give_sizes_instead_of_unmarked_rows(read):
    log = "occasion,cluster,id,cluster_size\n1,a,A,5\n1,a,B,5\n1,b,,4\n2,a,,7\n2,b,C,2\n"
    data = read(log + "3,x,A,5\n3,x,B,\n3,y,,4\n")
    assert data == read()
    assert data.encounters.groups.sizes.tolist() == [5, 4, 7, 2, 5, 4]


@pytest.mark.parametrize(
    ("log", "roster", "cause"),
    [
        (LOG + "3,y,E,1\n", ROSTER, "field.csv, row 13: mark 'E' is not on the roster"),
        (LOG + "3,y,A,1\n", ROSTER, "field.csv, row 13: mark 'A' is in two clusters .* row 9"),
        (LOG, ROSTER.replace("east,5", "east,1"), "marks.csv, row 2: .* smaller than its 2 marks"),
        (LOG, ROSTER.replace("B,east,", "B,east,6"), "marks.csv, row 3: .* but 5 in row 2"),
        ("occasion,cluster,id,cluster_size\n1,a,A,1\n1,a,B,1\n", ROSTER, "row 2: .* smaller"),
    ],
)
def test_bad_clusters_name_the_row(read, log, roster, cause):
    with pytest.raises(br.DataError, match=cause):
        read(log, roster)


@pytest.mark.parametrize("companion", ["B,,", "B,own,5"])
def test_constant_companions_are_counted_once(read, companion):
    found = ClusterCounts.of(read(roster=ROSTER.replace("B,east,", companion)))
    np.testing.assert_equal(found.sizes, [5, 2, np.nan])


def test_companions_left_out_of_the_log_are_noted(read):
    assert "cluster east more animals" in " ".join(read(LOG.replace("1,a,unmarked,3\n", "")).notes)
    with pytest.raises(br.DataError, match="cluster_size"):
        read("occasion,cluster,id,count,group_size\n1,a,A,1,5\n")


def test_the_cluster_column_shows_togetherness(read):
    assert br.classical.togetherness_test(read()).passed is False


def test_a_change_does_not_run_backwards():
    data = seasons([400, 200], [3, 3])
    with pytest.raises(br.DataError, match="earlier period first"):
        br.analyse(data, "resight", method=["bayes-binomial"], change=("2001", "2000"))
    sites = br.analyse(replace(data, in_time=False), "resight", method=["bayes-binomial"]).best
    assert "decline" not in {row.parameter for row in sites.estimates}
    counts = {"period": ["wet", "dry"], "marked_seen": [9, 14], "unmarked_seen": [50, 41]}
    unordered = br.analyse(pd.DataFrame(counts), "resight", marked=20, method=["bayes-binomial"])
    assert "as in the file" in " ".join(unordered.warnings)


def test_a_thin_period_does_not_spoil_the_others():
    periods = {**seasons([400, 400], [3, 3]).periods, "thin": br.Sightings.from_counts([0, 0], 4)}
    advice = br.analyse(br.SightingPeriods(periods), "resight", method=["bowden"]).recommended
    assert advice.method == "bowden"
    assert "for period thin" in advice.reason


def test_labels_that_may_be_one_cluster_are_noted(read):
    assert "'east' and 'East'" in " ".join(read(roster=ROSTER.replace("B,east", "B,East")).notes)
    assert "'a' and 'A'" in " ".join(read(LOG.replace("1,a,B", "1,A,B")).notes)


@pytest.mark.parametrize("label", ["NA", "#REF!", "about 2020"])
def test_a_slip_is_not_a_period(write, label):
    with pytest.raises(br.DataError, match="row 3: period is"):
        br.read_sightings(write(f"period,occasion,id\n2020,1,A\n{label},1,B\n2021,1,A\n"))


def test_marks_that_travel_together_change_the_advice():
    rng, groups = np.random.default_rng(2), [[10, 5, 6], [10, 0, 14]]
    data = herds.moving_groups(rng, groups=groups, detection=0.4, radius=0.5).data
    advice = br.analyse(data, "resight", method=["bowden"]).recommended
    assert "too narrow. Use bayes-clustered" in advice.reason
    analysis = br.analyse(data, "resight", method=["bowden", "bayes-clustered"])
    bowden, clustered = analysis.results
    assert analysis.recommended.method == "bayes-clustered"
    assert clustered.upper - clustered.lower > 1.5 * (bowden.upper - bowden.lower)


def test_clusters_that_mix_are_reported():
    data = herds.herds(
        np.random.default_rng(0), abundance=300, marks=20, mean_size=6, mixing=0.3
    ).data
    assert "split, merged" in " ".join(
        models.ClusteredSighting(data).fit(predictive=False).warnings
    )


def test_unread_sightings_follow_the_exact_law():
    rate, spread, chance, marks, read = 3.0, 0.6, 0.7, 8.0, 15.0
    scale = (1 - chance) * rate * spread**2 / (1 + chance * rate * spread**2)
    unread = np.arange(30.0)
    exact = stats.nbinom.logpmf(unread, marks / spread**2 + read, 1 / (1 + scale))
    assert unread_logp(GammaPoisson, unread, read, marks, chance, rate, spread) == pytest.approx(
        exact
    )


def test_thinned_chances_keep_their_mean_and_variance():
    counts, parameters = np.arange(7.0), [0.4, 0.9, 6.0]
    seen = np.exp(BetaBinomial.logp(counts, 1.0, *parameters))
    exact = stats.binom.pmf(counts[:, None], counts, 0.7) @ seen
    ours = np.exp(BetaBinomial.logp(counts, 1.0, *thinned(BetaBinomial, 0.7, parameters)))
    assert [ours @ counts, ours @ counts**2] == pytest.approx([exact @ counts, exact @ counts**2])


@pytest.mark.parametrize("marked", [None, pytest.param("unknown", marks=pytest.mark.thorough)])
def test_unread_marks_are_not_taken_for_unmarked_animals(marked):
    rng = np.random.default_rng(3)
    counts = rng.poisson(rng.gamma(6, 1, 1000))
    read = rng.binomial(counts[:150], 0.5)
    data = br.Sightings.from_counts(read, counts[150:].sum(), marked=marked)
    data = replace(data, unidentified_sightings=counts[:150].sum() - read.sum())
    fit = models.HeterogeneousSighting(data).fit(draws=150, random_seed=1)
    assert abs(fit.estimate - 1000) < 3 * fit.se < 250
    assert abs(fit["identification"].estimate - 0.5) < 0.05
    predicted = fit.idata["posterior_predictive"]["unread_sightings"].mean()
    assert predicted == pytest.approx(data.unidentified_sightings, rel=0.1)


def seasons(sizes, rates, **options):
    rng = np.random.default_rng(5)
    return br.SightingPeriods(
        {
            2000 + year: sighting.resight(
                rng, abundance=size, marks=40, sightings=rate * size, heterogeneity=0.4, **options
            ).data
            for year, (size, rate) in enumerate(zip(sizes, rates, strict=True))
        },
        in_time=True,
    )


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{"marks_known": False}, {"surveys": 8}])
def test_pooled_periods_recover_a_decline(options):
    fit = models.PeriodSighting(seasons([600, 300, 310], [3, 4, 2.5], **options)).fit(
        draws=300, random_seed=1
    )
    for row, truth in zip(fit.rows("N"), [600, 300, 310], strict=True):
        assert abs(row.estimate - truth) < 3 * row.se
    ratio, decline = br.change(fit, 2000, 2001)
    assert ratio.lower < 0.5 < ratio.upper
    assert decline.estimate > 0.99
    assert {"log_likelihood", "posterior_predictive"} <= set(fit.idata.children)


def test_sharing_sightability_sharpens_the_change():
    data = seasons([400, 400], [3, 3])
    alone = br.each_period(
        lambda period: models.BinomialSighting(period).fit(random_seed=1, predictive=False), data
    )
    shared = models.PeriodSighting(data, "shared").fit(draws=300, random_seed=1, predictive=False)
    wide, narrow = (br.change(fit, 2000, 2001)[0] for fit in (alone, shared))
    assert narrow.lower < 1 < narrow.upper
    # Independent periods add their variances, although both fits had one seed.
    expected = 2 * 1.96 * np.hypot(*(row.se / row.estimate for row in alone.rows("N")))
    assert np.log(wide.upper / wide.lower) == pytest.approx(expected, rel=0.08)
    assert narrow.upper / narrow.lower < wide.upper / wide.lower


def test_a_file_of_periods_equals_its_parts():
    rows = [
        (year, *pair)
        for year, pair in itertools.product((2021, 2019), [("A", 3), ("B", 0), ("unmarked", 9)])
    ]
    frame = pd.DataFrame(rows, columns=["period", "id", "sightings"])
    data = br.read_sightings(frame)
    assert (list(data.periods), data.in_time) == (["2019", "2021"], True)
    assert data.within(2021) == br.read_sightings(frame, period="2021")
    with pytest.raises(br.UnsuitableDataError, match="each_period"):
        br.classical.bowden(data)
