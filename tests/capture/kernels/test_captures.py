"""The compiled likelihood of closed and robust designs against enumeration and quadrature."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit

import bayes_resight as br
from bayes_resight.capture.kernels import capture_draws, captures
from bayes_resight.capture.likelihood.design import CaptureDesign

Z, MASSES = np.polynomial.hermite_e.hermegauss(150)
MASSES = MASSES / MASSES.sum()


def paths(history, is_lost, primaries, logit, response, survival, sd, leave, stay, entry):
    """The chance of a history jointly with each sequence of waiting, inside, outside and dead."""
    period_of = np.repeat(range(len(primaries)), primaries)
    end = np.flatnonzero(history)[-1] if is_lost else len(history) - 1
    found = {}
    for states in map("".join, itertools.product("WIOD", repeat=period_of[end] + 1)):
        start = len(states) - len(states.lstrip("W"))
        if states[start : start + 1] != "I" or "W" in states[start:]:
            continue
        chance = entry[start] * MASSES
        for t in range(start, len(states) - 1):
            away = {"I": leave, "O": stay}.get(states[t], 0)
            lives = 0 if states[t] == "D" else survival[t]
            chance = (
                chance * {"I": lives * (1 - away), "O": lives * away, "D": 1 - lives}[states[t + 1]]
            )
        for j in range(end + 1):
            known = history[:j][period_of[:j] == period_of[j]].any()
            p = expit(logit[j] + response * known + sd * Z) * (states[period_of[j]] == "I")
            chance = chance * (p if history[j] else 1 - p)
        found[states] = chance.sum()
    return found


def random_case(seed, primaries):
    rng, size = np.random.default_rng(seed), sum(primaries)
    histories = rng.random((6, size)) < 0.35
    histories[np.arange(6), rng.integers(size, size=6)] = True
    histories[0] = True
    x = rng.normal(size=(3, size))[[0, 0, 1, 1, 2, 2]]
    robust = len(primaries) > 1
    data = br.Histories.from_arrays(
        histories,
        lost=rng.random(6) < 0.3,
        covariates={"x": x},
        primaries=primaries if robust else (),
        intervals=rng.uniform(0.5, 2, len(primaries) - 1) if robust else (),
    )
    design = CaptureDesign(data, "~x + c", "~1" if robust else None)
    extras = [
        rng.uniform(0.1, 1.5),
        *rng.uniform(0.1, 0.8, 2),
        *rng.dirichlet([2] * len(primaries)),
    ]
    return data, design, np.append(rng.normal(size=len(design.names)), extras)


def all_paths(data, design, vector, row, history=None):
    beta, extras = design.to_user @ vector[: len(design.names)], vector[len(design.names) :]
    logit = beta[-3] + beta[-2] * data.covariates["x"].values[row]
    is_lost = history is None and data.lost[row]
    return paths(
        data.captures[row] if history is None else history, is_lost,
        data.primaries or [data.occasions], logit, beta[-1],
        expit(beta[0]) ** np.array(data.intervals), *extras[:3], extras[3:],
    )  # fmt: skip


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([(9,), (2, 3), (2, 1, 3), (7, 2, 2)]))
def test_value_and_gradient(seed, primaries):
    data, design, vector = random_case(seed, primaries)
    layout, weights = design.lay_out(), np.arange(1.0, len(design.rows) + 1)
    _, gradient, pointwise = captures.evaluate(vector, weights, *layout)
    for value, row in zip(pointwise, design.rows, strict=True):
        never = sum(all_paths(data, design, vector, row, np.zeros(data.occasions, bool)).values())
        chance = sum(all_paths(data, design, vector, row).values())
        assert value == pytest.approx(np.log(chance / (1 - never)), abs=1e-6)
    shifts = np.eye(len(vector))[:-1]
    shifts[len(vector) - len(primaries) :, -1] = -1  # The shares of entry keep their sum.
    for shift in shifts:
        above, below = (
            captures.evaluate(vector + h * shift, weights, *layout)[0] for h in (1e-6, -1e-6)
        )
        assert gradient @ shift == pytest.approx((above - below) / 2e-6, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("mixing", captures.MIXINGS)
def test_histories_sum_to_one_and_the_simulator_follows_them(mixing):
    every = np.array(list(itertools.product((0, 1), repeat=5))[1:])
    design = CaptureDesign(br.Histories.from_arrays(every, primaries=(2, 1, 2)), "~c", "~1")
    vector, layout = (
        np.array([1.0, -0.3, 0.6, 0.9, 0.2, 0.5, 0.5, 0.3, 0.2]),
        design.lay_out(mixing),
    )
    chances = np.exp(captures.evaluate(vector, design.weights, *layout)[2])[design.member]
    assert chances.sum() == pytest.approx(1)
    drawn = capture_draws.histories(
        np.random.default_rng(0), vector, np.array([50_000]), 0.0, layout
    )
    counts = np.bincount(drawn @ [16, 8, 4, 2, 1], minlength=32)[1:]
    assert stats.chisquare(counts, 50_000 * chances / chances.sum()).pvalue > 0.001


@pytest.mark.parametrize("mixing", range(3))
def test_every_mixing_law_is_standardised(mixing):
    effects, masses = captures.nodes(1.0, mixing, 6)
    assert (masses @ effects, masses @ effects**2) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize(
    ("logit", "sd", "times"), [(-9, 3, 1), (-2, 3, 20), (-30, 0.5, 1), (0, 2, 30)]
)
def test_the_nodes_hold_in_hard_cases(logit, sd, times):
    design = CaptureDesign(br.Histories.from_arrays([np.arange(60) < times]), "~1")

    def mean(function):
        return integrate.quad(
            lambda z: function(expit(logit + sd * z)) * stats.norm.pdf(z),
            -9,
            9,
            epsabs=0,
            limit=200,
        )[0]

    exact = mean(lambda p: p**times * (1 - p) ** (60 - times)) / mean(
        lambda p: -np.expm1(60 * np.log1p(-min(p, 1 - 1e-16)))
    )
    found = captures.evaluate(np.array([logit, sd, 0, 0, 1.0]), np.ones(1), *design.lay_out())[0]
    assert found == pytest.approx(np.log(exact), abs=1e-5)


def test_drawn_populations_have_the_enumerated_means():
    data, design, vector = random_case(5, (2, 1, 2))
    present, new = np.zeros((2, 3))
    for row in range(6):
        own = all_paths(data, design, vector, row)
        unseen = all_paths(data, design, vector, row, np.zeros(5, bool))
        for found, total in (own, sum(own.values())), (unseen, 1 - sum(unseen.values())):
            for states, chance in found.items():
                present[: len(states)] += chance / total * (np.array(list(states)) == "I")
                new[states.index("I")] += chance / total
    vectors = np.tile(vector, (40_000, 1))
    drawn = capture_draws.populations(
        np.random.default_rng(0), vectors, design.weights, design.lay_out()
    )[:, 0]
    assert (abs(drawn.mean(axis=0) - [present, new]) < 4 * drawn.std(axis=0) / 200).all()


@pytest.mark.parametrize("ways_away", range(3))
def test_the_gradient_with_groups_and_further_logits(ways_away):
    data = random_case(1, (2, 2, 3))[0]
    data = br.Histories.from_arrays(
        data.captures, covariates={"sex": list("FMFMFM")}, primaries=(2, 2, 3)
    )
    design = CaptureDesign(data, "~sex", "~1", ways_away)
    point = np.random.default_rng(0).normal(size=3 + design.further_logits)

    def height(at):
        return design.log_likelihood(at, design.weights)[0]

    numerical = [(height(point + h) - height(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    assert design.log_likelihood(point, design.weights)[1] == pytest.approx(numerical, abs=1e-6)
