import dataclasses

import pandas as pd
import pytest

import bayes_resight as br

ANIMALS = "id,sightings\nA,3\nB,1\nC,0\nunmarked,9\n"
TOTALS = "occasion,marked_available,marked_seen,unmarked_seen\nMay,10,4,20\nJune,12,6,15\n"
LOG = "occasion,id,count\n1,A,1\n1,,6\n1,B,\n2,A,1\n2,unmarked,3\n3,unmarked,0\n"
ROSTER = "id\nA\nB\nC\n"


def test_a_table_of_animals_lists_every_mark(write):
    data = br.read_sightings(write(ANIMALS))
    assert (data.marks_available, data.marks_seen, data.marked_sightings) == (3, 2, 4)
    assert (data.unmarked_sightings, data.known_alive, data.notes) == (9, 4, ())


def test_options_complete_a_table_of_animals(write):
    path = write("id,sightings\nA,3\nB,1\n")
    assert br.read_sightings(path, unmarked=9, marked=4).counts == (3, 1, 0, 0)
    assert br.read_sightings(path, unmarked=9, roster=write(ROSTER, "r.csv")).counts == (3, 1, 0)
    assert not br.read_sightings(path, unmarked=9, released=5).marks_known
    assert br.read_sightings(path, unmarked=9, surveys=4).known_alive == 2 + 3
    with pytest.warns(br.ResightWarning, match="taken as all the marks present"):
        br.read_sightings(path, unmarked=9)


def test_unknown_marks_drop_the_zeros(write):
    data = br.read_sightings(write(ANIMALS), marked="unknown")
    assert (data.counts, data.marks_available, data.known_alive) == ((3, 1), None, 3)


def test_survey_totals_with_changing_marks(write):
    data = br.read_sightings(write(TOTALS))
    assert (data.marks_available, data.marked_sightings, data.unmarked_sightings) == (None, 10, 35)
    assert data.known_alive == 30


def test_a_log_gives_both_counts_and_survey_totals(write):
    data = br.read_sightings(write(LOG), roster=write(ROSTER, "roster.csv"))
    assert (data.counts, data.once_per_survey, data.known_alive) == ((2, 1, 0), 3, 9)
    assert [dataclasses.astuple(s) for s in data.surveys] == [
        ("1", 3, 2, 6),
        ("2", 3, 1, 3),
        ("3", 3, 0, 0),
    ]


def test_a_log_without_a_roster_leaves_the_marks_unknown(write):
    assert not br.read_sightings(write(LOG)).marks_known
    assert br.read_sightings(write(LOG), marked=5).counts == (2, 1, 0, 0, 0)


def test_a_log_of_marks_takes_the_unmarked_total_from_the_option(write):
    data = br.read_sightings(write("occasion,id\n1,A\n2,A\n2,B\n"), unmarked=7, marked=2)
    assert (data.unmarked_sightings, data.surveys, data.once_per_survey) == (7, (), 2)


def test_a_mark_seen_twice_in_a_survey_lifts_the_bound(write):
    with pytest.warns(br.ResightWarning, match="Row 8: mark 'A' is seen more than once"):
        data = br.read_sightings(write(LOG + "1,A,1\n"))
    assert (data.counts, data.once_per_survey, data.known_alive) == ((3, 1), None, 3)


def test_unread_marks_count_as_marked_and_never_as_unmarked(write):
    data = br.read_sightings(write(LOG + "2,unidentified,1\n"), marked=3)
    assert (data.marked_sightings, data.unmarked_sightings) == (4, 9)
    assert br.classical.bailey(data).estimate == 3 * 14 / 5
    with pytest.raises(br.UnsuitableDataError, match="marks that were not read"):
        br.classical.pseudo_ml(data)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ANIMALS.replace("B,1", "B,-1"), {}, "row 3: sightings is -1, but .* negative"),
        (ANIMALS.replace("B,1", "B,1.5"), {}, "row 3: sightings is 1.5, but .* whole"),
        (ANIMALS.replace("B,1", "B,"), {}, "row 3: sightings is empty"),
        (ANIMALS.replace("B,1", "B,NA"), {}, "row 3: sightings is 'NA'"),
        (ANIMALS.replace("B,1", "B,1e12"), {}, "row 3: .* above the limit"),
        (ANIMALS.replace("B,1", ",1"), {}, "row 3: id is empty"),
        (ANIMALS.replace("B", "A"), {}, "row 3: duplicate id 'A', first given in row 2"),
        (ANIMALS + "Unmarked,2\n", {}, "row 6: duplicate id 'unmarked'"),
        (ANIMALS, {"marked": 2}, "row 4: more marks are listed than exist"),
        (ANIMALS, {"surveys": 2}, "row 2: 3 sightings are more than the 2 surveys"),
        (ANIMALS, {"unmarked": 8}, "has 9 unmarked sightings, but --unmarked is 8"),
        (ANIMALS, {"released": 1}, "--released is 1, but there are at least 2"),
        ("id,sightings\nA,3\n", {}, "the unmarked sightings are missing"),
        ("id,sightings\nunmarked,3\n", {}, "there are no marked animals"),
        (TOTALS.replace("12,6", "12,13"), {}, "row 3: .* more marks than exist"),
        (TOTALS.replace("June", "May"), {}, "row 3: duplicate occasion"),
        (TOTALS, {"marked": 10}, "row 3: marked_available is 12"),
        (TOTALS, {"marked": "unknown"}, "do not apply"),
        (LOG.replace("1,B,", "1,NA,"), {}, "row 4: the id 'NA' does not look like a mark"),
        (LOG.replace("1,B,", "1,untagged,"), {}, "row 4: the id 'untagged'"),
        (LOG.replace("1,,6", "1,,"), {}, "row 3: count is empty"),
        (LOG.replace("2,A", ",A"), {}, "row 5: occasion is empty"),
        (LOG + "1,A,1\n", {"surveys": 3}, "row 8: .* --surveys rules out"),
        (LOG + "1,unidentified,2\n", {"marked": 3}, "row 8: .* more marks than exist"),
        (LOG, {"roster": pd.DataFrame({"id": ["A"]})}, "row 4: mark 'B' is not on the roster"),
        (LOG.replace("count", "number"), {}, "the column 'number' may hold the animals seen"),
        (ANIMALS + "Total marked,4\n", {}, "row 6: this totals row"),
        (ANIMALS + "Mean,1\n", {}, "row 6: this totals row"),
        ("occasion,id,period\n1,A,2020\n1,A,\n", {}, "row 3: period is empty"),
    ],
)
def test_bad_input_names_the_file_row_and_cause(write, content, options, message):
    with pytest.raises(br.DataError, match=f"field.csv.*{message}"):
        br.read_sightings(write(content), **options)


def test_a_duplicate_on_the_roster_names_the_roster(write):
    with pytest.raises(br.DataError, match=r"roster\.csv, row 5: duplicate id 'B'"):
        br.read_sightings(write(LOG), roster=write(ROSTER + "B\n", "roster.csv"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOG + "3,a,1\n", "'A' and 'a' are taken as two animals"),
        (LOG + "01,C,1\n", "'1' and '01' are taken as two surveys"),
        ("occasion,id\n1,A\n2,A\n", "No row is of an unmarked animal"),
        ("occasion,id,year\n1,A,2020\n2,,2021\n", "year has 2 values"),
    ],
)
def test_doubtful_readings_are_reported(write, content, message):
    with pytest.warns(br.ResightWarning, match=message):
        br.read_sightings(write(content))


def test_containers_are_immutable_and_valid():
    with pytest.raises(dataclasses.FrozenInstanceError):
        br.datasets.load("badgers").unmarked_sightings = 0
    for counts in ([1, -1], [1.5], [float("nan")], ["3"], {"A": 1, "unmarked": 3}):
        with pytest.raises(br.DataError):
            br.Sightings.from_counts(counts, 3)
    with pytest.raises(br.DataError, match="more marks than exist"):
        br.Sightings.from_surveys(3, [4], [1])
    with pytest.raises(br.DataError, match="one value for each survey"):
        br.Sightings.from_surveys(3, [1, 2], [1])


def test_a_series_of_counts_keeps_its_ids():
    data = br.Sightings.from_counts(pd.Series({"A": 3, "B": 0}), 5)
    assert (data.ids, data.counts) == (("A", "B"), (3, 0))


# Minta & Mangel (1989), in the text; Arnason et al. (1991), Table 2.
@pytest.mark.parametrize(
    ("name", "marks", "seen", "marked", "unmarked"),
    [
        ("badgers", 15, 13, 68, 39),
        ("bison-1976", 16, 16, 187, 1816),
        ("bison-1977", 14, 14, 139, 1957),
        ("porcupines", 7, 5, 9, 25),
        ("eagles", None, 3, 7, 100),
        ("arnason-hypothetical", None, 9, 21, 79),
    ],
)
def test_bundled_data_have_the_printed_totals(name, marks, seen, marked, unmarked):
    data = br.datasets.load(name)
    assert (data.marks_available, data.marks_seen) == (marks, seen)
    assert (data.marked_sightings, data.unmarked_sightings) == (marked, unmarked)
    assert "Table" in br.datasets.citation(name)


def test_deer_surveys_give_their_published_totals(shared):
    marks = pd.read_csv(shared / "data/ausdeer_marked.csv").groupby(["site", "species"])
    for site in pd.read_csv(shared / "data/ausdeer_sites.csv").itertuples():
        frame = marks.get_group((site.site, site.species))
        data = br.read_sightings(frame, unmarked=site.unmarked_seen, marked="unknown")
        assert data.marked_sightings == site.marked_sightings
        assert br.classical.arnason(data).estimate >= data.known_alive
