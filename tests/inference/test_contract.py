"""Every registered model goes through one list of what a user of PyMC and ArviZ does with it."""

import inspect
import pickle
import pkgutil

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayes_resight as br
from bayes_resight.capture.simulators.trapping import trapping_study
from bayes_resight.core.data import require
from bayes_resight.core.options import DRAWS, Settings
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.resight.simulators.herds import herds
from bayes_resight.workflow.registry import KINDS

from .. import speed_ups, tiers

# A model gets the first data of its kind that meet its need.
BISON = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
DATA = {
    "resight": [
        br.datasets.load("badgers"),
        br.Sightings.from_surveys([20, 25, 25, 25], [8, 11, 6, 9], [32, 41, 31, 36]),
        herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5).data,
        br.SightingPeriods(BISON, in_time=True),
    ],
    "closed": [br.datasets.load("mice-simulated")],
    "open": [br.datasets.load("bears-simulated")],
    "robust": [trapping_study(np.random.default_rng(1), [3, 3, 3], 100, logit=-0.5).data],
}
# Their priors are informative, and the data above leave much to them. These say more.
OWN_DATA = {
    "bayes-mtbh": [trapping_study(np.random.default_rng(1), [8], 400, heterogeneity=0.8).data],
    "bayes-popan": [trapping_study(np.random.default_rng(1), [6] * 3, 150, heterogeneity=0.8).data],
}
REGISTERED = {
    method.name: (kind.name, method)
    for kind in KINDS.values()
    for method in kind.methods
    if method.is_bayesian
}
# Where a test fits a model again, `make test` takes one that is summed, one that is integrated,
# and one with a kernel.
FITTED_AGAIN = tiers.cases(
    REGISTERED, thorough={*REGISTERED} - {"bayes-binomial", "bayes-mixed", "bayes-cjs"}
)
UNCOMPILED = {"compile_kwargs": {"mode": PYTHON}}


def specify(name, **options):
    kind, method = REGISTERED[name]
    model_class = pkgutil.resolve_name(method.model)
    if "sensitivity" in inspect.signature(model_class).parameters:
        options["sensitivity"] = False
    for data in OWN_DATA.get(name, DATA[kind]):
        try:
            require(method.need, data, name)
        except br.UnsuitableDataError:
            continue
        return model_class(data, **options)
    raise AssertionError(f"no data here suit {name}")


def test_the_public_models_are_those_that_are_registered():
    assert {getattr(br.models, name).method for name in br.models.__all__} == set(REGISTERED)


@pytest.mark.parametrize("name", REGISTERED)
def test_what_every_model_promises(name, one_run):
    model = specify(name)
    with pm.Model() as unrelated:
        fit = model.fit(draws=1000, random_seed=1)
    assert not unrelated.named_vars

    built = model.build()
    check_graph(built)
    check_maximum(built, fit)
    check_nesting(model, built)
    check_arviz(fit.idata)
    assert pickle.loads(pickle.dumps(fit)).at_level(0.5).rows("N")[0].upper < fit.rows("N")[0].upper


@pytest.mark.parametrize("name", FITTED_AGAIN)
def test_the_commands_file_works_in_arviz(name, tmp_path, one_run):
    specify(name).fit_with(Settings().with_value(DRAWS, 250)).save(tmp_path / "fit.nc")
    check_arviz(az.from_netcdf(tmp_path / "fit.nc"))


@pytest.mark.parametrize("name", FITTED_AGAIN)
def test_a_users_own_draws_agree_with_the_fit(name, one_run, monkeypatch):
    speed_ups.fix_nutpies_data(monkeypatch)
    model = specify(name)
    fit, built = model.fit(draws=1000, predictive=False, random_seed=1), model.build()
    length = 4000 if built.discrete_value_vars else 1000  # Metropolis steps mix slowly.
    draws = pm.sample(length, tune=500, chains=2, cores=1, random_seed=1, quiet=True, model=built)
    summary = model.summarise(draws, predictive=False, random_seed=1)
    assert_same_abundance(summary, fit)
    assert {"r-hat", "ess"} <= {check.name for check in summary.checks}
    assert labels_of(summary) == labels_of(fit)

    if not built.discrete_value_vars:
        assert draws["posterior"].attrs["inference_library"] == "nutpie"
    else:
        check_nutpie_with_continuous_priors(name, built, fit)
    check_predictive_draws(built, draws)
    check_nested_draws(model, draws, summary)
    few = draws.isel(draw=slice(100), missing_dims="ignore")
    groups = model.summarise(few, random_seed=1).idata.children
    assert {"log_likelihood", "log_prior", "posterior_predictive"} <= set(groups)


def labels_of(result):
    return [(row.parameter, row.period, row.group) for row in result.estimates]


def abundances(result):
    """By period, chain and draw."""
    return np.moveaxis(np.atleast_3d(result.idata["posterior"]["N"].to_numpy()), -1, 0)


def assert_same_abundance(one, other):
    """The shares below three quantiles agree within four standard errors."""
    for ours, theirs in zip(abundances(one), abundances(other), strict=True):
        for limit in np.quantile(theirs, [0.1, 0.5, 0.9]):
            below = [(draws <= limit).astype(float) for draws in (ours, theirs)]
            error = np.sqrt(sum(each.var() / az.ess(each, method="mean") for each in below))
            assert error < 0.06
            assert below[0].mean() == pytest.approx(below[1].mean(), abs=4 * error)


def check_nutpie_with_continuous_priors(name, built, fit):
    """NUTS cannot move a whole number, and such a count can take a continuous prior."""
    counts = [each for each in specify(name).prior_names if built[each].dtype == "int64"]
    priors = {each: pm.LogNormal.dist(np.log(fit[each].estimate), 0.5) for each in counts}
    model = specify(name, priors=priors)
    options = {"tune": 500, "chains": 2, "random_seed": 1, "quiet": True}
    draws = pm.sample(500, nuts_sampler="nutpie", model=model.build(), **options)
    summary = model.summarise(draws, predictive=False, random_seed=1)
    summed = model.fit(predictive=False, random_seed=1)
    assert summary.estimate == pytest.approx(summed.estimate, abs=0.5 + 0.3 * summed.se)


def check_predictive_draws(built, draws):
    few = draws["posterior"].to_dataset().isel(draw=slice(10))
    prior = pm.sample_prior_predictive(10, built, random_seed=1, **UNCOMPILED)
    posterior = pm.sample_posterior_predictive(
        few, built, random_seed=1, progressbar=False, **UNCOMPILED
    )
    for name, observed in draws["observed_data"].items():
        assert prior["prior_predictive"][name].shape == (1, 10, *observed.shape)
        totals = posterior["posterior_predictive"][name].sum(observed.dims)
        assert 0.7 < totals.median() / observed.sum() < 1.4


def check_graph(built):
    picture = pm.model_to_graphviz(built).pipe("svg").decode()
    assert all(variable.name in picture for variable in built.unobserved_RVs + built.observed_RVs)


def check_maximum(built, fit):
    """Of the variables that the result reports, N and the rates lie within their intervals."""
    options = {"jitter": False, "return_inferencedata": True, "progressbar": False}
    found = pm.find_MAP(model=built, vars=built.free_RVs, **options, **UNCOMPILED)["posterior"]
    names = [name for name in ("N", "phi", "p") if name in built.named_vars]
    assert names
    for name in names:
        lower, upper = fit.idata["posterior"][name].quantile([0.025, 0.975], ("chain", "draw"))
        assert ((lower <= found[name]) & (found[name] <= upper)).all()


def check_nesting(model, built):
    """Two copies in one model have twice its density."""
    with pm.Model() as both:
        north, south = model.build(name="north"), model.build(name="south")
    assert {f"north::{name}" for name in built.named_vars} == set(north.named_vars)
    assert set(both.named_vars) == {*north.named_vars, *south.named_vars}
    assert not set(both.coords) & set(built.coords)
    assert log_density(both) == pytest.approx(2 * log_density(built))


def check_nested_draws(model, draws, summary):
    """One of two copies is found in the draws of both."""
    posterior = draws["posterior"].to_dataset()
    own_names = {*posterior.variables} - {"chain", "draw"}
    of_north = posterior.rename({name: f"north::{name}" for name in own_names})
    of_south = posterior.rename({name: f"south::{name}" for name in own_names})
    nested = xr.merge([of_north, of_south.roll(draw=1)])
    again = model.summarise(nested, name="north", predictive=False, random_seed=1)
    assert again.estimates == summary.estimates


def log_density(built):
    """At the initial point. Uncompiled, PyTensor cannot itself add up more than 32 terms."""
    terms = built.compile_logp(sum=False, mode=PYTHON)(built.initial_point())
    return sum(np.sum(term) for term in terms)


def check_arviz(idata):
    assert np.isfinite(az.summary(idata, var_names="N", round_to="none")["mean"]).all()
    az.plot_trace(idata, var_names="N")
    observed = max(idata["log_likelihood"], key=lambda name: idata["log_likelihood"][name].size)
    assert np.isfinite(az.loo(idata, var_name=observed).elpd)
    az.plot_ppc_tstat(idata, t_stat="mean")
    if series := [name for name, values in idata["observed_data"].items() if values.ndim]:
        az.plot_ppc_dist(idata, var_names=series[0], kind="ecdf", num_samples=5)
    plt.close("all")
    sensitivity = az.psense_summary(idata, var_names="N")
    assert sensitivity["prior"].between(0, 0.2).all()
    assert sensitivity["likelihood"].between(0.01, 0.5).all()
