"""Simulated surveys of open populations, and how often the intervals cover the truth.

The tests run a few of each. `python open_simulations.py radio` (or `area`, or `periods`) prints the
figures of docs/validation.md.
"""

import sys
import tempfile
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayes_resight as br


def searched(*searches, marked):
    """A log of searches by radio, each of which lists the collars and the size of its groups."""
    rows = []
    for survey, groups in enumerate(searches, start=1):
        names = (f"R{number}" for number in range(10_000))
        for group, (collars, size) in enumerate(groups):
            ids = [next(names) for _ in range(collars)] or ["unmarked"]
            rows += [(survey, mark, f"g{group}", size) for mark in ids]
    frame = pd.DataFrame(rows, columns=["occasion", "id", "cluster", "cluster_size"])
    return br.read_sightings(frame, marked=marked)


def from_mark_input(histories, blocks, **reading):
    lines = [f"{history} 1;" for history in histories]
    lines += [f"{name} Group=1;\n{' '.join(map(str, row))};" for name, row in blocks.items()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.inp")
        path.write_text("\n".join(lines))
        return br.read_sightings(path, **reading)


def herd(rng, *, groups=30, spread=1.0, collars=30, chance=0.9):
    """30,000 animals in groups of log-normal sizes. One with a collar is found by `chance`."""
    shares = np.exp(spread * rng.normal(size=groups))
    sizes = np.ceil(30_000 * shares / shares.sum()).astype(int)
    held = rng.multivariate_hypergeometric(sizes, collars)
    is_found = (held > 0) & (rng.random(groups) < chance)
    found = zip(held[is_found], sizes[is_found], strict=True)
    return searched(found, marked=collars), {("N", None): sizes.sum()}


def area(rng, *, animals=400, marks=40, surveys=5, p=0.4, sigma=0.0, unread=0.0):
    """From 50% to 85% of the animals are inside for each survey. The first are the marked ones."""
    is_inside = rng.random((animals, surveys)) < rng.uniform(0.5, 0.85, surveys)
    chances = special.expit(special.logit(p) + sigma * rng.normal(size=(animals, 1)))
    is_seen = is_inside & (rng.random((animals, surveys)) < chances)
    is_unread = is_seen[:marks] & (rng.random((marks, surveys)) < unread)
    codes = np.where(is_inside[:marks], np.where(is_seen[:marks] & ~is_unread, "1", "0"), ".")
    blocks = {
        "Marked Superpopulation": [marks] * surveys,
        "Unmarked Seen": is_seen[marks:].sum(axis=0),
        "Marked Unidentified": is_unread.sum(axis=0),
    }
    data = from_mark_input(map("".join, codes), blocks, primaries=[surveys])
    return data, {("N", None): is_inside.sum(axis=0).mean(), ("N_super", None): animals}


def seasons(rng, *, periods=5, marks=60, phi=0.8, away=(0.0, 0.0), alpha=2.0, listed=False):
    """300 unmarked animals, with `marks` in the first period and a quarter more in each other.

    `away` has the chances of being away after being present, and after being away.
    """
    first = np.repeat(np.arange(periods), [marks] + [marks // 4] * (periods - 1))
    is_alive, is_away = np.ones(len(first), bool), np.zeros(len(first), bool)
    codes, unmarked, known, truth = [], [], [], {}
    for period in range(periods):
        is_old = first < period
        is_alive &= ~is_old | (rng.random(len(first)) < phi)
        is_away = is_old & (rng.random(len(first)) < np.where(is_away, away[1], away[0]))
        is_present = is_alive & ~is_away & (first <= period)
        counts = rng.poisson(alpha * np.exp(0.5 * rng.normal(size=len(first) + 300)))
        unmarked.append(counts[len(first) :].sum())
        counts = np.minimum(counts[: len(first)], 99) * is_present
        is_listed = listed or period == 0
        unseen = np.where(is_present, "+0", "..") if is_listed else np.where(is_old, "-0", "..")
        codes.append(np.where(counts > 0, [f"{count:02}" for count in counts], unseen))
        known.append(is_present.sum() if is_listed else 0)
        truth["N", str(period + 1)] = 300 + is_present.sum()
    blocks = {"Unmarked Seen": unmarked, "Known Marks": known}
    data = from_mark_input(map("".join, zip(*codes, strict=True)), blocks)
    rates = {"phi": phi, "emigration": away[0]}
    if away[0] != away[1]:
        rates["staying_away"] = away[1]
    return data, truth | {(name, None): value for name, value in rates.items()}


def scores(simulate, method, replicates):
    """The median estimate over truth, the share with intervals, and their coverage."""
    rng, found = np.random.default_rng(0), defaultdict(list)
    for _ in range(replicates):
        data, truth = simulate(rng)
        rows = {(row.parameter, row.period): row for row in method(data).estimates if not row.group}
        for key, value in truth.items():
            row = rows.get(key, br.Estimate())
            if value:
                found[key[0]].append([row.estimate, row.lower, row.upper, value])
    summary = {}
    for name, rows in found.items():
        estimate, lower, upper, truth = np.array(rows, float).T
        has_interval = np.isfinite(lower + upper)
        covers = ((lower <= truth) & (truth <= upper))[has_interval]
        summary[name] = {
            "ratio": np.nanmedian(estimate / truth),
            "intervals": has_interval.mean(),
            "coverage": covers.mean(),
        }
    return summary


def studies(kind):
    """Each simulator's design, method and replicates."""
    methods = br.classical
    if kind == "radio":
        designs = [{"spread": 0}, {}, {"spread": 2, "groups": 100, "collars": 60}]
        designs += [{"groups": 8, "chance": 1}, {"groups": 8, "chance": 0.8}, {"collars": 10}]
        return [(herd, design, methods.rivest, 500) for design in designs]
    if kind == "area":
        designs = [{}, {"sigma": 1}, {"unread": 0.2}, {"animals": 60, "marks": 12}]
        both = (methods.immigration_logit_normal, 400), (methods.immigration_hypergeometric, 150)
        return [(area, design, *each) for design in designs for each in both]
    designs = [
        ({}, "none"),
        ({"listed": True}, "none"),
        ({"marks": 16}, "none"),
        ({"away": (0.2, 0.2)}, "random"),
        ({"away": (0.2, 0.6), "periods": 7, "marks": 120}, "markov"),
    ]
    robust = methods.poisson_robust
    return [(seasons, each, partial(robust, emigration=moves), 150) for each, moves in designs]


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ResightWarning)
    for simulator, design, method, replicates in studies(sys.argv[1]):
        print(getattr(method, "func", method).__name__, design)
        summary = scores(partial(simulator, **design), method, replicates)
        print(pd.DataFrame(summary).T.round(3), flush=True)
