import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.models import BinomialSighting, HypergeometricSighting, OccupancySighting

SURVEYS = br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36])


def fit(model, data, priors=None, **options):
    return model(data, priors).fit(predictive=False, random_seed=1, **options)


def triple(row):
    return row.estimate, row.lower, row.upper


def quantiles(values, weights):
    cumulative = np.cumsum(weights) / np.sum(weights)
    return tuple(values[np.searchsorted(cumulative, [0.5, 0.025, 0.975])])


# Recomputed from the papers' data with p(N) ∝ 1/N and p(M) ∝ 1/M².
@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [
        (BinomialSighting, "badgers", (24, 21, 28)),
        (BinomialSighting, "bison-1976", (172, 150, 198)),
        (BinomialSighting, "bison-1977", (212, 181, 250)),
        (BinomialSighting, "porcupines", (28, 17, 54)),
        (HypergeometricSighting, None, (129, 103, 169)),
        (OccupancySighting, "eagles", (55, 27, 152)),
        (OccupancySighting, "badgers", (21, 18, 25)),
    ],
)
def test_reference_posteriors(model, name, expected):
    assert triple(fit(model, br.datasets.load(name) if name else SURVEYS)) == expected


def test_hypergeometric_with_changing_marks_against_enumeration():
    marks, marked, unmarked = np.array([[0, 10, 20], [0, 3, 9], [30, 20, 25]])
    sizes = np.arange(45, 5000)
    weights = stats.hypergeom.pmf(marked, sizes[:, None], marks, marked + unmarked).prod(1) / sizes
    result = fit(HypergeometricSighting, br.Sightings.from_surveys(marks, marked, unmarked))
    assert triple(result) == quantiles(sizes, weights)
    assert result.se == pytest.approx(np.sqrt(np.cov(sizes, aweights=weights, ddof=0)), rel=1e-6)


@pytest.mark.parametrize("released", [11, 40, None])
def test_occupancy_against_enumeration(released):
    n, m = np.arange(9, 3000), np.arange(9, (released or 400) + 1)[:, None]
    occupancy = special.gammaln(m + 1) - special.gammaln(m - 8) - 21 * np.log(m)
    weights = stats.binom.pmf(21, 100, np.minimum(m / n, 1)) * np.exp(occupancy) / (n * m**2)
    result = fit(OccupancySighting, br.datasets.load("arnason-hypothetical", released=released))
    assert triple(result) == quantiles(n, weights.sum(0))
    assert triple(result["M"]) == quantiles(m.ravel(), weights.sum(1))
    if released:
        assert triple(result["phi"]) == tuple(value / released for value in triple(result["M"]))


@pytest.mark.parametrize(("marked", "tolerance"), [(5000, 1e-5), (100, 1e-7), (3, 1e-6), (1, 1e-4)])
def test_a_million_sightings_follow_the_beta_limit(marked, tolerance):
    # As N grows, M / N has a Beta(m, u + 1) posterior.
    counts = np.bincount(np.arange(marked) % 1000, minlength=1000)
    result = fit(BinomialSighting, br.Sightings.from_counts(counts, 10**6))
    expected = 1000 / stats.beta.ppf([0.5, 0.975, 0.025], marked, 10**6 + 1)
    assert triple(result) == pytest.approx(tuple(expected), rel=tolerance)
    assert (result.se is None) == (marked == 1)


def test_a_large_occupancy_posterior_agrees_with_maximum_likelihood():
    counts = np.random.default_rng(4).poisson(1.5, 1300)
    data = br.Sightings.from_counts(counts, 10**6, marked="unknown")
    expected = triple(br.classical.arnason(data, interval="profile"))
    assert triple(fit(OccupancySighting, data)) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("unmarked", [0, 1])
def test_occupancy_when_nearly_every_animal_is_marked(unmarked):
    marks, others = np.arange(65, 12_000), np.arange(2500)[:, None]
    log_marks = special.gammaln(marks + 1) - special.gammaln(marks - 64) - 2 * np.log(marks)
    log = log_marks + special.xlogy(unmarked, others) - (71 + unmarked) * np.log(marks + others)
    weights = np.exp(log - log.max())
    by_abundance = np.bincount((marks + others).ravel(), weights.ravel())
    data = br.Sightings.from_counts([1] * 60 + [2] * 5, unmarked, marked="unknown")
    result = fit(OccupancySighting, data)
    assert triple(result["M"]) == quantiles(marks, weights.sum(0))
    assert triple(result) == quantiles(np.arange(len(by_abundance)), by_abundance)
    assert (result.idata["posterior"]["N"] >= result.idata["posterior"]["M"]).all()


def test_draws_follow_the_exact_posterior():
    result = fit(OccupancySighting, br.datasets.load("eagles"), draws=20_000)
    posterior = result.idata["posterior"]
    assert np.quantile(posterior["N"], [0.5, 0.025, 0.975]) == pytest.approx(
        triple(result), rel=0.02
    )
    assert (posterior["N"] > posterior["M"]).all()


def test_hdi_holds_the_most_probable_values():
    sizes = np.arange(8, 20_000)
    weights = stats.binom.pmf(9, 34, 7 / sizes) / sizes
    order = np.argsort(-weights)
    inside = sizes[order[: np.searchsorted(np.cumsum(weights[order]) / weights.sum(), 0.9) + 1]]
    result = fit(BinomialSighting, br.datasets.load("porcupines"), interval="hdi", level=0.9)
    assert (result.lower, result.upper, result["N"].interval) == (inside.min(), inside.max(), "HDI")


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (pm.DiscreteUniform.dist(10, 40), stats.randint(10, 41).pmf),
        (pm.DiscreteUniform.dist(70_001, 70_011), stats.randint(70_001, 70_012).pmf),
        (pm.Poisson.dist(60), stats.poisson(60).pmf),
        (pm.LogNormal.dist(3, 0.3), stats.lognorm(0.3, scale=np.exp(3)).pdf),
        (pm.HalfFlat.dist(), np.ones_like),
        (pm.Pareto.dist(0.01, 1), stats.pareto(0.01).pdf),
        (pm.Normal.dist(500, 10), stats.norm(500, 10).pdf),
    ],
)
def test_replaced_priors(prior, density):
    sizes = np.arange(8, 80_000)
    expected = quantiles(sizes, stats.binom.pmf(9, 34, 7 / sizes) * density(sizes))
    assert triple(fit(BinomialSighting, br.datasets.load("porcupines"), {"N": prior})) == expected


def test_bad_priors_are_explained():
    badgers = br.datasets.load("badgers")
    with pytest.raises(br.DataError, match=r"Unknown prior 'M'\. Choose from: N"):
        BinomialSighting(badgers, {"M": pm.Poisson.dist(3)})
    with pytest.raises(br.DataError, match="must be a PyMC distribution"):
        BinomialSighting(badgers, {"N": 30})
    with pytest.raises(br.DataError, match="random parameters"):
        BinomialSighting(badgers, {"N": pm.Poisson.dist(pm.Gamma.dist(20, 1))})
    with pytest.warns(br.ResightWarning, match="holds N away from about 24"):
        fit(BinomialSighting, badgers, {"N": pm.Uniform.dist(0, 19)})
    with pytest.raises(br.DataError, match="rule out every value"):
        fit(BinomialSighting, badgers, {"N": pm.DiscreteUniform.dist(1, 10)})


def test_no_mark_seen_needs_a_prior():
    data = br.Sightings.from_counts([0, 0, 0], 20)
    assert triple(fit(BinomialSighting, data)) == (None, None, None)
    result = fit(BinomialSighting, data, {"N": pm.DiscreteUniform.dist(1, 200)})
    assert result.upper <= 200
    assert "set by your prior" in result.warnings[0]


def test_no_mark_seen_twice_needs_the_marks_released():
    open_ended = fit(OccupancySighting, br.Sightings.from_counts([1] * 4, 30, marked="unknown"))
    assert (open_ended.estimate, open_ended.upper) == (None, None)
    assert open_ended.lower > 4
    capped = fit(OccupancySighting, br.Sightings.from_counts([1] * 4, 30, released=20))
    assert capped["M"].upper <= 20
    assert "no upper bound" in capped.warnings[0]


def test_no_unmarked_animal_allows_that_all_are_marked():
    result = fit(BinomialSighting, br.Sightings.from_counts([3, 1, 0, 5, 2], 0))
    assert triple(result) == (5, 5, 6)


def test_the_occupancy_density_sums_to_one():
    def chance(seen):
        counts = [8 - seen] + [1] * (seen - 1)
        model = OccupancySighting(br.Sightings.from_counts(counts, 9, marked="unknown")).build()
        logp = model.compile_logp([model["marks_seen"]], mode="FAST_COMPILE")
        return np.exp(logp({"N": 20, "M": 5}))

    chances = [chance(seen) for seen in range(1, 8)]
    assert sum(chances) == pytest.approx(1)
    assert chances[0] == pytest.approx(5 / 5**7)
