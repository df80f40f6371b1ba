"""Tests of closure, and of how capture varies in a closed population."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import TOO_FEW_TO_TEST
from bayes_resight.capture.closed.classical.m0 import m0
from bayes_resight.capture.closed.classical.mb import mb
from bayes_resight.capture.closed.classical.mt import mt
from bayes_resight.capture.closed.counts import ClosedCounts, capture_frequencies
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern
from bayes_resight.core.chi_square import chi_square_check, class_starts
from bayes_resight.core.data import require
from bayes_resight.core.errors import UnsuitableDataError, silenced
from bayes_resight.core.result import Result

_CLOSURE_NEEDS = "this test needs 3 occasions, and animals caught on several but not all."
_LEAST_CLASSES = 3
_LEAST_EXPECTED = 3  # Animals in a class of the test of heterogeneity.


def closed_fit_tests(data: CaptureData) -> tuple[Check, ...]:
    """Test whether a population is closed, and how its probability of capture varies.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.

    Returns
    -------
    tuple of Check
        `closure`, `time`, `behaviour` and `heterogeneity`. A summary table gives only `time` and
        `behaviour`, and data without recaptures give none.

    Notes
    -----
    `closure` is `closure_test`. `time` and `behaviour` set models Mt and Mb of Otis et al. (1978)
    against M0, by the ratio of their likelihoods. `heterogeneity` is Pearson's test of the capture
    frequencies against those that Mt expects, in classes that each expect at least 3 animals.

    Each test assumes that the other effects are absent, so one effect can fail several. In a small
    study they often miss an effect that is large enough to bias N.

    References
    ----------
    Otis, Burnham, White & Anderson (1978). Statistical inference from capture data on closed
    animal populations. Wildlife Monographs 62.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> for check in br.classical.closed_fit_tests(mice):
    ...     print(check.name, f"{check.p_value:.2f}")
    closure 0.38
    time 0.23
    behaviour 0.07
    heterogeneity 0.01
    """
    require(needs.closed_counts, data, "closed_fit_tests")
    if not ClosedCounts.of(data).recaught.any():
        return ()
    with silenced():
        constant, by_time, by_behaviour = m0(data), mt(data), mb(data)
    time = _likelihood_ratio_test(
        constant, by_time, Concern.TIME, claim="capture differs between occasions"
    )
    behaviour = _likelihood_ratio_test(
        constant,
        by_behaviour,
        Concern.BEHAVIOUR,
        claim="a first capture changes the chance of the next",
    )
    if not isinstance(data, Histories):
        return time, behaviour
    return closure_test(data), time, behaviour, _heterogeneity_test(data, by_time)


def closure_test(data: Histories) -> Check:
    """Test whether each animal's first and last captures are closer together than by chance.

    Parameters
    ----------
    data : Histories
        The capture histories of one closed population.

    Returns
    -------
    Check
        Its `statistic` is a z, which is negative when captures are bunched in time, and its
        `p_value` is one-sided. `passed` is None if no animal was caught on several occasions but
        not all.

    Notes
    -----
    This is the test of Otis et al. (1978). For an animal caught on k of t occasions, the span from
    its first capture to its last has, in a closed population::

        mean = (k − 1)(t + 1) / (k + 1)
        variance = 2 (t − k)(k − 1)(t + 1) / [(k + 2)(k + 1)²]

    Differences between animals do not affect it. A trap response or a trend in capture can look
    like animals entering or leaving. Animals lost on capture are left out.

    References
    ----------
    Otis, Burnham, White & Anderson (1978). Statistical inference from capture data on closed
    animal populations. Wildlife Monographs 62.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> check = br.classical.closure_test(mice)
    >>> check.passed, round(check.statistic, 2)
    (True, -0.3)
    """
    require(needs.closed_histories, data, "closure_test")
    captures = data.captures[~data.lost][:, data.surveyed]
    freq = data.freq[~data.lost]
    occasions = captures.shape[1]
    times_caught = captures.sum(axis=1)
    first = captures.argmax(axis=1)
    last = occasions - 1 - captures[:, ::-1].argmax(axis=1)
    spans = last - first

    excess = variance = 0.0
    for times in range(2, occasions):
        rows = times_caught == times
        animals = freq[rows].sum()
        if animals > 0:
            expected_span, span_variance = _span_by_chance(times, occasions)
            excess += freq[rows] @ spans[rows] / animals - expected_span
            variance += span_variance / animals
    if variance == 0:
        return Check("closure", _CLOSURE_NEEDS)
    return _closure_verdict(float(excess / math.sqrt(variance)))


def closure_within_periods(data: Histories) -> Check:
    """`closure_test` in each primary period, with the z values summed and rescaled."""
    table = []
    for period in data.periods:
        try:
            test = closure_test(data.within(period))
        except UnsuitableDataError:
            continue
        if test.statistic is not None:
            table.append({"period": period, "z": test.statistic, "p_value": test.p_value})
    if not table:
        return Check("closure", _CLOSURE_NEEDS)
    z = float(np.sum([row["z"] for row in table]) / math.sqrt(len(table)))
    return replace(_closure_verdict(z), table=tuple(table))


def _span_by_chance(times: int, occasions: int) -> tuple[float, float]:
    """The mean and variance of the span of captures that fall on occasions at random."""
    mean = (times - 1) * (occasions + 1) / (times + 1)
    variance = 2 * mean * (occasions - times) / ((times + 1) * (times + 2))
    return mean, variance


def _closure_verdict(z: float) -> Check:
    p_value = float(special.ndtr(z))
    passed = p_value >= SIGNIFICANCE
    if passed:
        message = "no sign that animals entered or left."
    else:
        message = (
            "each animal's captures are bunched in time, as when animals enter or leave. Trap "
            "response or a trend in capture can look the same."
        )
    return Check(
        "closure", message, passed=passed, statistic=z, p_value=p_value, concern=Concern.CLOSURE
    )


def _likelihood_ratio_test(simple: Result, richer: Result, effect: Concern, claim: str) -> Check:
    """Test the `effect` that the richer model adds. `claim` says it in words."""
    assert simple.maximum is not None
    assert richer.maximum is not None
    df = richer.maximum.n_parameters - simple.maximum.n_parameters
    statistic = max(simple.maximum.neg2loglik - richer.maximum.neg2loglik, 0)
    return chi_square_check(
        effect.value,
        statistic,
        df,
        if_passed=f"no sign that {claim}.",
        if_failed=f"{claim}.",
        concern=effect,
    )


def _heterogeneity_test(data: Histories, by_time: Result) -> Check:
    """Pearson's test of the capture frequencies against those that Mt expects."""
    if by_time.estimate is None:
        return Check("heterogeneity", TOO_FEW_TO_TEST)
    observed = capture_frequencies(data)
    expected = _expected_frequencies(by_time, animals=observed.sum())
    starts = class_starts(expected, _LEAST_EXPECTED)
    df = len(starts) - 2
    if df < 1:
        return Check("heterogeneity", _why_too_few_classes(observed))

    class_observed = np.add.reduceat(observed, starts)
    class_expected = np.add.reduceat(expected, starts)
    statistic = float(((class_observed - class_expected) ** 2 / class_expected).sum())
    # Differences between animals can only spread the counts, so too little spread is not theirs.
    times_caught = np.arange(1, len(observed) + 1)
    is_too_even = (observed - expected) @ times_caught**2 < 0
    if is_too_even:
        misfit = "animals were caught more evenly than by chance, as when they become trap shy."
    else:
        misfit = "some animals are easier to catch than others, so M0, Mt and Mb are too low."
    table = tuple(
        {"from_captures": start + 1, "observed": int(count), "expected": float(expectation)}
        for start, count, expectation in zip(starts, class_observed, class_expected, strict=True)
    )
    return chi_square_check(
        "heterogeneity",
        statistic,
        df,
        if_passed="no sign that some animals are easier to catch than others.",
        if_failed=misfit,
        table=table,
        details={"too_even": float(is_too_even)},
        concern=None if is_too_even else Concern.HETEROGENEITY,
    )


def _why_too_few_classes(frequencies: Floats) -> str:
    """The test needs 3 classes of animals, by how often they were caught."""
    if len(frequencies) < _LEAST_CLASSES:
        return f"this test needs {_LEAST_CLASSES} occasions."
    if frequencies[-1] > frequencies[:-1].sum():
        return "most animals were caught every time, which leaves this test too few classes."
    if frequencies[1:].sum() > frequencies[0]:
        return "there are too few animals for this test."
    return TOO_FEW_TO_TEST


def _expected_frequencies(by_time: Result, animals: float) -> Floats:
    """How many of the animals caught Mt expects to be caught once, twice and so on."""
    chance_of_count = np.ones(1)  # From 0 captures.
    for row in by_time.rows("p"):
        assert row.estimate is not None
        chance_of_count = np.convolve(chance_of_count, [1 - row.estimate, row.estimate])
    return animals * chance_of_count[1:] / chance_of_count[1:].sum()
