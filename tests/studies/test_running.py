"""A study's results do not depend on where it runs, or on whether it was interrupted."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import bayes_resight as br
from bayes_resight import cli, studies
from bayes_resight.studies import checkpoints

TOML = """
simulator = "resight"
replicates = 250
seed = 3
methods = ["bowden", { method = "minta-mangel", label = "mm", interval = "quantile" }]

[settings]
abundance = 200
marks = 20
sightings = 400

[grid]
heterogeneity = [0, 1]
"""


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(TOML)
    return path


def command(*arguments):
    return [sys.executable, "-m", "bayes_resight", "study", *map(str, arguments)]


def test_the_results_depend_on_the_seed_and_not_on_the_workers(study):
    alone = studies.run(study, workers=1).rows
    assert studies.run(study, workers=2).rows == alone
    assert studies.run(study, workers=1, seed=4).rows != alone


@pytest.mark.thorough
def test_a_cluster_gives_the_same_results(study):
    from distributed import LocalCluster

    alone = studies.run(study, workers=1).rows
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert studies.run(study, scheduler=cluster.scheduler_address).rows == alone


@pytest.mark.thorough
def test_a_killed_study_resumes_to_the_same_result(study, tmp_path):
    out, options = tmp_path / "out", ("--method", "bowden", "--replicates", 2000)
    with subprocess.Popen(command(study, *options, "--out", out), stderr=subprocess.DEVNULL) as run:
        while not list(out.glob("batches/*.json")) and run.poll() is None:
            time.sleep(0.01)
        run.send_signal(signal.SIGKILL)
    saved = list(out.glob("batches/*.json"))
    assert 0 < len(saved) < 40
    saved[0].write_text("{")
    subprocess.run(command(study, *options, "--out", out), check=True, capture_output=True)
    whole = studies.run(study, methods=["bowden"], replicates=2000, workers=1)
    assert json.loads((out / "results.json").read_text()) == whole.to_dict()
    with xr.open_dataset(out / "results.nc") as dataset:
        assert dataset["coverage"].values.tolist() == [[row["coverage"]] for row in whole.rows]
    assert (out / "coverage.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_the_first_release_resumes(tmp_path, monkeypatch):
    """Version 0.1.0 wrote the folder. It has the first of two batches, and the final results."""
    monkeypatch.setattr(checkpoints, "__version__", "0.1.0")
    out = shutil.copytree(Path(__file__).with_name("released_study"), tmp_path / "out")
    saved_batch = out / "batches" / "0-quick-0.json"
    written = saved_batch.stat().st_mtime_ns
    resumed = studies.run(out / "mine.toml", out=out, workers=1).to_dict()
    assert saved_batch.stat().st_mtime_ns == written
    released = json.loads((out / "results.json").read_text())
    for ours, theirs in zip(resumed["results"], released["results"], strict=True):
        for key in ("scenario", "method", "settings", "printed"):
            assert ours.pop(key) == theirs.pop(key)
        assert ours == pytest.approx(theirs, rel=1e-5)


def test_the_bundled_studies_keep_the_digests_of_their_saved_folders():
    released = {
        "arnason-1991": "4c83eaa681070f18",
        "fattorini": "3e8aca20ba99a8a9",
        "pollock-1982": "37121ce81adcea1a",
        "mcdonald-amstrup-2001": "aa7e213e3aeebd28",
    }
    for name, start in released.items():
        assert studies.load(name).digest.startswith(start), name


@pytest.mark.parametrize("change", [{"seed": 4}, {"replicates": 6}, {"methods": ["bowden"]}])
def test_a_folder_from_other_settings_is_refused(study, tmp_path, change):
    options = {"replicates": 5, "workers": 1, "out": tmp_path / "out"}
    studies.run(study, **options)
    with pytest.raises(br.DataError, match="different settings"):
        studies.run(study, **options | change)


def test_a_bad_value_is_refused_before_a_folder_is_claimed(study, tmp_path):
    study.write_text(TOML.replace("quantile", "quantiles"))
    with pytest.raises(br.DataError, match=r"mine.*Did you mean 'quantile'"):
        studies.run(study, workers=1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_option_that_changes_no_score_is_named(study, capsys):
    study.write_text(TOML.replace('"bowden"', '{ method = "bowden", interval = "quantile" }'))
    with pytest.warns(br.ResightWarning) as issued:
        result = studies.run(study, replicates=2, workers=1)
    expected = "bowden: the option interval is not used."
    assert [str(warning.message) for warning in issued] == [expected]
    assert repr(result).endswith(expected)
    with pytest.raises(SystemExit):
        cli.run(["study", str(study), "--replicates=2", "--workers=1", "--format=json"])
    assert expected in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "arm", "unused"),
    [
        ("resight", {"method": "bowden", "options": {"p": "~time", "hdi": True}}, ["p", "hdi"]),
        ("resight", {"method": "bayes-binomial", "options": {"hdi": True}}, []),
        ("robust", {"method": "pollock", "options": {"p": "~c"}}, ["p"]),
        ("robust", {"method": "pollock", "options": {"p": "~c", "closed": "huggins"}}, []),
        ("robust", {"method": "huggins", "within": "2", "options": {"p": "~c"}}, []),
        ("open", {"method": "cjs", "options": {"phi": "~time"}, "models": [{"p": "~1"}]}, ["phi"]),
        ("open", {"method": "jolly-seber", "refit": {"c_hat": 2}}, ["c_hat"]),
    ],
)
def test_the_options_that_an_arm_does_not_use(command, arm, unused):
    assert studies.Arm(**arm).unused_options(command) == unused


def test_results_are_labelled(study):
    dataset = studies.run(study, replicates=100, workers=1).to_dataset()
    assert dataset["heterogeneity"].values.tolist() == [0, 1]
    coverage = dataset["coverage"].sel(scenario="heterogeneity=0")
    assert coverage.sel(estimator="mm") < 0.7 < 0.88 < coverage.sel(estimator="bowden")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seed =", "sead =", "seed"),
        ("marks = 20", "marks = 201", "marks"),
        ("marks = 20", 'marks = "many"', "marks"),
        ("marks = 20", "", "needs the setting marks"),
        ('"bowden"', '"bowdn"', "bowden"),
        ('"bowden"', '"joint-hypergeometric"', "joint-hypergeometric"),
        ("interval =", "intervl =", "interval"),
        ("[0, 1]", "1", "list of values"),
        ("[grid]", "[grid", "line"),
    ],
)
def test_a_bad_study_names_its_file_and_cause(study, old, new, cause):
    study.write_text(TOML.replace(old, new))
    with pytest.raises(br.DataError, match=f"mine.*{cause}"):
        studies.run(study, workers=1)
