"""Fits with a logical, against the same model with a factor or with another coding."""

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br


@pytest.fixture(scope="module")
def bears():
    data = br.datasets.load("bears-simulated")
    is_new = np.arange(data.occasions) == data.first[:, None]
    covariates = {
        "status": np.where(is_new, "new", "resident"),
        "group": np.where(np.arange(len(data.freq)) % 2, "odd", "even"),
    }
    return br.Histories.from_arrays(data.captures, lost=data.lost, covariates=covariates)


def values(result, parameter):
    return [row.estimate for row in result.estimates if row.parameter == parameter]


@pytest.mark.parametrize(
    ("logical", "factor", "coefficients"),
    [
        ("~I(tsm == 0)", "~status", 2),
        ("~0 + I(tsm == 0)", "~status", 2),
        ("~0 + I(!tsm == 0)", "~status", 2),
        ("~I(tsm == 0):group", "~status * group", 4),
        ("~0 + I(tsm == 0):group", "~status * group", 4),
    ],
)
def test_a_logical_fits_as_a_factor_does(bears, logical, factor, coefficients):
    ours, expected = (br.classical.cjs(bears, phi=formula) for formula in (logical, factor))
    assert ours.maximum.n_parameters == coefficients + 1
    assert ours.maximum.aic == pytest.approx(expected.maximum.aic)
    assert values(ours, "N") == pytest.approx(values(expected, "N"), rel=1e-5)
    assert [row.group for row in ours.rows("N")] == [row.group for row in expected.rows("N")]
    # Survival is reported for each time since marking, and all but the first are alike.
    survivals = np.unique(np.round(values(ours, "phi"), 8))
    assert survivals == pytest.approx(np.sort(values(expected, "phi")), abs=1e-5)


def test_behaviour_as_a_logical():
    mice = br.datasets.load("mice-simulated")
    ours, expected = (br.classical.huggins(mice, p=formula) for formula in ("~0 + I(c > 0)", "~c"))
    for parameter in "N", "p":
        assert values(ours, parameter) == pytest.approx(values(expected, parameter), rel=1e-5)


def test_an_array_of_flags_is_a_logical(bears):
    flags = np.arange(len(bears.freq)) % 3 == 0
    data = br.Histories.from_arrays(bears.captures, covariates={"flag": flags})
    with_intercept, without = (br.classical.cjs(data, phi=f) for f in ("~flag", "~0 + flag"))
    assert without.maximum.aic == pytest.approx(with_intercept.maximum.aic)
    assert with_intercept["phi:flag"].estimate == pytest.approx(
        without["phi:flag[TRUE]"].estimate - without["phi:flag[FALSE]"].estimate, abs=1e-5
    )


def test_flags_with_a_missing_value_are_still_a_logical():
    data = br.Histories.from_arrays(
        [[1, 1], [1, 0], [0, 1]], covariates={"flag": [True, False, None]}
    )
    table = br.design_tables(data, phi="~0 + flag")["phi"]
    assert list(table)[-2:] == ["flag[FALSE]", "flag[TRUE]"]


def adults_and_young(no, yes):
    columns = {
        "ch": ["11", "10", "01", "11"],
        "freq": [1, 2, 4, 8],
        "adult": [no, no, yes, yes],
        "mass": [20, 40, 20, 40],
        "tame": ["TRUE", "FALSE", "FALSE", "TRUE"],
    }
    return br.read_histories(pd.DataFrame(columns))


@pytest.mark.parametrize(
    "spellings", [(False, True), ("FALSE", "TRUE"), ("false", "true"), ("F", "T")], ids=str
)
@pytest.mark.parametrize(
    ("expression", "total"),
    [
        ("adult == TRUE", 12),
        ("adult != FALSE", 12),
        ("adult == 1", 12),
        ("adult == 'TRUE'", 12),
        ("'False' == adult", 3),
        ("!adult", 3),
        ("adult & mass > 30", 8),
        ("adult | tame", 13),
        ("adult == tame", 10),
        ("adult + tame", 21),
    ],
)
def test_a_column_of_true_and_false_is_a_logical(spellings, expression, total):
    data = adults_and_young(*spellings)
    table = br.design_tables(data, p=f"~I({expression})", closed=True)["p"].query("occasion == '1'")
    assert table["animals"] @ table.iloc[:, -1] == total


def test_a_column_of_true_and_false_keeps_its_own_spelling():
    columns = {"ch": ["11", "10", "01"] * 2, "freq": [5] * 6, "adult": [False] * 3 + [True] * 3}
    result = br.classical.huggins(br.read_histories(pd.DataFrame(columns)), p="~adult")
    assert result["p:adult[T.True]"].estimate == pytest.approx(0, abs=1e-5)
    groups = [row.group for row in result.estimates if row.parameter == "p"]
    assert groups == ["adult=False", "adult=True"]


def test_a_level_that_the_factor_lacks_is_false_and_is_warned_of():
    mice = br.datasets.load("mice-simulated")
    result = br.classical.huggins(mice, p="~I(time == 19)")
    assert result.estimate == pytest.approx(br.classical.huggins(mice).estimate)
    assert "p:I(time == 19)" in result.warnings[0]
