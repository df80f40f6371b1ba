"""Tests of closure, and of how capture varies in a closed population."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical.full_likelihood import m0, mb, mt
from bayes_resight.capture.closed.counts import ClosedCounts, capture_frequencies
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern
from bayes_resight.core.data import require
from bayes_resight.core.errors import UnsuitableDataError, silenced
from bayes_resight.core.result import Result

_TOO_FEW = "there are too few recaptures for this test."
_CLOSURE_NEEDS = "this test needs 3 occasions, and animals caught on several but not all."
_LEAST_EXPECTED = 3


def closure_test(data: Histories) -> Check:
    """The test of Otis et al. (1978): are first and last captures closer together than by chance?

    Differences between animals do not affect it. Trap response or a trend in capture can.
    """
    require(needs.closed_histories, data, "closure_test")
    captures, freq = data.captures[~data.lost][:, data.surveyed], data.freq[~data.lost]
    size, times = captures.shape[1], captures.sum(axis=1)
    spans = size - 1 - captures[:, ::-1].argmax(axis=1) - captures.argmax(axis=1)
    excess = variance = 0.0
    for k in range(2, size):
        if animals := freq[times == k].sum():
            excess += freq[times == k] @ spans[times == k] / animals - (k - 1) * (size + 1) / (
                k + 1
            )
            variance += 2 * (size - k) * (k - 1) * (size + 1) / ((k + 2) * (k + 1) ** 2 * animals)
    if not variance:
        return Check("closure", _CLOSURE_NEEDS)
    return _closure(float(excess / math.sqrt(variance)))


def _closure(z: float) -> Check:
    p_value = float(special.ndtr(z))
    message = "no sign that animals entered or left."
    if p_value < SIGNIFICANCE:
        message = (
            "each animal's captures are bunched in time, as when animals enter or leave. Trap "
            "response or a trend in capture can look the same."
        )
    return Check(
        "closure", message, p_value >= SIGNIFICANCE, z, None, p_value, concern=Concern.CLOSURE
    )


def closure_within_periods(data: Histories) -> Check:
    """`closure_test` in each primary period, with the z values summed and rescaled."""
    table = []
    for period in data.periods:
        with suppress(UnsuitableDataError):
            if (test := closure_test(data.within(period))).statistic is not None:
                table.append({"period": period, "z": test.statistic, "p_value": test.p_value})
    if not table:
        return Check("closure", _CLOSURE_NEEDS)
    z = float(np.sum([row["z"] for row in table]) / math.sqrt(len(table)))
    return replace(_closure(z), table=tuple(table))


def closed_fit_tests(data: CaptureData) -> tuple[Check, ...]:
    """`closure`; `time` and `behaviour`, which set Mt and Mb against M0; and `heterogeneity`."""
    require(needs.closed_counts, data, "closed_fit_tests")
    if not ClosedCounts.of(data).recaught.any():
        return ()
    with silenced():
        constant, by_time, by_behaviour = m0(data), mt(data), mb(data)
    time = _likelihood_ratio(Concern.TIME, constant, by_time, "capture differs between occasions")
    behaviour = _likelihood_ratio(
        Concern.BEHAVIOUR, constant, by_behaviour, "a first capture changes the chance of the next"
    )
    if not isinstance(data, Histories):
        return time, behaviour
    return closure_test(data), time, behaviour, _heterogeneity(data, by_time)


def _likelihood_ratio(effect: Concern, simple: Result, richer: Result, claim: str) -> Check:
    assert simple.maximum
    assert richer.maximum
    df = richer.maximum.n_parameters - simple.maximum.n_parameters
    statistic = max(simple.maximum.neg2loglik - richer.maximum.neg2loglik, 0)
    p_value = float(special.chdtrc(df, statistic))
    passed = p_value >= SIGNIFICANCE
    message = f"no sign that {claim}." if passed else f"{claim}."
    return Check(effect.value, message, passed, statistic, df, p_value, concern=effect)


def _heterogeneity(data: Histories, by_time: Result) -> Check:
    """Pearson's test of the capture frequencies against those that Mt expects."""
    if by_time.estimate is None:
        return Check("heterogeneity", _TOO_FEW)
    observed, chances = capture_frequencies(data), np.ones(1)
    for row in by_time.rows("p"):
        chances = np.convolve(chances, [1 - (row.estimate or 0), row.estimate or 0])
    expected = observed.sum() * chances[1:] / chances[1:].sum()
    starts, held = [0], 0.0
    for times, count in enumerate(expected[:-1]):
        held += count
        if min(held, expected[times + 1 :].sum()) >= _LEAST_EXPECTED:
            starts, held = [*starts, times + 1], 0.0
    df = len(starts) - 2
    if df < 1:
        return Check("heterogeneity", _TOO_FEW)
    seen, due = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    statistic = float(((seen - due) ** 2 / due).sum())
    p_value = float(special.chdtrc(df, statistic))
    too_even = (observed - expected) @ np.arange(1, len(observed) + 1) ** 2 < 0
    passed, message = True, "no sign that some animals are easier to catch than others."
    if p_value < SIGNIFICANCE:
        passed, message = (
            False,
            "some animals are easier to catch than others, so M0, Mt and Mb are too low.",
        )
        if too_even:
            message = (
                "animals were caught more evenly than by chance, as when they become trap shy."
            )
    table = tuple(
        {"from_captures": start + 1, "observed": int(o), "expected": float(e)}
        for start, o, e in zip(starts, seen, due, strict=True)
    )
    return Check(
        "heterogeneity",
        message,
        passed,
        statistic,
        df,
        p_value,
        table,
        {"too_even": float(too_even)},
        concern=None if too_even else Concern.HETEROGENEITY,
    )
