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
    assert tables["phi"][["Time", "Tsm", "Cohort", "animals"]].to_dict("list") == {
        "Time": [0, 1, 1, 3, 3],
        "Tsm": [0, 0, 1, 2, 3],
        "Cohort": [0, 1, 0, 1, 0],
        "animals": [3, 1, 3, 1, 3],
    }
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
        ("~0 + I(tsm == 0)", ["I(tsm == 0)[FALSE]", "I(tsm == 0)[TRUE]"]),
        ("~0 + I(tsm == 0) + sex", ["I(tsm == 0)", "sex[F]", "sex[M]"]),
        ("~sex / I(x > 5)", ["Intercept", "sex[T.M]", "sex[F]:I(x > 5)", "sex[M]:I(x > 5)"]),
        ("~I(x>2&x<9) + I(!x>4)", ["Intercept", "I((x > 2) & (x < 9))", "I(!(x > 4))"]),
        ("~I(((x+1))/2.50) + I(2^-x)", ["Intercept", "I((x + 1) / 2.5)", "I(2 ** (-x))"]),
        ("~log(x + 1, base = 2)", ["Intercept", "log(x + 1, base=2)"]),
    ],
)
def test_columns(formula, columns):
    assert list(CjsDesign(study(), formula, "~1").submodels["phi"].columns) == columns


def test_a_users_column_wins_over_a_built_in():
    table = br.design_tables(study(covariates={"time": [3, 4, 5, 6, 3]}), phi="~time")["phi"]
    assert set(table["time"]) == {3, 4, 5}


def test_what_a_minus_sign_removes_is_no_part_of_the_model():
    result = br.classical.huggins(br.datasets.load("mice-simulated"), p="~c + time - time")
    assert result.details["allows"] == ["behaviour"]


def test_spaces_within_quotes_count():
    data = study(covariates={"site": ["a  b", "a b", "a b", "a b", "a b"]})
    table = br.design_tables(data, p="~I(site == 'a  b')", closed=True)["p"]
    assert set(table.loc[table.iloc[:, -1] == 1, "site"]) == {"a  b"}


@pytest.mark.parametrize("formula", ["~a.b + a_b", "~Intercept"])
def test_two_coefficients_never_share_a_name(formula):
    data = study(covariates={"a.b": X[:, 0], "a_b": X[:, 1] ** 2, "Intercept": X[:, 2]})
    with pytest.raises(br.DataError, match="Rename"):
        br.design_tables(data, phi=formula)


def test_the_options_of_scale_may_go_without_names():
    table = br.design_tables(study(), phi="~x + scale(x, 8, 4)")["phi"]
    assert table["scale(x, 8, 4)"].tolist() == ((table["x"] - 8) / 4).tolist()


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
        ("~I(x > 2 && x < 9)", "Write &"),
        ("~I(2 < x < 9)", "Join comparisons with &"),
        ("~I(x<-2)", "leave a space"),
        ("~I(sex = 'M')", "To compare, write =="),
        ("~I(x == '2')", "only with a factor"),
        ("~I(tsm < 0.5)", "levels are 0, 1, 2 and 3"),
        ("~I(log(x - 3) > 1)", "is nan"),
        ("~I(1:x)", "cannot stand inside a function"),
        ("~!sex", "inside I"),
        ("~x %% 2", "inside I"),
        ("~x^0.5", r"I\(mass\^0.5\)"),
        ("~2:x", "'2' cannot stand there"),
        ("~1 * sex", "needs a covariate"),
        ("~log(2)", "uses no covariate"),
        ("~log(x, 2, 3)", "It takes x and base"),
        ("~pmin(x, na.rm = TRUE)", "no argument na.rm"),
        ("~poly(x, effort)", "degree must be one number"),
        ("~poly(effort, 3)", "less than the number of different values"),
        ("~log(poly(x, 2))", "several columns"),
        ("~bs(x, 4, 2)", "degree="),
        ("~bs(x, df = 2)", "df must be a whole number from 3"),
        ("~factor(x > 2)", "name of one covariate"),
        ("~bs(x, 40):bs(effort, 40)", "limit of 1,000 coefficients"),
        pytest.param("~" + "(" * 100_000 + "x" + ")" * 100_000, "too deeply", id="deep"),
        pytest.param("~I(x" + " + x" * 400 + ")", "too much", id="long"),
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
    submodel = CjsDesign(data, formula, "~1").submodels["phi"]
    logits = submodel.matrix @ submodel.standardisation()
    return logits @ logits.T


@pytest.mark.parametrize("formula", ["~x", "~x * sex", "~x + I(x^2)", "~x * effort"])
def test_the_default_prior_ignores_units_and_origins(formula):
    moved = study(covariates={"x": 2000 + X / 4})
    assert prior_covariance_of_logits(moved, formula) == pytest.approx(
        prior_covariance_of_logits(study(), formula), abs=1e-6
    )


def test_the_default_prior_has_no_baseline_level():
    assert np.diag(prior_covariance_of_logits(study(), "~time")) == pytest.approx(2)


@pytest.mark.parametrize("logical", ["I(tsm == 0)", "I(x > 3)"])
def test_both_levels_of_a_logical_have_the_same_prior(logical):
    assert np.diag(prior_covariance_of_logits(study(), f"~0 + {logical}")) == pytest.approx(1)
