"""The mixed model's density against SciPy, lme4 and simulated truths. Few tests here compile."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import integrate, optimize, special, stats

import bayes_resight as br
from bayes_resight.inference import densities
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.inference.posterior import DRAW_DIMS
from bayes_resight.resight.models.predictions import replicated
from bayes_resight.resight.simulators import uneven

Mixed = br.models.MixedSighting


def as_draws(repeats=1, **values):
    arrays = {name: np.full((1, repeats), float(value)) for name, value in values.items()}
    coords = {"chain": [0], "draw": range(repeats)}
    return xr.Dataset({name: (DRAW_DIMS, each) for name, each in arrays.items()}, coords)


def terms(model, name, **values):
    built = model.build()
    return densities.terms_at(built, [built[name]], as_draws(**values))[name].to_numpy()[0, 0]


def mode(model, names):
    """The variables at the top of the density that `fit` samples."""
    built = model.build()
    start, logp = built.initial_point(), densities.log_density(built)
    outputs = [logp, *pytensor.grad(logp, built.value_vars)]
    function = pm.compile(built.value_vars, outputs, mode=PYTHON)
    shapes = [start[each.name].shape for each in built.value_vars]
    cuts = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]

    def parts(point):
        return [
            part.reshape(shape) for part, shape in zip(np.split(point, cuts), shapes, strict=True)
        ]

    def objective(point):
        value, *slopes = function(*parts(point))
        return -value, -np.concatenate([np.ravel(each) for each in slopes])

    first = np.concatenate([start[each.name].ravel() for each in built.value_vars])
    with np.errstate(all="ignore"):
        top = optimize.minimize(objective, first, jac=True, options={"gtol": 1e-2}).x
    wanted = built.replace_rvs_by_values([built[name] for name in names])
    return pm.compile(built.value_vars, wanted, mode=PYTHON, on_unused_input="ignore")(*parts(top))


def over_animals(function):
    return integrate.quad(lambda z: function(z) * stats.norm.pdf(z), -9, 9, limit=200)[0]


@pytest.mark.parametrize("marked", [None, "unknown"])
@pytest.mark.parametrize("spread", [0.2, 1.8])
def test_a_count_is_poisson_with_a_log_normal_rate(marked, spread):
    data = br.Sightings.from_counts([0, 1, 4, 4, 40], 90, marked=marked)

    def chance(count):
        rate = 3 * np.exp(-(spread**2) / 2)
        return over_animals(lambda z: stats.poisson.pmf(count, rate * np.exp(spread * z)))

    expected = np.log([chance(count) / (1 - chance(0) if marked else 1) for count in data.counts])
    found = terms(Mixed(data), "sightings", sightability=3, heterogeneity=spread)
    near = expected > -20  # A count of 40 is out of the question if animals are nearly alike.
    np.testing.assert_allclose(found[near], expected[near], atol=1e-3)


@pytest.mark.parametrize(("mean", "spread"), [(30, 2.0), (4000, 0.3), (4000, 1.5)])
def test_high_counts_are_integrated_about_their_own_peaks(mean, spread):
    counts = np.array([0, 1, 3, 70, 2500, 9000])
    logs = np.log(mean) - spread**2 / 2 + spread * (effects := np.linspace(-9, 9, 20_001))
    joint = stats.poisson.logpmf(counts[:, None], np.exp(logs)) + special.log_softmax(
        -(effects**2) / 2
    )
    expected = special.logsumexp(joint, axis=1)
    model = Mixed(br.Sightings.from_counts(counts.tolist(), 90_000))
    found = terms(model, "sightings", sightability=mean, heterogeneity=spread)
    near = expected > -25
    assert near.sum() >= 2
    np.testing.assert_allclose(found[near], expected[near], atol=1e-3)


@pytest.mark.parametrize("surveys", [None, 6])
@pytest.mark.parametrize("marked", [None, "unknown"])
def test_predicted_counts_follow_the_density(surveys, marked):
    model = Mixed(br.Sightings.from_counts(range(7), 60, marked=marked, surveys=surveys))
    mean = 0.2 if surveys else 1.2
    values = {"sightability": mean, "heterogeneity": 1}
    chances = np.exp(terms(model, "sightings", **values))
    size = {"N_less_unseen_marks" if marked else "N": 60}
    draws = as_draws(300, **values, **size)
    drawn = replicated(model.build(), draws, np.random.default_rng(0))["sightings"].to_numpy()
    found = np.array([np.mean(drawn == count) for count in model.data.counts])
    assert np.abs(found - chances).max() < 4 * np.sqrt(0.25 / drawn.size)
    if surveys:
        assert chances.sum() == pytest.approx(1)
    if not marked:
        assert drawn.mean() == pytest.approx(1.2, rel=0.12)


@pytest.mark.parametrize("name", ["pne", "lne"])
def test_the_marks_have_the_likelihood_that_lme4_finds(shared, name):
    entries = json.loads((shared / "reference" / "more_models.json").read_text())["entries"]
    (entry,) = (
        e for e in entries if e["id"] == f"sim_{name}_covariate|{name}_covariate|lme4|marked_part"
    )
    intercept, slope, sigma = (
        entry["estimates"][key]["estimate"] for key in ("intercept", "slope", "sigma")
    )
    data = br.read_sightings(shared / "data" / entry["data"], covariates=["x"])
    model = Mixed(data, p="~x", priors={"p:x": pm.Normal.dist(0, 1)})
    built = model.build()
    unknowns = [built[each] for each in ("sightability", "heterogeneity", "p:x")]
    coefficients = pm.compile(unknowns, built["p_coefficients"], mode=PYTHON)
    most = 0.99 if data.once_per_survey else 10
    mean = optimize.brentq(lambda each: coefficients(each, sigma, slope)[0] - intercept, 0.01, most)
    values = {"sightability": mean, "heterogeneity": sigma, "p:x": slope}
    total = terms(model, "sightings", **values).sum()
    if data.once_per_survey:  # The reference is of histories, and not of their sums.
        total -= np.log(special.comb(data.once_per_survey, data.counts)).sum()
    assert -2 * total == pytest.approx(entry["refit"]["neg2loglik"], abs=1e-3)


def simulated_log(rng, *, repeats, abundance=3000, marks=600):
    """Twelve surveys with their hours and wind. Half of the marks are put on for the last four."""
    hours, wind = np.linspace(1, 3, 12), rng.normal(size=12)
    is_male = rng.random(abundance) < 0.4
    predictors = (-2.2 + 0.9 * is_male + rng.normal(0, 0.5, abundance))[:, None]
    predictors = predictors + np.log(hours) - 0.4 * wind
    if repeats:
        counts = rng.poisson(np.exp(predictors))
    else:
        counts = rng.binomial(1, special.expit(predictors))
    first = np.where(np.arange(marks) % 2, 8, 0)
    has_mark = np.zeros(counts.shape, bool)
    has_mark[:marks] = first[:, None] <= np.arange(12)
    rows = [(j + 1, f"m{i}", counts[i, j]) for i, j in np.argwhere(has_mark & (counts > 0))]
    rows += [(j + 1, "unmarked", counts[~has_mark[:, j], j].sum()) for j in range(12)]
    roster = {"id": [f"m{i}" for i in range(marks)], "from": first + 1, "male": is_male[:marks] * 1}
    return br.read_sightings(
        pd.DataFrame(rows, columns=["occasion", "id", "count"]),
        roster=pd.DataFrame(roster),
        occasion_covariates=pd.DataFrame({"occasion": range(1, 13), "hours": hours, "wind": wind}),
        repeats=repeats,
    )


@pytest.mark.parametrize("repeats", [True, False])
def test_it_finds_the_truth_with_effort_covariates_and_late_marks(repeats):
    data = simulated_log(np.random.default_rng(0), repeats=repeats)
    model = Mixed(data, p="~offset(log(hours)) + male + wind")
    abundance, coefficients, spread = mode(model, ["N", "p_coefficients", "heterogeneity"])
    # Each tolerance is about three standard errors.
    assert abundance == pytest.approx(3000, rel=0.11)
    assert coefficients[:2] == pytest.approx([-2.2, 0.9], abs=0.22)
    assert coefficients[2] == pytest.approx(-0.4, abs=0.05)
    assert spread == pytest.approx(0.5, abs=0.17)


def test_the_quick_total_is_the_sum_of_the_terms():
    data = simulated_log(np.random.default_rng(1), repeats=False, abundance=200, marks=40)
    built = Mixed(data, p="~male + wind").build()
    assert sum(hasattr(each.owner.op, "total_logp") for each in built.observed_RVs) == 3
    difference = built.compile_fn(
        densities.log_density(built) - built.logp(),
        mode=PYTHON,
        on_unused_input="ignore",
        inputs=built.value_vars,
    )
    assert difference(built.initial_point()) == pytest.approx(0, abs=1e-6)


def test_covariates_of_a_few_marks_do_not_make_n_more_certain():
    """Three males and three females show the sexes' rates, but not the share of males."""
    table = pd.DataFrame({"id": list("abcdef"), "sightings": [90, 90, 90, 10, 10, 10]})
    data = br.read_sightings(table.assign(male=[1, 1, 1, 0, 0, 0]), unmarked=50_000, marked=6)
    model = Mixed(data, p="~male", priors={"p:male": pm.Normal.dist(0, 5)})
    values = {"sightability": 30, "heterogeneity": 0.01, "p:male": np.log(9)}
    logs = np.log(1006) + np.linspace(-1.5, 1.5, 41)
    built = model.build()
    draws = as_draws(len(logs), **values).assign(N=(DRAW_DIMS, np.exp(logs)[None]))
    logp = densities.terms_at(built, [built["unmarked_sightings"]], draws)["unmarked_sightings"]
    sd = np.sqrt(np.cov(logs, aweights=np.exp(logp.to_numpy().ravel()), bias=True))
    assert sd == pytest.approx(40 / 50 / np.sqrt(6), rel=0.1)


def test_a_wandering_share_widens_the_interval_as_its_surveys_imply():
    rng = np.random.default_rng(0)
    design = {"abundance": 20_000, "marks": 2000, "surveys": 30, "detection": 0.1}
    data = uneven.totals(rng, **design, share_sd=0.03).data
    fit = Mixed(data).fit(draws=500, predictive=False, random_seed=0)
    shares = np.array([s.marked_seen / (s.marked_seen + s.unmarked_seen) for s in data.surveys])
    assert fit.estimate == pytest.approx(2000 / shares.mean(), rel=0.02)
    assert fit.se / fit.estimate == pytest.approx(stats.sem(shares) / shares.mean(), rel=0.2)
    assert fit["share_sd"].lower < 0.03 / (0.1 * 0.9 * 0.9) < fit["share_sd"].upper
    assert fit.model == "share(~(1|survey))"


def simulated_years(rng):
    """N falls by a tenth a year. Observers overlook marks, and wind hides animals."""
    overlooking = dict(zip("ABCDEFGH", [-0.3, 0.3] * 4, strict=True))
    rows = []
    for year in range(6):
        abundance = 4000 * 0.9**year
        for observer in rng.choice(list(overlooking), 10):
            wind, noise = rng.normal(size=2)
            seen = rng.poisson(abundance * 0.1 * np.exp(-0.3 * wind))
            share = special.expit(special.logit(400 / abundance) + overlooking[observer])
            marked = rng.binomial(seen, share)
            rows.append((2010 + year, observer, wind, noise, year % 2, 400, marked, seen - marked))
    names = "period observer wind noise odd marked_available marked_seen unmarked_seen"
    return br.read_sightings(pd.DataFrame(rows, columns=names.split()), repeats=True)


@pytest.mark.thorough
def test_a_trend_with_observers_and_the_ranking_of_formulas(one_run, tmp_path):
    data = simulated_years(np.random.default_rng(0))

    def fit(p, abundance):
        return Mixed(data, p, abundance=abundance).fit(
            draws=150, chains=2, predictive=False, random_seed=0
        )

    right, wrong_p, wrong_n = fit("~wind", "~Time"), fit("~noise", "~Time"), fit("~wind", "~odd")
    assert right["trend"].lower < 0.9 < right["trend"].upper < 1
    assert right["p:wind"].estimate == pytest.approx(-0.3, abs=0.03)
    assert right["share_observer_sd"].lower < 0.3 < right["share_observer_sd"].upper
    assert all(row.lower < 4000 * 0.9**year < row.upper for year, row in enumerate(right.rows("N")))
    assert br.rank(wrong_p, wrong_n, right).results == (right, wrong_n, wrong_p)
    right.save(tmp_path / "trend.nc")
    loaded = br.load(tmp_path / "trend.nc")
    assert br.rank(wrong_p, loaded).best is loaded
    assert Mixed(loaded.data, "~wind").prior_names == Mixed(data, "~wind").prior_names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": "~wnd"}, "'wnd'.*wind.*noise"),
        ({"p": "~(wind|observer)"}, "no random slopes"),
        ({"share": "~wind"}, "only random effects"),
        ({"abundance": "~wind"}, "wind changes within a period"),
        ({"p": "~offset(log(odd))"}, "period 2010.*is -inf"),
        ({"priors": {"N": pm.LogNormal.dist(5, 1)}}, "'N'"),
    ],
)
def test_a_wrong_formula_or_prior_is_refused(options, message):
    with pytest.raises(br.DataError, match=message):
        Mixed(simulated_years(np.random.default_rng(0)), **options)


def test_formulas_that_the_data_cannot_serve(write):
    badgers = br.datasets.load("badgers")
    with pytest.raises(br.DataError, match="several periods"):
        Mixed(badgers, abundance="~Time")
    with pytest.raises(br.DataError, match="no series in time"):
        Mixed(br.SightingPeriods({"north": badgers, "south": badgers}), abundance="~Time")
    data = br.read_sightings(write("id,sightings,sex\na,3,F\nb,0,\nc,2,M\n"), unmarked=9)
    with pytest.raises(br.DataError, match=r"field.csv, row 3"):
        Mixed(data, p="~sex")
    data = br.read_sightings(write("id,sightings,sex\na,3,F\nc,2,M\n"), unmarked=9, marked=4)
    with pytest.raises(br.DataError, match="no row of its own"):
        Mixed(data, p="~sex")


def test_thin_data_give_no_more_than_they_hold(one_run):
    none_seen = Mixed(br.Sightings.from_counts([0, 0, 0], 20)).fit()
    assert (none_seen.estimate, none_seen.idata) == (None, None)
    no_repeats = br.Sightings.from_counts([1, 1, 1], 20, marked="unknown")
    fit = Mixed(no_repeats).fit(draws=100, chains=2, predictive=False, random_seed=0)
    assert (fit.estimate, fit.upper) == (None, None)
    assert fit.lower >= no_repeats.known_alive
    assert "no mark was seen twice" in fit.warnings[0]


def test_the_marks_released_cut_the_number_of_marks():
    """With the cut, the density is lower by the chance that M is within it."""
    free, cut = (
        Mixed(br.Sightings.from_counts([1, 1, 2, 3], 40, marked="unknown", released=most))
        for most in (None, 7)
    )
    point = free.build().initial_point()
    built = free.build()
    (missed,) = built.replace_rvs_by_values([built["missed"]])
    missed = built.compile_fn(
        missed, inputs=built.value_vars, mode=PYTHON, on_unused_input="ignore"
    )(point)[0]
    weights = [stats.binom.pmf(4, marks, 1 - missed) / marks for marks in range(4, 2000)]
    logps = [model.build().compile_logp(mode=PYTHON)(point) for model in (cut, free)]
    assert logps[0] - logps[1] == pytest.approx(np.log(sum(weights[:4]) / sum(weights)))

    draws = as_draws(4000, N_less_unseen_marks=50)
    draws["missed"] = (*DRAW_DIMS, "period"), np.full((1, 4000, 1), missed)
    marks = cut._with_summed_out(draws, np.random.default_rng(0))["M"].to_numpy()
    shares = [np.mean(marks == each) for each in range(4, 8)]
    assert shares == pytest.approx(np.array(weights[:4]) / sum(weights[:4]), abs=0.03)


@pytest.mark.parametrize(
    ("options", "bounded"),
    [({}, [0, 1, 1]), ({"sightability": "shared"}, [1, 1, 1]), ({"abundance": "~Time"}, [1, 1, 1])],
)
def test_a_period_that_saw_no_mark_is_bounded_only_by_the_users_model(options, bounded):
    years = {
        year: br.Sightings.from_surveys(20, [seen], [30]) for year, seen in enumerate([0, 9, 8])
    }
    evidence = Mixed(br.SightingPeriods(years, in_time=True), **options)._evidence
    assert evidence.is_bounded.tolist() == bounded
    assert ("in period 0, no marked animal was seen" in evidence.warnings[0]) == (not options)
