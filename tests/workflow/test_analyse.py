"""`br.analyse` gives what the command gives."""

import json
import pickle

import pandas as pd
import pytest

import bayes_resight as br
from bayes_resight import cli
from bayes_resight.workflow.datasets import FOLDER

SAME = {
    "resight badgers --method classical --level 0.9 --pooling 0,3,6 --stopping-rule equals": {
        "method": "classical",
        "level": 0.9,
        "pooling": (0, 3, 6),
        "stopping_rule": "equals",
    },
    "resight badgers --marked unknown --method arnason,bayes-occupancy --seed 3 --hdi": {
        "marked": "unknown",
        "method": ["arnason", "bayes-occupancy"],
        "random_seed": 3,
        "hdi": True,
    },
    "closed mice-simulated --method classical --p ~1 --p ~c --unadjusted --no-interpolate": {
        "method": "classical",
        "p": ["~1", "~c"],
        "adjusted": False,
        "interpolate": False,
    },
    "open bears-simulated --method classical --p ~radio --c-hat 1.5 --unadjusted": {
        "method": "classical",
        "p": "~radio",
        "c_hat": 1.5,
        "unadjusted": True,
    },
    "robust voles-simulated --method classical --closed mt --last-phi mean --emigration random": {
        "method": "classical",
        "closed": "mt",
        "last_phi": "mean",
        "emigration": "random",
    },
}


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as exit_:
        cli.run([str(argument) for argument in arguments])
    assert exit_.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", SAME)
def test_it_gives_the_commands_text_and_json(command, capsys):
    kind, name, *_ = words = command.split()
    analysis = br.analyse(name, kind, **SAME[command])
    assert f"{analysis}\n" == printed(capsys, *words)
    assert f"{analysis.details()}\n" == printed(capsys, *words, "--details")
    as_json = json.loads(printed(capsys, *words, "--format", "json"))
    assert json.loads(json.dumps(analysis.to_dict())) == as_json
    assert analysis.best.method == as_json["recommended"]["method"]
    assert [check.name for check in analysis.checks] == [c["name"] for c in as_json["checks"]]


def test_write_gives_the_files_of_out(tmp_path, capsys):
    source, methods = FOLDER / "badgers.csv", "bowden,bayes-binomial"
    printed(capsys, "resight", source, "--method", methods, "--out", tmp_path / "command")
    written = br.analyse(source, "resight", method=methods).write(tmp_path / "new" / "python")
    assert [file.name for file in written] == sorted(
        f.name for f in (tmp_path / "command").iterdir()
    )
    for file in written:
        if file.suffix != ".nc":
            assert file.read_bytes() == (tmp_path / "command" / file.name).read_bytes()
    assert br.load(tmp_path / "new/python/bayes-binomial.nc").estimate == 24


def test_it_takes_a_container_a_path_or_a_frame():
    path = FOLDER / "badgers.csv"
    sources = br.read_sightings(path), path, str(path), pd.read_csv(path)
    estimates = {br.analyse(each, "resight", method="bowden").best.estimate for each in sources}
    assert estimates == {br.classical.bowden(br.datasets.load("badgers")).estimate}


def test_thin_data_have_no_best():
    data = br.Sightings.from_counts([0, 0, 0], unmarked=12)
    analysis = br.analyse(data, "resight", method="classical")
    assert analysis.best is None
    assert "no upper bound" in analysis.recommended.reason


def test_each_warning_is_issued_once_from_the_users_line():
    with pytest.warns(br.ResightWarning) as caught:
        analysis = br.analyse("badgers", "resight", method="minta-mangel", survey_effects=True)
    assert [str(warning.message) for warning in caught] == analysis.warnings
    assert {warning.filename for warning in caught} == {__file__}
    assert analysis.warnings[0] == "--survey-effects is not taken by the methods that ran."


def test_an_analysis_can_be_pickled():
    analysis = br.analyse("mice-simulated", "closed", method="classical")
    assert str(pickle.loads(pickle.dumps(analysis))) == str(analysis)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("resigt", {}, "Did you mean 'resight'"),
        ("resight", {"methods": "all"}, "Did you mean 'method'"),
        ("resight", {"phi": "~1"}, "Unknown option 'phi'"),
        ("resight", {"stopping_rule": "never"}, "Choose from: exceeds, reaches, equals"),
        ("resight", {"hdi": "no"}, "hdi must be true or false"),
        ("closed", {"p": 0.5}, "p takes formulas such as"),
        ("resight", {"draws": 2}, "draws must be a whole number from 4"),
        ("resight", {"random_seed": -1}, "random_seed must be a whole number"),
        ("resight", {"random_seed": 1, "seed": 2}, "not both"),
        ("resight", {"level": "0.9"}, "must lie between 0 and 1, such as 0.95, not '0.9'"),
        ("resight", {"pooling": 3}, "--pooling takes whole numbers"),
        ("resight", {"method": 3}, "Unknown method '3'"),
        ("resight", {"marked": 20}, "already read, so marked cannot apply"),
        ("closed", {}, "needs capture histories"),
        ("open", {}, "needs capture histories"),
        ("robust", {}, "needs capture histories"),
    ],
)
def test_misuse_is_explained(kind, options, message):
    with pytest.raises(br.DataError, match=message):
        br.analyse(br.datasets.load("badgers"), kind, **options)


def test_captures_are_not_sightings():
    with pytest.raises(br.UnsuitableDataError, match="needs sightings"):
        br.analyse(br.datasets.load("mice-simulated"), "resight")
