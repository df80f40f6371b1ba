"""A value that may stand for no tag is never taken for an animal in silence."""

import string

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

MARKS = ["501", "502", "503", "504", "505", "506", "507"]
READERS = [br.read_histories, br.read_sightings]


def log_with(odd, marks=MARKS):
    """Each mark on two occasions, the `odd` ids in turn on three, and an unmarked animal."""
    rows = [(occasion, mark) for occasion in (1, 2) for mark in marks]
    rows += [(1 + number % 3, mark) for number, mark in enumerate(odd)]
    return pd.DataFrame([*rows, (3, "unmarked")], columns=["occasion", "id"])


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    "value",
    ["0", "000", "-1", "-99", "9999", "nonID", "U", "uncertain", "mark.n.id", "unmarked.", "503?"],
)
def test_a_stand_in_is_asked_about(read, value):
    with pytest.raises(br.DataError, match=r"row 14: the id .* --labels"):
        read(log_with([value]))


@pytest.mark.parametrize(
    ("meaning", "marks", "marked", "unmarked"),
    [
        ("id", 8, 16, 1),
        ("unidentified", 7, 16, 1),
        ("unmarked", 7, 14, 3),
        ("uncertain", 7, 14, 1),
        ("none", 7, 14, 1),
    ],
)
def test_each_meaning_of_a_label(meaning, marks, marked, unmarked):
    frame = log_with(["-99"] * 2)
    data = br.read_sightings(frame, labels={-99: meaning})
    assert (data.marks_seen, data.marked_sightings) == (marks, marked)
    assert data.unmarked_sightings == unmarked
    assert br.read_histories(frame, labels={-99: meaning}).animals == marks
    by_animal = frame.groupby("id").size().rename("sightings")
    summed = br.read_sightings(by_animal.to_frame(), labels={-99: meaning})
    assert (summed.marked_sightings, summed.unmarked_sightings) == (marked, unmarked)


def test_uncertain_sightings_are_counted_with_the_bias_that_they_could_bring():
    frame = pd.DataFrame({"id": ["A", "B", "unmarked", "?"], "sightings": [12, 8, 80, 25]})
    note = " ".join(br.read_sightings(frame, labels="?=uncertain").notes)
    # n / m is 100 / 20, against 125 / 20 and 125 / 45.
    assert "25 sightings of uncertain status" in note
    assert "25% higher if all were unmarked, and 44% lower" in note


def test_an_uncertain_animal_in_a_cluster_is_not_one_of_its_unmarked():
    frame = pd.DataFrame({"occasion": 1, "id": ["A", "?"], "cluster": "g", "cluster_size": 5})
    assert br.read_sightings(frame, labels="?=uncertain").unmarked_sightings == 3


@pytest.mark.parametrize(
    ("marks", "doubted"),
    [
        ([str(number) for number in range(120)], "'0'"),
        (list(string.ascii_uppercase), "'U' and 'X'"),
        ([*MARKS, "sin marca"], "'sin marca'"),
    ],
)
def test_an_id_that_may_well_be_one_gets_a_warning(marks, doubted):
    data = br.read_sightings(log_with([], marks))
    assert data.marks_seen == len(marks)
    assert [note for note in data.notes if f"{doubted} may stand for no mark" in note]


def test_an_id_on_the_roster_is_not_doubted():
    marks = [*MARKS, "0"]
    data = br.read_sightings(log_with([], marks), roster=pd.DataFrame({"id": marks}), surveys=3)
    assert (data.marks_seen, data.notes) == (8, ())


@pytest.mark.parametrize("read", READERS)
def test_an_id_far_too_frequent_is_asked_about(read):
    with pytest.raises(br.DataError, match="'555' has 12 records, and no other has more than 2"):
        read(log_with(["555"] * 12))
    assert read(log_with(["555"] * 12), labels="555=id")


def test_animals_that_merely_differ_are_seldom_asked_about():
    """Twenty marks with log-normal rates of SD 1, which is as uneven as cameras usually are."""
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(100):
        counts = rng.poisson(3 * np.exp(rng.normal(-0.5, 1, 20)))
        ids = [*np.repeat([f"M{mark}" for mark in range(20)], counts), "unmarked"]
        frame = pd.DataFrame({"occasion": rng.integers(10, size=len(ids)), "id": ids})
        try:
            br.read_sightings(frame, repeats=True)
        except br.DataError:
            refused += 1
    assert refused <= 5


def test_a_wide_row_of_untagged_animals_is_noted_and_can_be_set_aside(write):
    path = write("id,y1,y2\nA,1,0\nB,1,1\nuntagged,1,1\n")
    assert "--labels untagged=none" in br.read_histories(path).notes[0]
    assert br.read_histories(path, labels="untagged=none").animals == 2


@pytest.mark.parametrize("choice", ["A1 or A2", "A1/A2"])
def test_one_of_two_ids_is_no_third_animal(choice):
    log = pd.DataFrame({"occasion": [1, 1, 1, 2, 2], "id": ["A1", "A2", "", choice, "R/G"]})
    with pytest.raises(br.DataError, match=f"{choice}=unidentified"):
        br.read_sightings(log)
    assert br.read_sightings(log, labels={choice: "unidentified"}).ids == ("A1", "A2", "R/G")
