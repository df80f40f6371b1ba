"""The Cormack–Jolly–Seber model, with the posterior of abundance on each occasion."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse, special

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.kernels import cjs as kernel
from bayes_resight.capture.models.history_model import (
    PREDICTIVE_CHECK,
    HistoryModel,
    Predictions,
    freeman_tukey,
    thinned,
)
from bayes_resight.capture.models.likelihood_ops import Kernel
from bayes_resight.capture.models.predictors import Predictors, by_place
from bayes_resight.capture.open.design import CjsDesign
from bayes_resight.capture.open.models.methods import BAYES_CJS
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.data import require
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.wording import named
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.priors import Priors

_CHUNK = 2_000_000


class CormackJollySeber(HistoryModel):
    """Logistic survival `phi` and capture `p`, given each animal's first capture.

    `year_effects` names the rates, "phi" or "p", that get a normal random effect of each occasion.
    In each draw of N, every animal caught stands for itself and a geometric number of missed ones.

    Priors: each coefficient on its reported scale, such as `p:effort`; `phi` or `p` as a
    probability where its formula is ~1; and `phi_year_sd` and `p_year_sd`.
    """

    specification = BAYES_CJS
    _default_priors = (
        "each centred term moves its logit with an SD of 1.7; the SDs of year effects "
        "HalfNormal(1)."
    )
    family = "cjs"
    design: CjsDesign

    def __init__(
        self,
        data: CaptureData,
        phi: str = "~1",
        p: str = "~1",
        *,
        year_effects: str | Iterable[str] = (),
        priors: Priors | None = None,
    ) -> None:
        require(needs.m_array, data, self.method)
        try:
            self.design = CjsDesign(data, phi, p)
        except UnsuitableDataError as cause:
            raise cause.of(self.method) from None
        self._predictors = Predictors(self.design, year_effects)
        super().__init__(data, priors)

    @cached_property
    def _matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self._predictors.cells("phi"), self._predictors.cells("p")

    @cached_property
    def _likelihood(self) -> tuple[Kernel, kernel.Layout]:
        return kernel.evaluate, self.design.lay_out(*self._matrices)

    @property
    def _has_information(self) -> bool:
        return bool(self.design.histories.counts.marked.any())

    @property
    def _informative(self) -> Flags | None:
        design = self.design
        used = design.submodels["phi"].cells.weights > 0
        rows = np.bincount(design.cell_rows[used], minlength=len(design.rows)) > 0
        return rows if design.has_animals else None

    def _logp_of(self, vector: Floats, captures: Flags) -> Floats:
        design, rows = self.design, self._row_of_animal
        occasions = np.arange(captures.shape[1])
        first, ends = design.first[rows, None], design.ends[rows, None]
        allowed = (occasions >= first) & (occasions <= ends) & design.histories.surveyed
        possible = (captures <= allowed).all(axis=1) & captures[occasions == first]
        order = np.flatnonzero(possible)[np.argsort(rows[possible], kind="stable")]
        logp = np.full(len(rows), -np.inf)
        if len(order):
            layout = design.lay_out(*self._matrices, rows[order], captures[order])
            logp[order] = kernel.evaluate(vector, np.ones(len(order)), *layout)[2]
        return logp

    def _chances(self, vectors: Floats) -> tuple[Floats, Floats]:
        """Survival and capture in each cell, for each column of `vectors`."""
        data, steps = self.design.histories, self.design.cell_steps
        survival, capture = (special.expit(matrix @ vectors) for matrix in self._matrices)
        if set(data.intervals) != {1.0}:
            survival **= np.array(data.intervals)[steps, None]
        return survival, capture * data.surveyed[steps + 1, None]

    def _simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        """An animal that was lost is followed until the occasion of its loss."""
        design, rows = self.design, self._row_of_animal
        survival, capture = self._chances(vector[:, None])
        captures = np.arange(self.data.occasions) == design.first[rows, None]
        alive = np.zeros(len(rows), bool)
        for step in range(self.data.occasions - 1):
            alive = (alive | captures[:, step]) & (step < design.ends[rows])
            living = np.flatnonzero(alive)
            cells = design.cell_at(rows[living], step)
            alive[living] = rng.random(len(cells)) < survival[cells, 0]
            captures[living, step + 1] |= alive[living] & (
                rng.random(len(cells)) < capture[cells, 0]
            )
        return np.asarray(captures)

    def _derived(self, vectors: Floats, rng: np.random.Generator) -> dict[str, xr.DataArray]:
        catch, labels = self.design.catch, self.data.labels
        matrix = self._predictors.extended("p", catch.matrix, catch.cells.occasions)
        caught = catch.cells.weights[:, None]
        flat = vectors.reshape(-1, vectors.shape[-1])
        totals = []
        for part in np.array_split(flat, min(len(flat) * len(caught) // _CHUNK + 1, len(flat))):
            # A sum of geometric numbers is a Poisson number whose mean has a gamma law.
            odds = np.exp(-np.nan_to_num(matrix @ part.T).clip(-50, 50))
            means = catch.totals @ (rng.standard_gamma(caught, odds.shape) * odds)
            totals.append(self._missed(means.clip(max=1e15), rng) + catch.totals @ caught)
        values = np.hstack(totals).T.astype(np.int64).reshape(*vectors.shape[:2], -1)
        places = [
            (labels[j], group) for j, group in zip(catch.occasions, catch.groups, strict=True)
        ]
        known = self.design.abundance_status()[0] != Status.UNKNOWN
        is_whole = np.array([group is None for group in catch.groups])
        return {
            name: by_place(
                name, values[..., kept], [places[total] for total in np.flatnonzero(kept)]
            )
            for name, kept in (("N", known & is_whole), ("N_group", known & ~is_whole))
            if kept.any()
        }

    def _missed(self, means: Floats, rng: np.random.Generator) -> Floats:
        """Poisson counts for each total, with the groups adding up to their occasion's whole."""
        counts = rng.poisson(means).astype(float)
        wholes = [total for total, group in enumerate(self.design.catch.groups) if group is None]
        if len(wholes) < len(counts):
            counts[wholes] = 0
            counts[wholes] = np.add.reduceat(counts, wholes)
        return counts

    def _abundance(
        self, draws: xr.Dataset, summarise: Callable[[xr.DataArray], Estimate]
    ) -> tuple[list[Estimate], list[str]]:
        catch, data = self.design.catch, self.design.histories
        status, warnings = self.design.abundance_status(omits_confounded=not self.priors)
        rows, unbounded = [], {}
        for total, (occasion, group) in enumerate(zip(catch.occasions, catch.groups, strict=True)):
            if not self._is_reported(status[total]):
                continue
            name, period = "N_group" if group else "N", data.labels[occasion]
            row = summarise(draws[name].loc[:, :, f"{period}, {group}" if group else period])
            if status[total] == Status.AT_ZERO and not self.priors:
                row, unbounded[period] = Estimate(lower=row.lower, interval=row.interval), True
            rows.append(row.labelled("N", period, group))
        if unbounded:
            warnings.append(
                f"the data put no upper bound on N on {named('occasion', unbounded)}, where no "
                "marked animal like those caught was caught again. Only a lower limit is given."
            )
        warnings += cautions.few_recaptures(int(data.counts.marked.sum()))
        return rows, [*warnings, *cautions.imprecise(rows)]

    def _predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions:
        """Replicate the m-array, by drawing the next capture after each real release."""
        design, data = self.design, self.design.histories
        size = data.occasions
        row, occasion, _ = data.releases
        keys, release = np.unique(design.member[row] * size + occasion, return_inverse=True)
        (rows, occasions), animals = np.divmod(keys, size), np.bincount(release, data.freq[row])
        order = np.argsort(occasions, kind="stable")
        rows, occasions, animals = rows[order], occasions[order], animals[order].astype(np.int64)

        vectors, coords = thinned(vectors, float((size - 1 - occasions).sum()))
        flat = vectors.reshape(-1, vectors.shape[-1])
        expected, replicated = np.zeros((2, len(flat), size - 1, size))
        pieces = min(len(flat) * len(design.cell_rows) // _CHUNK + 1, len(flat))
        for part in np.array_split(np.arange(len(flat)), pieces):
            survival, capture = self._chances(flat[part].T)
            unseen_alive, unseen = np.ones((2, len(rows), len(part)))
            waiting = np.repeat(animals[:, None], len(part), axis=1)
            for step in range(size - 1):
                out = slice(0, np.searchsorted(occasions, step, side="right"))
                cells = design.cell_at(rows[out], step)
                unseen_alive[out] *= survival[cells]
                found = unseen_alive[out] * capture[cells]
                caught = rng.binomial(waiting[out], (found / unseen[out].clip(1e-300)).clip(0, 1))
                unseen_alive[out] -= found
                unseen[out] -= found
                waiting[out] -= caught
                by_release = sparse.eye_array(size - 1, format="csc")[:, occasions[out]]
                expected[part, :, step] = (by_release @ (found * animals[out, None])).T
                replicated[part, :, step] = (by_release @ caught).T

        assert data.counts.m_array is not None
        observed = np.column_stack([data.counts.m_array[:-1, 1:], np.zeros(size - 1, np.int64)])
        for table in observed, expected, replicated:
            table[..., -1] = (data.counts.released[:-1] - table.sum(axis=-1)).clip(0)
        labels = {"released": list(data.labels[:-1]), "next_caught": [*data.labels[1:], "never"]}
        tables = replicated.astype(np.int64).reshape(*vectors.shape[:2], size - 1, size)
        return Predictions(
            xr.Dataset({"m_array": ((*coords, *labels), tables)}, coords | labels),
            xr.Dataset({"m_array": (tuple(labels), observed)}, labels),
            _m_array_check(*(freeman_tukey(t, expected, (-2, -1)) for t in (observed, replicated))),
        )


def _m_array_check(observed: Floats, replicated: Floats) -> Check:
    p_value = float((replicated >= observed).mean())
    message = "m-arrays simulated from the model are like the real one."
    if p_value < 0.05:
        message = (
            "the real m-array departs from the model more than simulated ones do. If p differs "
            "between occasions N is wrong, so try p ~time, a covariate of effort, or year effects."
        )
    return Check(
        PREDICTIVE_CHECK,
        message,
        p_value >= 0.05,
        float(observed.mean()),
        None,
        p_value,
        concern=Concern.PREDICTION,
    )
