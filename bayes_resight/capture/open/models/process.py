"""Survival and recapture after each animal's first capture, and the N that they imply."""

from functools import cached_property

import numpy as np
from scipy import sparse, special

from bayes_resight.capture.kernels.cjs import Layout, evaluate
from bayes_resight.capture.models.likelihood_ops import Kernel
from bayes_resight.capture.models.predictions import Predictions
from bayes_resight.capture.models.predictors import Predictors
from bayes_resight.capture.models.process import HistoryProcess
from bayes_resight.capture.open.design import CjsDesign
from bayes_resight.capture.open.models import m_array
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.inference.integer_grid import CEILING

_LARGEST_LOGIT = 50


class CjsProcess(HistoryProcess):
    """The kernel's vector is that of the predictors."""

    family = "cjs"
    design: CjsDesign

    def __init__(self, design: CjsDesign, predictors: Predictors) -> None:
        self.design, self._predictors = design, predictors

    @cached_property
    def _matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self._predictors.cells("phi"), self._predictors.cells("p")

    @property
    def kernel(self) -> Kernel:
        return evaluate

    @cached_property
    def layout(self) -> Layout:
        return self.design.lay_out(*self._matrices)

    @property
    def informative_rows(self) -> Flags | None:
        design = self.design
        if not design.has_animals:
            return None
        is_followed = design.submodels["phi"].cells.weights > 0
        return np.bincount(design.cell_rows[is_followed], minlength=len(design.rows)) > 0

    def logp_of(self, vector: Floats, captures: Flags) -> Floats:
        design, rows = self.design, self.row_of_animal
        occasions = np.arange(captures.shape[1])
        first, ends = design.first[rows, None], design.ends[rows, None]
        is_followed = (occasions >= first) & (occasions <= ends) & design.histories.surveyed
        is_possible = captures[occasions == first] & ~(captures & ~is_followed).any(axis=1)
        animals = np.flatnonzero(is_possible)[np.argsort(rows[is_possible], kind="stable")]
        logp = np.full(len(rows), -np.inf)
        if len(animals):
            layout = design.lay_out(*self._matrices, rows[animals], captures[animals])
            _, _, logp[animals] = evaluate(vector, np.ones(len(animals)), *layout)
        return logp

    def _chances(self, vectors: Floats) -> tuple[Floats, Floats]:
        """Survival and capture in each cell, for each column of `vectors`."""
        data, steps = self.design.histories, self.design.cell_steps
        survival, capture = (special.expit(matrix @ vectors) for matrix in self._matrices)
        if set(data.intervals) != {1.0}:
            survival **= np.array(data.intervals)[steps, None]
        capture[~data.surveyed[steps + 1]] = 0
        return survival, capture

    def simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        """An animal that was lost is followed until the occasion of its loss."""
        design, rows = self.design, self.row_of_animal
        occasions = design.histories.occasions
        survival, capture = (chances[:, 0] for chances in self._chances(vector[:, None]))
        captures = np.arange(occasions) == design.first[rows, None]
        alive = np.zeros(len(rows), bool)
        for step in range(occasions - 1):
            alive = (alive | captures[:, step]) & (step < design.ends[rows])
            at_risk = np.flatnonzero(alive)
            cells = design.cell_at(rows[at_risk], step)
            alive[at_risk] = rng.random(len(cells)) < survival[cells]
            would_be_caught = rng.random(len(cells)) < capture[cells]
            captures[at_risk, step + 1] |= alive[at_risk] & would_be_caught
        return np.asarray(captures)

    def predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions:
        return m_array.predict(self.design, self._chances, vectors, rng)

    def abundances(self, vectors: Floats, rng: np.random.Generator) -> Ints:
        """Draws of each total of the design's `catch`, by chain, draw and total.

        Each animal caught stands for itself and a geometric number of missed ones.
        """
        catch = self.design.catch
        matrix = self._predictors.with_year_effects("p", catch.matrix, catch.cells.occasions)
        caught = catch.cells.weights[:, None]
        flat = vectors.reshape(-1, vectors.shape[-1])
        pieces = min(len(flat) * len(caught) // m_array.VALUES_AT_ONCE + 1, len(flat))
        totals = []
        for piece in np.array_split(flat, pieces):
            # A sum of geometric numbers is a Poisson number whose mean has a gamma law.
            logits = np.nan_to_num(matrix @ piece.T).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)
            means = catch.totals @ (rng.standard_gamma(caught, logits.shape) * np.exp(-logits))
            totals.append(self._missed(means.clip(max=CEILING), rng) + catch.totals @ caught)
        return np.hstack(totals).T.astype(np.int64).reshape(*vectors.shape[:2], -1)

    def _missed(self, means: Floats, rng: np.random.Generator) -> Floats:
        """Poisson counts for each total, with the groups adding up to their occasion's whole."""
        counts = rng.poisson(means).astype(float)
        wholes = [total for total, group in enumerate(self.design.catch.groups) if group is None]
        if len(wholes) < len(counts):  # Each whole is followed by its groups.
            counts[wholes] = 0
            counts[wholes] = np.add.reduceat(counts, wholes)
        return counts
