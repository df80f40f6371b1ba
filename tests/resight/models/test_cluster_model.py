"""The clustered model, against its mathematics written again with SciPy."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.core.record import PRIOR_TITLE
from bayes_resight.inference import densities, on_arrays
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import PYTHON, at_draws
from bayes_resight.models import ClusteredSighting
from bayes_resight.resight.models.cluster_laws import ClusterCount
from bayes_resight.resight.models.cluster_sampler import INNOVATIONS
from bayes_resight.resight.simulators.herds import herds, moving_groups

QUICK = {"predictive": False, "random_seed": 1}


def survey(rows, marks):
    log = pd.DataFrame(rows, columns=["occasion", "cluster", "id", "cluster_size"])
    roster = pd.DataFrame(marks, columns=["id", "cluster"])
    return br.read_sightings(log, roster=roster)


# Three surveys. The clusters of A and B, of 5 animals, are seen twice, and that of C, of 2, once.
# Those of D and E are never seen, nor is that of F, G and H. At most 2 others are seen at once.
SMALL = survey(
    [
        *[(day, mark, mark, 5) for day, mark in [(1, "A"), (3, "A"), (1, "B"), (2, "B")]],
        (2, "C", "C", 2),
        *[(1, "u", None, 4), (2, "u", None, 9), (3, "u", None, 4), (3, "v", None, 2)],
    ],
    [*zip("ABCDE", "abcde", strict=True), *zip("FGH", "fff", strict=True)],
)
SIZES, SEEN, UNMARKED_SEEN = (
    np.array([2.0, 4, 5, 9]),
    np.array([2, 2, 4, 1]),
    np.array([1, 2, 0, 1]),
)


def chances(sightability, size_effect):
    """For each of `SIZES`, along a new last axis."""
    power = (SIZES / (5 * 5 * 2) ** (1 / 3)) ** np.asarray(size_effect)[..., None]
    return np.minimum(1 - (1 - np.asarray(sightability)[..., None]) ** power, 1 - 1e-9)


def count_law(chance, heterogeneity, surveys=3):
    return stats.betabinom(
        surveys, 1 / (heterogeneity**2 * (1 - chance)), 1 / (heterogeneity**2 * chance)
    )


def log_likelihood(sightability, heterogeneity, size_effect, unmarked):
    by_size = chances(sightability, size_effect)
    law = count_law(by_size, np.asarray(heterogeneity)[..., None])
    total = 2 * law.logpmf(2)[..., 2] + law.logpmf(1)[..., 0]
    total += 2 * np.log(law.pmf(0) @ SEEN / 9) + np.log(law.pmf(0)[..., 1:] @ SEEN[1:] / 7)

    # The unmarked total is the beta-binomial that has `unmarked` times one cluster's variance.
    chance, trials = 4 / (UNMARKED_SEEN / by_size).sum(axis=-1), 3 * unmarked
    inflation = count_law(chance, heterogeneity).var() / (3 * chance * (1 - chance))
    shapes = (trials - 1) / (inflation - 1) - 1
    return total + stats.betabinom.logpmf(4, trials, chance * shapes, (1 - chance) * shapes)


def log_prior(sightability, heterogeneity, size_effect):
    return (
        stats.beta.logpdf(sightability, 0.1, 1)
        + stats.halfnorm.logpdf(heterogeneity)
        + stats.norm.logpdf(size_effect, 0.5, 0.5)
    )


def point(sightability, heterogeneity, size_effect, **count):
    return {
        "sightability_logodds__": special.logit(sightability),
        "heterogeneity_log__": np.log(heterogeneity),
        "size_effect": size_effect,
        **count,
        **dict.fromkeys(INNOVATIONS, 0.0),
    }


def extended(add):
    class Extended(ClusteredSighting):
        def build(self, name=None):
            with super().build(name) as model:
                add(model)
            return model

    return Extended


def test_the_built_model_has_this_likelihood():
    built = ClusteredSighting(SMALL).build()
    quick_less_plain = densities.log_density(built) - built.logp()
    evaluate = built.compile_fn(
        [built.observedlogp, quick_less_plain], inputs=built.value_vars, mode=PYTHON
    )
    for *detection, unmarked in (0.3, 0.5, 0.2, 2), (0.6, 1.4, 1.0, 9), (0.02, 0.1, -1.0, 400):
        found, gap = evaluate(point(*detection, clusters=unmarked + 6))
        assert found == pytest.approx(log_likelihood(*detection, unmarked), abs=1e-7)
        assert gap == pytest.approx(0, abs=1e-10)


def test_a_clusters_count_is_a_mixture_over_the_sizes_that_it_may_have():
    possible, shares = np.array([0.1, 0.8]), np.array([[0.3, 0.7], [0.9, 0.1]])
    law = ClusterCount.dist([1, -2, -1], [0.2, 0.5], possible, np.log(shares), 0.6, 3.0)
    counts = np.arange(-1, 5)[:, None]
    expected = np.hstack(
        [count_law(0.5, 0.6).pmf(counts), count_law(possible, 0.6).pmf(counts) @ shares.T]
    )
    np.testing.assert_allclose(np.exp(pm.logp(law, counts).eval(mode=PYTHON)), expected)
    drawn = pm.draw(law, 4000, random_seed=1, mode=PYTHON)
    np.testing.assert_allclose((drawn == counts[..., None]).mean(axis=1), expected, atol=0.03)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (None, lambda unmarked: 1 / (unmarked + 6)),
        (pm.Poisson.dist(2), stats.poisson(2).pmf),
        (pm.Gamma.dist(4, 0.5), stats.gamma(4, scale=2).pdf),
    ],
)
def test_the_fit_agrees_with_a_grid(prior, density):
    unmarked = np.arange(2, 81)
    *detection, count = np.ix_(
        np.linspace(0.0125, 0.9875, 40), np.arange(0.15, 4, 0.3), np.arange(-1, 2.1, 0.5), unmarked
    )
    weights = np.exp(log_likelihood(*detection, count) + log_prior(*detection)) * density(count)
    expected = np.cumsum(weights.sum(axis=(0, 1, 2))) / weights.sum()

    priors = {} if prior is None else {"unmarked_clusters": prior}
    drawn = ClusteredSighting(SMALL, priors).fit(**QUICK).idata["posterior"]["unmarked_clusters"]
    found = (drawn.to_numpy().ravel() <= unmarked[:, None]).mean(axis=1)
    np.testing.assert_allclose(found, expected, atol=0.025)


def abundance_at(built, draws):
    """The built model's N, given values of its unknowns that broadcast to (chain, draw)."""
    values = np.broadcast_arrays(*(np.asarray(draws[each.name]) for each in built.free_RVs))
    return at_draws([built["N"]], dict(zip(built.free_RVs, values, strict=True)))[0]


def test_the_sizes_have_their_stated_means_and_variances():
    sightability, heterogeneity, size_effect, unmarked = 0.3, 0.5, 0.4, 12
    by_size = chances(sightability, size_effect)
    law = count_law(by_size, heterogeneity)

    def moments(weights, factors=1):
        mean = np.average(SIZES, weights=weights)
        return mean, np.average((SIZES - mean) ** 2 * factors, weights=weights)

    one_mark, three_marks = (moments(SEEN * law.pmf(0) * (marks <= SIZES)) for marks in (1, 3))
    means, variances = np.transpose([one_mark, one_mark, three_marks])
    size, spread = moments(UNMARKED_SEEN / by_size, law.var() / law.mean() ** 2)
    clusters_seen = 3 + 2
    of_unseen = (clusters_seen * variances.sum() + np.sqrt(variances).sum() ** 2) / 4

    built = ClusteredSighting(SMALL).build()
    fixed = dict.fromkeys(INNOVATIONS, 0.0) | {
        "sightability": sightability,
        "heterogeneity": heterogeneity,
        "size_effect": size_effect,
        "clusters": unmarked + 6,
    }
    normal = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[None]
    by_unseen = abundance_at(built, fixed | {"unseen_size_error": normal})
    by_unmarked = abundance_at(built, fixed | {"unmarked_size_error": normal})
    both = abundance_at(built, fixed | dict.fromkeys(INNOVATIONS, normal))
    assert by_unseen.var() == pytest.approx(of_unseen, rel=0.02)
    assert by_unmarked.var() == pytest.approx(unmarked * spread, rel=0.02)
    assert both.mean() == pytest.approx(12 + means.sum() + unmarked * size, rel=0.001)


def test_a_size_that_differs_between_sightings_has_the_error_of_its_mean():
    sizes = [16, 20, 24, 20]
    data = survey([(day, "a", "A", size) for day, size in enumerate(sizes)], [("A", "a")])
    priors = {"unmarked_clusters": pm.DiracDelta.dist(0)}
    drawn = ClusteredSighting(data, priors).fit(**QUICK).idata["posterior"]["N"]
    # N is cut at the animals seen at once, so only the upper tail of the size is left.
    upper = stats.gamma(20**2 / stats.sem(sizes) ** 2, scale=stats.sem(sizes) ** 2 / 20).sf(24.5)
    assert drawn.min() == data.known_alive == 24
    assert (drawn > 24).mean() == pytest.approx(upper, abs=3 * np.sqrt(upper / drawn.size))


def test_the_fit_has_the_n_of_the_built_model():
    model = ClusteredSighting(SMALL)
    draws = model.fit(draws=500, **QUICK).idata["posterior"]
    np.testing.assert_array_equal(abundance_at(model.build(), draws).round(), draws["N"])
    assert (
        draws["N"].min() == 5 + 5 + 2 + 5 + 9
    )  # Marked clusters, unseen marks, the largest group.
    assert {draws[name].dtype.kind for name in ("N", "clusters", "unmarked_clusters")} == {"i"}


@pytest.fixture(scope="module")
def plain():
    return ClusteredSighting(SMALL).fit(draws=10_000, **QUICK).idata["posterior"]


@pytest.mark.parametrize(
    ("add", "name", "weight"),
    [
        (lambda m: pm.Normal("census", m["N"], 4, observed=40), "N", stats.norm(40, 4).pdf),
        (lambda m: pm.Potential("few", -m["N"] / 10), "N", lambda n: np.exp(-n / 10)),
        (
            lambda m: pm.Potential("herds", -pt.sqr(m["unmarked_clusters"] - 9) / 8),
            "unmarked_clusters",
            stats.norm(9, 2).pdf,
        ),
    ],
)
def test_what_a_subclass_adds_weights_the_posterior(plain, add, name, weight):
    fit = extended(add)(SMALL).fit(draws=5000, **QUICK)
    assert fit.sampled_well
    for quantity in "N", "sightability", "unseen_size_error":
        expected = np.average(plain[quantity], weights=weight(plain[name].to_numpy()))
        drawn = fit.idata["posterior"][quantity]
        assert drawn.mean() == pytest.approx(expected, abs=0.06 * drawn.std().item())


def test_a_further_unknown_is_refused():
    with pytest.raises(br.DataError, match=r"differs in error\. Sample the model"):
        extended(lambda model: pm.HalfNormal("error"))(SMALL).fit()


def test_under_any_prior_there_are_as_many_clusters_as_were_seen_at_once():
    rows = [(1, "a", "A", 3), (2, "a", "A", 3), *[(1, group, None, 3) for group in "uvw"]]
    data = survey(rows, [("A", "a")])
    built = ClusteredSighting(data, {"unmarked_clusters": pm.Poisson.dist(1)}).build()
    logp = built.compile_logp(mode=PYTHON)
    # Two clusters could give the three sightings, were they not all in one survey.
    assert logp(point(0.5, 0.5, 0.5, unmarked_clusters=2)) == -np.inf
    assert np.isfinite(logp(point(0.5, 0.5, 0.5, unmarked_clusters=3)))


@pytest.mark.parametrize(
    "prior",
    [
        pm.DiscreteUniform.dist(0, 2),
        pm.DiscreteUniform.dist(40, 50),
        pm.Uniform.dist(0, 2.5),
        pm.Uniform.dist(40, 50),
        pm.Exponential.dist(1),
        pm.HalfFlat.dist(),
    ],
)
def test_samplers_start_where_the_prior_and_the_data_allow(prior):
    built = ClusteredSighting(SMALL, {"unmarked_clusters": prior}).build()
    assert np.isfinite(built.compile_logp(mode=PYTHON)(built.initial_point()))


def test_a_summary_rounds_the_counts_and_names_only_real_priors():
    model = ClusteredSighting(SMALL, {"unmarked_clusters": pm.Gamma.dist(4, 0.5)})
    whole = model.fit(draws=150, **QUICK).idata["posterior"].to_dataset()
    counts = ["N", "clusters", "unmarked_clusters"]
    idata = model.summarise(whole.assign(whole[counts] - 0.3), random_seed=1).idata
    assert idata["posterior"].to_dataset()[counts].identical(whole[counts])
    titled = {name for name, terms in idata["log_prior"].items() if PRIOR_TITLE in terms.attrs}
    assert titled == set(model.prior_names)


def test_a_size_effect_that_nothing_bounds():
    """Every marked cluster is a pair, so the data cannot say how often single animals are seen."""
    groups = [[2, 1, 10], [2, 0, 20], [1, 0, 10], [3, 0, 10]]
    data = moving_groups(np.random.default_rng(1), groups=groups, detection=0.3, radius=0.5).data
    with pytest.raises(br.DataError, match="keep size_effect from reaching"):
        ClusteredSighting(data, {"size_effect": pm.Flat.dist()}).fit(**QUICK)
    with pytest.warns(br.ResightWarning, match="keep size_effect from reaching"):
        ClusteredSighting(data, {"size_effect": pm.Normal.dist(0, 100)}).fit(**QUICK)


def test_a_flat_prior_serves_where_the_marked_clusters_differ_in_size():
    data = herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5).data
    flat, wide = (
        ClusteredSighting(data, {"size_effect": prior}).fit(**QUICK)
        for prior in (pm.Flat.dist(), pm.Normal.dist(0, 100))
    )
    assert not flat.warnings
    assert flat.estimate == pytest.approx(wide.estimate, rel=0.02)


def test_one_graph_serves_all_data(monkeypatch):
    monkeypatch.setattr(on_arrays, "_graphs", GraphCache())
    first = ClusteredSighting(SMALL).fit(draws=150, **QUICK)
    other = herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5, mixing=0.3).data
    ClusteredSighting(other).fit(draws=150, **QUICK)
    assert ClusteredSighting(SMALL).fit(draws=150, **QUICK).estimates == first.estimates
    assert len(on_arrays._graphs) == 1
