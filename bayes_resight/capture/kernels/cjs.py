"""The Cormack–Jolly–Seber log-likelihood and its gradient (McDonald & Amstrup 2001, section 2).

Step j leads from occasion j to j + 1, so it has the survival of j and the capture of j + 1. Every
inner loop runs over the lanes of a strip without a branch, which lets the compiler vectorise it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bayes_resight.capture.kernels.compiling import compiled, compiled_sums, inlined
from bayes_resight.capture.kernels.strips import pack
from bayes_resight.core.arrays import Flags, Floats, Ints

_MAX_WIDTH = 64
_LOGIT_CAP = 230.0  # Keeps each factor above 1e-100, so that one rescaling a step is enough.
_ROUNDER = 1.5 * 2.0**52
_LOG_2_HIGH, _LOG_2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


class Layout(NamedTuple):
    """The arguments of `evaluate` that describe the data."""

    spans: Floats  # For each block, each lane's first capture, last capture and end.
    caught: NDArray[np.uint8]  # For each strip and lane, whether the step ends in a capture.
    steps: Floats  # The length of each step, and whether it ends in a survey.
    starts: Ints  # From here on, a `StripDesign`. Survival and capture alternate by strip.
    entries: Ints
    values: Floats


def lay_out(
    captures: Flags,
    ends: Ints,
    intervals: Floats,
    surveyed: Flags,
    survival: sparse.csr_array,
    capture: sparse.csr_array,
) -> Layout:
    """Arrange histories that are sorted by first capture. Each is followed until its `ends`.

    Both matrices have a row for each cell of `followed_steps`, and a column for every coefficient.
    """
    rows, occasions = captures.shape
    first = captures.argmax(axis=1)
    last = occasions - 1 - captures[:, ::-1].argmax(axis=1)
    width = min(_MAX_WIDTH, -(-rows // 8) * 8)
    spans = np.full((-(-rows // width) * width, 3), occasions - 1.0)
    spans[:rows] = np.column_stack([first, last, ends])

    row, step = followed_steps(first, occasions)
    lengths = occasions - 1 - first[::width]
    strip = (np.cumsum(lengths) - (occasions - 1))[row // width] + step
    caught = np.zeros((lengths.sum(), width), np.uint8)
    caught[strip, row % width] = captures[row, step + 1]
    slots = 2 * strip * width + row % width
    both = sparse.vstack([survival, capture], format="csr")
    design = pack(both, np.concatenate([slots, slots + width]), 2 * len(caught), width)
    blocks = np.ascontiguousarray(spans.reshape(-1, width, 3).transpose(0, 2, 1))
    return Layout(blocks, caught, np.stack([intervals, surveyed[1:]]).astype(float), *design)


def followed_steps(first: Ints, occasions: int) -> tuple[Ints, Ints]:
    """The row and step of every cell from each animal's first capture on."""
    row, step = np.nonzero(np.arange(occasions - 1) >= first[:, None])
    return row, step


@inlined
def _exp(x: float) -> float:
    """Within 2 ulp for |x| < 700. The C library's would keep the loop from being vectorised."""
    shifted = x * 1.4426950408889634 + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LOG_2_HIGH - twos * _LOG_2_LOW
    c = _SERIES
    square = r * r
    even = ((((c[0] * square + c[2]) * square + c[4]) * square + c[6]) * square + c[8]) * square
    odd = ((((c[1] * square + c[3]) * square + c[5]) * square + c[7]) * square + c[9]) * square
    series = 1 + (r * (odd + 1) + square * (even + c[10]))
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return series * power


@compiled
def _logits(
    coefficients: Floats, starts: Ints, entries: Ints, values: Floats, logits: Floats
) -> None:
    width = logits.shape[1]
    for strip in range(len(starts) - 1):
        shared = 0.0
        for entry in range(starts[strip], starts[strip + 1]):
            if not entries[entry, 2]:
                shared += coefficients[entries[entry, 0]] * values[entries[entry, 1]]
        for lane in range(width):
            logits[strip, lane] = shared
        for entry in range(starts[strip], starts[strip + 1]):
            if entries[entry, 2]:
                coefficient, place = coefficients[entries[entry, 0]], np.uint64(entries[entry, 1])
                for lane in range(width):
                    logits[strip, lane] += coefficient * values[place + np.uint64(lane)]


@compiled_sums
def _add_gradient(
    scores: Floats, starts: Ints, entries: Ints, values: Floats, gradient: Floats
) -> None:
    width = scores.shape[1]
    for strip in range(len(starts) - 1):
        total = 0.0
        for lane in range(width):
            total += scores[strip, lane]
        for entry in range(starts[strip], starts[strip + 1]):
            place = np.uint64(entries[entry, 1])
            term = total * values[place]
            if entries[entry, 2]:
                term = 0.0
                for lane in range(width):
                    term += scores[strip, lane] * values[place + np.uint64(lane)]
            gradient[entries[entry, 0]] += term


@compiled
def _to_chances(logits: Floats, complements: Floats, count: int) -> None:
    """Turn logits into probabilities in place. Each complement keeps its own digits."""
    for cell in range(count):
        odds_against = _exp(-min(max(logits[cell], -_LOGIT_CAP), _LOGIT_CAP))
        chance = 1 / (1 + odds_against)
        logits[cell] = chance
        complements[cell] = odds_against * chance


@compiled
def _fit_to_steps(
    chance: Floats, against: Floats, steps: Floats, begin: int, slope: Floats
) -> None:
    """Raise survival to the length of its step, and allow no capture without a survey."""
    for at in range(steps.shape[1] - begin):
        length = steps[0, begin + at]
        if length != 1:
            for lane in range(chance.shape[1]):
                dies = against[2 * at, lane]
                logarithm = max(-length * math.log1p(dies / chance[2 * at, lane]), -_LOGIT_CAP)
                chance[2 * at, lane] = math.exp(logarithm)
                against[2 * at, lane] = -math.expm1(logarithm)
                slope[at, lane] = length * dies / against[2 * at, lane]
        if not steps[1, begin + at]:
            for lane in range(chance.shape[1]):
                chance[2 * at + 1, lane] = 0.0
                against[2 * at + 1, lane] = 1.0


@compiled
def _backward(
    chance: Floats,
    against: Floats,
    span: Floats,
    caught: NDArray[np.uint8],
    begin: int,
    product: Floats,
    rescalings: Floats,
    carry: Floats,
) -> None:
    """Each history's probability, as `product` over 1e200 to the power `rescalings`.

    Until the last capture is reached it is χ. `carry` gets the chance of living through each step,
    given the history and life at its start.
    """
    width = chance.shape[1]
    for lane in range(width):
        product[lane] = 1.0
        rescalings[lane] = 0.0
    for back in range(len(caught)):
        # LLVM takes its scalar path inside a loop that it can see runs backward. The % hides that.
        at = ~back % len(caught)
        step = float(begin + at)
        for lane in range(width):
            found, missed = chance[2 * at + 1, lane], against[2 * at + 1, lane]
            dies, before = against[2 * at, lane], product[lane]
            lives = chance[2 * at, lane] * (found if caught[at, lane] else missed) * before
            total = lives + (dies if step >= span[1, lane] else 0.0)
            followed = (step >= span[0, lane]) & (step < span[2, lane])
            carry[at, lane] = lives / total if followed else -1.0
            total = total if followed else before
            tiny = (total < 1e-100) & (step < span[1, lane])
            product[lane] = total * 1e200 if tiny else total
            rescalings[lane] += 1.0 if tiny else 0.0


@compiled
def _forward(chance: Floats, caught: NDArray[np.uint8], carry: Floats, alive: Floats) -> None:
    """Replace each probability by the derivative of the log-likelihood by its logit."""
    for at in range(len(caught)):
        for lane in range(chance.shape[1]):
            followed = carry[at, lane] >= 0
            now = alive[lane]
            then = now * carry[at, lane]
            survival = then - now * chance[2 * at, lane]
            capture = then * ((1.0 if caught[at, lane] else 0.0) - chance[2 * at + 1, lane])
            chance[2 * at, lane] = survival if followed else 0.0
            chance[2 * at + 1, lane] = capture if followed else 0.0
            alive[lane] = then if followed else now


@compiled
def evaluate(
    coefficients: Floats,
    weights: Floats,
    spans: Floats,
    caught: NDArray[np.uint8],
    steps: Floats,
    starts: Ints,
    entries: Ints,
    values: Floats,
) -> tuple[float, Floats, Floats]:
    """The weighted log-likelihood, its gradient, and the log-probability of each history."""
    count, width = steps.shape[1], spans.shape[2]
    flat_chance, flat_against = np.empty(2 * count * width), np.empty(2 * count * width)
    chance = flat_chance.reshape((2 * count, width))
    against = flat_against.reshape((2 * count, width))
    carry, slope = np.empty((count, width)), np.empty((count, width))
    product, rescalings, alive = np.empty(width), np.empty(width), np.empty(width)
    gradient, pointwise = np.zeros(len(coefficients)), np.empty(len(weights))
    total, strip = 0.0, 0
    for block in range(len(spans)):
        begin = int(spans[block, 0, 0])
        end = strip + count - begin
        block_starts, block_caught = starts[2 * strip : 2 * end + 1], caught[strip:end]
        _logits(coefficients, block_starts, entries, values, chance)
        _to_chances(flat_chance, flat_against, 2 * (end - strip) * width)
        _fit_to_steps(chance, against, steps, begin, slope)
        _backward(chance, against, spans[block], block_caught, begin, product, rescalings, carry)
        subtotal = 0.0
        for lane in range(width):
            row = block * width + lane
            alive[lane] = 0.0
            if row < len(weights):
                pointwise[row] = math.log(product[lane]) - rescalings[lane] * math.log(1e200)
                subtotal += weights[row] * pointwise[row]
                alive[lane] = weights[row]
        total += subtotal
        _forward(chance, block_caught, carry, alive)
        for at in range(end - strip):
            if steps[0, begin + at] != 1:
                for lane in range(width):
                    chance[2 * at, lane] *= slope[at, lane]
        _add_gradient(chance, block_starts, entries, values, gradient)
        strip = end
    return total, gradient, pointwise
