"""The papers' studies against their printed tables."""

import math

import numpy as np
import pytest

from bayes_resight import studies


@pytest.mark.parametrize("name", studies.names())
def test_every_option_of_a_bundled_study_is_used(name):
    assert studies.load(name).warnings == []


def test_minta_and_mangels_expectations():
    rows = studies.run("minta-mangel-1989").rows
    assert len(rows) == 62
    assert all(abs(row["mean"] - row["printed"]["mean"]) < 0.55 for row in rows)


def test_arnasons_table():
    for row in studies.run("arnason-1991", methods=["arnason"], replicates=900, workers=1).rows:
        for name in ("coverage", "bad_no_repeat", "bad_one_mark", "inadmissible"):
            assert row[name] == pytest.approx(row["printed"][name], abs=0.08), row["scenario"]
        assert row["marks_seen"] == pytest.approx(row["printed"]["marks_seen"], abs=0.25)


def test_bowdens_coverage_in_fattorinis_table():
    rows = studies.run("fattorini", methods=["bowden"], replicates=150, workers=1).rows
    gaps = [row["coverage"] - row["printed"]["coverage"] for row in rows]
    assert len(gaps) == 32
    assert np.sqrt(np.mean(np.square(gaps))) < 0.06


def test_pollocks_table():
    result = studies.run(
        "pollock-1982", methods=["jackknife", "jolly-seber"], replicates=40, workers=1
    )
    for row in result.rows:
        error = row["printed"]["sd"] * math.sqrt(1 / 40 + 1 / 99)
        assert abs(row["mean"] - row["printed"]["mean"]) < 4 * error, row["scenario"]


def test_polar_bears_score_each_variance():
    result = studies.run(
        "mcdonald-amstrup-2001", methods=["cjs", "cjs-published"], replicates=1, workers=1
    )
    for full, published in zip(result.rows[::2], result.rows[1::2], strict=True):
        assert full["fits"] == 5
        assert full["mean"] == published["mean"]
        assert full["variance_bias"] > published["variance_bias"]
