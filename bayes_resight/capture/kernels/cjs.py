"""The Cormack–Jolly–Seber log-likelihood and its gradient (McDonald & Amstrup 2001, section 2).

Step j leads from occasion j to j + 1, so it has the survival of j and the capture of j + 1. Every
inner loop runs over the lanes of a strip without a branch, which lets the compiler vectorise it.

A block starts at its earliest marking. Its `chance` has two rows for each step from there, survival
and then capture, and `complement` has one minus each of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bayes_resight.capture.kernels import strips
from bayes_resight.capture.kernels.compiling import compiled, inlined
from bayes_resight.core.arrays import Flags, Floats, Ints

_FIRST, _LAST, _END = range(3)  # The rows of a block's `spans`.
_LENGTH, _IS_SURVEYED = range(2)  # The rows of `steps`.

_MAX_WIDTH = 64
_LANES_IN_VECTOR = 8
_TINY, _RESCALING = 1e-100, 1e200  # A product that falls below the one is multiplied by the other.
_LOGIT_CAP = 230.0  # Keeps each factor above _TINY, so that one rescaling a step is enough.
_NOT_FOLLOWED = -1.0

_ROUNDER = 1.5 * 2.0**52  # Adding it rounds a number, and leaves that in the lowest bits.
_LOG2_OF_E = 1.4426950408889634
_LOG_2_HIGH, _LOG_2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_EXPONENT_BIAS, _FRACTION_BITS = 1023, 52
_EVEN_TERMS = tuple(1 / math.factorial(power) for power in range(12, 0, -2))
_ODD_TERMS = tuple(1 / math.factorial(power) for power in range(11, 1, -2))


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
    n_rows, occasions = captures.shape
    n_steps = occasions - 1
    first = captures.argmax(axis=1)
    last = n_steps - captures[:, ::-1].argmax(axis=1)
    width = min(_MAX_WIDTH, math.ceil(n_rows / _LANES_IN_VECTOR) * _LANES_IN_VECTOR)
    n_blocks = math.ceil(n_rows / width)
    # A spare lane holds an animal that is marked on the last occasion, and so adds nothing.
    spans = np.full((n_blocks * width, 3), float(n_steps))
    spans[:n_rows] = np.column_stack([first, last, ends])

    rows, steps = followed_steps(first, occasions)
    blocks, lanes = np.divmod(rows, width)
    strips_in_block = n_steps - first[::width]
    strip_of_cell = (np.cumsum(strips_in_block) - n_steps)[blocks] + steps
    caught = np.zeros((strips_in_block.sum(), width), np.uint8)
    caught[strip_of_cell, lanes] = captures[rows, steps + 1]

    survival_slots = 2 * strip_of_cell * width + lanes
    design = strips.pack(
        sparse.vstack([survival, capture], format="csr"),
        slots=np.concatenate([survival_slots, survival_slots + width]),
        strips=2 * len(caught),
        width=width,
    )
    return Layout(
        spans=np.ascontiguousarray(spans.reshape(n_blocks, width, 3).transpose(0, 2, 1)),
        caught=caught,
        steps=np.stack([intervals, surveyed[1:]]).astype(float),
        starts=design.starts,
        entries=design.entries,
        values=design.values,
    )


def followed_steps(first: Ints, occasions: int) -> tuple[Ints, Ints]:
    """The row and step of every cell from each animal's first capture on."""
    rows, steps = np.nonzero(np.arange(occasions - 1) >= first[:, None])
    return rows, steps


@inlined
def _exp(x: float) -> float:
    """Within 2 ulp for |x| < 700. The C library's would keep the loop from being vectorised.

    It is a power of two, written straight into a float's bits, times the series of a small rest.
    """
    shifted = x * _LOG2_OF_E + _ROUNDER
    twos = shifted - _ROUNDER
    rest = x - twos * _LOG_2_HIGH - twos * _LOG_2_LOW
    square = rest * rest
    a12, a10, a8, a6, a4, a2 = _EVEN_TERMS
    a11, a9, a7, a5, a3 = _ODD_TERMS
    even = ((((a12 * square + a10) * square + a8) * square + a6) * square + a4) * square
    odd = ((((a11 * square + a9) * square + a7) * square + a5) * square + a3) * square
    series = 1 + (rest * (odd + 1) + square * (even + a2))
    bits = (np.float64(shifted).view(np.int64) + _EXPONENT_BIAS) << _FRACTION_BITS
    return series * np.int64(bits).view(np.float64)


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
    chance: Floats, complement: Floats, steps: Floats, first_step: int, slope: Floats
) -> None:
    """Raise survival to the length of its step, and allow no capture without a survey.

    `slope` gets the derivative of the logit of survival over the step by that over a unit of time.
    """
    for strip in range(steps.shape[1] - first_step):
        survival, capture = 2 * strip, 2 * strip + 1
        length = steps[_LENGTH, first_step + strip]
        if length != 1:
            for lane in range(chance.shape[1]):
                dies = complement[survival, lane]
                logarithm = max(-length * math.log1p(dies / chance[survival, lane]), -_LOGIT_CAP)
                chance[survival, lane] = math.exp(logarithm)
                complement[survival, lane] = -math.expm1(logarithm)
                slope[strip, lane] = length * dies / complement[survival, lane]
        if not steps[_IS_SURVEYED, first_step + strip]:
            for lane in range(chance.shape[1]):
                chance[capture, lane] = 0.0
                complement[capture, lane] = 1.0


@compiled
def _backward(
    chance: Floats,
    complement: Floats,
    span: Floats,
    caught: NDArray[np.uint8],
    first_step: int,
    product: Floats,
    rescalings: Floats,
    lives_on: Floats,
) -> None:
    """Each history's probability, as `product` over _RESCALING to the power `rescalings`.

    Until the last capture is reached it is χ, the chance of not being seen again. `lives_on` gets
    the chance of living through each step, given the history and life at its start.
    """
    width = chance.shape[1]
    for lane in range(width):
        product[lane] = 1.0
        rescalings[lane] = 0.0
    for from_end in range(len(caught)):
        # LLVM takes its scalar path inside a loop that it can see runs backward. The % hides that.
        strip = (-1 - from_end) % len(caught)
        survival, capture = 2 * strip, 2 * strip + 1
        step = float(first_step + strip)
        for lane in range(width):
            found, missed = chance[capture, lane], complement[capture, lane]
            dies, later = complement[survival, lane], product[lane]
            lives = chance[survival, lane] * (found if caught[strip, lane] else missed) * later
            total = lives + (dies if step >= span[_LAST, lane] else 0.0)
            is_followed = (step >= span[_FIRST, lane]) & (step < span[_END, lane])
            lives_on[strip, lane] = lives / total if is_followed else _NOT_FOLLOWED
            total = total if is_followed else later
            is_tiny = (total < _TINY) & (step < span[_LAST, lane])
            product[lane] = total * _RESCALING if is_tiny else total
            rescalings[lane] += 1.0 if is_tiny else 0.0


@compiled
def _forward(chance: Floats, caught: NDArray[np.uint8], lives_on: Floats, alive: Floats) -> None:
    """Replace each probability by the derivative of the log-likelihood by its logit.

    That is the events less those expected of the animals `alive`, which start as the weights.
    """
    for strip in range(len(caught)):
        survival, capture = 2 * strip, 2 * strip + 1
        for lane in range(chance.shape[1]):
            is_followed = lives_on[strip, lane] >= 0
            before = alive[lane]
            after = before * lives_on[strip, lane]
            by_survival = after - before * chance[survival, lane]
            by_capture = after * ((1.0 if caught[strip, lane] else 0.0) - chance[capture, lane])
            chance[survival, lane] = by_survival if is_followed else 0.0
            chance[capture, lane] = by_capture if is_followed else 0.0
            alive[lane] = after if is_followed else before


@compiled
def _to_unit_time(scores: Floats, steps: Floats, first_step: int, slope: Floats) -> None:
    """Carry the derivatives by survival back through `_fit_to_steps`."""
    for strip in range(steps.shape[1] - first_step):
        if steps[_LENGTH, first_step + strip] != 1:
            for lane in range(scores.shape[1]):
                scores[2 * strip, lane] *= slope[strip, lane]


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
    n_steps, width = steps.shape[1], spans.shape[2]
    flat_chance, flat_complement = np.empty(2 * n_steps * width), np.empty(2 * n_steps * width)
    chance = flat_chance.reshape((2 * n_steps, width))
    complement = flat_complement.reshape((2 * n_steps, width))
    lives_on, slope = np.empty((n_steps, width)), np.empty((n_steps, width))
    product, rescalings, alive = np.empty(width), np.empty(width), np.empty(width)
    gradient, pointwise = np.zeros(len(coefficients)), np.empty(len(weights))
    total, first_strip = 0.0, 0
    for block in range(len(spans)):
        span = spans[block]
        first_step = int(span[_FIRST, 0])
        end_strip = first_strip + n_steps - first_step
        own_starts = starts[2 * first_strip : 2 * end_strip + 1]
        own_caught = caught[first_strip:end_strip]

        strips.multiply(coefficients, own_starts, entries, values, chance)
        _to_chances(flat_chance, flat_complement, 2 * len(own_caught) * width)
        _fit_to_steps(chance, complement, steps, first_step, slope)
        _backward(chance, complement, span, own_caught, first_step, product, rescalings, lives_on)
        subtotal = 0.0
        for lane in range(width):
            row = block * width + lane
            alive[lane] = 0.0
            if row < len(weights):
                pointwise[row] = math.log(product[lane]) - rescalings[lane] * math.log(_RESCALING)
                subtotal += weights[row] * pointwise[row]
                alive[lane] = weights[row]
        total += subtotal

        _forward(chance, own_caught, lives_on, alive)
        _to_unit_time(chance, steps, first_step, slope)
        strips.add_gradient(chance, own_starts, entries, values, gradient)
        first_strip = end_strip
    return total, gradient, pointwise
