"""Only a prior that settles that very quantity may give an estimate where the captures do not.

Most cases ask the model what it would report, which needs no sampling.
"""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.capture.simulators.open_population import lives
from bayes_resight.capture.simulators.trapping import trapping_study
from bayes_resight.inference.summaries import Shown
from bayes_resight.models import ClosedCapture, CormackJollySeber, RobustDesign

NO_RECAPTURES = br.Histories.from_arrays(np.eye(4), freq=[9, 8, 7, 8])
FIRM = pm.Normal.dist(-1, 0.3)


def with_estimates(model):
    """The period and group of each N that gets more than a lower limit."""
    if not model._has_posterior:
        return set()
    quantities, _ = model._reported_abundance()
    return {
        (each.period, each.group)
        for each in quantities
        if each.parameter == "N" and each.shown is Shown.IN_FULL
    }


@pytest.mark.parametrize(
    "priors",
    [
        {"heterogeneity": pm.HalfNormal.dist(1)},
        {"heterogeneity": pm.HalfNormal.dist(0.01)},
        {"p": pm.Beta.dist(1, 1)},
        {"p": pm.Beta.dist(1, 9)},
        {"p": pm.Uniform.dist(0, 0.5)},
        {"p:Intercept": pm.Normal.dist(0, 2.5)},
        {"p:Intercept": pm.Normal.dist(0, 1.5)},
        {"p:Intercept": pm.Flat.dist()},
        {"N": pm.HalfFlat.dist()},
    ],
)
def test_no_recaptures_and_a_prior_that_bounds_nothing(priors):
    fit = ClosedCapture(NO_RECAPTURES, priors=priors).fit()
    assert (fit.estimate, fit.upper, fit.idata) == (None, None, None)
    assert "Nor do your priors" in fit.warnings[0]


@pytest.mark.parametrize(
    "priors",
    [
        {"p": pm.Beta.dist(8, 2)},
        {"p": pm.Uniform.dist(0.05, 1)},
        {"p": pm.Uniform.dist(0.02, 0.9)},
        {"p:Intercept": FIRM},
        {"N": pm.DiscreteUniform.dist(1, 2000)},
    ],
)
def test_no_recaptures_and_a_prior_that_bounds_n(priors):
    assert with_estimates(ClosedCapture(NO_RECAPTURES, priors=priors)) == {(None, None)}


@pytest.mark.parametrize("model_class", [ClosedCapture, CormackJollySeber])
def test_a_prior_that_is_exchanged_is_judged_again(model_class):
    model = model_class(NO_RECAPTURES, priors={"p": pm.Beta.dist(8, 2)})
    assert with_estimates(model)
    model.priors["p"] = pm.Beta.dist(1, 1)
    assert not with_estimates(model)


def test_the_estimate_that_such_a_prior_gives_is_its_posterior():
    sizes, chances = np.arange(32, 3000), np.linspace(0.001, 0.6, 600)[:, None]
    ways = special.gammaln(sizes + 1) - special.gammaln(sizes - 31) - np.log(sizes)
    log_likelihood = ways + 32 * np.log(chances) + (4 * sizes - 32) * np.log1p(-chances)
    weights = special.softmax(log_likelihood + stats.beta.logpdf(chances, 8, 20)).sum(axis=0)
    model = ClosedCapture(NO_RECAPTURES, heterogeneity=False, priors={"p": pm.Beta.dist(8, 20)})
    fit = model.fit(predictive=False, random_seed=1)
    assert weights[sizes <= fit.estimate].sum() == pytest.approx(0.5, abs=0.04)
    assert "set by your priors" in fit.warnings[0]


@pytest.mark.parametrize(
    ("p", "priors", "is_bounded"),
    [
        ("~0 + sex", {}, False),
        ("~0 + sex", {"p:sex[F]": FIRM}, False),
        ("~0 + sex", {"p:sex[M]": FIRM}, True),
        ("~sex", {"p:Intercept": FIRM}, False),
        ("~sex", {"p:sex[T.M]": FIRM}, True),  # The females' recaptures give the rest.
        ("~sex", {"p:sex[T.M]": pm.Normal.dist(0, 3)}, False),
    ],
)
def test_a_prior_counts_for_the_group_that_it_governs(p, priors, is_bounded):
    females = trapping_study(np.random.default_rng(0), [4], 100).data.captures
    males = np.repeat(np.eye(4, dtype=bool), 5, axis=0)
    sexes = ["F"] * len(females) + ["M"] * len(males)
    data = br.Histories.from_arrays(np.vstack([females, males]), covariates={"sex": sexes})
    expected = {(None, "sex=F")}
    if is_bounded:
        expected |= {(None, "sex=M"), (None, None)}
    assert with_estimates(ClosedCapture(data, p, priors=priors)) == expected


@pytest.mark.parametrize(("name", "is_bounded"), [("p:c", True), ("heterogeneity", False)])
def test_first_captures_that_do_not_decline(name, is_bounded):
    rising = br.Histories.from_arrays([[1, 1, 0], [0, 1, 1], [0, 0, 1]], freq=[5, 10, 20])
    model = ClosedCapture(rising, "~c", priors={name: pm.HalfNormal.dist(0.3)})
    assert bool(with_estimates(model)) == is_bounded


@pytest.mark.parametrize(
    ("priors", "is_bounded"),
    [
        ({"phi": pm.Beta.dist(1, 1)}, False),
        ({"phi": pm.Beta.dist(80, 20)}, False),
        ({"p": pm.Beta.dist(1, 1)}, False),
        ({"p": pm.Beta.dist(8, 2)}, True),
    ],
)
def test_an_open_study_without_recaptures(priors, is_bounded):
    assert bool(with_estimates(CormackJollySeber(NO_RECAPTURES, priors=priors))) == is_bounded


@pytest.fixture(scope="module")
def five_years():
    rng, entries = np.random.default_rng(0), np.repeat(np.arange(5), 200)
    captures = lives(rng, entries, np.full((1000, 5), 0.7)) & (rng.random((1000, 5)) < 0.5)
    return br.Histories.from_arrays(captures[captures.any(axis=1)])


@pytest.mark.parametrize(
    ("priors", "is_resolved"),
    [
        ({}, False),
        ({"phi:time[4]": pm.Logistic.dist(0, 1)}, False),
        ({"phi:time[4]": pm.Normal.dist(0, 1.7), "p:time[5]": pm.Normal.dist(0, 1.7)}, False),
        ({"phi:time[3]": FIRM, "p:time[4]": FIRM}, False),
        ({"phi:time[4]": pm.Normal.dist(0.8, 0.3)}, True),
        ({"p:time[5]": pm.Normal.dist(0, 0.3)}, True),
    ],
)
def test_the_last_phi_and_p_are_confounded(five_years, priors, is_resolved):
    model = CormackJollySeber(five_years, "~0 + time", "~0 + time", priors=priors)
    assert (("5", None) in with_estimates(model)) == is_resolved
    assert ("4", None) in with_estimates(model)
    survival, warnings = model._reported_rate("phi")
    assert (survival[-1].period == "4") == is_resolved
    assert ("rests on your priors" in warnings[0]) == is_resolved
    assert ("p:time[5]" in model._unidentified_coefficients()) != is_resolved


@pytest.mark.parametrize("prior", [pm.Beta.dist(1, 1), pm.Uniform.dist(0.05, 0.95)])
def test_a_flat_prior_on_phi_does_not_split_one_product(prior):
    data = br.Histories.from_arrays([[1, 1], [1, 0], [0, 1]], freq=[30, 70, 60])
    assert not with_estimates(CormackJollySeber(data, priors={"phi": prior}))
    assert with_estimates(CormackJollySeber(data, priors={"phi": pm.Beta.dist(8, 2)}))


@pytest.mark.parametrize(
    ("priors", "bounded"),
    [
        ({"entry": pm.Dirichlet.dist([4, 1, 1, 1])}, "234"),
        ({"heterogeneity": pm.HalfNormal.dist(1)}, "234"),
        ({"p:session[2]": FIRM, "phi:Intercept": FIRM}, "234"),
        ({"p:session[1]": pm.Normal.dist(0, 2.5)}, "234"),
        ({"p:session[1]": FIRM}, "1234"),
    ],
)
def test_a_prior_counts_for_the_period_that_it_governs(priors, bounded):
    captures = br.datasets.load("voles-simulated").captures.copy()
    captures[:, :5] &= captures[:, :5].cumsum(axis=1) == 1
    data = br.Histories.from_arrays(captures, primaries=[5, 4, 5, 6])
    model = RobustDesign(data, p="~0 + session", priors=priors)
    assert with_estimates(model) == {(period, None) for period in bounded}


@pytest.mark.parametrize(
    ("priors", "is_bounded"),
    [({"entry": pm.Dirichlet.dist([1, 1])}, False), ({"p": pm.Beta.dist(8, 2)}, True)],
)
def test_a_robust_design_without_recaptures(priors, is_bounded):
    data = br.Histories.from_arrays(np.eye(4), freq=[9, 8, 7, 8], primaries=[2, 2])
    assert bool(with_estimates(RobustDesign(data, p="~1", priors=priors))) == is_bounded


@pytest.mark.parametrize(
    ("prior", "is_resolved"), [(pm.Uniform.dist(0, 1), False), (pm.Beta.dist(4, 16), True)]
)
def test_emigration_confounded_with_survival(prior, is_resolved):
    data = trapping_study(np.random.default_rng(0), [4, 4], 300, emigration=0.2).data
    model = RobustDesign(data, emigration="random", priors={"emigration": prior})
    assert ("emigration" in model._unidentified_coefficients()) != is_resolved
    assert bool(model._reported_rate("phi")[0]) == is_resolved
