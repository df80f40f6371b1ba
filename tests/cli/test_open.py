import csv
import subprocess
import sys

import pytest

TRUE_MODEL = ("--phi", "~age", "--p", "~radio + effort")


def test_the_json_of_the_dippers(run_json, shared):
    found = run_json("open", shared / "data" / "dipper.csv", "--draws", 1000)
    assert (
        found["data"].items() >= {"kind": "capture-histories", "animals": 294, "losses": 0}.items()
    )
    row = next(row for row in found["estimates"] if row["method"] == "cjs")
    assert row == {
        "method": "cjs",
        "model": "phi(~1) p(~1)",
        "parameter": "N",
        "period": "2",
        "group": None,
        "estimate": pytest.approx(66.48, abs=0.005),
        "se": pytest.approx(3.41, abs=0.005),
        "lower": pytest.approx(62.5, abs=0.05),
        "upper": pytest.approx(77.1, abs=0.05),
        "level": 0.95,
        "interval": "log-normal",
    }
    assert found["fits"][0]["aic"] == pytest.approx(670.84, abs=0.005)
    overall = next(check for check in found["checks"] if check["name"] == "overall")
    assert (round(overall["statistic"], 2), overall["df"]) == (14.11, 12)
    assert found["recommended"]["method"] == "bayes-popan"


def test_every_combination_is_fitted_ranked_and_averaged(run_json):
    constant_rates = ("--phi", "~1", "--p", "~1", "--p", "1")  # The last two are one formula.
    found = run_json("open", "bears-simulated", *TRUE_MODEL, *constant_rates, "--draws", 300)
    assert len(found["fits"]) == len(found["loo"]) == 4
    assert [fit["aicc"] for fit in found["fits"]] == sorted(fit["aicc"] for fit in found["fits"])
    for table in found["fits"], found["loo"]:
        assert table[0]["model"].endswith("p(~radio + effort)")
    assert found["recommended"]["model"] == "model average"
    assert sum(row["model"] == "model average" for row in found["estimates"]) == 11


def test_the_table_and_files(run, tmp_path):
    done = run("open", "bears-simulated", *TRUE_MODEL, "--details", "--out", tmp_path)
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80
    assert done.out.startswith("Report bayes-cjs: N = ")
    assert "bayes-cjs: phi(~age) p(~radio + effort)" in done.out
    assert {path.name for path in tmp_path.iterdir()} >= {"results.json", "over-time.png"}


@pytest.mark.thorough
def test_p_still_varies_by_year_where_the_safe_model_declines_phi(run_json):
    def recommended(*options):
        found = run_json("open", "bears-simulated", "--phi", "~age", "--draws", 500, *options)
        return found["recommended"]["method"], found["recommended"]["model"]

    with_years = "bayes-cjs", "phi(~age) p(~1 + (1|year))"
    assert recommended() == with_years
    assert recommended("--phi", "~1", "--c-hat", 2)[0] == "bayes-cjs"  # And not the average.
    for choice in ("--method", "bayes-cjs"), ("--p", "~1"), ("--year-effects", "none"):
        assert recommended(*choice) == ("bayes-cjs", "phi(~age) p(~1)")


def test_a_model_that_misses_the_m_array_is_not_recommended(run_json, write):
    table = "n,m,R,next_caught_2,next_caught_3,next_caught_4\n"
    table += "500,0,500,40,200,8\n100,40,100,,58,2\n700,258,700,,,60\n100,70,100,,,\n"
    narrower = run_json("open", write(table), "--method", "jolly-seber,cjs,bayes-cjs")
    assert narrower["recommended"]["method"] == "jolly-seber"


def test_c_hat_is_the_users_choice(run_json, shared):
    def se(*options):
        found = run_json(
            "open", shared / "data" / "microtus_primary.csv", "--method", "cjs", *options
        )
        return found["estimates"][-1]["se"]

    assert se("--c-hat", "4") == pytest.approx(2 * se())
    assert se("--c-hat", "auto") == pytest.approx((31.8358 / 11) ** 0.5 * se(), rel=1e-5)


def test_the_design_can_be_shown(run):
    done = run("open", "bears-simulated", *TRUE_MODEL, "--show-design")
    assert "age[T.young]" in done.out
    assert "Abundance" not in done.out


def test_labels_stay_text_in_a_spreadsheet(run, write):
    path = write("occasion,n,m,R,r\n=1+1,9,0,9,5\n@b,9,4,9,5\nc,9,6,9,\n")
    done = run("open", path, "--method", "jolly-seber", "--format", "csv")
    rows = csv.DictReader(done.out.splitlines())
    assert {row["period"] for row in rows} == {"'=1+1", "'@b"}


def test_thin_data_give_a_result_that_says_so(run, write, tmp_path):
    done = run("open", write("ch\n100\n010\n001\n"), "--out", tmp_path / "out")
    assert done.status == 0
    assert "No estimate can be recommended" in done.out
    assert "no upper bound" in " ".join(done.err.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bears-simulated", "--p", "~raido"], "Did you mean 'radio'"),
        (["alligators", "--intervals", "1,x"], "--intervals takes numbers"),
        (["alligators", "--intervals", "1,1"], "4 occasions have 3 intervals"),
        (["alligators", "--c-hat", "0.5"], "at least 1"),
        (["alligators", "--phi", "~tsm"], "Unknown term"),
        (["alligators", "--method", "bowden"], "Choose from: jolly-seber"),
        (["badgers"], "bayes-resight resight"),
        (["nowhere.csv"], "no such file"),
    ],
)
def test_bad_input(run, arguments, message):
    done = run("open", *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_classical_methods_never_import_pymc():
    code = (
        "import sys, bayes_resight as br; br.classical.cjs(br.datasets.load('alligators'));"
        "assert not {'pymc', 'pytensor'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_arviz_does_not_make_scipy_import_jax():
    code = (
        "import sys, bayes_resight as br; from bayes_resight.inference import array_statistics;"
        "array_statistics.load(); br.classical.popan(br.datasets.load('alligators'));"
        "assert 'jax._src' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_recommendation_respects_the_choice_of_variance(run_json):
    inflated = ("open", "alligators", "--c-hat", 2, "--draws", 1000)
    assert run_json(*inflated)["recommended"]["method"] == "bayes-popan"
    assert run_json(*inflated, "--method", "cjs,bayes-cjs")["recommended"]["method"] == "cjs"
    published = ("--method", "cjs", "--p", "~1", "--p", "~Time", "--variance", "published")
    assert run_json("open", "alligators", *published)["recommended"]["method"] is None


def test_an_option_that_no_method_takes_is_named(run):
    assert (
        "--year-effects is not taken"
        in run("open", "alligators", "--method", "cjs", "--year-effects", "p").err
    )
