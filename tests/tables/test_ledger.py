"""Columns that look like a layout's own are used, checked or asked about."""

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

TRAPPING = pd.DataFrame({"tag": list("ABCDEABF"), "occasion": [1, 1, 1, 1, 2, 2, 3, 3]})


@pytest.mark.parametrize("seed", range(5))
def test_every_way_to_write_a_summary_gives_the_same_counts(seed):
    rng = np.random.default_rng(seed)
    marked = np.array([0, *rng.integers(0, 5, 4)])
    new = rng.integers(10, 30, 5)
    lost = np.array([*rng.integers(0, 4, 4), 0])
    caught, released = marked + new, marked + new - lost
    at_large = np.cumsum(new - lost) - (new - lost)
    expected = br.OccasionCounts(caught=caught, marked=marked, released=released)
    ways = {"R": released, "lost": lost, "newly marked": new - lost, "M": at_large}
    for columns in [*({name: ways[name]} for name in ways), ways]:
        for catch in {"n": caught}, {"unmarked": new}, {"n": caught, "unmarked": new}:
            assert br.read_histories(pd.DataFrame({**catch, "m": marked, **columns})) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n,m,R,M\n10,0,10,0\n27,2,27,10\n17,2,17,30\n", "row 4: M is 30, but should be"),
        ("n,m,at large\n10,2,25\n27,2,33\n", "row 2: .* 0 before the first occasion"),
        ("n,m,newly_marked\n10,0,10\n12,4,11\n9,1,8\n", "row 3: newly_marked is 11"),
        ("n,m,recaps\n10,0,0\n12,4,3\n", "'recaps' may hold the marked animals among"),
        ("n,m,total\n10,0,10\n12,4,16\n", "'total' may hold the animals caught"),
        ("n,m,Mt\n10,0,0\n27,0,10\n17,2,30\n", "'Mt' may hold the marks at large"),
        ("n,M,R\n10,0,0\n27,10,0\n17,37,2\n", "m=R,marks_at_large=M"),
        ("n,m,new\n10,0,6\n12,4,8\n9,1,8\n", "newly_marked=new"),
    ],
)
def test_a_summary_whose_columns_disagree_is_refused(write, text, cause):
    with pytest.raises(br.DataError, match=cause):
        br.read_histories(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "n,m,recaps,returned\n10,0,0,10\n12,4,4,0\n",
        "N,M\n10,0\n12,4\n",
        "n,m,R,r,z,M\n10,0,10,4,,\n12,4,12,,,9.5\n",
    ],
)
def test_a_column_that_changes_nothing_is_not_asked_about(write, text):
    data = br.read_histories(write(text))
    assert (data.caught.tolist(), data.marked.tolist(), data.losses) == ([10, 12], [0, 4], 0)


def test_a_second_id_that_agrees_or_is_only_a_kind_of_mark_passes():
    frame = TRAPPING.rename(columns={"tag": "id"})
    for column in (
        frame["id"].str.lower(),
        frame["id"].map(lambda id_: "ear" if id_ < "C" else "pit"),
    ):
        data = br.read_histories(frame.assign(tag=column))
        assert (data.animals, data.notes) == (6, ())


@pytest.mark.parametrize("name", ["right_tag", "PIT code", "band2"])
def test_a_second_id_that_joins_two_animals_is_asked_about(name):
    frame = TRAPPING.rename(columns={"tag": "id"}).assign(**{name: list("abcdeabc")})
    with pytest.raises(br.DataError, match=f"{name!r} may hold the animal's id"):
        br.read_histories(frame)
    assert br.read_histories(frame, columns={"id": "id"}).animals == 6
    assert br.read_histories(frame, columns={"id": name}).animals == 5


@pytest.mark.parametrize(
    ("columns", "options", "note"),
    [
        ({"recapture": list("NNNNNYYY")}, {}, "first capture of id F a recapture"),
        ({"taxon": list("vvvmmvvm")}, {}, "--where taxon=v"),
        ({}, {"labels": {"Z": "none"}}, "--labels names 'z'"),
        ({}, {"pad_zeros": 4}, "--pad-zeros does not apply"),
        ({}, {"encoding": "cp1250"}, "--encoding is for text files"),
        ({"x": range(8)}, {"columns": {"R": "x"}}, "R, which this layout does not use"),
    ],
)
def test_what_is_not_used_is_named(columns, options, note):
    assert note in " ".join(br.read_histories(TRAPPING.assign(**columns), **options).notes)


def test_columns_that_share_a_name_or_have_none_are_left_out(write):
    data = br.read_histories(write("ch,sex,sex,\n110,F,M,\n011,M,M,ragged ear\n"))
    assert not data.covariates
    assert "are not used: sex, sex and column_4" in data.notes[0]
    with pytest.raises(br.DataError, match="'y1' twice"):
        br.read_histories(write("y1,y1,y2\n1,0,1\n"))


def test_where_keeps_the_nights_of_other_species_but_not_of_other_sites():
    frame = TRAPPING.assign(species=list("vvmmmmvv"), site=list("NNSSSSNN"))
    voles = br.read_histories(frame, where={"species": "V"})
    assert voles.captures.astype(int).tolist() == [[1, 0, 0], [1, 0, 1], [0, 0, 1]]
    assert voles.surveyed.all()
    assert voles.covariates["site"].levels == ("N",)
    assert br.read_histories(frame, where="site=N").labels == ("1", "3")


def test_where_takes_any_value_of_one_column_and_all_the_columns():
    frame = TRAPPING.assign(sex=list("FFMMFFFM"))
    conditions = ["occasion=1", "occasion=3", "Sex=F"]
    assert br.read_histories(frame, where=conditions).captures.sum() == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "tga=A"}, "Did you mean 'tag'"),
        ({"where": "tag=Z"}, "no row has 'Z' as its tag. The values are A, B"),
        ({"where": ["tag=C", "occasion=3"]}, "no row meets all"),
        ({"where": "tag!=A"}, "COLUMN=VALUE"),
        ({"labels": "A=dead"}, "Choose from: unmarked"),
        ({"labels": "A"}, "VALUE=MEANING"),
        ({"labels": "A=id,a=none"}, "two meanings"),
        ({"independence": "30"}, "with its unit"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    with pytest.raises(br.DataError, match=cause):
        br.read_histories(TRAPPING, **options)


def test_a_fate_in_words_needs_a_label_for_every_death():
    frame = TRAPPING.assign(fate=["ok", "ok", "Dead", "killed", "ok", "ok", "", "ok"])
    with pytest.raises(br.DataError, match=r"row 3: .* --labels killed=lost"):
        br.read_histories(frame, labels={"dead": "lost"})
    assert br.read_histories(frame, labels="dead=lost,killed=lost").losses == 2
    assert br.read_histories(frame, labels="dead=lost,killed=none").losses == 1


def test_flags_and_fates_in_words_both_give_losses():
    frame = TRAPPING.assign(lost=[0, 0, 1, 0, 0, 0, 0, 0], fate=["ok"] * 7 + ["dead"])
    assert br.read_histories(frame, labels={"dead": "lost"}).losses == 2


def test_deaths_that_the_releases_of_a_summary_do_not_show_are_noted(write):
    text = "n,m,R,deaths\n10,0,{},2\n12,4,12,0\n"
    assert "--columns lost=deaths" in " ".join(br.read_histories(write(text.format(10))).notes)
    assert br.read_histories(write(text.format(8))).notes == ()


def test_where_follows_an_animal_whose_sex_is_written_once():
    frame = TRAPPING.assign(sex=["F", "F", "M", "F", "", "", "M", "F"])
    data = br.read_histories(frame, where="sex=F")
    assert data.captures.astype(int).tolist() == [[1, 1, 0], [1, 0, 0], [1, 0, 0], [0, 0, 1]]
    for note in "keeps 1 row with no sex", "leaves out 1 row with no sex", "some rows of id B":
        assert note in " ".join(data.notes)


@pytest.mark.parametrize("name", ["old_tag", "previous ID", "tag2"])
def test_a_replaced_tag_is_asked_about(name):
    frame = TRAPPING.assign(**{name: [""] * 7 + ["C"]})
    with pytest.raises(br.DataError, match=r"links the ids 'F' and 'C'.* --columns id=tag"):
        br.read_histories(frame)
    assert "links the ids" in " ".join(br.read_histories(frame, columns={"id": "tag"}).notes)


def test_the_other_ear_is_still_checked_once_one_is_chosen():
    frame = TRAPPING.rename(columns={"tag": "left_tag"}).assign(right_tag=list("abcdeabc"))
    notes = br.read_histories(frame, columns={"id": "left_tag"}).notes
    assert "agree in right_tag but not in left_tag" in " ".join(notes)


@pytest.mark.parametrize("word", ["not released", "DOA", "removed (sick)", "collected as voucher"])
def test_a_second_word_for_a_loss_needs_its_own_label(word):
    frame = TRAPPING.assign(fate=["ok", "ok", "dead", word, *["ok"] * 4])
    with pytest.raises(br.DataError, match="If that means not released"):
        br.read_histories(frame, labels={"dead": "lost"})
    assert br.read_histories(frame, labels={"dead": "lost", word: "lost"}).losses == 2


def test_a_fate_that_is_not_understood_is_noted():
    frame = TRAPPING.assign(fate=["ok", "ok", "dead", "to the zoo", *["ok"] * 4])
    assert "'to the zoo'" in " ".join(br.read_histories(frame, labels={"dead": "lost"}).notes)


@pytest.mark.parametrize(
    ("name", "yes", "no"), [("status", "Y", "N"), ("status", "1", "0"), ("banded", "B", "U")]
)
def test_a_code_that_all_the_marks_share_is_asked_about(name, yes, no):
    log = pd.DataFrame({"occasion": 1, "id": ["A", "", "", ""], name: [yes, yes, no, no]})
    with pytest.raises(br.DataError, match=f"--labels {yes}=unidentified,{no}=unmarked"):
        br.read_sightings(log)
    labels = {yes: "unidentified", no: "unmarked"}
    data = br.read_sightings(log, columns={"status": name}, labels=labels)
    assert (data.unidentified_sightings, data.unmarked_sightings) == (1, 2)


def test_flags_that_all_the_marks_share_are_used_or_noted():
    log = pd.DataFrame({"occasion": 1, "id": ["A", "", "", ""]})
    assert br.read_sightings(log.assign(radio_collared=list("YYNN"))).unmarked_sightings == 2
    notes = br.read_sightings(log.assign(Sender=list("YYNN"))).notes
    assert "--columns status=Sender" in " ".join(notes)


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("marked_unknown_id", "unidentified"),
        ("unid_collars", "unidentified"),
        ("unknown_id", "unidentified"),
        ("active_collars", "marked_available"),
    ],
)
def test_further_counts_of_marks_in_survey_totals_are_asked_about(write, name, role):
    with pytest.raises(br.DataError, match=f"--columns {role}={name}"):
        br.read_sightings(write(f"marked_seen,unmarked_seen,{name}\n6,50,8\n4,48,7\n"), marked=20)


def test_a_total_is_not_offered_as_the_unmarked(write):
    text = "Flight,Collars available,Collars seen,Total elk\n1,20,6,50\n2,20,4,48\n"
    with pytest.raises(br.DataError, match="--columns total_seen=total_elk"):
        br.read_sightings(write(text))
    assert (
        br.read_sightings(write(text), columns={"total_seen": "total_elk"}).unmarked_sightings == 88
    )


def test_a_summary_says_when_its_dates_could_be_read_two_ways(write):
    path = write("date,n,m\n05/02/2020,30,0\n05/03/2020,32,8\n05/11/2020,28,12\n")
    assert "--dates mdy" in " ".join(br.read_histories(path).notes)
    assert br.read_histories(path, dates="mdy").intervals == (1, 8)
