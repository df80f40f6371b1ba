"""The likelihood of captures within and between primary periods, given at least one capture.

A closed population is the case of one period. Each animal keeps one random effect on the logit of
p, which is integrated out over nodes. Its entry, death and absences are summed out. Animals with
the same covariates form a class, whose cells are p for a first capture on each occasion, p for a
recapture on each occasion, and survival between the periods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_resight.capture.kernels.compiling import compiled, compiled_sums, inlined
from bayes_resight.core.arrays import Floats, Ints

type Codes = NDArray[np.int8]

MIXINGS = ("logit-normal", "two-class", "skewed")
_LOGIT_NORMAL, _TWO_CLASS, _SKEWED = range(len(MIXINGS))

# What happened on an occasion. An animal is "known" after its first capture in the period.
SKIPPED, MISSED, CAUGHT, MISSED_KNOWN, CAUGHT_KNOWN = range(5)
# The vector ends with these, then for each group of classes each period's share of its entries.
HETEROGENEITY, LEAVE, STAY_AWAY, EXTRAS = range(4)
# A row's `span`: the first and last period of capture, and the last in which it is followed.
FIRST, LAST, END = range(3)
# `rates[outcome, cell, node]` is the chance of each outcome.
MISS, CATCH = range(2)
# `steps[period]` has survival to the next period, death, and d survival / d logit. Then 0 if the
# history has a capture in the period, which rules out being outside, and otherwise 1.
LIVES, DIES, _LIVES_SLOPE, _UNSEEN = range(4)
# `back[period]` has the chance of the history from the period on, for an animal inside or outside
# the study area, and the part of the first that is the period's own.
INSIDE, OUTSIDE, EMISSION = range(3)

# Six chances within these caps have a product that does not underflow.
_LOGIT_CAP, _EFFECT_CAP = 60.0, 40.0
_OCCASIONS_BETWEEN_RESCALINGS = 6
_REACH = 7.0  # Of the nodes, in standard deviations.
_MAX_NODES = 401
_STRETCH_OF_TAIL = 2.5  # How much further apart the skewed law's nodes lie, 3 SDs into its tail.
_SD_CAP = 1e3  # Keeps the count of nodes from overflowing.


class Layout(NamedTuple):
    """The arguments of `evaluate` that describe the data."""

    codes: Codes  # For each row, then for an animal that is never caught.
    spans: Ints  # For the same rows.
    members: Ints  # The rows in order of class.
    class_starts: Ints  # Where each class starts in `members`, then the number of rows.
    groups: Ints  # Each class's group.
    bounds: Ints  # Each period's first occasion, then the number of occasions.
    settings: Floats  # The mixing distribution, then the intervals.
    indptr: Ints  # From here on, the design of every class, as compressed rows.
    indices: Ints
    values: Floats


@compiled
def _count_of_nodes(sd: float, mixing: int, occasions: int) -> int:
    if not sd > 0:
        return 1
    if mixing == _TWO_CLASS:
        return 2
    if mixing == _SKEWED:
        sd *= _STRETCH_OF_TAIL
    # A history narrows the law of its effect, since each occasion has an information of up to 1/4.
    on_each_side = math.ceil(_REACH * math.sqrt(1 + min(sd, _SD_CAP) ** 2 * (occasions / 4 + 1)))
    return min(2 * on_each_side + 1, _MAX_NODES)


@compiled
def nodes(sd: float, mixing: int, occasions: int) -> tuple[Floats, Floats]:
    """Standardised effects and their masses, close enough together for about seven digits."""
    count = _count_of_nodes(sd, mixing, occasions)
    effects, masses, total = np.zeros(count), np.ones(count), 0.0
    for node in range(count):
        if count == 2:
            effects[node] = 2 * node - 1
        elif count > 2:
            z = _REACH * (2 * node / (count - 1) - 1)
            effects[node], masses[node] = z, math.exp(-z * z / 2)
            if mixing == _SKEWED:  # The Gumbel law of a minimum has a long tail of elusive animals.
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
        for extra in range(EXTRAS):
            places[group, extra] = start + extra
        for period in range(periods):
            places[group, EXTRAS + period] = start + EXTRAS + group * periods + period
    return places


@compiled
def workspace(
    vector: Floats, groups: Ints, bounds: Ints, settings: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The nodes' effects, masses and factors on the odds; and empty `rates`, `steps` and `back`."""
    periods, occasions = len(bounds) - 1, bounds[-1]
    sd = vector[places_of_extras(vector, groups, periods)[0, HETEROGENEITY]]
    effects, masses = nodes(sd, int(settings[0]), occasions)
    factors = np.empty(len(effects))
    for node in range(len(effects)):
        factors[node] = math.exp(-min(max(sd * effects[node], -_EFFECT_CAP), _EFFECT_CAP))
    rates = np.empty((2, 2 * occasions, len(effects)))
    steps = np.empty((periods, 4))
    # The spare period is never used. Without it the compiled test for overlapping arrays reaches
    # into whatever follows in memory, and the order of a sum then changes from run to run.
    back = np.empty((periods + 1, 3, len(effects)))
    return effects, masses, factors, rates, steps, back


@compiled
def fill_rates(
    vector: Floats,
    design: tuple[Ints, Ints, Floats],
    class_: int,
    settings: Floats,
    factors: Floats,
    rates: Floats,
    steps: Floats,
) -> None:
    """Fill `rates` and `steps` for one class."""
    indptr, indices, values = design
    capture_cells = rates.shape[1]
    cells = capture_cells + len(settings) - 1
    for cell in range(cells):
        logit = 0.0
        for entry in range(indptr[class_ * cells + cell], indptr[class_ * cells + cell + 1]):
            logit += vector[indices[entry]] * values[entry]
        odds_against = math.exp(-min(max(logit, -_LOGIT_CAP), _LOGIT_CAP))
        if cell < capture_cells:
            for node in range(len(factors)):
                odds = odds_against * factors[node]
                chance = 1 / (1 + odds)
                rates[MISS, cell, node], rates[CATCH, cell, node] = odds * chance, chance
        else:
            period = cell - capture_cells
            length = settings[1 + period]
            logarithm = -length * math.log1p(odds_against)
            lives = math.exp(logarithm)
            steps[period, LIVES], steps[period, DIES] = lives, -math.expm1(logarithm)
            steps[period, _LIVES_SLOPE] = lives * length * odds_against / (1 + odds_against)


@inlined
def _outcome_and_cell(code: int, occasion: int, occasions: int) -> tuple[int, int]:
    """Counted from MISSED, a code's low bit is its outcome and its high bit is being known."""
    bits = code - MISSED
    return bits & 1, (bits >> 1) * occasions + occasion


@compiled_sums
def _normalise(masses: Floats, values: Floats) -> float:
    """Divide values by their mean over the nodes, and return that."""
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
    """The probability of a history, as a number and the logarithm of its scale. It fills `back`."""
    first, last, end = span[FIRST], span[LAST], span[END]
    leave, stay, occasions = extras[LEAVE], extras[STAY_AWAY], bounds[-1]
    total = log_scale = 0.0
    for period in range(end, -1, -1):
        inside, outside = back[period, INSIDE], back[period, OUTSIDE]
        emission, unseen = back[period, EMISSION], 1.0
        for node in range(len(masses)):
            emission[node] = 1.0
        for occasion in range(bounds[period], bounds[period + 1]):
            if codes[occasion] != SKIPPED:
                outcome, cell = _outcome_and_cell(codes[occasion], occasion, occasions)
                chance = rates[outcome, cell]
                for node in range(len(masses)):
                    emission[node] *= chance[node]
                if outcome == CATCH:
                    unseen = 0.0
            if not unseen and (occasion + 1 - bounds[period]) % _OCCASIONS_BETWEEN_RESCALINGS == 0:
                log_scale += math.log(_normalise(masses, emission))
        steps[period, _UNSEEN] = unseen

        if period == end:
            for node in range(len(masses)):
                inside[node], outside[node] = emission[node], unseen
        else:
            lives = steps[period, LIVES]
            dies = steps[period, DIES] if period >= last else 0.0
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
        if period <= first:  # It may have entered in this period.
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
    inside, outside = np.zeros(len(masses)), np.zeros(len(masses))  # Alive, and not yet caught.
    for period in range(len(bounds) - 1):
        lives = steps[period - 1, LIVES] if period > 0 else 0.0
        for node in range(len(masses)):
            here, away = lives * inside[node], lives * outside[node]
            inside[node] = (
                (1 - leave) * here + (1 - stay) * away + extras[EXTRAS + period] * masses[node]
            )
            outside[node] = leave * here + stay * away
        for occasion in range(bounds[period], bounds[period + 1]):
            surveyed = 0.0 if codes[occasion] == SKIPPED else 1.0
            for node in range(len(masses)):
                out[occasion, node] = surveyed * inside[node] * rates[CATCH, occasion, node]
                total += out[occasion, node]
                inside[node] *= surveyed * rates[MISS, occasion, node] + (1 - surveyed)
    return total


@compiled_sums
def _forward(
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
    by_survival: Floats,
    by_extras: Floats,
) -> None:
    """Add `weight` times the derivatives of the scaled probability that `backward` returned.

    Those by the logits of p follow later from `tallies`, the expected misses and captures.
    """
    leave, stay, occasions = extras[LEAVE], extras[STAY_AWAY], bounds[-1]
    inside, outside, present = state[0], state[1], state[2]
    for node in range(len(masses)):
        inside[node] = outside[node] = 0.0
    for period in range(span[END] + 1):
        ahead, by_entry = back[period, INSIDE], 0.0
        enters = weight if period <= span[FIRST] else 0.0
        for node in range(len(masses)):
            by_entry += enters * masses[node] * ahead[node]
            inside[node] += enters * masses[node] * extras[EXTRAS + period]
            present[node] = inside[node] * ahead[node]
        by_extras[EXTRAS + period] += by_entry
        for occasion in range(bounds[period], bounds[period + 1]):
            if codes[occasion] != SKIPPED:
                outcome, cell = _outcome_and_cell(codes[occasion], occasion, occasions)
                tally = tallies[outcome, cell]
                for node in range(len(masses)):
                    tally[node] += present[node]
        if period == span[END]:
            break

        lives, unseen = steps[period, LIVES], steps[period, _UNSEEN]
        may_die = 1.0 if period >= span[LAST] else 0.0
        emission, then = back[period, EMISSION], back[period + 1]
        by_lives = by_leave = by_stay = 0.0
        for node in range(len(masses)):
            here, away = inside[node] * emission[node], outside[node] * unseen
            comes, goes = (1 - leave) * here + (1 - stay) * away, leave * here + stay * away
            by_lives += (
                comes * then[INSIDE, node] + goes * then[OUTSIDE, node] - (here + away) * may_die
            )
            by_leave += here * (then[OUTSIDE, node] - then[INSIDE, node])
            by_stay += away * (then[OUTSIDE, node] - then[INSIDE, node])
            inside[node], outside[node] = lives * comes, lives * goes
        by_survival[period] += by_lives * steps[period, _LIVES_SLOPE]
        by_extras[LEAVE] += lives * by_leave
        by_extras[STAY_AWAY] += lives * by_stay


@inlined
def _score_captures(
    tallies: Floats, rates: Floats, effects: Floats, by_cell: Floats, by_extras: Floats
) -> None:
    """Turn a class's tallies into derivatives by its logits of p, and by their SD."""
    for cell in range(rates.shape[1]):
        by_logit = by_sd = 0.0
        for node in range(len(effects)):
            term = tallies[CATCH, cell, node] * rates[MISS, cell, node]
            term -= tallies[MISS, cell, node] * rates[CATCH, cell, node]
            by_logit += term
            by_sd += term * effects[node]
        by_cell[cell] = by_logit
        by_extras[HETEROGENEITY] += by_sd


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
    state, firsts = np.empty((3, len(masses))), np.empty((bounds[-1], len(masses)))
    places_of_group = places_of_extras(vector, groups, len(steps))
    never = len(weights)  # The row of an animal that is never caught.
    capture_cells = rates.shape[1]
    cells = capture_cells + len(steps) - 1
    for class_ in range(len(class_starts) - 1):
        places = places_of_group[groups[class_]]
        extras, by_extras = vector[places], np.zeros(len(places))
        fill_rates(vector, (indptr, indices, values), class_, settings, factors, rates, steps)
        ever_caught = first_captures(codes[never], bounds, extras, masses, rates, steps, firsts)
        tallies, by_cell, animals = np.zeros(rates.shape), np.zeros(cells), 0.0

        # The class's rows, and then the history of no capture, on which they are all conditioned.
        for member in range(class_starts[class_], class_starts[class_ + 1] + 1):
            row = members[member] if member < class_starts[class_ + 1] else never
            history, span = codes[row], spans[row]
            chance, log_scale = backward(history, span, bounds, extras, masses, rates, steps, back)
            if row == never:
                weight = animals / ever_caught
            else:
                pointwise[row] = math.log(chance) + log_scale - math.log(ever_caught)
                total += weights[row] * pointwise[row]
                animals += weights[row]
                weight = weights[row] / chance
            _forward(
                weight,
                history,
                span,
                bounds,
                extras,
                masses,
                steps,
                back,
                state,
                tallies,
                by_cell[capture_cells:],
                by_extras,
            )

        _score_captures(tallies, rates, effects, by_cell, by_extras)
        for extra in range(len(places)):
            gradient[places[extra]] += by_extras[extra]
        for cell in range(cells):
            for entry in range(indptr[class_ * cells + cell], indptr[class_ * cells + cell + 1]):
                gradient[indices[entry]] += by_cell[cell] * values[entry]
    return total, gradient, pointwise
