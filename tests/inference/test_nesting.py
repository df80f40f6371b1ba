"""Models inside a user's model, with priors from it, and the summaries of the user's draws."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import bayes_resight as br
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.models import (
    BinomialSighting,
    ClosedCapture,
    CormackJollySeber,
    HeterogeneousSighting,
    OccupancySighting,
    RobustDesign,
)

BADGERS, BISON = br.datasets.load("badgers"), br.datasets.load("bison-1976")
MICE = br.datasets.load("mice-simulated")
NO_MARK_SEEN = br.Sightings.from_counts([0] * 6, unmarked=9)


def posterior(**variables):
    return xr.Dataset({name: (("chain", "draw"), values) for name, values in variables.items()})


def sighting_draws(prefix="", sightability=4.0, abundance=24.0):
    noise = np.exp(0.1 * np.random.default_rng(0).normal(size=(3, 4, 500)))
    centres = {"N": abundance, "sightability": sightability, "heterogeneity": 0.6}
    pairs = zip(centres.items(), noise, strict=True)
    return posterior(**{prefix + name: centre * each for (name, centre), each in pairs})


def test_two_sites_share_one_variable():
    with pm.Model() as pooled:
        spread = pm.HalfNormal("spread", 1)
        for name, data in {"north": BADGERS, "south": BISON}.items():
            HeterogeneousSighting(data, priors={"heterogeneity": spread}).build(name=name)
    assert [each.name for each in pooled.free_RVs if "heterogeneity" in each.name] == []

    point = pooled.initial_point() | {"spread_log__": np.log(0.7)}
    counts = [pooled["north::sightings"], pooled["south::sightings"]]
    found = pooled.compile_logp(counts, sum=False, mode=PYTHON)(point)
    for name, data, logp in zip(("north", "south"), (BADGERS, BISON), found, strict=True):
        rate = np.exp(point[f"{name}::sightability_log__"])
        assert logp == pytest.approx(
            stats.nbinom.logpmf(data.counts, 0.7**-2, 1 / (1 + rate * 0.49))
        )


def test_a_prior_of_n_with_outer_parameters_is_cut_without_changing_them():
    with pm.Model() as outer:
        centre = pm.Normal("centre", 2, 1)
        HeterogeneousSighting(BADGERS, {"N": pm.LogNormal.dist(centre, 0.5)}).build(name="site")
    point = outer.initial_point()
    abundance = BADGERS.known_alive + np.exp(point["site::N_interval__"])
    logp = outer.compile_logp(outer["site::N"], jacobian=False, mode=PYTHON)(point)
    assert logp == pytest.approx(stats.lognorm.logpdf(abundance, 0.5, scale=np.exp(2)))


def test_coefficients_and_rates_may_be_expressions():
    bears = br.datasets.load("bears-simulated")
    with pm.Model() as outer:
        mortality, slope = pm.Exponential("mortality", 5), pm.Normal("slope", 0.3)
        priors = {"phi": pm.math.exp(-mortality), "p:effort": 2 * slope}
        model = CormackJollySeber(bears, p="~effort", priors=priors)
        nested = model.build(name="bears")
    outputs = outer.replace_rvs_by_values([nested["phi"], nested["p_coefficients"]])
    phi, coefficients = outer.compile_fn(outputs, mode=PYTHON)(outer.initial_point())
    assert (phi, coefficients[1]) == pytest.approx((np.exp(-0.2), 0.6))

    names = [variable.name for variable in outer.unobserved_RVs]
    prior = pm.sample_prior_predictive(20, outer, names, 1, compile_kwargs={"mode": PYTHON})
    result = model.summarise(prior["prior"].to_dataset(), random_seed=1)
    assert (result.priors["phi"], result.priors["p:effort"]) == ("f(mortality)", "f(slope)")
    assert list(result.idata["log_prior"]) == ["p_standardised"]


@pytest.mark.parametrize(
    ("specify", "message"),
    [
        (lambda x: HeterogeneousSighting(BADGERS, {"heterogeneity": x}), "only positive values"),
        (lambda x: ClosedCapture(MICE, priors={"p": x**2}), "from 0 to 1"),
        (lambda x: ClosedCapture(MICE, priors={"N": x}), "N is summed out"),
        (
            lambda x: RobustDesign(br.datasets.load("voles-simulated"), priors={"entry": x}),
            "vector",
        ),
        (lambda x: HeterogeneousSighting(BADGERS, {"sightability": np.exp(x)}).build(), "name="),
        (lambda x: HeterogeneousSighting(BADGERS, {"sightability": np.exp(x)}).fit(), "summarise"),
        (lambda x: BinomialSighting(BADGERS, {"N": pm.Poisson.dist(pm.Gamma.dist(9, 1))}), "names"),
        (lambda x: BinomialSighting(BADGERS, {"N": np.exp(pm.Normal.dist(3))}).build(), "one PyMC"),
    ],
)
def test_what_an_outer_variable_cannot_be(specify, message):
    with pm.Model(), pytest.raises(br.DataError, match=message):
        specify(pm.Normal("x"))


def test_each_site_is_found_by_its_data_or_its_name():
    with pm.Model() as both:
        models = {
            "north": HeterogeneousSighting(BADGERS),
            "south": HeterogeneousSighting(BISON),
        }
        for name, model in models.items():
            model.build(name=name)
    drawn = xr.merge([sighting_draws("north::"), sighting_draws("south::", abundance=170.0)])
    observed = {"north::unmarked_sightings": BADGERS.unmarked_sightings}
    observed["south::unmarked_sightings"] = both["south::observed_unmarked"].get_value()
    draws = xr.DataTree.from_dict({"posterior": drawn, "observed_data": xr.Dataset(observed)})
    before = draws.copy(deep=True)

    estimates = [round(model.summarise(draws).estimate, -1) for model in models.values()]
    assert estimates == [20, 170]
    assert draws.identical(before)
    with pytest.raises(br.DataError, match="'north' are of other data"):
        models["south"].summarise(draws, name="north")
    with pytest.raises(br.DataError, match=r"more than once.*'north' and 'south'"):
        models["south"].summarise(drawn)
    with pytest.raises(br.DataError, match=r"Unknown model name 'east'.*north, south"):
        models["south"].summarise(draws, name="east")


def test_an_outer_variable_with_the_name_of_an_unknown_is_not_taken_for_the_model():
    rng = np.random.default_rng(0)
    drawn = posterior(**{"N": rng.poisson(500, (4, 500)), "site::N": rng.poisson(24, (4, 500))})
    model = BinomialSighting(BADGERS)
    with pytest.raises(br.DataError, match="more than once"):
        model.summarise(drawn)
    observed = xr.Dataset({"site::marked_seen": ("site::survey", [BADGERS.marked_sightings])})
    draws = xr.DataTree.from_dict({"posterior": drawn, "observed_data": observed})
    assert model.summarise(draws, predictive=False).estimate == 24


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"N": [24.0]}, "what pm.sample returns"),
        (sighting_draws().stack(sample=("chain", "draw")), "chain and draw"),
        (sighting_draws().isel(draw=[0, 1]), "at least 4 draws"),
        (sighting_draws()[["N"]], "lack sightability and heterogeneity"),
        (sighting_draws().expand_dims(site=2, axis=-1), "N of another model"),
        (sighting_draws() * np.nan, "not finite"),
    ],
)
def test_draws_that_cannot_be_of_the_model(draws, message):
    with pytest.raises(br.DataError, match=message):
        HeterogeneousSighting(BADGERS).summarise(draws)


def test_draws_of_a_similar_model_are_refused(one_run):
    fit = ClosedCapture(MICE, "~c", sensitivity=False).fit(draws=50, random_seed=1)
    fewer = br.Histories.from_arrays(MICE.captures[:80])
    for other in (
        ClosedCapture(fewer, "~c"),
        ClosedCapture(MICE, "~c", heterogeneity=False),
        ClosedCapture(MICE, "~c", mixing="skewed"),
    ):
        with pytest.raises(br.DataError, match="other data or another model"):
            other.summarise(fit.idata)
    with pytest.raises(br.DataError, match="of another model, with other labels"):
        ClosedCapture(MICE, "~time").summarise(fit.idata["posterior"])
    same = ClosedCapture(MICE, "~ c").summarise(fit.idata["posterior"], predictive=False)
    assert same["p:c"].estimate == fit["p:c"].estimate


def test_chains_that_disagree_are_warned_of_even_for_whole_numbers():
    draws = np.random.default_rng(0).poisson([[22], [22], [22], [30]], (4, 500))
    with pytest.warns(br.SamplingWarning, match="chains disagree about N"):
        result = BinomialSighting(BADGERS).summarise(posterior(N=draws), predictive=False)
    assert not result.sampled_well
    mixed = sighting_draws().assign(N=(("chain", "draw"), draws))
    assert not HeterogeneousSighting(BADGERS).summarise(mixed, predictive=False).sampled_well
    stuck = BinomialSighting(BADGERS).summarise(
        posterior(N=np.full((4, 500), 24)), predictive=False
    )
    assert not stuck.sampled_well


def test_a_variable_that_pm_do_fixed_is_read_from_the_constants():
    drawn = sighting_draws().drop_vars("heterogeneity")
    groups = {"posterior": drawn, "constant_data": xr.Dataset({"heterogeneity": 0.5})}
    result = HeterogeneousSighting(BADGERS).summarise(xr.DataTree.from_dict(groups))
    assert (result["heterogeneity"].estimate, result.sampled_well) == (0.5, True)


@pytest.mark.parametrize(
    ("prior", "has_estimate"),
    [
        (lambda: pm.LogNormal("rate", 0, 5), False),
        (lambda: pm.LogNormal("rate", 0, 0.5), True),
        (lambda: pm.LogNormal.dist(pm.Normal("centre", 0, 5), 0.1), False),
        (lambda: pm.LogNormal.dist(pm.Normal("centre", 0, 0.5), 0.1), True),
        (lambda: 2 * pm.Exponential("rate", 1), False),
        (lambda: pm.math.exp(pm.Flat("log_rate")), False),
    ],
)
def test_an_outer_variable_bounds_n_only_as_a_fixed_prior_would(prior, has_estimate):
    """The draws are narrow in every case, as a ridge of the site's own likelihood can make them."""
    with pm.Model():
        model = HeterogeneousSighting(NO_MARK_SEEN, {"sightability": prior()})
    result = model.summarise(sighting_draws(sightability=0.2, abundance=50.0), predictive=False)
    assert (result.estimate is not None) == has_estimate


def test_a_variable_of_a_closed_model_is_a_fixed_prior_for_one_that_stands_alone():
    with pm.Model():
        guess = pm.Poisson("guess", 30)
    priors = guess, pm.Poisson.dist(30, name="guess"), pm.Poisson.dist(30)
    fits = [BinomialSighting(BADGERS, {"N": each}).fit(predictive=False) for each in priors]
    assert fits[0].estimates == fits[1].estimates == fits[2].estimates
    with pm.Model(), pytest.raises(br.DataError, match="a variable of another model"):
        BinomialSighting(BADGERS, {"N": guess}).build(name="site")


@pytest.mark.parametrize(("name", "prefix"), [(2019, "2019::"), ("2019/20", "2019_20::")])
def test_a_period_may_name_a_model(name, prefix):
    model = HeterogeneousSighting(BADGERS)
    assert f"{prefix}N" in model.build(name=name).named_vars
    assert (
        round(model.summarise(sighting_draws(prefix), name=name, predictive=False).estimate) == 24
    )


def test_a_prior_of_n_is_applied_once(one_run):
    plain = ClosedCapture(MICE, sensitivity=False)
    model = ClosedCapture(MICE, priors={"N": pm.DiscreteUniform.dist(114, 150)})
    draws = plain.fit(draws=200, predictive=False, random_seed=1).idata
    once = model.summarise(draws, predictive=False, random_seed=1)
    assert once.upper <= 150 < draws["posterior"]["N"].median()
    assert model.summarise(once.idata, predictive=False).estimates == once.estimates
    with pytest.raises(br.DataError, match="another prior of N"):
        plain.summarise(once.idata)


@pytest.mark.parametrize(
    ("model", "outside"),
    [
        (BinomialSighting(br.datasets.load("badgers", surveys=11)), {"N": 18}),
        (
            OccupancySighting(br.datasets.load("eagles"), {"M": pm.Poisson.dist(20)}),
            {"N": 100, "M": br.datasets.load("eagles").released + 1},
        ),
    ],
)
def test_the_built_model_rules_out_what_the_exact_sum_does(model, outside):
    built = model.build()
    logp = built.compile_logp(mode=PYTHON)
    assert np.isfinite(logp(built.initial_point()))
    assert logp(outside) == -np.inf


@pytest.mark.parametrize(
    "prior",
    [
        lambda: pm.DiscreteUniform.dist(1, 21),  # Most of it is impossible, and the data's 24 too.
        lambda: pm.Uniform.dist(0, 21),
        lambda: pm.Uniform.dist(40, 60),
        lambda: pm.LogNormal.dist(1, 1),
        lambda: pm.LogNormal.dist(pm.Normal("centre"), 1),
    ],
)
def test_under_any_prior_of_a_count_samplers_begin_where_the_data_allow(prior):
    with pm.Model() as outer:
        BinomialSighting(BADGERS, {"N": prior()}).build(name="site")
    logp, start = outer.compile_logp(mode=PYTHON), outer.initial_point()
    assert np.isfinite(logp(start))
    for value in outer.continuous_value_vars:  # Nor can NUTS step to an impossible N.
        assert np.isfinite(logp(start | {value.name: np.array(-20.0)}))


def test_the_log_prior_is_that_of_the_draws(one_run):
    priors = {"sightability": pm.Gamma.dist(2, 0.5)}
    idata = HeterogeneousSighting(BADGERS, priors).summarise(sighting_draws()).idata
    draws, log_prior = idata["posterior"], idata["log_prior"]
    expected = stats.gamma.logpdf(draws["sightability"], 2, scale=2)
    assert log_prior["sightability"].to_numpy() == pytest.approx(expected)
    assert np.ptp(special.xlogy(1, draws["N"].to_numpy()) + log_prior["N"].to_numpy()) < 1e-9
