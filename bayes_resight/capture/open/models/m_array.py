"""The predictive check of a Cormack–Jolly–Seber model: the next capture after each real release."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from bayes_resight.capture.models.predictions import (
    PREDICTIVE_CHECK,
    Predictions,
    affordable,
    freeman_tukey,
)
from bayes_resight.capture.open.design import CjsDesign
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern

VALUES_AT_ONCE = 2_000_000

type Chances = Callable[[Floats], tuple[Floats, Floats]]
"""Survival and capture in each of the design's cells, for each column of vectors."""


class _Releases(NamedTuple):
    """The animals of each row of the design that were released on each occasion, in time order."""

    rows: Ints
    occasions: Ints
    animals: Ints

    @classmethod
    def of(cls, design: CjsDesign) -> "_Releases":
        data = design.histories
        data_rows, occasions, _ = data.releases
        keys = design.member[data_rows] * data.occasions + occasions
        distinct, release = np.unique(keys, return_inverse=True)
        rows, occasions = np.divmod(distinct, data.occasions)
        animals = np.bincount(release, data.freq[data_rows]).astype(np.int64)
        order = np.argsort(occasions, kind="stable")
        return cls(rows[order], occasions[order], animals[order])


def predict(
    design: CjsDesign, chances: Chances, vectors: Floats, rng: np.random.Generator
) -> Predictions:
    """Replicated m-arrays, and whether the real one is further from its expectation than they."""
    data, releases = design.histories, _Releases.of(design)
    steps = data.occasions - 1
    vectors, draw_coords = affordable(vectors, float((steps - releases.occasions).sum()))
    flat = vectors.reshape(-1, vectors.shape[-1])
    pieces = min(len(flat) * len(design.cell_rows) // VALUES_AT_ONCE + 1, len(flat))
    parts = [
        _next_captures(design, releases, *chances(piece.T), rng)
        for piece in np.array_split(flat, pieces)
    ]

    assert data.counts.m_array is not None
    released = data.counts.released[:-1]
    observed = _with_never(data.counts.m_array[:-1, 1:], released).astype(np.int64)
    expected = _with_never(np.concatenate([expected for expected, _ in parts]), released)
    replicated = _with_never(np.concatenate([drawn for _, drawn in parts]), released)

    labels = {"released": list(data.labels[:-1]), "next_caught": [*data.labels[1:], "never"]}
    by_draw = replicated.astype(np.int64).reshape(*vectors.shape[:2], *observed.shape)
    coords = draw_coords | labels
    return Predictions(
        replicated=xr.Dataset({"m_array": (tuple(coords), by_draw)}, coords),
        observed=xr.Dataset({"m_array": (tuple(labels), observed)}, labels),
        check=_check(
            of_observed=freeman_tukey(observed, expected, axes=(-2, -1)),
            of_replicated=freeman_tukey(replicated, expected, axes=(-2, -1)),
        ),
    )


def _next_captures(
    design: CjsDesign,
    releases: _Releases,
    survival: Floats,
    capture: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Expected and simulated numbers, by draw, occasion of release, and step of next capture."""
    steps, draws = design.histories.occasions - 1, survival.shape[1]
    expected, simulated = np.zeros((2, draws, steps, steps))
    # For each release and draw: the chance of not being caught since, and of being alive as well.
    unseen_alive, unseen = np.ones((2, len(releases.rows), draws))
    waiting = np.repeat(releases.animals[:, None], draws, axis=1)
    for step in range(steps):
        so_far = slice(0, np.searchsorted(releases.occasions, step, side="right"))
        cells = design.cell_at(releases.rows[so_far], step)
        unseen_alive[so_far] *= survival[cells]
        caught_now = unseen_alive[so_far] * capture[cells]
        if_waiting = (caught_now / unseen[so_far].clip(1e-300)).clip(0, 1)
        caught = rng.binomial(waiting[so_far], if_waiting)
        unseen_alive[so_far] -= caught_now
        unseen[so_far] -= caught_now
        waiting[so_far] -= caught
        by_occasion = sparse.eye_array(steps, format="csc")[:, releases.occasions[so_far]]
        expected[:, :, step] = (by_occasion @ (caught_now * releases.animals[so_far, None])).T
        simulated[:, :, step] = (by_occasion @ caught).T
    return expected, simulated


def _with_never(next_caught: Floats | Ints, released: Ints) -> Floats:
    """With a last column for the animals that were never caught again."""
    never = (released - next_caught.sum(axis=-1)).clip(0)
    return np.concatenate([next_caught, never[..., None]], axis=-1)


def _check(of_observed: Floats, of_replicated: Floats) -> Check:
    p_value = float((of_replicated >= of_observed).mean())
    passed = p_value >= SIGNIFICANCE
    message = "m-arrays simulated from the model are like the real one."
    if not passed:
        message = (
            "the real m-array departs from the model more than simulated ones do. If p differs "
            "between occasions N is wrong, so try p ~time, a covariate of effort, or year effects."
        )
    return Check(
        PREDICTIVE_CHECK,
        message,
        passed,
        statistic=float(of_observed.mean()),
        p_value=p_value,
        concern=Concern.PREDICTION,
    )
