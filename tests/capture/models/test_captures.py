import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.capture.simulators.trapping import trapping_study
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.models import ClosedCapture, RobustDesign

QUICK = {"draws": 500, "random_seed": 1}
TWO_CHAINS = QUICK | {"chains": 2}  # For the robust design, whose density is the slowest.


def simulated(seed, primaries, size, **truth):
    return trapping_study(np.random.default_rng(seed), primaries, size, **truth)


def grid_posterior(data, sds, sizes):
    """p(N) from the full multinomial likelihood, summed over the mean and SD of the logits."""
    z, masses = np.polynomial.hermite_e.hermegauss(60)
    means, size = np.linspace(-6, 2, 161), data.occasions
    p = special.expit(means[:, None, None] + sds[:, None] * z)
    cells = np.log(
        [(p**k * (1 - p) ** (size - k)) @ masses / masses.sum() for k in range(size + 1)]
    )
    fixed = np.tensordot(np.bincount(data.captures.sum(axis=1), data.freq, size + 1), cells, 1)
    fixed += stats.norm.logpdf(means, 0, 2.5)[:, None] + stats.norm.logpdf(sds)
    ways = special.gammaln(sizes + 1) - special.gammaln(sizes - data.animals + 1)
    return ways + [special.logsumexp(fixed + (n - data.animals) * cells[0]) for n in sizes]


@pytest.mark.parametrize("differ", [False, True])
@pytest.mark.parametrize("prior", [None, pm.DiscreteUniform.dist(1, 170)])
def test_the_posterior_of_n_against_a_grid(differ, prior):
    data = br.datasets.load("mice-simulated")
    sizes = np.arange(data.animals, 600)
    heights = grid_posterior(data, np.arange(0.01, 3, 0.02) if differ else np.zeros(1), sizes)
    heights += -np.log(sizes) if prior is None else np.where(sizes <= 170, 0, -np.inf)
    priors = None if prior is None else {"N": prior}
    fit = ClosedCapture(data, heterogeneity=differ, sensitivity=False, priors=priors).fit(
        random_seed=1
    )
    draws = fit.idata["posterior"]["N"].to_numpy()
    assert draws.dtype == np.int64
    assert draws.min() >= data.animals
    drawn = (draws.ravel() <= sizes[:, None]).mean(axis=1)
    assert drawn == pytest.approx(special.softmax(heights).cumsum(), abs=0.035)


def test_rich_data_agree_with_huggins():
    study = simulated(0, [7], 1500, response=0.8, loss=0.03)
    rng, data = np.random.default_rng(0), study.data
    data = br.Histories.from_arrays(
        data.captures, lost=data.lost, covariates={"sex": rng.choice(["F", "M"], data.animals)}
    )
    fit = ClosedCapture(data, "~c + sex + Time", heterogeneity=False).fit(**QUICK)
    classic = br.classical.huggins(data, p="~c + sex + Time")
    for key in ("p:c", "p:Time", "p:sex[T.M]", "N", ("N", None, "sex=F")):
        assert fit[key].estimate == pytest.approx(classic[key].estimate, abs=0.3 * classic[key].se)
        assert fit[key].se == pytest.approx(classic[key].se, rel=0.2)


def test_heterogeneity_is_recovered_and_its_absence_fails_the_check():
    data = simulated(0, [8], 1000, heterogeneity=1.0).data
    fit = ClosedCapture(data, sensitivity=False).fit(**QUICK)
    alike = ClosedCapture(data, heterogeneity=False).fit(**QUICK)
    assert fit.lower < 1000 < fit.upper
    assert fit["heterogeneity"].lower < 1 < fit["heterogeneity"].upper
    assert (fit.checks[-1].passed, alike.checks[-1].passed) == (True, False)
    assert br.rank(alike, fit).best is fit
    assert az.loo(fit.idata).n_data_points == data.animals


def test_sensitivity_is_shown_and_warned_of_when_large():
    sparse = ClosedCapture(simulated(0, [5], 400, logit=-2.5, heterogeneity=1.5).data).fit(**QUICK)
    assert len({row.model for row in sparse.sensitivity}) == 4
    assert "N is sensitive" in " ".join(sparse.warnings)
    assert not ClosedCapture(simulated(0, [8], 200, logit=0).data).fit(**QUICK).details["sensitive"]


def test_a_huge_population_is_no_harder():
    data = br.Histories.from_arrays([[1, 0], [0, 1], [1, 1]], freq=[40_000, 50_000, 200])
    fit, classic = ClosedCapture(data).fit(predictive=False, **QUICK), br.classical.chapman(data)
    assert (fit.lower, fit.estimate, fit.upper) == pytest.approx(
        (classic.lower, classic.estimate, classic.upper), rel=0.02
    )


def test_thin_closed_data():
    assert ClosedCapture(br.Histories.from_arrays(np.eye(3), freq=[9, 8, 7])).fit().estimate is None
    rising = br.Histories.from_arrays([[1, 1, 0], [0, 1, 1], [0, 0, 1]], freq=[5, 10, 20])
    fit = ClosedCapture(rising, "~c", heterogeneity=False).fit(**QUICK)
    assert (fit.estimate, fit.upper) == (None, None)
    assert "did not decline" in fit.warnings[0]


def covered(rows, truths):
    return sum(row.lower <= truth <= row.upper for row, truth in zip(rows, truths, strict=True))


def test_the_robust_design_recovers_a_simulated_truth(one_run):
    study = simulated(
        0, [4, 5, 3, 5, 4], 500, heterogeneity=0.7, emigration=0.2, response=0.5, loss=0.02
    )
    model = RobustDesign(study.data, "~1", "~c", emigration="random", sensitivity=False)
    fit = model.fit(**TWO_CHAINS)
    assert covered(fit.rows("N"), study.abundance) >= 4
    for name, truth in {"phi": 0.7, "heterogeneity": 0.7, "emigration": 0.2, "p:c": 0.5}.items():
        assert fit[name].estimate == pytest.approx(truth, abs=3 * fit[name].se)
    least = [study.data.counts.caught[t] for t in range(5)]
    assert (fit.idata["posterior"]["N"].to_numpy() >= least).all()


def test_the_robust_design_agrees_with_pollock_where_data_are_rich(one_run):
    study = simulated(1, [5] * 4, 2000, logit=-0.7)
    fit = RobustDesign(study.data, heterogeneity=False).fit(predictive=False, **TWO_CHAINS)
    classic = br.classical.pollock(study.data, closed="m0")
    assert [len(fit.rows(name)) for name in ("N", "phi", "B", "p")] == [4, 3, 3, 4]
    for name in ("N", "phi", "B"):
        for row in classic.rows(name):
            assert fit[name, row.period].estimate == pytest.approx(row.estimate, abs=2 * row.se)
    assert covered(fit.rows("B"), [600] * 3) == 3


def test_a_period_without_recaptures_has_only_a_lower_limit(one_run):
    captures = br.datasets.load("voles-simulated").captures.copy()
    captures[:, :5] &= captures[:, :5].cumsum(axis=1) == 1
    data = br.Histories.from_arrays(captures, primaries=[5, 4, 5, 6])
    fit = RobustDesign(data, heterogeneity=False).fit(**TWO_CHAINS)
    assert [row.estimate is None for row in fit.rows("N")] == [True, False, False, False]
    assert "no recapture in period 1" in " ".join(fit.warnings)


@pytest.mark.parametrize(
    "specification",
    [
        lambda: ClosedCapture(br.datasets.load("mice-simulated"), "~time + c"),
        lambda: RobustDesign(
            simulated(0, [2] * 4, 30, logit=0).data,
            emigration="markov",
            priors={"entry": pm.Dirichlet.dist([4, 1, 1, 1]), "emigration": pm.Beta.dist(1, 9)},
        ),
    ],
)
def test_the_built_models_are_ordinary(specification):
    model = specification().build()
    assert not model.potentials
    assert np.isfinite(model.compile_dlogp(mode=PYTHON)(model.initial_point())).all()
    drawn = pm.draw(model["histories"], 3, random_seed=1, mode=PYTHON)
    assert drawn.any(axis=-1).all()
    fixed = pm.do(
        model,
        dict(zip(model.free_RVs, pm.draw(model.free_RVs, random_seed=1, mode=PYTHON), strict=True)),
    )
    assert (pm.logp(fixed["histories"], drawn[0]).eval(mode=PYTHON) < 0).all()
    prior = specification().prior_predictive(10, random_seed=1)
    assert (prior["prior_predictive"]["frequencies"].sum("captures") == len(drawn[0])).all()


@pytest.mark.thorough
def test_groups_may_enter_at_different_times(one_run):
    females = simulated(0, [4] * 3, 500, logit=-1.5)
    males = simulated(1, [4] * 2, 500, logit=-1.5)
    late = np.pad(males.data.captures, ((0, 0), (4, 0)))
    sexes = ["F"] * females.data.animals + ["M"] * len(late)
    data = br.Histories.from_arrays(
        np.vstack([females.data.captures, late]), covariates={"sex": sexes}, primaries=[4] * 3
    )
    fit = RobustDesign(data, "~sex", "~1", heterogeneity=False).fit(**TWO_CHAINS)
    assert fit["phi", None, "sex=M"].lower < 0.7 < fit["phi", None, "sex=M"].upper < 0.9
    assert fit["N", 1, "sex=M"].upper < 15


@pytest.mark.parametrize(
    ("primaries", "emigration", "left_out"),
    [
        ([1, 4, 4, 1], "none", {("N", "1"), ("N", "4"), ("phi", "3"), ("B", "3")}),
        pytest.param(
            [4, 4],
            "random",
            {("phi", "1"), ("emigration", None), ("B", "1")},
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_what_the_robust_design_cannot_identify_is_left_out(
    primaries, emigration, left_out, one_run
):
    data = simulated(0, primaries, 300, emigration=0.2 * (emigration == "random")).data
    fit = RobustDesign(data, heterogeneity=False, emigration=emigration).fit(**TWO_CHAINS)
    given = {(row.parameter, row.period) for row in fit.estimates if row.estimate is not None}
    assert not given & left_out
    assert ("N", "2") in given
    assert "confounded" in " ".join(fit.warnings)
