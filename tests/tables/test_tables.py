"""The same data, as people and spreadsheets save them."""

import contextlib

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_resight as br

CLEAN = "id,sightings\nA,3\nBé,0\nunmarked,1816\n"
EXPECTED = br.Sightings.from_counts({"A": 3, "Bé": 0}, 1816)

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "accents as separate characters": CLEAN.replace("é", "e\u0301"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": "id;sightings\nA;3,0\nBé;0,0\nunmarked;1816,0\n",
    "aligned with spaces": " id   sightings\n A    3\n Bé   0\n unmarked 1816\n",
    "case and spaces": " ID , Sightings \n A , 3 \nBé,0\n UNMARKED ,1816\n",
    "title and empty rows": "Badgers, 1984\n\n" + CLEAN.replace("\nA", "\n,\n\nA") + ",,\n",
    "title with the column names": "Sightings by id\n" + CLEAN.replace(",", "\t"),
    "empty columns": ",id,,sightings,\n,A,,3,\n,Bé,,0,\n,unmarked,,1816,\n",
    "row numbers from R": '"","id","sightings"\n"1","A",3\n"2","Bé",0\n"3","unmarked",1816\n',
    "thousands": CLEAN.replace("1816", '"1,816"'),
    "spaced thousands": CLEAN.replace("1816", "1\u00a0816"),
    "whole decimals": CLEAN.replace("3", "3.0").replace("1816", "1.816e3"),
    "totals row": CLEAN + "Total,1819\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_read_as_the_clean_file(write, form):
    assert br.read_sightings(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (" \n\n", "the file is empty"),
        ("id,sightings\n", "empty below its header"),
        ("animal,times\nA,3\n", "no header has the columns"),
        ("id,sightings,ID\nA,3,B\n", "names the column 'id' twice"),
        (CLEAN.replace("1816", "1,816"), "row 4: there are more values than column names"),
        (CLEAN.replace("1816", "1.000"), "row 4: .* could be a decimal or 1000"),
        (CLEAN.replace("A,3", '"A,3'), "row 2: check the quotation marks"),
        (CLEAN + CLEAN, "row 5: the header appears again"),
        (CLEAN + "Total,1820\n", "row 5: .* add up to 1819"),
        ("Title\n\n" + CLEAN.replace("3", "x"), "row 4: sightings is 'x'"),
        (CLEAN.encode() + b"C\xe9,1\n", "row 5: this row is not UTF-8, but row 3 is"),
        (CLEAN.replace("A,", "**,"), "row 2: .* does not look like a mark"),
        (b"PK\x03\x04 and more", "Save the sheet as CSV"),
        (b"\x00\x01\x02", "not text"),
    ],
)
def test_doubtful_files_are_refused_with_the_place_and_cause(write, content, message):
    with pytest.raises(br.DataError, match=f"field.csv.*{message}"):
        br.read_sightings(write(content))


def test_missing_file(tmp_path):
    with pytest.raises(br.DataError, match="cannot be read"):
        br.read_sightings(tmp_path / "absent.csv")


def test_frames_read_as_files_do():
    frame = pd.DataFrame({"ID": ["A", "Bé", "unmarked"], "sightings": [3.0, 0.0, 1816.0]})
    assert br.read_sightings(frame) == EXPECTED
    assert br.read_sightings(frame.set_index("ID")) == EXPECTED


def test_a_fraction_in_a_frame_is_never_taken_for_thousands():
    frame = pd.DataFrame({"id": ["A"], "sightings": [1.125]}, index=[7])
    with pytest.raises(br.DataError, match="DataFrame, row 7"):
        br.read_sightings(frame, unmarked=3)


def test_numeric_ids_with_blanks_match_the_roster():
    log = pd.DataFrame({"occasion": [1, 1, 2], "id": [11, None, 11]})
    data = br.read_sightings(log, roster=pd.DataFrame({"id": [11, 12]}))
    assert (data.ids, data.counts, data.unmarked_sightings) == (("11", "12"), (2, 0), 1)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(
    st.sampled_from(
        [
            CLEAN,
            "occasion,id,count\n1,A,1\n1,,4\n2,A,1\n",
            "occasion,marked_available,marked_seen,unmarked_seen\n1,5,2,9\n",
        ]
    ),
    st.integers(0, 60),
    st.text('019,;.-e"\n\t aé²٣\0', max_size=6),
)
def test_damaged_text_gives_data_or_our_error(write, text, position, damage):
    with contextlib.suppress(br.DataError):
        data = br.read_sightings(write(text[:position] + damage + text[position + 1 :]))
        assert data.total_sightings >= data.marked_sightings >= 0
