"""Sensitivity from new weights, against the fits that it stands for."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight.capture.models.history_model import HistoryModel
from bayes_resight.inference import importance

MICE = br.datasets.load("mice-simulated")


def test_new_weights_give_the_other_density():
    rng = np.random.default_rng(0)
    draws, other = rng.normal(size=20_000), stats.norm(0.5, 0.7)
    chosen = importance.reweighted(other.logpdf(draws) + draws**2 / 2, 20_000, rng)
    tails = [0.025, 0.5, 0.975]
    assert np.quantile(draws[chosen], tails) == pytest.approx(other.ppf(tails), abs=0.05)


@pytest.mark.parametrize(
    "other", [stats.norm(3), stats.norm(0, 0.1), stats.expon(), stats.norm(0, 1.4)]
)
def test_weights_that_cannot_be_trusted_are_refused(other):
    rng = np.random.default_rng(0)
    draws = rng.normal(size=8000)
    assert importance.reweighted(other.logpdf(draws) + draws**2 / 2, 8000, rng) is None


def sensitivity(monkeypatch, **options):
    """Its rows, and the number of times that the sampler ran."""
    runs, run_nuts = [], HistoryModel._run_nuts
    with monkeypatch.context() as patch:
        patch.setattr(HistoryModel, "_run_nuts", lambda *each: runs.append(1) or run_nuts(*each))
        fit = br.models.UnevenCapture(MICE, **options).fit(predictive=False, random_seed=1)
    return {row.model: row for row in fit.sensitivity}, len(runs)


def test_each_row_is_that_of_its_own_fit(monkeypatch):
    reweighted, few_runs = sensitivity(monkeypatch)
    monkeypatch.setattr(importance, "reweighted", lambda *arguments: None)
    refitted, runs = sensitivity(monkeypatch)
    assert few_runs < runs == 6
    assert list(reweighted) == list(refitted)
    for name in ("two equal classes", "heterogeneity's prior halved"):
        row = refitted[name]  # The main fit's estimate and limit are higher by 4% and 10% or more.
        assert reweighted[name].estimate == pytest.approx(row.estimate, rel=0.035), name
        assert reweighted[name].upper == pytest.approx(row.upper, rel=0.12), name


def test_under_a_prior_of_n_another_law_is_fitted_again(monkeypatch):
    rows, runs = sensitivity(monkeypatch, priors={"N": pm.DiscreteUniform.dist(100, 170)})
    assert runs >= 3
    assert max(row.upper for row in rows.values()) <= 170
