import contextlib
import csv

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_resight as br

FIXTURES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
CLEAN = "1101 2 0 5.5;\n0110 0 -1 6;\n0011 1 3 7;\n"
NAMES = {"groups": ["m", "f"], "covariates": ["mass"]}
EXPECTED = br.Histories.from_arrays(
    [[1, 1, 0, 1], [0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 1, 1]],
    freq=[2, 1, 1, 3],
    lost=[0, 1, 0, 0],
    covariates={"group": list("mfmf"), "mass": [5.5, 6, 7, 7]},
)
FORMS = {
    "clean": CLEAN,
    "comments anywhere": "/* a; b\n c */\n/* 1 */ 1101 2 /* x\n y */ 0 5.5; /* ; */\n"
    + CLEAN[14:]
    + "// end",
    "tabs and spaces": CLEAN.replace(" ", "\t \t").replace(";", "\t;\t"),
    "no semicolons": CLEAN.replace(";", ""),
    "one line": CLEAN.replace("\n", " "),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "a letter for a capture": "BB0B 2 0 5.5;\n0BB0 0 -1 6;\n00BB 1 3 7;\n",
    "decimal commas and whole decimals": CLEAN.replace("5.5", "5,5").replace(" 2 ", " 2.0 "),
}
COUNTS = """\
03 2 0;\n+0 1 0;\n12 1 0;\n02 0 3;\n-0 0 1;
Unmarked Seen Group=1;\n120;\nUnmarked Seen Group=2; 60;
Marked Unidentified Group=1;\n4;\nKnown Marks Group=1;\n5;\nKnown Marks Group=2;\n0;
"""
SURVEYS = "101011 1;\n000... 2;\n...111 1;\nUnmarked Seen Group=1;\n9\n7;\n"
SURVEYS += "Marked Unidentified Group=1;\n0 1 0 0 0 2;"


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    assert br.read_histories(write(FORMS[form], "field.INP"), **NAMES) == EXPECTED


def test_the_content_is_recognised_under_another_ending(write):
    assert br.read_histories(write(CLEAN, "field.txt"), **NAMES) == EXPECTED


def test_the_real_files_give_the_counts_of_the_manifest(shared):
    options = {
        "Crawford.inp": {"covariates": ["length"]},
        "multi_group.inp": {"groups": list("abcd")},
    }
    with (shared / "formats" / "manifest.csv").open() as page:
        entries = [entry for entry in csv.DictReader(page) if entry["file"] != "blckduck.inp"]
    for entry in entries:
        data = br.read_histories(
            shared / "formats" / entry["file"], **options.get(entry["file"], {})
        )
        groups = len(data.covariates["group"].levels) if "group" in data.covariates else 1
        keys = "n_occasions", "n_groups", "n_animals", "n_losses_on_capture"
        expected = [int(entry[key]) for key in keys]
        assert [data.occasions, groups, data.animals, data.losses] == expected, entry["file"]
    with pytest.raises(br.DataError, match="known-fate"):
        br.read_histories(shared / "formats" / "blckduck.inp")


def test_the_dippers_fit_alike_from_either_file(shared):
    from_mark = br.read_histories(shared / "formats" / "dipper.inp", groups=["male", "female"])
    one = br.classical.cjs(from_mark, phi="~group", p="~group")
    other = br.classical.cjs(
        br.read_histories(shared / "data" / "dipper.csv"), phi="~sex", p="~sex"
    )
    assert one.maximum.neg2loglik == pytest.approx(other.maximum.neg2loglik)
    assert one["N", 4, "group=male"].se == pytest.approx(other["N", 4, "sex=M"].se)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {}, "could be groups or covariates.*--groups.*--covariates"),
        (CLEAN, {"groups": ["m", "f"]}, "3 columns after the history.*name 2"),
        (CLEAN, {"groups": list("abc")}, "row 1: the frequency '5.5'"),
        ("/* a\n\n*/ 110 1;\n011 1 2;", {}, "row 4: there are 3 fields, but row 3 has 2"),
        ("110 1;\n/* open\n011 1;", {}, "row 2: this comment is never closed"),
        ("110 1;\n0110 1;\n011 1;", {}, "row 2.*length of 4"),
        ("110 1;\n11 1;", {}, "row 2.*--pad-zeros"),
        ("110 1;\n011;", {}, "row 2.*needs a frequency"),
        ("110 1000000000000;", {}, "row 1.*above the limit"),
        ("A0B 1;\n0AA 2;", {}, "row 1.*multistate"),
        ("101010 4;\n101100 2;\n110000 3;\n001011 1;", {}, "known-fate"),
        ("100000 40;\n100100 2;\n110000 3;\n001001 1;", {}, "recovery"),
        ("proc title x;\nproc chmatrix occasions=7;", {}, "row 1.*command file"),
        ("recovery matrix group=1;\n3 2;", {}, "dead recoveries"),
        ("/* nothing */", {}, "no encounter history"),
        (COUNTS, {}, "resight command"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(br.DataError, match=f"field.inp.*{message}"):
        br.read_histories(write(text, "field.inp"), **options)


def test_live_overrides_a_doubt(write):
    data = br.read_histories(write("A0B 1;\n0AA 2;", "a.inp"), live=True)
    assert data.counts.caught.tolist() == [1, 2, 3]


def test_counts_of_sightings(write):
    path = write(COUNTS, "field.inp")
    known = br.read_sightings(path, period="group1")
    assert (known.counts, known.unmarked_sightings, known.unidentified_sightings) == (
        (3, 3, 0, 12, 0),
        120,
        4,
    )
    unknown = br.read_sightings(path, groups=["north", "south"], period="south")
    assert (unknown.counts, unknown.marks_known, unknown.unmarked_sightings) == (
        (2, 2, 2),
        False,
        60,
    )
    assert br.read_sightings(path).periods == {"group1": known, "group2": unknown}


def test_sightings_by_survey(write):
    first, second = (br.read_sightings(write(SURVEYS, "field.inp"), period=t) for t in (1, 2))
    assert (first.counts, first.unmarked_sightings, first.unidentified_sightings) == (
        (2, 0, 0),
        9,
        1,
    )
    assert (second.counts, second.once_per_survey, second.unidentified_sightings) == ((2, 3), 3, 2)


def test_pairs_that_could_be_counts_or_surveys(write):
    path = write("11 1;\n01 2;\nUnmarked Seen Group=1; 5;", "field.inp")
    with pytest.raises(br.DataError, match="--repeats for counts, or --primaries 2"):
        br.read_sightings(path)
    assert br.read_sightings(path, repeats=True).counts == (11, 1, 1)
    assert br.read_sightings(path, primaries=[2]).counts == (2, 1, 1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SURVEYS, {"primaries": "auto"}, "give --primaries as whole numbers"),
        (SURVEYS.replace("0 0 2", "2"), {}, "marked unidentified for group 1 has 4 counts"),
    ],
)
def test_bad_sightings_name_the_file_once(write, text, options, message):
    with pytest.raises(br.DataError, match=message) as raised:
        br.read_sightings(write(text, "field.inp"), **options)
    assert str(raised.value).count("field.inp") == 1


def test_covariates_need_names_that_differ_by_more_than_punctuation(write):
    with pytest.raises(br.DataError, match="must differ"):
        br.read_histories(write("110 1 5 6;", "field.inp"), covariates=["a.b", "a_b"])


def random_study(seed):
    rng = np.random.default_rng(seed)
    rows, primaries = rng.integers(2, 12), rng.integers(1, 4, rng.integers(2, 4))
    surveyed = np.append([True, True], rng.random(primaries.sum() - 2) < 0.8)
    captures = (rng.random((rows, len(surveyed))) < 0.5) & surveyed
    captures[:, 0] |= ~captures.any(axis=1)
    captures[0, :2] = False, True
    x = rng.normal(size=captures.shape) * 10.0 ** rng.integers(-8, 8)
    x[1, 0] = np.nan
    words = ["=1+1", "a;b", "*/ é", 'say "no"', ""]
    covariates = {
        "sex": ["F", *rng.choice(words, rows - 1)],
        "x": x,
        "mass": rng.integers(9, size=rows),
    }
    covariates["age"] = rng.choice(["young", "old"], captures.shape)
    is_robust, is_plain = rng.random(2) < 0.4
    periods = len(primaries) if is_robust else len(surveyed)
    return br.Histories.from_arrays(
        captures,
        freq=rng.integers(1, 5, rows),
        lost=rng.random(rows) < 0.3,
        surveyed=surveyed,
        covariates={name: values for name, values in covariates.items() if rng.random() < 0.7},
        occasion_covariates=None if is_plain else {"effort": rng.random(len(surveyed))},
        labels=() if is_plain else range(2001, 2001 + len(surveyed)),
        primaries=primaries.tolist() if is_robust else (),
        intervals=() if is_plain else rng.uniform(0.1, 9, periods - 1),
    )


@FIXTURES
@given(st.integers(0, 10**6), st.sampled_from(["out.inp", "out.csv"]))
def test_an_export_reads_back_the_same(tmp_path, seed, name):
    data = random_study(seed)
    path, *occasions = br.write_histories(data, tmp_path / name, overwrite=True)
    assert (
        br.read_histories(path, occasion_covariates=occasions[0] if occasions else None, live=True)
        == data
    )


def test_an_export_is_plain_mark_input(tmp_path):
    (path,) = br.write_histories(EXPECTED, tmp_path / "out.inp")
    assert path.read_text().endswith("*/\n1101 0 2 5.5;\n0110 -1 0 6;\n0011 0 1 7;\n0011 3 0 7;\n")
    assert br.read_histories(path, groups=["f", "m"], covariates=["mass"]) == EXPECTED
    with pytest.raises(br.DataError, match="exists already"):
        br.write_histories(EXPECTED, path)


@settings(FIXTURES, max_examples=600)
@given(
    st.sampled_from([FORMS["comments anywhere"], COUNTS, SURVEYS, "export"]),
    st.floats(0, 1),
    st.text('019;.-+*/ \n=AGe"[]{},é²', max_size=5),
)
def test_damaged_text_gives_data_or_our_error(write, tmp_path, text, place, damage):
    if text == "export":
        (exported,) = br.write_histories(random_study(3), tmp_path / "out.inp", overwrite=True)
        text = exported.read_text()
    cut = int(place * len(text))
    path = write(text[:cut] + damage + text[cut + 1 :], "field.inp")
    with contextlib.suppress(br.DataError):
        assert br.read_histories(path, **NAMES if "5.5" in text else {}).animals > 0
    for period in ("group1", "1"):
        with contextlib.suppress(br.DataError):
            assert br.read_sightings(path, period=period).total_sightings >= 0
