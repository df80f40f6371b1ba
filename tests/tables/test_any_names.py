"""The traps of real files, under names that no list of ours foresees."""

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

DAYS = ["2021-05-01", "2021-05-08", "2021-05-15"]
LOG = pd.DataFrame({"date": np.repeat(DAYS, 2), "id": ["A", "", "B", "", "A", ""]})
NUMBERED = pd.DataFrame({"ID": range(9001, 9025), "date": np.repeat(DAYS, 8)})
ANIMALS = [*"abcdefgh", *"abcdijkl", *"aeimnopq"]


@pytest.mark.parametrize(
    ("reader", "frame", "option"),
    [
        (
            br.read_histories,
            pd.DataFrame({"caught": [50, 120], "retraps": [0, 10], "M": [0, 50]}),
            "m=retraps,marks_at_large=M",
        ),
        (br.read_histories, NUMBERED.assign(toe_clip=ANIMALS), "id=toe_clip"),
        (br.read_sightings, LOG.assign(deer=[1, 10, 1, 12, 1, 9]), "count=deer"),
        (
            br.read_sightings,
            pd.DataFrame({"marked": 20, "gezien": [6, 4], "unmarked": [50, 48]}),
            "marked_seen=gezien",
        ),
        (
            br.read_sightings,
            pd.DataFrame({"mo": [5, 6], "date": [2, 2], "id": ["A", ""]}),
            "day=date,month=mo",
        ),
        (
            br.read_sightings,
            pd.DataFrame(
                {"id": ["A", "unmarked"], "date": DAYS[0], "day1": [1, 7], "day2": [2, 9]}
            ),
            "--occasions day1..day2",
        ),
    ],
)
def test_the_values_alone_raise_the_question(reader, frame, option):
    with pytest.raises(br.DataError, match=option):
        reader(frame)


@pytest.mark.parametrize("name", ["date_fitted", "deploy_on_date", "shed"])
def test_any_date_on_a_roster_after_the_first_survey_is_asked_about(name):
    roster = pd.DataFrame({"id": ["A", "B"], name: ["2021-04-01", "2021-05-05"]})
    with pytest.raises(br.DataError, match=f"from={name}.*until={name}"):
        br.read_sightings(LOG, roster=roster)
    data = br.read_sightings(LOG, roster=roster, columns={"from": name})
    assert [survey.marked_available for survey in data.surveys] == [1, 2, 2]


@pytest.mark.parametrize(
    ("frame", "note"),
    [
        (pd.DataFrame({"n": [40, 44, 38], "m": [0, 3, 4], "uit": [20, 23, 19]}), "R=uit"),
        (LOG.assign(outcome=["ok"] * 4 + ["dead", "ok"]), "lost=outcome --labels dead=lost"),
        (pd.DataFrame({"id": [*range(10, 18), "juv", "UNB"], "occasion": [1, 2] * 5}), "'UNB'"),
        (pd.DataFrame({"id": ["A1", "A1", "Unk1"], "occasion": [1, 2, 2]}), "'Unk1'"),
        (pd.DataFrame({"5/2": [1, 0], "5/3": [1, 1], "6/4": [0, 1]}), "evenly spaced"),
    ],
)
def test_weaker_signs_give_a_warning(frame, note):
    assert note in " ".join(br.read_histories(frame).notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"trap": ANIMALS},
        {"depth": np.tile(range(20, 28), 3)},
        {"colour_band": ["red", "blue"] * 12},
    ],
)
def test_a_study_without_recaptures_may_have_columns_that_repeat(columns):
    assert br.read_histories(NUMBERED.assign(**columns)).animals == 24


def test_harmless_columns_of_sightings_change_nothing(write):
    by_animal = write("id,sightings,collar\n99,3,GPS\n12,2,VHF\n45,0,VHF\nunmarked,40,none\n")
    assert br.read_sightings(by_animal).counts == (3, 2, 0)
    log = write("id,date,photo1,photo2\nA,2021-05-01,101,102\nB,2021-05-02,103,104\n")
    assert br.read_sightings(log, unmarked=30).counts == (1, 1)


def test_a_column_of_any_name_can_say_who_was_marked():
    kinds = ["marked", "marked", "marked", "unmarked", "marked", "unknown"]
    data = br.read_sightings(LOG.assign(kind=kinds))
    assert (data.marked_sightings, data.unmarked_sightings) == (4, 1)


def test_where_also_chooses_the_marks_of_the_roster():
    roster = pd.DataFrame({"id": list("ABCDE"), "Sex": list("FMFMM")})
    log = LOG.assign(sex=list("FFMMFF"))
    assert br.read_sightings(log, roster=roster, where="sex=F").ids == ("A", "C")
    notes = br.read_sightings(log, roster=roster[["id"]], where="sex=F").notes
    assert "no column sex, so every mark counts" in " ".join(notes)


def test_the_order_of_a_logs_dates_matters_only_beside_dates_of_marking():
    log = pd.DataFrame({"date": ["01/05/2021", "02/05/2021"], "id": ["A", ""]})
    roster = pd.DataFrame({"id": ["A", "B"], "sex": ["F", "M"]})
    assert br.read_sightings(log, roster=roster).counts == (1, 0)
    assert br.read_sightings(log, roster=roster.assign(until="2021-06-01")).counts == (1, 0)
    with pytest.raises(br.DataError, match="--dates dmy"):
        br.read_sightings(log, roster=roster.assign(until="2021-03-01"))


def test_where_forgives_odd_spaces_and_names_a_near_miss():
    names = ["red deer", "Red\xa0deer", "red deer", "red  deer", "red-deer", "roe"]
    data = br.read_sightings(LOG.assign(species=names), where="species=red deer")
    assert data.total_sightings == 4
    assert "leaves out the rows with 'red-deer'" in data.notes[0]
