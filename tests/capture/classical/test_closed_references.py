"""Closed-population estimates against secr, mra, VGAM and FSA, on public field data."""

import pandas as pd
import pytest

import bayes_resight as br
from bayes_resight import classical

MOUSE_COVARIATES = "sex + I(age != 'y') + weight"
HUGGINS_FORMULAS = {
    "M0": "~1",
    "Mt": "~time",
    "Mb": "~c",
    "Mh": f"~{MOUSE_COVARIATES}",
    "Mbh": f"~{MOUSE_COVARIATES} + c",
    "Mth": f"~{MOUSE_COVARIATES} + time",
}


@pytest.fixture
def cases(reference, shared):
    def cases(peer, family):
        found = [e for e in reference.values() if (e["peer"], e["family"]) == (peer, family)]
        assert found
        return [(e, br.read_histories(shared / "data" / f"{e['dataset']}.csv")) for e in found]

    return cases


def agrees(result, theirs):
    return (result.estimate, result.se) == pytest.approx(
        (theirs["Nhat"], theirs["seNhat"]), rel=1e-4
    )


def test_likelihood_models_and_chao_against_secr(cases):
    for entry, data in cases("secr", "closed"):
        assert agrees(classical.chao(data), entry["values"]["Mh_chao"])
        for name in ("M0", "Mt", "Mb"):
            fit, theirs = getattr(classical, name.lower())(data), entry["values"][name]
            if theirs["LL"] is not None:
                assert agrees(fit, theirs), (entry["id"], name)
                assert fit.maximum.neg2loglik == pytest.approx(-2 * theirs["LL"], abs=1e-3)
                assert fit.maximum.n_parameters == theirs["npar"]


def test_the_cottontails_empty_occasion_is_harmless(shared):
    rabbits = br.read_histories(shared / "data" / "cottontail.csv")
    without = br.Histories.from_arrays(rabbits.captures[:, rabbits.captures.any(axis=0)])
    assert classical.mt(rabbits).estimate == pytest.approx(classical.mt(without).estimate)
    assert 90 < classical.mt(rabbits).estimate < classical.mt(rabbits).upper < 120


def test_the_jackknife_against_secr(cases):
    for entry, data in cases("secr", "jackknife"):
        fit, theirs = classical.jackknife(data), entry["values"]
        assert agrees(fit, theirs["interpolated"])
        assert fit.upper == pytest.approx(theirs["interpolated"]["ucl"], rel=1e-4)
        assert fit.details["order"] == theirs["selected_order"]
        orders = theirs["orders_1_to_5"]
        for ours, name in ("N", "N"), ("se", "se"), ("chi_square", "chisq_next"):
            assert [row[ours] for row in fit.details["orders"]] == pytest.approx(orders[name])
        plain = classical.jackknife(data, interpolate=False)
        assert plain.estimate == pytest.approx(orders["N"][theirs["selected_order"] - 1])
        assert classical.jackknife(data, order=3).se == pytest.approx(orders["se"][2])


@pytest.mark.parametrize("peer", ["mra", "VGAM"])
def test_huggins(cases, peer):
    for entry, data in cases(peer, "huggins"):
        name = entry["model"].partition("(")[0]
        fit = classical.huggins(data, p=HUGGINS_FORMULAS[name])
        theirs = entry["values"]
        assert fit.maximum.neg2loglik == pytest.approx(theirs["neg2loglik"], abs=1e-3), entry["id"]
        assert fit.estimate == pytest.approx(theirs["n_hat"], rel=1e-4)
        assert fit.se == pytest.approx(theirs["se_n_hat"], rel=0.02)
        if peer == "mra" and entry["status"] == "ok":
            assert (fit.lower, fit.upper) == pytest.approx((theirs["lcl"], theirs["ucl"]), rel=2e-3)
            assert fit.maximum.criteria()["aicc"] == pytest.approx(theirs["aicc"], abs=1e-3)


def test_two_samples_against_fsa(cases):
    for entry, data in cases("FSA", "two_sample"):
        if entry["model"] != "Ricker":
            fit, theirs = getattr(classical, entry["model"].lower())(data), entry["values"]
            assert (fit.estimate, fit.se) == pytest.approx((theirs["N"], theirs["se"])), entry["id"]


def test_schnabel_against_fsa(cases):
    for entry, data in cases("FSA", "schnabel"):
        has_empty_sample = not data.timeline.caught.all()  # FSA gives it a degree of freedom.
        for fit, name, limits in (
            (classical.schnabel(data), "schnabel_chapman", "ci_poisson"),
            (classical.schnabel(data, adjusted=False), "schnabel", "ci_poisson"),
            (classical.schumacher_eschmeyer(data), "schumacher_eschmeyer", "ci_normal"),
        ):
            theirs = entry["values"][name]
            assert fit.estimate == pytest.approx(theirs["N"]), entry["id"]
            if not has_empty_sample:
                assert fit.upper == pytest.approx(theirs[limits][1], rel=1e-4), (entry["id"], name)
                assert fit.lower == pytest.approx(
                    max(theirs[limits][0], min(data.animals, fit.estimate)), rel=1e-4
                )


def test_a_summary_table_gives_the_likelihood_models_too(shared):
    hares = br.read_histories(shared / "data" / "hare.csv")
    table = br.read_histories(pd.DataFrame({"n": hares.counts.caught, "m": hares.counts.marked}))
    for method in classical.m0, classical.mt, classical.mb, classical.schnabel:
        assert method(table).estimates == method(hares).estimates


def test_pollocks_procedure_against_secr_and_opencr(reference, shared):
    voles = br.read_histories(shared / "data" / "mvole_robust.csv", primaries=[5] * 6)
    periods = reference["mvole_robust|robust_adhoc|secr|per-primary closed"]["values"]
    for name in ("M0", "Mt", "jackknife", "chao"):
        rows = classical.pollock(voles, closed=name.lower()).rows("N")
        assert all(agrees(row, theirs[name]) for row, theirs in zip(rows, periods, strict=True))
    pooled = reference["mvole_robust|robust_adhoc|openCR|JS.direct on pooled primaries"]["values"]
    fit = classical.pollock(voles)
    assert [row.estimate for row in fit.rows("phi")] == pytest.approx(pooled["phi"][:4])
    assert [row.estimate for row in fit.rows("N_jolly_seber")] == pytest.approx(pooled["N"][1:5])
