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


def test_draws_of_other_formulas_are_refused(one_run):
    fit = ClosedCapture(MICE, "~c", sensitivity=False).fit(draws=50, random_seed=1)
    with pytest.raises(br.DataError, match="p of another model"):
        ClosedCapture(MICE, "~time").summarise(fit.idata)
    with pytest.raises(br.DataError, match="heterogeneity, which this model lacks"):
        ClosedCapture(MICE, "~c", heterogeneity=False).summarise(fit.idata)


def test_chains_that_disagree_are_warned_of_even_for_whole_numbers():
    draws = np.random.default_rng(0).poisson([[22], [22], [22], [30]], (4, 500))
    with pytest.warns(br.SamplingWarning, match="chains disagree about N"):
        result = BinomialSighting(BADGERS).summarise(posterior(N=draws), predictive=False)
    assert not result.sampled_well
    stuck = BinomialSighting(BADGERS).summarise(
        posterior(N=np.full((4, 500), 24)), predictive=False
    )
    assert not stuck.sampled_well


def test_a_variable_that_pm_do_fixed_is_read_from_the_constants():
    drawn = sighting_draws().drop_vars("heterogeneity")
    groups = {"posterior": drawn, "constant_data": xr.Dataset({"heterogeneity": 0.5})}
    result = HeterogeneousSighting(BADGERS).summarise(xr.DataTree.from_dict(groups))
    assert (result["heterogeneity"].estimate, result.sampled_well) == (0.5, True)


def test_a_shared_variable_bounds_a_thin_site_only_if_its_draws_do():
    with pm.Model():
        model = HeterogeneousSighting(NO_MARK_SEEN, {"sightability": pm.LogNormal("rate", 0, 5)})
    informed = model.summarise(sighting_draws(sightability=0.2, abundance=50.0), predictive=False)
    assert informed.estimate == pytest.approx(50, rel=0.02)
    assert "set by your prior" in informed.warnings[0]
    adrift = sighting_draws()
    adrift["sightability"] = adrift["sightability"] ** 40 / 4.0**42
    assert model.summarise(adrift).estimate is None


def test_a_prior_of_n_is_not_applied_twice(one_run):
    model = ClosedCapture(MICE, sensitivity=False, priors={"N": pm.Normal.dist(150, 5)})
    fit = model.fit(draws=200, predictive=False, random_seed=1)
    assert model.summarise(fit.idata, predictive=False).estimates == fit.estimates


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


def test_the_log_prior_is_that_of_the_draws(one_run):
    priors = {"sightability": pm.Gamma.dist(2, 0.5)}
    idata = HeterogeneousSighting(BADGERS, priors).summarise(sighting_draws()).idata
    draws, log_prior = idata["posterior"], idata["log_prior"]
    expected = stats.gamma.logpdf(draws["sightability"], 2, scale=2)
    assert log_prior["sightability"].to_numpy() == pytest.approx(expected)
    assert np.ptp(special.xlogy(1, draws["N"].to_numpy()) + log_prior["N"].to_numpy()) < 1e-9
