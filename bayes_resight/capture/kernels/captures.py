"""The likelihood of captures within and between primary periods, given at least one capture.

A closed population is the case of one period. Each animal keeps one random effect on the logit of
p, which is integrated out over nodes. Its entry, death and absences are summed out. Animals with
the same covariates form a class, whose logits are p for a first capture on each occasion, p for a
recapture on each occasion, and survival between the periods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture.kernels.compiling import compiled, compiled_sums
from bayes_resight.core.arrays import Floats, Ints

type Codes = NDArray[np.int8]

MIXINGS = ("logit-normal", "two-class", "skewed")
# What happened on an occasion. An animal is "known" after its first capture in the period.
SKIPPED, MISSED, CAUGHT, MISSED_KNOWN, CAUGHT_KNOWN = range(5)
# The vector ends with these, then for each group of classes each period's share of its entries.
HETEROGENEITY, LEAVE, STAY_AWAY, EXTRAS = range(4)
INSIDE, OUTSIDE, EMISSION = range(3)

_LOGIT_CAP, _EFFECT_CAP = 60.0, 40.0
_REACH = 7.0
_MAX_NODES = 401


class Layout(NamedTuple):
    """The arguments of `evaluate` that describe the data."""

    codes: Codes  # For each row, then for an animal that is never caught.
    spans: Ints  # For the same rows: the first and last period of capture, and the last followed.
    members: Ints  # The rows in order of class.
    class_starts: Ints
    groups: Ints  # Each class's group.
    bounds: Ints  # Each period's first occasion, then the number of occasions.
    settings: Floats  # The mixing distribution, then the intervals.
    indptr: Ints  # From here on, the design of every class, as compressed rows.
    indices: Ints
    values: Floats


@compiled
def nodes(sd: float, mixing: int, occasions: int) -> tuple[Floats, Floats]:
    """Standardised effects and their masses, close enough together for about seven digits."""
    half = math.ceil(_REACH * math.sqrt(1 + min(sd, 1e3) ** 2 * (occasions / 4 + 1)))
    count = 1 if not sd > 0 else 2 if mixing == 1 else min(2 * half + 1, _MAX_NODES)
    effects, masses, total = np.zeros(count), np.ones(count), 0.0
    for node in range(count):
        if count == 2:
            effects[node] = 2 * node - 1
        elif count > 2:
            z = _REACH * (2 * node / (count - 1) - 1)
            effects[node], masses[node] = z, math.exp(-z * z / 2)
            if mixing == 2:  # The Gumbel law of a minimum has a long tail of elusive animals.
                log_above = math.log1p(-math.erfc(-z / math.sqrt(2)) / 2)
                effects[node] = (math.log(-log_above) + np.euler_gamma) * math.sqrt(6) / math.pi
        total += masses[node]
    for node in range(count):
        masses[node] /= total
    return effects, masses


@compiled
def places_of_extras(vector: Floats, groups: Ints, periods: int) -> Ints:
    """For each group, where the vector has what follows the coefficients, with its own entries."""
    places = np.empty((groups.max() + 1, EXTRAS + periods), np.int64)
    start = len(vector) - len(places) * periods - EXTRAS
    for group in range(len(places)):
        for place in range(EXTRAS + periods):
            places[group, place] = start + place + (group * periods if place >= EXTRAS else 0)
    return places


@compiled
def workspace(
    vector: Floats, groups: Ints, bounds: Ints, settings: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The nodes' effects, masses and odds factors, with room for rates and backward messages."""
    periods, occasions = len(bounds) - 1, bounds[-1]
    sd = vector[places_of_extras(vector, groups, periods)[0, HETEROGENEITY]]
    effects, masses = nodes(sd, int(settings[0]), occasions)
    factors = np.empty(len(effects))
    for node in range(len(effects)):
        factors[node] = math.exp(-min(max(sd * effects[node], -_EFFECT_CAP), _EFFECT_CAP))
    rates = np.empty((2, 2 * occasions, len(effects)))
    back = np.empty((periods, 3, len(effects)))
    return effects, masses, factors, rates, np.empty((periods, 4)), back


@compiled
def fill_rates(
    vector: Floats,
    design: tuple[Ints, Ints, Floats],
    which: int,
    settings: Floats,
    factors: Floats,
    rates: Floats,
    steps: Floats,
) -> None:
    """One class's q and p at each node; and its survival, death and d survival / d logit."""
    indptr, indices, values = design
    captures = rates.shape[1]
    size = captures + len(settings) - 1
    for cell in range(size):
        logit = 0.0
        for entry in range(indptr[which * size + cell], indptr[which * size + cell + 1]):
            logit += vector[indices[entry]] * values[entry]
        against = math.exp(-min(max(logit, -_LOGIT_CAP), _LOGIT_CAP))
        if cell < captures:
            for node in range(len(factors)):
                odds = against * factors[node]
                chance = 1 / (1 + odds)
                rates[0, cell, node], rates[1, cell, node] = odds * chance, chance
        else:
            period = cell - captures
            length = settings[1 + period]
            logarithm = -length * math.log1p(against)
            steps[period, 0], steps[period, 1] = math.exp(logarithm), -math.expm1(logarithm)
            steps[period, 2] = steps[period, 0] * length * against / (1 + against)


@compiled_sums
def _normalise(masses: Floats, values: Floats) -> float:
    total = 0.0
    for node in range(len(masses)):
        total += masses[node] * values[node]
    inverse = 1 / total
    for node in range(len(masses)):
        values[node] *= inverse
    return total


@compiled_sums
def backward(
    codes: Codes,
    span: Ints,
    bounds: Ints,
    extras: Floats,
    masses: Floats,
    rates: Floats,
    steps: Floats,
    back: Floats,
) -> tuple[float, float]:
    """The probability of a history, as a number and the logarithm of its scale.

    `back[t]` gets the chance of the history from period t on, for an animal inside or outside the
    study area, and the part of that which is period t's own. `steps[t, 3]` is 0 in a period with a
    capture, which rules out being outside, and otherwise 1.
    """
    first, last, end = span[0], span[1], span[2]
    leave, stay, occasions = extras[LEAVE], extras[STAY_AWAY], bounds[-1]
    total = log_scale = 0.0
    for period in range(end, -1, -1):
        inside, outside = back[period, INSIDE], back[period, OUTSIDE]
        emission, unseen = back[period, EMISSION], 1.0
        for node in range(len(masses)):
            emission[node] = 1.0
        for occasion in range(bounds[period], bounds[period + 1]):
            code = codes[occasion] - 1
            if code >= 0:
                factor = rates[code & 1, (code >> 1) * occasions + occasion]
                for node in range(len(masses)):
                    emission[node] *= factor[node]
                unseen *= 1 - (code & 1)
            if not unseen and (occasion - bounds[period]) % 6 == 5:
                log_scale += math.log(_normalise(masses, emission))
        steps[period, 3] = unseen
        if period == end:
            for node in range(len(masses)):
                inside[node], outside[node] = emission[node], unseen
        else:
            lives, dies = steps[period, 0], steps[period, 1] * (period >= last)
            then_inside, then_outside = back[period + 1, INSIDE], back[period + 1, OUTSIDE]
            for node in range(len(masses)):
                here, away = then_inside[node], then_outside[node]
                inside[node] = emission[node] * (lives * ((1 - leave) * here + leave * away) + dies)
                outside[node] = unseen * (lives * ((1 - stay) * here + stay * away) + dies)
        if not unseen:
            scale = _normalise(masses, inside)
            log_scale += math.log(scale)
            for node in range(len(masses)):
                emission[node] /= scale
        if period <= first:
            for node in range(len(masses)):
                total += extras[EXTRAS + period] * masses[node] * inside[node]
    return total, log_scale


@compiled_sums
def first_captures(
    codes: Codes,
    bounds: Ints,
    extras: Floats,
    masses: Floats,
    rates: Floats,
    steps: Floats,
    out: Floats,
) -> float:
    """Fill `out` with the chance of a first capture on each occasion at each node, and sum it."""
    leave, stay, total = extras[LEAVE], extras[STAY_AWAY], 0.0
    inside, outside = np.zeros(len(masses)), np.zeros(len(masses))
    for period in range(len(bounds) - 1):
        lives = steps[period - 1, 0] if period else 0.0
        for node in range(len(masses)):
            here, away = lives * inside[node], lives * outside[node]
            inside[node] = (
                (1 - leave) * here + (1 - stay) * away + extras[EXTRAS + period] * masses[node]
            )
            outside[node] = leave * here + stay * away
        for occasion in range(bounds[period], bounds[period + 1]):
            surveyed = 1.0 if codes[occasion] else 0.0
            for node in range(len(masses)):
                out[occasion, node] = surveyed * inside[node] * rates[1, occasion, node]
                total += out[occasion, node]
                inside[node] *= surveyed * rates[0, occasion, node] + (1 - surveyed)
    return total


@compiled_sums
def _add_scores(
    weight: float,
    codes: Codes,
    span: Ints,
    bounds: Ints,
    extras: Floats,
    masses: Floats,
    steps: Floats,
    back: Floats,
    state: Floats,
    tallies: Floats,
    of_survival: Floats,
    of_extras: Floats,
) -> None:
    """Add `weight` times the derivatives of the scaled probability that `backward` returned.

    Those by the logits of p follow later from `tallies`, the expected misses and captures.
    """
    leave, stay, occasions = extras[LEAVE], extras[STAY_AWAY], bounds[-1]
    inside, outside, present = state[0], state[1], state[2]
    for node in range(len(masses)):
        inside[node] = outside[node] = 0.0
    for period in range(span[2] + 1):
        ahead, enters, of_entry = back[period, INSIDE], weight * (period <= span[0]), 0.0
        for node in range(len(masses)):
            of_entry += enters * masses[node] * ahead[node]
            inside[node] += enters * masses[node] * extras[EXTRAS + period]
            present[node] = inside[node] * ahead[node]
        of_extras[EXTRAS + period] += of_entry
        for occasion in range(bounds[period], bounds[period + 1]):
            code = codes[occasion] - 1
            if code >= 0:
                tally = tallies[code & 1, (code >> 1) * occasions + occasion]
                for node in range(len(masses)):
                    tally[node] += present[node]
        if period == span[2]:
            break
        lives, unseen, dead = steps[period, 0], steps[period, 3], 1.0 * (period >= span[1])
        emission, then = back[period, EMISSION], back[period + 1]
        of_lives = of_leave = of_stay = 0.0
        for node in range(len(masses)):
            here, away = inside[node] * emission[node], outside[node] * unseen
            comes, goes = (1 - leave) * here + (1 - stay) * away, leave * here + stay * away
            of_lives += (
                comes * then[INSIDE, node] + goes * then[OUTSIDE, node] - (here + away) * dead
            )
            of_leave += here * (then[OUTSIDE, node] - then[INSIDE, node])
            of_stay += away * (then[OUTSIDE, node] - then[INSIDE, node])
            inside[node], outside[node] = lives * comes, lives * goes
        of_survival[period] += of_lives * steps[period, 2]
        of_extras[LEAVE] += lives * of_leave
        of_extras[STAY_AWAY] += lives * of_stay


@compiled_sums
def evaluate(
    vector: Floats,
    weights: Floats,
    codes: Codes,
    spans: Ints,
    members: Ints,
    class_starts: Ints,
    groups: Ints,
    bounds: Ints,
    settings: Floats,
    indptr: Ints,
    indices: Ints,
    values: Floats,
) -> tuple[float, Floats, Floats]:
    """The weighted log-likelihood, its gradient, and the log-probability of each history.

    The gradient by the shares of entry holds only for changes that keep their sum at 1.
    """
    effects, masses, factors, rates, steps, back = workspace(vector, groups, bounds, settings)
    gradient, pointwise, total = np.zeros(len(vector)), np.empty(len(weights)), 0.0
    captures, never, everywhere = (
        rates.shape[1],
        len(weights),
        places_of_extras(vector, groups, len(steps)),
    )
    state, firsts = np.empty((3, len(masses))), np.empty((bounds[-1], len(masses)))
    size = captures + len(steps) - 1
    for which in range(len(class_starts) - 1):
        places = everywhere[groups[which]]
        extras, of_extras = vector[places], np.zeros(len(places))
        fill_rates(vector, (indptr, indices, values), which, settings, factors, rates, steps)
        ever = first_captures(codes[never], bounds, extras, masses, rates, steps, firsts)
        tallies, scores, animals = np.zeros(rates.shape), np.zeros(size), 0.0
        for place in range(class_starts[which], class_starts[which + 1] + 1):
            row = members[place] if place < class_starts[which + 1] else never
            chance, scale = backward(
                codes[row], spans[row], bounds, extras, masses, rates, steps, back
            )
            if row == never:
                weight = animals / ever
            else:
                pointwise[row] = math.log(chance) + scale - math.log(ever)
                total += weights[row] * pointwise[row]
                animals += weights[row]
                weight = weights[row] / chance
            _add_scores(
                weight, codes[row], spans[row], bounds, extras, masses, steps, back, state,
                tallies, scores[captures:], of_extras,
            )  # fmt: skip
        for cell in range(captures):
            score = of_spread = 0.0
            for node in range(len(masses)):
                term = tallies[1, cell, node] * rates[0, cell, node]
                term -= tallies[0, cell, node] * rates[1, cell, node]
                score += term
                of_spread += term * effects[node]
            scores[cell] = score
            of_extras[HETEROGENEITY] += of_spread
        for place in range(len(places)):
            gradient[places[place]] += of_extras[place]
        for cell in range(size):
            for entry in range(indptr[which * size + cell], indptr[which * size + cell + 1]):
                gradient[indices[entry]] += scores[cell] * values[entry]
    return total, gradient, pointwise
