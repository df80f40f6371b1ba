"""A column that only resembles one that matters leaves the data as they are."""

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

SIGHTINGS = pd.DataFrame(
    {"date": ["2021-05-01"] * 3 + ["2021-05-03"] * 3, "id": ["A", "B", "", "A", "", ""]}
)
CAPTURES = pd.DataFrame({"id": list("ABCDEFGHABCD"), "occasion": [1] * 4 + [2] * 4 + [3] * 4})
SUMMARY = pd.DataFrame({"n": [10, 12, 9], "m": [0, 4, 3]})
TOTALS = pd.DataFrame({"marked_seen": [5, 5, 5], "unmarked_seen": [30, 41, 28]})


@pytest.mark.parametrize(
    "columns",
    [
        {"status": ["alive", "alive", "NA", "alive", "NA", "NA"]},
        {"status": ["adult", "adult", "unknown", "young", "adult", "unknown"]},
        {"collared": ["TRUE", "TRUE", "NA", "TRUE", "NA", "NA"]},
    ],
)
def test_a_missing_status_leaves_an_animal_unmarked(columns):
    assert br.read_sightings(SIGHTINGS.assign(**columns)) == br.read_sightings(SIGHTINGS)


def test_a_missing_status_is_uncertain_beside_one_that_says_unmarked():
    data = br.read_sightings(SIGHTINGS.assign(collared=["yes", "yes", "no", "yes", "NA", "no"]))
    assert data.unmarked_sightings == 2
    assert "1 sighting of uncertain status" in " ".join(data.notes)


def test_the_label_of_an_id_leaves_the_flags_of_other_columns():
    log = SIGHTINGS.assign(id=["A", "0", "", "A", "", ""], marked=[1, 1, 0, 1, 0, 0])
    data = br.read_sightings(log, labels={0: "unidentified"})
    assert (data.unidentified_sightings, data.unmarked_sightings) == (1, 3)
    captures = CAPTURES.replace({"id": {"H": "1"}}).assign(lost=[0] * 11 + [1])
    for meaning in "id", "none":
        assert br.read_histories(captures, labels={1: meaning}).losses == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"tag2": ["1", "2", "none", "none", "lost", "lost", "7", "8", "1", "lost", "none", "0"]},
        {"band": ["red", "blue", "green", "white"] * 3},
        {"event": ["new"] * 8 + ["recapture", "lost tag", "DNA collected", "recapture"]},
    ],
)
def test_columns_of_a_log_of_captures(columns):
    data = br.read_histories(CAPTURES.assign(**columns))
    assert np.array_equal(data.captures, br.read_histories(CAPTURES).captures)
    assert data.losses == 0


@pytest.mark.parametrize(
    "name", ["pct_marked", "release_site", "tagging_hours", "marking_crew", "percent_recaptured"]
)
def test_a_measurement_in_a_summary_is_a_covariate(name):
    data = br.read_histories(SUMMARY.assign(**{name: [2, 33, 4]}))
    assert (data.released.tolist(), list(data.covariates)) == ([10, 12, 9], [name])


@pytest.mark.parametrize(
    "columns",
    [
        {"wind": [1, 3, 2]},
        {"unknown_sex": [3, 0, 2]},
        {"marked_males": [2, 1, 4], "marked_females": [3, 4, 1]},
        {"uncertain": ["", "NA", ""]},
    ],
)
def test_columns_of_survey_totals(columns):
    data = br.read_sightings(TOTALS.assign(**columns), marked=20)
    assert data == br.read_sightings(TOTALS, marked=20)
    assert "uncertain status" not in " ".join(data.notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"date_collared": [2019, 2020, 2020]},
        {"date_collared": ["Mar 2019", "Feb 2020", "Feb 2020"]},
        {"dob": ["01/02/2018", "03/04/2019", "05/06/2017"]},
        {"battery_ends": ["2023-01-01", "2024-01-01", "2023-06-01"]},
        {"date_died": ["", "2022-01-01", ""]},
    ],
)
def test_dates_on_a_roster_that_lie_clear_of_the_surveys(columns):
    roster = pd.DataFrame({"id": ["A", "B", "C"], **columns})
    assert br.read_sightings(SIGHTINGS, roster=roster).counts == (2, 1, 0)


def test_one_answer_settles_a_date_of_any_name_on_a_roster():
    roster = pd.DataFrame({"id": ["A", "B"], "checked": ["2021-04-01", "2021-05-02"]})
    assert br.read_sightings(SIGHTINGS, roster=roster, columns={"from": "none"}).counts == (2, 1)


def test_only_a_total_of_the_sightings_must_be_the_sum_of_a_row(write):
    text = "id,s1,s2,total_length,summer_range\nA,1,0,120,3\nunmarked,4,5,,\n"
    assert br.read_sightings(write(text)).counts == (1,)


def test_sessions_whose_occasions_run_on_are_one_period(write):
    data = br.read_sightings(write("session,id,occasion\nam,A,1\nam,,1\npm,A,2\npm,,2\n"))
    assert data.counts == (2,)
    assert "--columns period=session" in " ".join(data.notes)


def test_periods_in_words_that_follow_one_another_are_not_pooled(write):
    rows = "id,occasion\nwet,A,1\nwet,A,2\ndry,B,1\ndry,B,2\n"
    assert br.read_histories(write(f"period,{rows}")).occasions == 4
    assert br.read_histories(write(f"session,{rows}"), primaries="auto").primaries == (2, 2)


def test_occasions_counted_from_an_event_are_no_losses(write):
    text = "id,period,occasion\nA,1,-2\nB,1,-1\nA,1,0\n"
    data = br.read_histories(write(text))
    assert (data.occasions, data.losses) == (3, 0)


def test_a_column_that_numbers_the_rows_of_a_summary_is_no_count():
    dates = ["2020-05-02", "2020-05-03", "2020-05-06"]
    assert br.read_histories(SUMMARY.assign(day=[1, 2, 5], date=dates, net=[1, 2, 3])).notes == ()
