"""The report's power-scaling, and the groups for ArviZ in the files that an analysis writes."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight.inference import model as base
from bayes_resight.inference.arviz_groups import Budget
from bayes_resight.report.prior_sensitivity import STRONGER, THRESHOLD, WEAKER, sensitivities

BADGERS = br.datasets.load("badgers")


def test_a_scaled_prior_gives_the_posterior_that_enumeration_does():
    data, prior = br.Sightings.from_counts([2, 1, 1, 0, 0], unmarked=30), stats.norm(100, 20)
    model = br.models.BinomialSighting(data, {"N": pm.Normal.dist(*prior.args)})
    fit = model.fit(draws=5000, random_seed=1)
    (found,) = sensitivities(fit)
    sizes = np.arange(data.known_alive, 400)
    likelihood = stats.binom.pmf(4, 34, 5 / sizes)
    for power, row in {WEAKER: found.weaker, 1: found.as_fitted, STRONGER: found.stronger}.items():
        weights = likelihood * prior.pdf(sizes) ** power
        expected = np.quantile(sizes, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")
        assert (row.lower, row.estimate, row.upper) == pytest.approx(expected, abs=1)
    assert found.stronger.lower - found.weaker.lower > 5
    assert found.measure == pytest.approx(float(az.psense(fit.idata, var_names="N")["N"]))


def test_every_prior_has_a_row_and_a_flat_one_has_no_measure(one_run):
    fit = br.models.HeterogeneousSighting(BADGERS).fit(draws=1000, random_seed=1)
    measures = {each.prior: each.measure for each in sensitivities(fit)}
    assert list(measures) == ["N", "sightability", "heterogeneity"]
    assert max(measures.values()) < THRESHOLD
    flat = br.models.BinomialSighting(BADGERS, {"N": pm.DiscreteUniform.dist(1, 99)}).fit()
    assert [each.measure for each in sensitivities(flat)] == [None]


def test_periods_that_are_fitted_apart_are_saved_with_every_group(tmp_path):
    years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    data = br.SightingPeriods(years, in_time=True)
    analysis = br.analyse(data, "resight", method="bayes-binomial")
    analysis.write(tmp_path)
    idata = az.from_netcdf(tmp_path / "bayes-binomial.nc")
    abundance = idata["posterior"]["N"].to_numpy()
    assert (abundance == analysis.results[0].idata["posterior"]["N"].to_numpy()).all()
    marked, seen, marks = np.transpose(
        [(each.marked_sightings, each.total_sightings, each.least_marks) for each in years.values()]
    )
    expected = stats.binom.logpmf(marked, seen, marks / abundance)
    assert idata["log_likelihood"]["marked_seen"].to_numpy() == pytest.approx(expected)
    assert len(az.psense_summary(idata, var_names="N")) == 2
    assert "bayes-binomial, period 197" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_prior_that_only_some_periods_have_keeps_its_row(one_run):
    data = br.SightingPeriods({"known": BADGERS, "unknown": br.datasets.load("eagles")})
    (result,) = br.analyse(data, "resight", method="bayes-heterogeneous", draws=200).results
    periods = {each.prior: each.as_fitted.period for each in sensitivities(result)}
    assert set(periods) == {"N", "M", "sightability", "heterogeneity"}
    assert periods["M"] == "unknown"


def test_large_groups_are_thinned_together_and_the_estimates_are_not(monkeypatch, one_run):
    model = br.models.HeterogeneousSighting(BADGERS)
    whole = model.fit(draws=1000, random_seed=1)
    monkeypatch.setattr(base, "FOR_PYTHON", Budget(values=15 * 1000, replicated=200))
    thinned = model.fit(draws=1000, random_seed=1)
    assert thinned.estimates == whole.estimates
    for group in "posterior", "sample_stats", "log_likelihood", "log_prior":
        assert (thinned.idata[group]["draw"] == np.arange(0, 1000, 4)).all()
    assert thinned.idata["posterior_predictive"].sizes["draw"] == 50
    elpds = [az.loo(fit.idata, var_name="sightings").elpd for fit in (thinned, whole)]
    assert elpds[0] == pytest.approx(elpds[1], abs=0.3)
