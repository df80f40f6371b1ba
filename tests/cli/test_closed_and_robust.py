import pytest

from bayes_resight.inference import nuts


def abundance(found):
    return {row["method"]: row for row in found["estimates"] if row["parameter"] == "N"}


def test_the_closed_command(run, tmp_path):
    done = run("closed", "mice-simulated", "--draws", 1000, "--details", "--out", tmp_path)
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80
    for text in ("Models, by AICc", "Sensitivity of N", "- closure", "Report bayes-mtbh"):
        assert text in done.out
    assert "times as long as that of m0" in " ".join(done.out.split())
    assert {"intervals.png", "curves.png"} <= {path.name for path in tmp_path.iterdir()}


def test_the_advice_follows_the_tests(run_json, shared):
    found = run_json("closed", shared / "data" / "deermouse_esg.csv", "--method", "m0,mt,mb")
    assert found["fits"][0]["method"] == found["recommended"]["method"] == "mb"


def test_two_samples(run_json, shared):
    found = run_json("closed", shared / "data" / "rodli_trout.csv", "--draws", 500)
    assert list(abundance(found)) == ["petersen", "chapman", "bailey", "mt", "bayes-closed"]
    assert abundance(found)["petersen"]["estimate"] == pytest.approx(109 * 177 / 57)
    assert abundance(found)["bayes-closed"]["estimate"] == pytest.approx(337, abs=6)
    assert found["recommended"]["method"] == "chapman"


def test_a_schnabel_table(run_json, shared):
    found = run_json("closed", shared / "data" / "pike_schnabel.csv")
    assert abundance(found)["schnabel"]["estimate"] == pytest.approx(87.24, abs=0.005)


def test_several_huggins_models_are_ranked_and_averaged(run_json):
    found = run_json("closed", "mice-simulated", "--method", "huggins", "--p", "~1", "--p", "~c")
    assert len(found["fits"]) == 2
    assert abundance(found)["huggins"]["model"] == "model average"


def test_no_recaptures(run_json, write):
    found = run_json("closed", write("ch,freq\n100,9\n010,8\n001,4\n"))
    assert all(row["estimate"] is row["upper"] is None for row in abundance(found).values())
    assert found["recommended"]["method"] is None


def test_the_robust_command(run, tmp_path, monkeypatch):
    monkeypatch.setattr(nuts, "_TUNING_STEPS", 200)  # Each fit for sensitivity is mostly tuning.
    done = run("robust", "voles-simulated", "--draws", 500, "--last-phi", "mean", "--out", tmp_path)
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80
    assert "Report bayes-popan" in done.out
    assert (tmp_path / "over-time.png").exists()


def test_covariates_by_primary_period(run, write):
    data = write("ch,mass1,mass2\n1101,3,4\n0111,5,6\n")
    effort = write("effort\n7\n8\n", "effort.csv")
    options = ("--primaries", "2,2", "--occasion-covariates", effort, "--p", "~mass + effort")
    done = run("robust", data, *options, "--show-design", "--format", "csv")
    assert "p(~mass + effort),2.2,1,,1.0,6.0,8.0" in done.out.splitlines()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--primaries", "2,3"], "add up to 5 occasions, but the histories have 4"),
        (["--primaries", "2,two"], "whole numbers"),
        (["--primaries", "4"], "at least 2 primary periods"),
        (["--primaries", "2,2", "--intervals", "1,1,1"], "2 primary periods have 1 interval"),
        (["--primaries", "2,2", "--closed", "jacknife"], "Did you mean 'jackknife'"),
        ([], "--primaries"),
    ],
)
def test_bad_robust_input_is_refused_before_any_sampling(
    run, write, arguments, message, monkeypatch
):
    monkeypatch.setattr("bayes_resight.inference.nuts.sample", pytest.fail)
    done = run("robust", write("ch\n1101\n0111\n"), *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
