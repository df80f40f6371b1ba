"""The short output, its warnings, and the names in it."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import bayes_resight as br
from bayes_resight.core.like_warnings import once_each, under_their_sources
from bayes_resight.core.text.names import file_name, without_folders
from bayes_resight.report.joined_warnings import warnings_of

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("badgers", "resight"),
        ("mice-simulated", "closed"),
        ("alligators", "open"),
        ("voles-simulated", "robust"),
    ],
)
def test_it_leads_with_the_answer_and_hides_no_failure(name, kind):
    analysis = br.analyse(name, kind, method="classical")
    lines, method = str(analysis).splitlines(), analysis.best.method
    assert lines[0].startswith(f"Report {method}: N = ")
    assert len(lines) < 45
    assert str(analysis).count(f"{method} *") == 1
    for check in analysis.checks:
        assert (f"FAILED {check.name}" in str(analysis)) == check.failed
    details = " ".join(analysis.details().split())
    assert all(result.method in details for result in analysis.results)
    assert all(check.message in details for check in analysis.checks if check.p_value)


def test_marks_that_had_to_be_estimated_stand_beside_n():
    lines = str(br.analyse("eagles", "resight", method="arnason")).splitlines()
    assert lines[1].startswith("M, marks present: 3.00, 95% interval 3.00 to 5.8")


def test_a_long_series_is_cut_and_says_so():
    periods = dict.fromkeys(range(1991, 2021), br.datasets.load("badgers"))
    analysis = br.analyse(br.SightingPeriods(periods, in_time=True), "resight", method="bowden")
    assert len(str(analysis).splitlines()) < 50
    assert "in the latest 15 of 30 periods" in str(analysis)
    assert "\n2005 " not in str(analysis)
    assert "\n2005 " in analysis.details()


def test_what_was_asked_for_needs_no_details():
    variants = br.analyse("badgers", "resight", method="minta-mangel", sensitivity=True)
    assert "Sensitivity of N" in str(variants)
    formulas = br.analyse("mice-simulated", "closed", method="huggins", p=["~1", "~c"])
    assert "Models of huggins, by AICc" in str(formulas)
    assert str(formulas).startswith("Report huggins p(~c): ")
    starred = next(line for line in str(formulas).splitlines() if line.startswith("huggins *"))
    assert f"{formulas.best.estimate:.1f}" in starred


def test_methods_share_a_warning_but_json_keeps_each():
    analysis = br.analyse(br.Sightings.from_counts([0, 0, 0], 12), "resight", method="classical")
    assert len(analysis.to_dict()["warnings"]) == 4
    assert warnings_of(analysis).every == [
        "bailey, minta-mangel, pseudo-ml and bowden: no marked animal was seen, so the data put no "
        "upper bound on N."
    ]


def test_warnings_that_open_alike_keep_their_remedies():
    pairs = [("a", "it is thin."), ("b", "it is thin. Add marks."), ("", "it is thin.")]
    assert under_their_sources(pairs) == ["a and b: it is thin. For b: Add marks.", "it is thin."]


def test_periods_share_a_warning_that_differs_only_in_its_figures():
    seen = {1: ["1 mark was seen."], 2: [], 3: ["4 marks was seen."], 4: ["1 mark was seen."]}
    assert once_each(seen, 4) == [
        "in periods 1 and 4, 1 mark was seen. So too, in place of 1, with 4 in period 3."
    ]
    rows = {1: ["Row 7 was set aside."], 2: ["Row 9 was set aside."]}
    assert len(once_each(rows, 2, are_sentences=True)) == 2
    assert len(once_each({1: ["survey 1 is empty.", "survey 2 is empty."]}, 2)) == 2


def test_no_period_loses_its_figures_or_takes_those_of_another():
    text = "mark {} has {} of the sightings, which is over 30%."
    figures = {"a": ("Q1", "41%"), "b": ("Q1", "57.5%"), "c": ("R20", "41%"), "d": ("Q1", "57.5%")}
    assert once_each({label: [text.format(*own)] for label, own in figures.items()}, 4) == [
        "in period a, mark Q1 has 41% of the sightings, which is over 30%. So too, in place of Q1 "
        "and 41%, with Q1 and 57.5% in periods b and d; R20 and 41% in period c."
    ]


def test_json_keeps_the_figures_of_every_period():
    counts = [3, 4, 2, 5, 3, 1]
    periods = {
        year: replace(br.Sightings.from_counts(counts, 60), unidentified_sightings=unread)
        for year, unread in ((2020, 0), (2021, 17), (2022, 29))
    }
    analysis = br.analyse(br.SightingPeriods(periods, in_time=True), "resight", method="arnason")
    (warning,) = [text for text in analysis.to_dict()["warnings"] if "not read" in text]
    assert "in period 2021, there is no N: cannot use the 17 sightings" in warning
    assert "29 in period 2022" in warning


def test_periods_that_do_not_suit_a_method_share_a_warning():
    totals = br.Sightings.from_surveys(20, [8], [40])
    periods = {1: br.datasets.load("badgers"), 2: totals, 3: totals}
    (warning,) = br.each_period(br.classical.bowden, br.SightingPeriods(periods)).warnings
    assert warning.startswith("bowden: in periods 2 and 3, there is no N: needs")


def test_losses_are_mentioned_once():
    warnings = br.classical.pollock(br.datasets.load("voles-simulated")).warnings
    (warning,) = [text for text in warnings if "lost on capture" in text]
    assert "in periods 1, 3 and 4" in warning


@pytest.mark.parametrize(
    ("name", "short"),
    [
        ("/home/me/field data/voles.csv", "voles.csv"),
        ("../v1.2/voles.csv (site=a/b)", "voles.csv (site=a/b)"),
        (r"C:\Users\me\book.xlsx, sheet 23/24", "book.xlsx, sheet 23/24"),
        ("/data/voles", "voles"),
        ("bison 1976/77", "bison 1976/77"),
    ],
)
def test_a_name_loses_only_its_folders(name, short):
    assert file_name(name) == short


def test_a_message_loses_only_its_folders():
    message = "Period 1: my data/a.csv, row 3: 1/2 of them are not in /x/b.csv."
    expected = "Period 1: a.csv, row 3: 1/2 of them are not in b.csv."
    assert without_folders(message, ["a.csv", "b.csv"]) == expected


def test_a_page_and_its_figure_show_no_folder(tmp_path):
    (folder := tmp_path / "private place").mkdir()
    source = Path(shutil.copy(DATA / "mice-simulated.csv", folder))
    source.write_text(source.read_text() + "000000\n")
    analysis = br.analyse(source, "open", method="jolly-seber")
    assert any("private place" in note for note in analysis.notes)
    analysis.write(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "mice-simulated.csv" in page
    assert "private" not in page
    title = br.plots.over_time(analysis.results[0]).axes[0].get_title("left")
    assert title.startswith("mice-simulated.csv")
