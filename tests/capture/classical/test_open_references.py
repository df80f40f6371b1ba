"""Open-population estimates against mra, marked, FSA and R2ucare, on public field data."""

import re

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

TERMS = {
    ".": "1",
    "t": "time",
    "sex+t": "sex + time",
    "sex*t": "sex * time",
    "t+x": "time + x",
    "trend": "Time",
}


def entries(reference, peer, family):
    found = [e for e in reference.values() if (e["peer"], e["family"]) == (peer, family)]
    assert found
    return found


def fit_like(entry, shared, **options):
    """Fit the model of an entry, whose name starts like phi(sex*t)p(.)."""
    model, path = entry["model"], shared / "data" / f"{entry['dataset']}.csv"
    phi, p = (TERMS.get(part, part) for part in re.match(r"phi\((.*?)\)p\((.*?)\)", model).groups())
    size = br.read_histories(path).occasions
    numbers = np.arange(1, size + 1)
    by_occasion = {
        "flood": np.isin(numbers, (2, 3)).astype(int),
        "tied": np.minimum(numbers, size - 1),
    }
    data = br.read_histories(
        path,
        intervals=np.array([35, 28, 35, 28, 34]) / 30 if "unequal" in model else None,
        occasion_covariates=pd.DataFrame(by_occasion),
    )
    return br.classical.cjs(data, phi=phi, p="C(tied)" if "pK=" in model else p, **options)


def column(rows, name):
    return [getattr(row, name) for row in rows]


def test_every_regular_fit_of_mra(reference, shared):
    for entry in entries(reference, "mra", "cjs"):
        if entry["status"] != "ok":
            continue
        values, fit = entry["values"], fit_like(entry, shared)
        assert fit.maximum.neg2loglik == pytest.approx(values["neg2loglik"], abs=1e-3), entry["id"]
        abundance = fit.rows("N")
        assert column(abundance, "estimate") == pytest.approx(values["n_hat"][1:], rel=2e-3)
        assert column(abundance, "se") == pytest.approx(values["se_n_hat_meth1"][1:], rel=0.02)
        if "aicc" not in values:
            continue
        assert fit.maximum.n_parameters == values["df_rank"]
        assert fit.maximum.criteria()["aicc"] == pytest.approx(values["aicc"], abs=1e-3)
        ours = [row for row in fit.estimates if ":" in row.parameter]
        ours.sort(key=lambda row: row.parameter.startswith("phi"))
        assert sorted(column(ours, "estimate")) == pytest.approx(
            sorted(values["coef"].values()), abs=2e-3
        )
        assert sorted(column(ours, "se")) == pytest.approx(sorted(values["se"].values()), rel=0.02)
        published = fit_like(entry, shared, variance="published").rows("N")
        assert column(published, "se") == pytest.approx(values["se_n_hat_meth3"][1:], rel=0.02)


def test_irregular_fits_reach_the_maximum_and_say_so(reference, shared):
    for entry in entries(reference, "mra", "cjs"):
        if entry["status"] == "caution":
            fit = fit_like(entry, shared)
            gain = entry["values"]["neg2loglik"] - fit.maximum.neg2loglik
            assert -1e-3 < gain < 0.05, entry["id"]
            assert any("boundary" in text or "confounded" in text for text in fit.warnings)


def test_the_last_dipper_rates_are_confounded(reference, shared):
    entry = reference["dipper|cjs|mra|phi(t)p(t)"]
    fit, values = fit_like(entry, shared), entry["values"]
    assert fit.maximum.n_parameters == 11
    assert column(fit.rows("N"), "period") == column(fit.rows("p"), "period") == list("23456")
    assert column(fit.rows("phi"), "period") == list("12345")
    assert column(fit.rows("N"), "se") == pytest.approx(values["se_n_hat_meth1"][1:6], rel=0.02)
    assert column(fit.rows("phi"), "se") == pytest.approx(
        values["real"]["F"]["se_phi"][:5], rel=0.02
    )


def test_rates_and_abundance_by_group(reference, shared):
    entry = reference["dipper|cjs|mra|phi(sex*t)p(.)"]
    fit = fit_like(entry, shared)
    for sex in "FM":
        rates, theirs = fit.rows("phi", f"sex={sex}"), entry["values"]["real"][sex]
        assert column(rates, "estimate") == pytest.approx(theirs["phi"][:6], abs=1e-4)
        assert column(rates, "se") == pytest.approx(theirs["se_phi"][:6], rel=0.02)
    parts = fit["N", 4, "sex=F"].estimate + fit["N", 4, "sex=M"].estimate
    assert parts == pytest.approx(fit["N", 4].estimate)


def test_a_boundary_is_counted_and_has_no_upper_limit(reference, shared):
    fit = fit_like(reference["microtus_primary|cjs|mra|phi(.)p(t)"], shared)
    assert fit.maximum.n_parameters == 6
    assert (fit["p", 6].estimate, fit["p", 6].se) == (1, None)
    assert (fit["N", 6].estimate, fit["N", 6].lower, fit["N", 6].upper) == (149, 149, None)


def test_inflation_as_mra_applies_it(reference, shared):
    entry = reference["microtus_primary|cjs|mra|phi(.)p(.) unequal intervals"]
    inflated = entry["values"]["default_call"]
    fit = fit_like(entry, shared, c_hat=inflated["c_hat"])
    assert column(fit.rows("N"), "se") == pytest.approx(inflated["se_n_hat_meth1"][1:], rel=1e-3)
    assert fit["p:Intercept"].se == pytest.approx(inflated["se"]["p:(Intercept)"], rel=1e-3)


def test_jolly_seber_against_fsa(reference, shared):
    for entry in entries(reference, "FSA", "jolly_seber"):
        if entry["status"] != "ok":
            continue
        fit = br.classical.jolly_seber(
            br.read_histories(shared / "data" / f"{entry['dataset']}.csv")
        )
        for name in ("M", "N", "phi", "B"):
            theirs = zip(entry["values"][name], entry["values"][f"{name}.se"], strict=True)
            expected = {str(j): pair for j, pair in enumerate(theirs, 1) if pair[0] is not None}
            assert column(fit.rows(name), "period") == list(expected), entry["id"]
            for row in fit.rows(name):
                estimate, se = expected[row.period]
                assert row.estimate == pytest.approx(estimate, rel=1e-9, abs=1e-9)
                assert (row.se or 0) == pytest.approx(se or 0, rel=1e-9, abs=1e-6), (
                    entry["id"],
                    row,
                )


def test_jollys_own_unadjusted_estimate(shared):
    table = br.read_histories(shared / "data" / "capsid_jolly1965_table.csv")
    fit = br.classical.jolly_seber(table, adjusted=False)
    assert fit["N", 2].estimate == pytest.approx(511.2, abs=0.2)  # Jolly rounded on the way.


def test_fit_tests_against_r2ucare(reference, shared):
    for entry in entries(reference, "R2ucare", "gof"):
        data = br.read_histories(shared / "data" / f"{entry['dataset']}.csv")
        if entry["model"] != "pooled":
            data = data.where(sex=entry["model"][-1])
        checks, values = {c.name: c for c in br.classical.cjs_fit_tests(data)}, entry["values"]
        for name in ("3.SR", "3.SM", "2.CT", "2.CL"):
            theirs = values[f"test{name.replace('.', '').lower()}"]["total"]
            assert checks[name].statistic == pytest.approx(theirs["stat"], abs=1e-6), entry["id"]
            assert checks[name].df == theirs["df"]
            if "signed" in theirs and theirs["df"]:
                assert checks[name].details["signed"] == pytest.approx(theirs["signed"], abs=1e-6)
        assert checks["overall"].statistic == pytest.approx(values["overall"]["chi2"])
        assert checks["overall"].p_value == pytest.approx(values["overall"]["p_value"])
        assert data.counts.m_array[:-1, 1:].tolist() == values["m_array"]
        assert [row["released"] for row in checks["m-array"].table] == values["released"]


def test_fit_tests_by_group_add_up(reference, shared):
    checks = br.classical.cjs_fit_tests(br.read_histories(shared / "data" / "dipper.csv"), by="sex")
    parts = [reference[f"dipper|gof|R2ucare|sex={sex}"]["values"]["overall"] for sex in "FM"]
    assert checks[-2].statistic == pytest.approx(sum(part["chi2"] for part in parts))
    assert checks[-2].df == sum(part["degree_of_freedom"] for part in parts)


@pytest.mark.parametrize("name", ["microtus_primary", "dipper"])
@pytest.mark.parametrize("factor", ["time", "C(year)"])
def test_last_rates_that_only_an_additive_term_separates_are_left_out(shared, name, factor):
    path = shared / "data" / f"{name}.csv"
    size = br.read_histories(path).occasions
    data = br.read_histories(
        path, occasion_covariates=pd.DataFrame({"year": range(2001, 2001 + size)})
    )
    fit = br.classical.cjs(data, phi=f"~{factor} + sex", p=f"~{factor}")
    assert fit.rows("N")[-1].period == fit.rows("p")[-1].period == str(size - 1)
    assert fit.rows("phi", "sex=F")[-1].period == str(size - 2)
