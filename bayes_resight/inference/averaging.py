"""Abundance averaged over models, with the unconditional variance of Burnham & Anderson."""

from functools import partial

import numpy as np

from bayes_resight.core.errors import UnsuitableDataError, silenced, warn
from bayes_resight.core.estimate import Estimate, check_level
from bayes_resight.core.findings import Findings
from bayes_resight.core.ranking import rank
from bayes_resight.core.record import AVERAGE, Traits
from bayes_resight.core.result import Result
from bayes_resight.core.wording import named
from bayes_resight.inference.intervals import log_normal

_NEGLIGIBLE_WEIGHT = 0.1


def model_average(*results: Result, level: float | None = None) -> Result:
    """N weighted by AICc. Its variance includes how much the models disagree.

    Models without an N for a period are left out there, if they hold under a tenth of the weight.
    """
    ranking = rank(*results)
    data = ranking.best.data
    counts = data.timeline
    if ranking.best.is_bayesian or counts is None or counts.caught is None:
        raise UnsuitableDataError("model_average takes maximum-likelihood fits of captures.")
    level = results[0].level if level is None else level
    check_level(level)
    weights = np.array([row["weight"] for row in ranking.table])
    by_period = [{row.period: row for row in result.rows("N")} for result in ranking.results]
    caught = {None: data.least_abundance()} | dict(zip(counts.labels, counts.caught, strict=True))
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
    findings = Findings(
        rows or [Estimate()] * (without == [None]), model=AVERAGE, traits=Traits(is_average=True)
    )
    if without:
        where = "" if without == [None] else f" in {named('period', without)}"
        findings.warnings.append(f"well-supported models give no N{where}, so there is no average.")
    method = "+".join(dict.fromkeys(result.method for result in results))
    result = findings.to_result(method, data, level, partial(_at_level, results))
    warn(result.warnings)
    return result


def _at_level(results: tuple[Result, ...], level: float) -> Result:
    with silenced():
        return model_average(*results, level=level)
