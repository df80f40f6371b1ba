import pickle

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

TABLE = "ch,freq,lost,Sex,x1,x2,x3\n110,2,0,F,1.5,2,3\n011,1,1,M,,5,6\n101,-3,0,F,7,8,NA\n"


def test_a_table_of_histories(write):
    data = br.read_histories(write(TABLE), intervals=[1, 2])
    assert data.captures.astype(int).tolist() == [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    assert (data.animals, data.losses, data.intervals) == (6, 4, (1, 2))
    assert data.covariates["Sex"].levels == ("F", "M")
    np.testing.assert_equal(
        data.covariates["x"].values, [[1.5, 2, 3], [np.nan, 5, 6], [7, 8, np.nan]]
    )
    assert data.counts.released.tolist() == [5, 3, 0]
    assert data.where(Sex="F").animals == 5


def test_other_forms_read_the_same(write):
    plain = br.read_histories(write(TABLE))
    table = TABLE.replace(",", ";").replace("1.5", "1,5").replace("ch", " CH ")
    european = f"Voles 2019\n\n{table}"
    assert br.read_histories(write(european.encode("utf-16"), "b.csv")) == plain
    assert br.read_histories(pd.read_csv(write(TABLE), dtype={"ch": str})) == plain
    assert pickle.loads(pickle.dumps(plain)) == plain


def test_the_container_cannot_be_changed(write):
    data = br.read_histories(write(TABLE))
    with pytest.raises(ValueError, match="read-only"):
        data.captures[0, 0] = False
    with pytest.raises(TypeError):
        data.covariates["y"] = None


def test_rows_without_animals_are_set_aside_aloud(write):
    with pytest.warns(br.ResightWarning) as caught:
        data = br.read_histories(write("ch,freq\n110,2\n000,5\n011,0\n"))
    assert data.animals == 2
    assert [str(warning.message).split(": ", 1)[1] for warning in caught] == [
        "set aside 1 row with a frequency of 0: row 4.",
        "set aside 1 row with no capture: row 3.",
    ]


def test_dots(write):
    assert br.read_histories(write("ch\n1.01\n0.11\n0001\n")).surveyed.tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ch\n110\n0110\n011\n", "row 3: the history '0110' has a length of 4"),
        ("ch\n110\n11\n1\n", "row 3.*leading zeros"),
        ("ch\n110\n1.1E+12\n", "row 3.*a spreadsheet has turned it into a number"),
        ("ch\n110\n120\n", "row 3.*column named lost"),
        ("ch,x\n110,1\n,2\n", "row 3: the capture history is empty"),
        ("ch\n1.1\n011\n", "row 2: occasion 2 has a dot.*row 3 has a capture"),
        ("ch,freq\n110,1.5\n", "row 2: freq is 1.5"),
        ("ch,freq\n110,1e12\n", "row 2: freq.*above the limit"),
        ("ch,freq\n110,\n", "row 2: freq is empty"),
        ("ch,lost\n110,maybe\n", "row 2: lost is 'maybe'"),
        ("ch\n000\n", "no row has an animal"),
        ("ch\n1\n", "2 to 1,000 occasions"),
        ("n,m,R,r,z\n9,0,9,3,\n5,6,5,1,0\n4,1,4,,\n", r"row 3: on occasion 2, more.*\(m\) than"),
        ("n,m,R,r,z\n9,0,9,3,\n5,2,5,,1\n4,1,4,,\n", "row 3: r is missing"),
        ("n,m,R,next_caught_2,next_caught_3\n9,0,9,3,0\n5,2,5,,1\n4,1,4,,\n", "row 3.*add up to m"),
    ],
)
def test_bad_tables(write, text, message):
    with pytest.raises(br.DataError, match=f"field.csv.*{message}"):
        br.read_histories(write(text))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["12", "13g", "14"], "row 3: w is '13g', although other rows have numbers"),
        (["F", "M", "f"], "row 4: w is 'f', although another row has 'F'"),
        (["1.5", '"2,5"', "3"], "row 3: w is '2,5'"),
    ],
)
def test_a_doubtful_covariate_stops_only_a_model_that_uses_it(write, values, message):
    rows = "".join(f"{ch},{w}\n" for ch, w in zip(("111", "101", "110"), values, strict=True))
    data = br.read_histories(write(f"ch,w\n{rows}"))
    assert br.design_tables(data, phi="~C(w)")
    with pytest.raises(br.DataError, match=message):
        br.design_tables(data, phi="~w")


def test_a_missing_covariate_names_the_animal(write):
    data = br.read_histories(write("id,ch,w1,w2,w3\nA7,111,1,2,3\nB9,011,,,3\n"))
    with pytest.raises(br.DataError, match=r"field.csv, row 3 \(id B9\), occasion 2: phi"):
        br.classical.cjs(data, phi="~w")


@pytest.mark.parametrize(
    "text",
    [
        "effort\n4\n5.5\n6\n",
        "occasion;effort\n3;6\n1;4\n2;5,5\n",
        "year,effort\n2001,4\n2002,5.5\n2003,6\n",
        "occasion,effort\n2001,4\n2002,5.5\n2003,6\n",
    ],
)
def test_occasion_covariates(write, text):
    data = br.read_histories(write(TABLE), occasion_covariates=write(text, "effort.csv"))
    assert data.covariates["effort"].values.tolist() == [[4, 5.5, 6]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervals": [1, 1, 1]}, "3 occasions have 2 intervals.*gives 3"),
        ({"intervals": [1, 0]}, "positive"),
        ({"intervals": [1, float("nan")]}, "positive"),
        ({"occasion_covariates": pd.DataFrame({"e": [1, 2]})}, "2 rows do not match the 3"),
        ({"occasion_covariates": pd.DataFrame({"occasion": [1, 4], "e": 1})}, "no occasion '4'"),
        ({"occasion_covariates": pd.DataFrame({"x": [1, 2, 3]})}, "Rename one"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(br.DataError, match=message):
        br.read_histories(write(TABLE), **options)


def test_a_summary_table_derives_z_or_checks_it(write):
    data = br.read_histories(write("n,m,R,r\n9,0,9,3\n5,2,5,1\n4,2,4,\n"))
    assert data.missed.tolist() == [0, 1, 0]
    with pytest.warns(br.ResightWarning, match="z \\+ m is not"):
        br.read_histories(write("n,m,R,r,z\n9,0,9,3,\n5,2,5,1,4\n4,2,4,,\n"))
