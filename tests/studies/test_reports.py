"""The pages of studies and plans."""

import json
from dataclasses import replace

import pytest

import bayes_resight as br
from bayes_resight import cli, studies

LABEL = "<b>mine</b>"
PLAN = ["plan", "--abundance=200", "--design=closed", "--capture=0.3", "--replicates=20"]


@pytest.fixture(scope="module")
def result():
    """Where animals become trap happy, M0 is too low and Mb is not."""
    scenario = studies.Scenario(
        name=LABEL,
        simulator="closed",
        settings={"abundance": 300, "occasions": 6, "capture": 0.25, "response": 1},
        arms=[studies.Arm(method="m0"), studies.Arm(method="mb")],
    )
    return studies.run(studies.Study(name="mice", scenarios=[scenario], replicates=20), workers=1)


@pytest.fixture(scope="module")
def plan():
    return studies.plan(200, design="closed", capture=0.3, replicates=20, workers=1)


def test_a_study_says_which_intervals_miss(result, tmp_path):
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    for text in page, result._repr_html_(), " ".join(repr(result).split()):
        assert "No scenario showed the intervals of mb to miss N too often." in text
        assert "m0 in 1 of 1 scenario" in text
        assert f"{result.rows[1]['coverage']:.3f}" in text
    assert "data:image/png" in page
    assert LABEL not in page + result._repr_html_()


def test_a_study_without_intervals_says_so(tmp_path):
    written = studies.run("minta-mangel-1989").write(tmp_path)
    assert "coverage.png" not in [file.name for file in written]
    assert "No interval was scored" in (tmp_path / "report.html").read_text()


def test_a_plan_names_the_effort(plan, tmp_path):
    plan.write(tmp_path)
    effort = f"{plan.options[0].design['occasions']} occasions in each survey, catching 30%"
    for text in (tmp_path / "report.html").read_text(), plan._repr_html_():
        assert effort in text
        assert "<table>" in text


def test_a_plan_that_falls_short_offers_nothing(plan):
    short = replace(plan, options=(replace(plan.options[0], reaches=False),))
    assert "None of the surveys that were tried is enough" in short._repr_html_()
    assert "you need" not in short._repr_html_()


def test_the_command_writes_a_plan(tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.run([*PLAN, "--workers=1", "--format=json", f"--out={tmp_path}"])
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "plan.json").read_text())
    assert (tmp_path / "report.html").exists()


def test_no_report_replaces_one_of_another_kind(result, plan, tmp_path):
    writers = [result, plan, br.analyse("badgers", "resight", method="bowden")]
    for place, first in enumerate(writers):
        folder = tmp_path / str(place)
        first.write(folder)
        page = (folder / "report.html").read_bytes()
        for other in writers[:place] + writers[place + 1 :]:
            with pytest.raises(br.DataError, match="Choose another folder"):
                other.write(folder)
        assert (folder / "report.html").read_bytes() == page
