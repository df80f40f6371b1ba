"""Draws from the model of `captures`: the animals behind the histories, and new histories."""

import numpy as np

from bayes_resight.capture.kernels.captures import (
    EXTRAS,
    INSIDE,
    LEAVE,
    OUTSIDE,
    STAY_AWAY,
    Layout,
    backward,
    fill_rates,
    first_captures,
    places_of_extras,
    workspace,
)
from bayes_resight.capture.kernels.compiling import compiled
from bayes_resight.core.arrays import Flags, Floats, Ints

_MOST_MISSED = 1e15


@compiled
def _share(rng: np.random.Generator, animals: int, part: float, whole: float) -> int:
    if animals == 0 or part <= 0:
        return 0
    if part >= whole:
        return animals
    if animals == 1:
        return int(rng.random() * whole < part)
    return int(rng.binomial(animals, part / whole))


@compiled
def _divide(rng: np.random.Generator, animals: int, chances: Floats, counts: Ints) -> None:
    """A multinomial draw. It turns `chances` into running totals."""
    for place in range(1, len(chances)):
        chances[place] += chances[place - 1]
    for place in range(len(chances) - 1, 0, -1):
        counts[place] = _share(rng, animals, chances[place] - chances[place - 1], chances[place])
        animals -= counts[place]
    counts[0] = animals


@compiled
def _follow(
    rng: np.random.Generator,
    animals: int,
    span: Ints,
    extras: Floats,
    masses: Floats,
    steps: Floats,
    back: Floats,
    out: Ints,
) -> None:
    """Add to `out` where animals with one history were, and when they came. They move as counts."""
    entries = span[0] + 1
    chances, at_node = np.zeros(len(masses)), np.empty(len(masses), np.int64)
    for period in range(entries):
        for node in range(len(masses)):
            chances[node] += masses[node] * extras[EXTRAS + period] * back[period, INSIDE, node]
    _divide(rng, animals, chances, at_node)
    of_entry, entering = np.empty(entries), np.empty(entries, np.int64)
    for node in range(len(masses)):
        if not at_node[node]:
            continue
        for period in range(entries):
            of_entry[period] = extras[EXTRAS + period] * back[period, INSIDE, node]
        _divide(rng, at_node[node], of_entry, entering)
        inside = outside = 0
        for period in range(span[2] + 1):
            if period < entries:
                inside += entering[period]
                out[1, period] += entering[period]
            out[0, period] += inside
            if period == span[2]:
                break
            lives, dies = steps[period, 0], steps[period, 1] * (period >= span[1])
            movers = (inside, extras[LEAVE]), (outside, extras[STAY_AWAY])
            inside = outside = 0
            for count, away in movers:
                stays = lives * (1 - away) * back[period + 1, INSIDE, node]
                goes = lives * away * back[period + 1, OUTSIDE, node]
                here = _share(rng, count, stays, stays + goes + dies)
                inside += here
                outside += _share(rng, count - here, goes, goes + dies)


@compiled
def populations(rng: np.random.Generator, vectors: Floats, weights: Floats, data: Layout) -> Ints:
    """For each vector and group of classes: the animals present, and those new, in each period.

    Each animal caught stands for a geometric number of its class that never were.
    """
    periods, never, groups = len(data.bounds) - 1, len(weights), data.groups
    places = places_of_extras(vectors[0], groups, periods)
    out = np.zeros((len(vectors), groups.max() + 1, 2, periods), np.int64)
    design = data.indptr, data.indices, data.values
    for draw in range(len(vectors)):
        vector = vectors[draw]
        _, masses, factors, rates, steps, back = workspace(
            vector, groups, data.bounds, data.settings
        )
        firsts = np.empty((data.bounds[-1], len(masses)))
        for which in range(len(groups)):
            extras = vector[places[groups[which]]]
            fill_rates(vector, design, which, data.settings, factors, rates, steps)
            ever = first_captures(
                data.codes[never], data.bounds, extras, masses, rates, steps, firsts
            )
            caught, stop = 0.0, data.class_starts[which + 1]
            for place in range(data.class_starts[which], stop + 1):
                if place < stop:
                    row = data.members[place]
                    animals = int(weights[row])
                    caught += animals
                else:
                    row, odds = never, max(1 - ever, 0.0) / ever
                    animals = rng.poisson(min(rng.standard_gamma(caught) * odds, _MOST_MISSED))
                if periods == 1:
                    out[draw, groups[which], 0, 0] += animals
                elif animals:
                    span = data.spans[row]
                    backward(data.codes[row], span, data.bounds, extras, masses, rates, steps, back)
                    _follow(
                        rng, animals, span, extras, masses, steps, back, out[draw, groups[which]]
                    )
    return out


@compiled
def histories(
    rng: np.random.Generator, vector: Floats, animals: Ints, loss: float, data: Layout
) -> Flags:
    """New histories for the `animals` of each class. A capture is fatal with chance `loss`."""
    bounds, surveyed = data.bounds, data.codes[-1]
    _, masses, factors, rates, steps, _ = workspace(vector, data.groups, bounds, data.settings)
    places, occasions = places_of_extras(vector, data.groups, len(steps)), bounds[-1]
    firsts = np.empty(occasions * len(masses))
    captures, animal = np.zeros((animals.sum(), occasions), np.bool_), 0
    design = data.indptr, data.indices, data.values
    for which in range(len(animals)):
        extras = vector[places[data.groups[which]]]
        fill_rates(vector, design, which, data.settings, factors, rates, steps)
        table = firsts.reshape((occasions, len(masses)))
        first_captures(surveyed, bounds, extras, masses, rates, steps, table)
        for place in range(1, len(firsts)):
            firsts[place] += firsts[place - 1]
        for _ in range(animals[which]):
            place, above, target = 0, len(firsts) - 1, rng.random() * firsts[-1]
            while place < above:
                middle = (place + above) // 2
                place, above = (place, middle) if firsts[middle] > target else (middle + 1, above)
            first, node = divmod(place, len(masses))
            period, inside, known = 0, True, 0
            while bounds[period + 1] <= first:
                period += 1
            for occasion in range(first, occasions):
                if occasion == bounds[period + 1]:
                    if rng.random() >= steps[period, 0]:
                        break
                    inside = rng.random() >= extras[LEAVE if inside else STAY_AWAY]
                    period, known = period + 1, 0
                chance = 1.0 if occasion == first else rates[1, known + occasion, node]
                if inside and surveyed[occasion] and rng.random() < chance:
                    captures[animal, occasion], known = True, occasions
                    if rng.random() < loss:
                        break
            animal += 1
    return captures
