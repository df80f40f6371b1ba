"""The log on which both capture histories and sightings are built."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br
from bayes_resight.tables.columns import Column
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.log import Log
from bayes_resight.tables.sources import Document
from bayes_resight.tables.vocabulary import OF_SIGHTINGS


def test_a_log_says_who_when_and_how_many_for_each_source_row(write):
    text = "Deer\ndate,tag,count\n2019-06-02 08:00,A,\n\n2019-06-01,,4\n2019-06-02,Unidentified,2\n"
    log = Log(Document(write(text)).table([("occasion", "id")], OF_SIGHTINGS))
    assert log.table.places.tolist() == [3, 5, 6]
    assert log.identities.tolist() == [Identity.MARK, Identity.UNMARKED, Identity.UNIDENTIFIED]
    assert list(log.surveys) == ["2019-06-02", "2019-06-01", "2019-06-02"]
    assert log.counts.tolist() == [1, 4, 2]


def test_part_of_a_column_is_numbered_afresh():
    part = Column.of("abcab").take(np.array([2, 4, 2]))
    assert (list(part), part.distinct, part.codes.tolist()) == (list("cbc"), ["c", "b"], [0, 1, 0])


@pytest.mark.parametrize("seed", range(3))
def test_both_readers_find_the_encounters_that_were_logged(seed):
    rng = np.random.default_rng(seed)
    occasions, animals = rng.integers(1, 6, 40), rng.choice([*"ABCDEFGHIJ", "unmarked"], 40)
    logged = Counter(zip(animals.tolist(), map(str, occasions), strict=True))
    frame = pd.DataFrame({"occasion": occasions, "id": animals})

    grid, histories = br.read_sightings(frame).grid, br.read_histories(frame)
    marks = grid.roster.ids
    assert set(marks) == set(animals) - {"unmarked"}
    assert grid.by_survey().tolist() == [
        [logged[mark, survey] for survey in grid.surveys.labels] for mark in marks
    ]
    assert histories.captures.tolist() == [
        [(mark, occasion) in logged for occasion in histories.labels] for mark in marks
    ]


def test_rows_without_a_cluster_stay_apart_when_a_frame_repeats_its_index():
    frame = pd.DataFrame({"occasion": 1, "id": ["A", "B", ""], "cluster": ""}, index=[0, 0, 1])
    assert br.read_sightings(frame).encounters.groups.sizes.tolist() == [1, 1, 1]


@pytest.mark.parametrize("text", ["occasion,id\nTotal,\n", "occasion,id,period\nTotal,,\n"])
def test_a_log_of_nothing_but_totals_is_refused(write, text):
    with pytest.raises(br.DataError, match="only rows of totals"):
        br.read_sightings(write(text))


def test_ids_within_the_year_of_a_date_in_any_case(write):
    path = write("id,date\nA,2019-06-01\nA,2019-06-02\nA,2020-06-01\n")
    assert br.read_histories(path, ids_within="Year").animals == 2


def test_a_guess_at_the_order_of_labels_is_noted_once():
    frame = pd.DataFrame({"id": list("ABAB"), "year": ["wet", "wet", "dry", "dry"]})
    with pytest.warns(br.ResightWarning):
        data = br.read_histories(frame, ids_within="year")
    assert sum("order of the rows" in note for note in data.notes) == 1
