"""The covariates of a study whose periods were read one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.resight.data.grid import SightingGrid
from bayes_resight.tables.covariates import Covariate, natural_order, recoded


def with_covariates_of(parts: Sequence[SightingGrid], joined: SightingGrid) -> SightingGrid:
    """The `joined` grid of these parts, with each covariate that all of them have."""
    positions = {mark: position for position, mark in enumerate(joined.roster.ids)}
    marks = [np.array([positions[mark] for mark in part.roster.ids], np.int64) for part in parts]
    surveys = [len(part.surveys.labels) for part in parts]
    of_marks = {
        name: _by_mark(pieces, marks, len(positions))
        for name, pieces in _shared([part.roster.covariates for part in parts]).items()
    }
    of_surveys = {
        name: _side_by_side(pieces, surveys)
        for name, pieces in _shared([part.surveys.covariates for part in parts]).items()
    }
    of_periods = {
        name: _side_by_side(pieces, [1] * len(parts))
        for name, pieces in _shared([part.covariates for part in parts]).items()
    }
    observers = {part.surveys.observer for part in parts}
    observer = observers.pop() if len(observers) == 1 else None
    return replace(
        joined,
        roster=replace(joined.roster, covariates=of_marks),
        surveys=replace(joined.surveys, covariates=of_surveys, observer=observer),
        covariates=of_periods,
    )


def _shared(of_parts: Sequence[Mapping[str, Covariate]]) -> dict[str, list[Covariate]]:
    return {
        name: _coded_alike([covariates[name] for covariates in of_parts])
        for name in of_parts[0]
        if all(name in covariates for covariates in of_parts)
    }


def _coded_alike(pieces: list[Covariate]) -> list[Covariate]:
    """If any is a factor, all get the same levels. Each gets the first doubt or conflict."""
    doubt = next((piece.doubt for piece in pieces if piece.doubt), None)
    conflict = next((piece.conflict for piece in pieces if piece.conflict), None)
    if any(piece.levels is not None for piece in pieces):
        factors = [piece.as_factor() for piece in pieces]
        levels = {level for factor in factors for level in factor.levels or ()}
        pieces = [_with_levels(factor, sorted(levels, key=natural_order)) for factor in factors]
    return [replace(piece, doubt=doubt, conflict=conflict) for piece in pieces]


def _with_levels(factor: Covariate, levels: list[str]) -> Covariate:
    values = recoded(factor.values, [levels.index(level) for level in factor.levels or ()])
    return replace(factor, values=values, levels=tuple(levels))


def _side_by_side(pieces: list[Covariate], widths: Sequence[int]) -> Covariate:
    rows = [
        np.broadcast_to(piece.values, (1, width))
        for piece, width in zip(pieces, widths, strict=True)
    ]
    return replace(pieces[0], values=np.hstack(rows))


def _by_mark(pieces: list[Covariate], marks: Sequence[Ints], size: int) -> Covariate:
    """It has a column for each period only if some mark's value changes."""
    values: Floats = np.full((size, len(pieces)), np.nan)
    for period, (piece, own_marks) in enumerate(zip(pieces, marks, strict=True)):
        values[own_marks, period] = piece.values[:, 0]
    least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    is_constant = np.array_equal(least, most, equal_nan=True)
    return replace(pieces[0], values=least[:, None] if is_constant else values)
