"""Abundance averaged over models, with the unconditional variance of Burnham & Anderson."""

from functools import partial

import numpy as np

from bayes_resight.classical.intervals import log_normal
from bayes_resight.errors import UnsuitableDataError, warn
from bayes_resight.observations.histories import counts_of
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.results.ranking import rank
from bayes_resight.results.result import AVERAGE, Estimate, Findings, Result, check_level
from bayes_resight.wording import named

_NEGLIGIBLE_WEIGHT = 0.1


def model_average(*results: Result, level: float | None = None) -> Result:
    """N weighted by AICc. Its variance includes how much the models disagree.

    Models without an N for a period are left out there, if they hold under a tenth of the weight.
    """
    ranking = rank(*results)
    data = ranking.best.data
    if ranking.criterion == "LOO" or not isinstance(data, CaptureData):
        raise UnsuitableDataError("model_average takes maximum-likelihood fits of captures.")
    level = results[0].level if level is None else level
    check_level(level)
    weights = np.array([row["weight"] for row in ranking.table])
    by_period = [{row.period: row for row in result.rows("N")} for result in ranking.results]
    counts = counts_of(data)
    caught = {None: data.animals} | dict(zip(counts.labels, counts.caught, strict=True))
    rows, without = [], []
    for period in caught:
        if not any(period in found for found in by_period):
            continue
        given = [found.get(period, Estimate()) for found in by_period]
        values, errors = np.array([(row.estimate, row.se) for row in given], dtype=float).T
        errors[values == caught[period]] = 0  # On the boundary, where p is 1.
        usable = np.isfinite(values + errors)
        if weights[~usable].sum() > _NEGLIGIBLE_WEIGHT:
            without.append(period)
            continue
        mean = np.average(values[usable], weights=weights[usable])
        variance = np.average((errors**2 + (values - mean) ** 2)[usable], weights=weights[usable])
        rows.append(log_normal(mean, variance**0.5, caught[period], level).labelled("N", period))
    findings = Findings(rows or [Estimate()] * (without == [None]), model=AVERAGE)
    if without:
        where = "" if without == [None] else f" in {named('period', without)}"
        findings.warnings.append(f"well-supported models give no N{where}, so there is no average.")
    method = "+".join(dict.fromkeys(result.method for result in results))
    result = findings.to_result(method, data, level, partial(model_average, *results))
    warn(result.warnings)
    return result
