"""Further columns of a table or a roster, as covariates of marks, surveys or periods."""

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br
from bayes_resight.workflow.inspection import inspect

LOG = """period,occasion,id,count,sex,mass,hours,diver,area,posture
2020,1,A,1,F,20,2,7,5.5,x
2020,1,B,1,M,31,2,7,5.5,y
2020,1,,9,U,,2,7,5.5,
2020,2,B,1,,31,3,12,5.5,z
2020,2,A,1,F,20,3,12,5.5,
2020,2,,4,F,,,12,5.5,
2021,1,A,1,F,22,4,7,8,
2021,1,,6,,,4,7,8,
"""


def labels(covariate):
    return [[covariate.label(value) for value in row] for row in covariate.values]


def test_each_column_of_a_log_describes_what_it_is_constant_within(write):
    data = br.read_sightings(write(LOG))
    grid = data.grid
    assert grid.roster.ids == ("A", "B")
    assert labels(grid.roster.covariates["sex"]) == [["F"], ["M"]]
    assert labels(grid.roster.covariates["mass"]) == [["20", "22"], ["31", ""]]
    assert grid.roster.covariates["mass"].conflict is None  # B is not known to be there in 2021.
    assert grid.surveys.covariates["hours"].values.tolist() == [[2, 3, 4]]
    assert grid.covariates["area"].values.tolist() == [[5.5, 8]]
    assert "Columns not used, as no formula names them: sex, mass, hours, area." in data.notes
    assert "Columns not used: posture." in data.notes
    assert "row 5: posture is 'z', but 'y' in row 3" in grid.covariates["posture"].conflict


def test_blank_rows_of_unmarked_animals_decide_where_a_column_fits_both(write):
    log = "occasion,id,sex,wind\n1,A,F,low\n1,,,low\n2,B,M,high\n2,,,high\n"
    grid = br.read_sightings(write(log)).grid
    assert (list(grid.roster.covariates), list(grid.surveys.covariates)) == (["sex"], ["wind"])


def test_inspect_says_what_each_covariate_describes(write):
    columns = dict(inspect(str(write(LOG)), {"marked": "unknown"}).columns)
    assert [columns[name] for name in ("sex", "hours", "area", "diver", "posture")] == [
        "a covariate of marks",
        "a covariate of surveys",
        "a covariate of periods",
        "who counted",
        "not used",
    ]


def test_observers_are_a_factor_even_if_they_are_numbered(write):
    surveys = br.read_sightings(write(LOG)).grid.surveys
    assert surveys.observer == "diver"
    assert surveys.covariates["diver"].levels == ("7", "12")
    assert labels(surveys.covariates["diver"]) == [["7", "12", "7"]]


@pytest.mark.parametrize(
    ("text", "columns", "observer", "note"),
    [
        ("marked,unmarked,Who\n4,30,a\n5,20,a\n", {"observer": "who"}, "Who", ""),
        ("marked,unmarked,observer\n4,30,a\n5,20,b\n", {"observer": "none"}, None, "formula"),
        ("marked,unmarked,observer\n4,30,a\n5,20,\n", {}, None, "row 3: observer is missing"),
        ("marked,unmarked,diver,counter\n4,30,a,b\n5,20,b,a\n", {}, None, "observer=diver"),
        ("occasion,id,observer\n1,A,a\n1,,b\n2,A,b\n", {}, None, "not used: observer"),
    ],
)
def test_the_observer_is_named_only_if_every_survey_has_one(write, text, columns, observer, note):
    data = br.read_sightings(write(text), marked=9, columns=columns)
    assert data.grid.surveys.observer == observer
    assert note in " ".join(data.notes) if note else not data.notes


@pytest.mark.parametrize(
    ("text", "part", "cause"),
    [
        (
            "marked,unmarked,x\n4,30,2\n5,20,NA\n6,9,2\n",
            "surveys",
            "field.csv, row 3: x is missing",
        ),
        (
            "id,sightings,x\nA,2,F\nB,0,\nunmarked,9,\n",
            "roster",
            "row 3: x is missing for mark 'B'",
        ),
        ("id,d1,d2,x\nA,1,0,F\nB,1,1,\nunmarked,3,4,\n", "roster", "row 3: x is missing"),
        (
            "period,id,sightings,x\n1,A,2,3\n1,unmarked,9,\n2,A,1,\n2,unmarked,7,\n",
            None,
            "row 4: x is missing",
        ),
    ],
)
def test_a_missing_value_stops_only_a_formula_and_names_its_row(write, text, part, cause):
    grid = br.read_sightings(write(text), marked=9).grid
    assert cause in (getattr(grid, part) if part else grid).covariates["x"].conflict


def test_a_table_of_animals_has_covariates_of_marks_and_periods(write):
    rows = "1,A,2,F,no\n1,B,0,M,no\n1,unmarked,9,,\n2,B,1,M,yes\n2,unmarked,7,,\n"
    grid = br.read_sightings(write(f"period,id,sightings,sex,treatment\n{rows}")).grid
    assert labels(grid.roster.covariates["sex"]) == [["F"], ["M"]]
    assert labels(grid.covariates["treatment"]) == [["no", "yes"]]


def test_a_wide_tables_own_column_is_not_confused_with_its_surveys(write):
    path = write("id,visit,d1,d2\nA,low,1,0\nB,high,1,1\nunmarked,,3,4\n")
    grid = br.read_sightings(path, occasions="d1,d2").grid
    assert labels(grid.roster.covariates["visit"]) == [["low"], ["high"]]


def test_the_roster_describes_the_marks_that_the_log_never_saw(write):
    log = write("occasion,id,sex\n1,B,M\n1,A,F\n1,,\n2,A,F\n")

    def sex(roster):
        grid = br.read_sightings(log, roster=write(roster, "roster.csv")).grid
        return grid.roster.covariates["sex"]

    known = sex("id,sex\nA,F\nB,M\nC,M\n")
    assert (labels(known), known.conflict) == ([["F"], ["M"], ["M"]], None)
    assert "no row is of mark 'C'" in sex("id\nA\nB\nC\n").conflict
    assert "roster.csv, row 4: sex is missing" in sex("id,sex\nA,F\nB,M\nC,\n").conflict
    disagreement = sex("id,sex\nA,F\nB,F\nC,M\n").conflict
    assert "field.csv, row 2: sex is 'M'" in disagreement
    assert "roster.csv, row 3 has 'F'" in disagreement


def test_covariates_follow_their_marks_and_surveys_in_a_shuffled_log():
    rng = np.random.default_rng(1)
    mass, hours = rng.integers(10, 99, 12), rng.integers(1, 9, (3, 5))
    year, day, mark = (rng.integers(0, size, 400) for size in (3, 5, 12))
    log = pd.DataFrame({"period": 2020 + year, "occasion": day, "id": [f"K{m}" for m in mark]})
    grid = br.read_sightings(log.assign(mass=mass[mark], hours=hours[year, day])).grid
    expected = [mass[int(each[1:])] for each in grid.roster.ids]
    assert grid.roster.covariates["mass"].values[:, 0].tolist() == expected
    expected = hours[grid.surveys.period, list(map(int, grid.surveys.labels))]
    assert grid.surveys.covariates["hours"].values[0].tolist() == expected.tolist()


def test_the_groupers_surveyors_are_the_observers(shared):
    path = shared / "data/grouper_sides.csv"
    surveys = br.read_sightings(path).grid.surveys
    rows = pd.read_csv(path, dtype=str).sort_values("period", kind="stable")
    assert labels(surveys.covariates[surveys.observer]) == [rows["surveyor"].tolist()]
