import itertools

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from scipy.special import expit

import bayes_resight as br
from bayes_resight.capture.models.accelerator import Total
from bayes_resight.capture.simulators.open_population import covariate_study, lives
from bayes_resight.inference.densities import log_density
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.models import CormackJollySeber


@pytest.fixture(scope="module")
def study():
    return covariate_study(np.random.default_rng(3), 500, 7)


@pytest.fixture(scope="module")
def fit(study):
    return CormackJollySeber(study, phi="~x", p="~x").fit(draws=1000, random_seed=1)


@pytest.fixture
def dippers(shared):
    return br.read_histories(shared / "data" / "dipper.csv")


def test_rich_data_agree_with_maximum_likelihood(study, fit):
    classic = br.classical.cjs(study, phi="~x", p="~x")
    for key in ("phi:x", "p:x", "p:Intercept", "phi", ("N", 4), ("N", 7)):
        assert fit[key].estimate == pytest.approx(classic[key].estimate, abs=0.25 * classic[key].se)
        assert fit[key].se == pytest.approx(classic[key].se, rel=0.1)
    assert all(check.passed for check in fit.checks)


def test_abundance_is_the_catch_plus_geometric_numbers_missed(dippers):
    posterior = CormackJollySeber(dippers).fit(random_seed=1).idata["posterior"]
    missed = posterior["N"].sel(N_at="2").to_numpy().ravel() - 60
    exact = stats.nbinom.cdf(np.arange(30)[:, None], 60, posterior["p"].to_numpy().ravel())
    assert (missed <= np.arange(30)[:, None]).mean(axis=1) == pytest.approx(exact.mean(1), abs=0.02)


def test_the_default_priors_agree_with_jags(dippers, reference):
    found = CormackJollySeber(dippers).fit(random_seed=1)
    for name, theirs in reference["dipper|cjs_bayes|JAGS|phi(.)p(.)"]["values"].items():
        ours = found[name].lower, found[name].estimate, found[name].upper
        assert ours == pytest.approx([theirs[q] for q in ("2.5%", "50%", "97.5%")], abs=0.005)


def test_uniform_priors_on_every_rate_reproduce_jags(dippers, reference):
    names = CormackJollySeber(dippers, "~0 + time", "~0 + time").prior_names
    priors = {name: pm.Logistic.dist(0, 1) for name in names}
    found = CormackJollySeber(dippers, "~0 + time", "~0 + time", priors=priors).fit(random_seed=1)
    for name, theirs in reference["dipper|cjs_bayes|JAGS|phi(t)p(t)"]["values"].items():
        draws = found.idata["posterior"][name[:-3]][..., int(name[-2]) - 1]
        error = np.hypot(
            theirs["Time-series SE"], theirs["SD"] / np.sqrt(float(az.ess(draws.values)))
        )
        assert float(draws.mean()) == pytest.approx(theirs["Mean"], abs=4 * error)
        assert float(draws.std()) == pytest.approx(theirs["SD"], rel=0.08)
    assert [row.period for row in found.rows("phi")] == list("12345")  # The last is confounded.


def test_confounded_quantities_are_not_reported(dippers):
    found = CormackJollySeber(dippers, "~time", "~time").fit(draws=500, random_seed=1)
    assert [row.period for row in found.rows("N")] == list("23456")
    assert [row.period for row in found.rows("phi")] == list("12345")


def test_groups_add_up_in_every_draw(dippers):
    posterior = (
        CormackJollySeber(dippers, p="~sex").fit(draws=200, random_seed=1).idata["posterior"]
    )
    parts = posterior["N_group"].sel(N_group_at=["3, sex=F", "3, sex=M"]).sum("N_group_at")
    assert (parts == posterior["N"].sel(N_at="3")).all()


def test_loo_counts_animals_however_the_rows_are_written(dippers):
    histories, freq = np.unique(dippers.captures, axis=0, return_counts=True)
    collapsed = br.Histories.from_arrays(histories, freq=freq)
    fits = [
        CormackJollySeber(collapsed, phi).fit(draws=1000, random_seed=1) for phi in ("~1", "~time")
    ]
    loo = az.loo(fits[0].idata)
    assert loo.n_data_points == 255  # The 39 first caught in the last year say nothing.
    assert loo.elpd == pytest.approx(-670.84 / 2, abs=0.6)
    ranking = br.rank(*fits)
    assert ranking.best is fits[0]
    assert (ranking.table[0]["elpd_loo"], ranking.table[0]["se"]) == pytest.approx(
        (loo.elpd, loo.se), abs=0.05
    )
    theirs = az.compare({fit.model: fit.idata for fit in fits}, round_to="none")
    assert ranking.table[1]["delta_se"] == pytest.approx(theirs["dse"].iloc[1], abs=0.05)


def test_no_group_holds_draws_by_animals_by_occasions(fit):
    for group in fit.idata.children.values():
        for variable in group.data_vars.values():
            assert not {"animal", "occasion"} <= set(variable.dims)


def test_replicated_m_arrays_keep_the_releases(study, fit):
    tables = fit.idata["posterior_predictive"]["m_array"]
    assert (tables.sum("next_caught") == study.counts.released[:-1]).all()
    observed = fit.idata["observed_data"]["m_array"]
    assert float(abs(tables.mean(("chain", "draw")) - observed).max()) < 4 * float(
        tables.std(("chain", "draw")).max()
    )


def test_year_effects_repair_a_model_that_fails_its_check():
    rng = np.random.default_rng(2)
    entries = np.append(np.zeros(500, int), np.repeat(np.arange(1, 12), 100))
    alive = lives(rng, entries, np.full((len(entries), 12), 0.8))
    logits = rng.normal(-0.5, 0.8, 12)
    captures = alive & (rng.random(alive.shape) < expit(logits))
    data = br.Histories.from_arrays(captures[captures.any(axis=1)])
    constant = CormackJollySeber(data).fit(draws=500, random_seed=1)
    varying = CormackJollySeber(data, year_effects="p").fit(draws=1000, random_seed=1)
    assert constant.checks[-1].p_value < 0.01 < varying.checks[-1].p_value
    assert varying["p_year_sd"].lower < logits[1:].std() < varying["p_year_sd"].upper
    pairs = zip(varying.rows("N"), alive.sum(axis=0)[1:], strict=True)
    assert sum(row.lower <= truth <= row.upper for row, truth in pairs) >= 9


def test_the_built_model_has_the_likelihood_and_one_pass_for_its_gradient(study):
    specification = CormackJollySeber(study, "~x", "~x")
    model = specification.build()
    point = {"phi_standardised": np.array([1.2, 0.3]), "p_standardised": np.array([-0.4, 0.5])}
    each = model.compile_logp(model.observed_RVs, sum=False, mode=PYTHON)(point)[0]
    assert each.shape == (500,)
    total = log_density(model)
    outputs = [total, *pytensor.grad(total, model.value_vars)]
    together = pytensor.function(model.value_vars, outputs, mode=PYTHON)
    assert [type(node.op) for node in together.maker.fgraph.apply_nodes].count(Total) == 1
    flat = np.concatenate(list(point.values()))
    logp, *gradient = together(**point)
    assert logp == pytest.approx(each.sum() + stats.norm.logpdf(flat, 0, 1.7).sum())
    heights = [
        [together(*np.split(flat + h, 2))[0] for h in step * np.eye(4)] for step in (1e-6, -1e-6)
    ]
    assert np.ravel(gradient) == pytest.approx(np.subtract(*heights) / 2e-6, rel=1e-5)
    assert model.compile_dlogp(mode=PYTHON)(point) == pytest.approx(np.ravel(gradient))


def test_the_simulator_follows_the_density():
    every = np.array([(1, *rest) for rest in itertools.product((0, 1), repeat=3)])
    data = br.Histories.from_arrays([[1, 0, 1, 0]], freq=[8], intervals=[1, 2, 0.5])
    model = CormackJollySeber(data, "~Time").build()
    fixed = pm.do(
        model, {"phi_standardised": np.array([1.0, 0.4]), "p_standardised": np.array([0.2])}
    )
    chances = np.exp(pm.logp(fixed["histories"], every).eval(mode=PYTHON))
    assert chances.sum() == pytest.approx(1)
    drawn = pm.draw(fixed["histories"], 1000, random_seed=1, mode=PYTHON)
    counts = np.bincount((drawn[..., 1:] @ [4, 2, 1]).ravel(), minlength=8)
    assert stats.chisquare(counts, 8000 * chances / chances.sum()).pvalue > 0.001


def test_priors_are_on_the_reported_scale(study):
    priors = {"p:x": pm.Normal.dist(3, 0.01), "phi": pm.Beta.dist(80, 20)}
    prior = CormackJollySeber(study, p="~x + Time", priors=priors).prior_predictive(
        400, random_seed=1
    )
    slope = prior["prior"]["p_coefficients"].sel(p_term="x")
    assert (float(slope.mean()), float(slope.std())) == pytest.approx((3, 0.01), abs=0.002)
    assert float(prior["prior"]["phi"].mean()) == pytest.approx(0.8, abs=0.01)
    assert prior["prior_predictive"]["m_array"].shape == (1, 400, 6, 7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"N": pm.Normal.dist()}}, "Unknown prior 'N'.*phi:Intercept"),
        ({"priors": {"phi": pm.Normal.dist()}}, "that of a probability"),
        ({"year_effects": "q"}, "Choose from: phi, p"),
        ({"year_effects": "p", "p": "~time"}, "not both"),
    ],
)
def test_bad_specifications(study, options, message):
    with pytest.raises(br.DataError, match=message):
        CormackJollySeber(study, **options)


def test_thin_data():
    found = CormackJollySeber(br.Histories.from_arrays(np.eye(3), freq=[9, 8, 7])).fit()
    assert (found.estimates, found.idata) == ((), None)
    data = br.Histories.from_arrays([[1, 0, 1], [1, 0, 0], [0, 1, 0], [0, 1, 1]], freq=[3, 9, 8, 2])
    found = CormackJollySeber(data, p="~time").fit(draws=500, random_seed=1)
    assert (found["N", 2].estimate, found["N", 2].upper) == (None, None)
    assert "leans on the prior" in " ".join(found.warnings)


def test_a_seed_repeats_and_a_level_restates(study, fit):
    again = CormackJollySeber(study, phi="~x", p="~x").fit(
        draws=1000, random_seed=1, predictive=False
    )
    assert again.estimates == fit.estimates
    assert fit.at_level(0.5)["N", 4].upper < fit["N", 4].upper
