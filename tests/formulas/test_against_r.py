"""Design matrices against R's model.matrix. scripts/model_matrices.R explains the figures."""

import csv
import random
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br
from bayes_resight.formulas.encoding import Encoding
from bayes_resight.formulas.formula import Formula
from bayes_resight.tables.covariates import Covariate

FOLDER = Path(__file__).parent / "r"
SCRIPT = Path(__file__).parents[2] / "scripts" / "model_matrices.R"
TABLE = pd.read_csv(FOLDER / "table.csv", dtype={"adult": str, "tsm": str})
PROBE = TABLE["probe"].to_numpy()

# R's own columns are independent here, and ours are another basis of the same space.
OTHER_BASIS = {"~0 + I(tsm == 0) + sex"}

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def read_figures(path):
    with path.open(newline="") as file:
        return {row["formula"]: row for row in csv.DictReader(file)}


FIGURES = read_figures(FOLDER / "figures.csv")


def figures_from_r(formulas, folder):
    (folder / "formulas.txt").write_text("\n".join(formulas) + "\n")
    paths = [FOLDER / "table.csv", folder / "formulas.txt", folder / "figures.csv"]
    subprocess.run(["Rscript", SCRIPT, *paths], check=True)
    return read_figures(folder / "figures.csv")


def numbers(text):
    return np.array(text.replace("NA", "nan").split(), float)


def designs(text):
    """The formula's matrix on the table, and the same columns for heavier animals."""
    covariates = {name: Covariate.of(name, TABLE[name].tolist()) for name in TABLE}
    formula = Formula.parse("y", text, covariates, {})
    rows = np.arange(len(TABLE))
    values = formula.values_at(rows, np.zeros_like(rows))
    encoding = Encoding(formula, values, len(rows))
    heavier = {key: column + 5 if key == "mass" else column for key, column in values.items()}
    return encoding.matrix.toarray(), encoding.rows(heavier, len(rows)).toarray()


def assert_same_space(matrix, figures):
    sizes = np.linalg.norm(matrix, axis=0)
    basis, singular_values, _ = np.linalg.svd(matrix / np.where(sizes > 0, sizes, 1), False)
    basis = basis[:, singular_values > 1e-10]
    assert basis.shape[1] == int(figures["rank"]), figures["formula"]
    assert matrix.shape[1] <= int(figures["columns"]), figures["formula"]
    explained = ((PROBE @ basis) ** 2).sum()
    assert explained == pytest.approx(float(figures["explained"]), rel=1e-6), figures["formula"]


@pytest.mark.parametrize("text", FIGURES)
def test_the_model_is_that_of_r(text):
    matrix, of_heavier = designs(text)
    figures = FIGURES[text]
    assert_same_space(matrix, figures)
    if figures["columns"] == figures["rank"] and text not in OTHER_BASIS:
        # The order of the factors within an interaction can differ.
        for ours, theirs in (matrix, figures["sums"]), (of_heavier, figures["new_sums"]):
            assert np.sort(PROBE @ ours) == pytest.approx(np.sort(numbers(theirs)), rel=1e-8)


@pytest.mark.parametrize(
    "text", ["~I(tsm == 0):sex", "~sex:site", "~sex + sex:site:tsm", "~0 + mass + mass:sex"]
)
def test_columns_that_r_repeats_are_left_out(text):
    assert designs(text)[0].shape[1] == int(FIGURES[text]["rank"]) < int(FIGURES[text]["columns"])


def test_every_listed_formula_has_figures():
    lines = (FOLDER / "formulas.txt").read_text().splitlines()
    assert list(FIGURES) == [line for line in lines if line.startswith("~")]


@needs_r
def test_r_still_gives_the_figures(tmp_path):
    for text, figures in figures_from_r(FIGURES, tmp_path).items():
        assert_same_space(designs(text)[0], figures)


def random_expression(rng, depth):
    """Brackets are left to chance, so that precedence decides."""
    if depth == 0:
        return rng.choice(["age", "litter", "rain", "mass / 16", "adult", "2", "0.5", "TRUE"])
    first, second = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    operator = rng.choice(["+", "-", "*", "/", "^", "%%", "%/%", "&", "|", ">", "<=", "==", "!="])
    forms = [f"{first} {operator} {second}", f"({first} {operator} {second})"] * 3
    forms += [f"-{first}", f"!{first}", f"abs({first})", f"pmax({first}, {second}, 1)"]
    return rng.choice([*forms, "site == 'east'", "(tsm > 0)"])


def random_terms(rng, depth):
    if depth == 0:
        factors = ["sex", "site", "tsm", "I(rain > 0)", "I(litter < 3)"]
        return rng.choice([*factors, "mass", "age", "poly(rain, 2)"])
    first, second = (random_terms(rng, rng.randrange(depth)) for _ in range(2))
    operator = rng.choice(["+", "+", "+", ":", ":", ":", "*", "/", "%in%", "-"])
    joined = f"{first} {operator} {second}"
    return rng.choice([joined, joined, joined, f"({joined})", f"({first} + {second})^2"])


def random_formulas(rng, count):
    for _ in range(count):
        yield f"~{rng.choice(['', '0 + '])}I({random_expression(rng, 3)})"
        terms = " + ".join(random_terms(rng, 2) for _ in range(rng.randint(1, 3)))
        yield "~" + rng.choice([terms, terms, f"0 + {terms}", f"{terms} - 1"])


@needs_r
def test_random_formulas_mean_what_they_do_in_r_or_are_refused(tmp_path):
    compared = 0
    for text, figures in figures_from_r(random_formulas(random.Random(0), 200), tmp_path).items():
        try:
            matrix, _ = designs(text)
        except br.DataError:
            continue
        if np.isfinite(matrix).all():  # A submodel refuses any other.
            assert_same_space(matrix, figures)
            compared += 1
    assert compared > 300
