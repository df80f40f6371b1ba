import numpy as np
import pytest

import bayes_resight as br
from bayes_resight.capture.open.design import CjsDesign

CAPTURES = [[1, 1, 0, 1], [1, 0, 1, 0], [0, 1, 1, 1], [0, 0, 0, 1], [1, 1, 0, 1]]
X = np.arange(20.0).reshape(5, 4)


def study(**options):
    covariates = {"Sex": list("FMFMF"), "x": X, "body mass": [9, 8, 7, 6, 9]}
    covariates |= options.pop("covariates", {})
    return br.Histories.from_arrays(
        CAPTURES, covariates=covariates, occasion_covariates={"effort": [5, 6, 7, 8]}, **options
    )


def test_survival_from_j_and_capture_at_j_both_use_xj():
    tables = br.design_tables(study(), phi="~x + effort", p="~x + effort")
    assert tables["phi"].query("occasion == '1'")["x"].tolist() == [0, 4, 16]
    assert tables["p"].query("occasion == '2'")["x"].tolist() == [1, 5, 17]
    assert tables["phi"]["effort"].unique().tolist() == [5, 6, 7]
    assert tables["p"]["effort"].unique().tolist() == [6, 7, 8]


def test_built_in_terms():
    tables = br.design_tables(study(intervals=[1, 2, 1]), phi="~Time + Tsm + Cohort", p="~time")
    assert tables["phi"][["Time", "Tsm", "Cohort", "animals"]].to_numpy().tolist() == [
        [0, 0, 0, 3], [1, 0, 1, 1], [1, 1, 0, 3], [3, 2, 1, 1], [3, 3, 0, 3],
    ]  # fmt: skip
    assert list(tables["p"])[-3:] == ["Intercept", "time[T.3]", "time[T.4]"]


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("sex * x", ["Intercept", "sex[T.M]", "x", "sex[T.M]:x"]),
        ("~0 + Sex", ["Sex[F]", "Sex[M]"]),
        ("~-1 + tsm", ["tsm[0]", "tsm[1]", "tsm[2]"]),
        ("~cohort", ["Intercept", "cohort[T.2]"]),
        ("~I(x^2) + log(body.mass)", ["Intercept", "I(x ** 2)", "log(body_mass)"]),
        ("~`body mass` + I(tsm == 0)", ["Intercept", "body_mass", "I(tsm == 0)"]),
        ("~factor(effort)", ["Intercept", "C(effort)[T.6]", "C(effort)[T.7]"]),
        ("~I(sex == 'M') + I(time >= 2)", ["Intercept", "I(sex == 'M')", "I(time >= 2)"]),
        ("~poly(x, 2) + x1", ["Intercept", "poly(x, 2)[1]", "poly(x, 2)[2]", "x1"]),
    ],
)
def test_columns(formula, columns):
    assert list(CjsDesign(study(), formula, "~1").submodels["phi"].columns) == columns


def test_a_users_column_wins_over_a_built_in():
    table = br.design_tables(study(covariates={"time": [3, 4, 5, 6, 3]}), phi="~time")["phi"]
    assert set(table["time"]) == {3, 4, 5}


def test_identical_rows_collapse_unless_a_used_covariate_differs():
    assert sorted(CjsDesign(study(), "~sex", "~effort").weights) == [1, 1, 1, 2]
    assert len(CjsDesign(study(), "~x", "~1").weights) == 5


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~efort", "Did you mean 'effort'.*Sex, x, body_mass, effort, time, Time, cohort"),
        ("~open('x')", "Unknown function"),
        ("~I(x.__class__)", "Unknown term"),
        ("~I((x).real)", "cannot stand there"),
        ("~{x}", "cannot stand there"),
        ("y ~ x", "Unknown term"),
        ("~x + (1|time)", "--year-effects"),
        ("~x > 2", "inside I"),
        ("~log(x", "not closed"),
        ("~x +", "cannot be evaluated"),
        ("~log(sex)", "cannot be evaluated"),
        ("~log(x)", r"history 1, occasion 1: log\(x\) is -inf"),
        ("~", "write ~1"),
        ("~0", "no term"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(br.DataError, match=message):
        br.classical.cjs(study(), phi=formula)


def test_a_missing_value_matters_only_where_it_is_needed():
    x = X.copy()
    x[2, 0] = x[3, :3] = x[:, 3] = np.nan
    assert len(br.design_tables(study(covariates={"x": x}), phi="~x")["phi"]) == 11
    with pytest.raises(br.DataError, match=r"history 1, occasion 4: p\(~x\) needs x"):
        br.design_tables(study(covariates={"x": x}), p="~x")
    x = X.copy()
    x[1, 3] = np.nan
    assert br.design_tables(study(covariates={"x": x}, lost=[0, 1, 0, 0, 0]), p="~x")


def prior_covariance_of_logits(data, formula):
    part = CjsDesign(data, formula, "~1").submodels["phi"]
    logits = part.matrix @ part.standardisation()
    return logits @ logits.T


@pytest.mark.parametrize("formula", ["~x", "~x * sex", "~x + I(x^2)", "~x * effort"])
def test_the_default_prior_ignores_units_and_origins(formula):
    moved = study(covariates={"x": 2000 + X / 4})
    assert prior_covariance_of_logits(moved, formula) == pytest.approx(
        prior_covariance_of_logits(study(), formula), abs=1e-6
    )


def test_the_default_prior_has_no_baseline_level():
    assert np.diag(prior_covariance_of_logits(study(), "~time")) == pytest.approx(2)
