"""Models of the same data in order of support: by AICc, or for posteriors by LOO."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_resight.core.alignment import require_results
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.result import Result
from bayes_resight.core.text.html import Table, fragment
from bayes_resight.core.text.layout import grid

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Ranking:
    """`results` and `table` run from the best model down, by `criterion`."""

    results: tuple[Result, ...]
    criterion: str
    table: tuple[Mapping[str, Any], ...]

    @property
    def best(self) -> Result:
        return self.results[0]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([dict(row) for row in self.table])

    def _repr_html_(self) -> str:

        return fragment([Table(*ranking_cells(self))])

    def __repr__(self) -> str:

        return ranking_text(self)


def rank(*results: Result) -> Ranking:
    """Rank maximum-likelihood fits by AICc (QAICc if inflated), or Bayesian fits by LOO."""
    require_results("rank", results)
    if any(result.data != results[0].data for result in results):
        raise DataError("Models of different data cannot be ranked.")
    if all(result.maximum for result in results):
        return _by_information(results)
    if all(result._leave_one_out for result in results):
        return _by_loo(results)
    raise UnsuitableDataError(
        "rank takes maximum-likelihood fits, or Bayesian fits of capture histories, but not a "
        f"mixture or anything else. It was given {', '.join(result.title for result in results)}."
    )


def fit_row(result: Result) -> dict[str, Any]:
    """A row of `fits` in the JSON output."""
    fit = result.maximum
    assert fit is not None
    row = {"method": result.method, "model": result.model, "neg2loglik": fit.neg2loglik}
    return row | {"n_parameters": fit.n_parameters, **fit.criteria(), "c_hat": fit.c_hat}


def _require_one_family(families: set[str | None]) -> None:
    if len(families) > 1:
        raise UnsuitableDataError(
            "These likelihoods describe different parts of the data, so they cannot be ranked: "
            f"{', '.join(sorted(map(str, families)))}."
        )


def _by_information(results: tuple[Result, ...]) -> Ranking:
    fits = [result.maximum for result in results if result.maximum]
    _require_one_family({fit.family for fit in fits})
    if len({fit.c_hat if fit.inflated else 1 for fit in fits}) > 1:
        raise DataError("Models can be ranked only if they were fitted with the same c-hat.")
    rows = [fit_row(result) for result in results]
    criterion = "QAICc" if all(fit.inflated for fit in fits) else "AICc"
    if any(row[criterion.lower()] is None for row in rows):
        criterion = criterion[:-1]  # A model has as many parameters as there are animals.
    scores = np.array([row[criterion.lower()] for row in rows])
    deltas = scores - scores.min()
    weights = np.exp(-deltas / 2) / np.exp(-deltas / 2).sum()
    order = np.argsort(scores, kind="stable")
    table = (rows[i] | {"delta": float(deltas[i]), "weight": float(weights[i])} for i in order)
    return Ranking(tuple(results[i] for i in order), criterion, tuple(table))


def _by_loo(results: tuple[Result, ...]) -> Ranking:
    found = [result._leave_one_out() for result in results if result._leave_one_out]
    _require_one_family({loo.family for loo in found})
    animals = found[0].animals
    order = np.argsort([-(loo.elpd @ animals) for loo in found], kind="stable")

    def standard_error(values: Any) -> float:
        return float(np.sqrt(animals @ (values - np.average(values, weights=animals)) ** 2))

    table = tuple(
        {
            "method": results[i].method,
            "model": results[i].model,
            "elpd_loo": float(found[i].elpd @ animals),
            "se": standard_error(found[i].elpd),
            "p_loo": found[i].p_loo,
            "delta": float((found[order[0]].elpd - found[i].elpd) @ animals),
            "delta_se": standard_error(found[order[0]].elpd - found[i].elpd),
            "animals": int(animals.sum()),
            "unreliable": found[i].unreliable,
        }
        for i in order
    )
    return Ranking(tuple(results[i] for i in order), "LOO", table)


def ranking_cells(ranking: Ranking) -> tuple[str, list[str], list[list[str]]]:
    """A title, headings and rows."""
    one_method = len({result.method for result in ranking.results}) == 1
    names = [(r.model if one_method else None) or r.title for r in ranking.results]
    columns = {"n_parameters": "K", "neg2loglik": "-2 log L"}
    columns |= {ranking.criterion.lower(): ranking.criterion, "delta": "delta", "weight": "weight"}
    if ranking.criterion == "LOO":
        columns = {
            "p_loo": "p_loo",
            "elpd_loo": "elpd",
            "delta": "delta",
            "delta_se": "SE of delta",
        }
    digits = {"n_parameters": 0, "weight": 3}
    lines = [
        [name, *(f"{row[key]:,.{digits.get(key, 2)}f}" for key in columns)]
        for name, row in zip(names, ranking.table, strict=True)
    ]
    title = f"Models{f' of {ranking.best.method}' * one_method}, by {ranking.criterion}"
    return title, ["model", *columns.values()], lines


def ranking_text(ranking: Ranking) -> str:
    title, headings, lines = ranking_cells(ranking)
    text = f"{title}\n{grid(headings, lines)}"
    if worst := max(row.get("unreliable", 0) for row in ranking.table):
        text += f"\nLOO is unreliable for up to {worst:,} animals (Pareto k above 0.7)."
    return text
