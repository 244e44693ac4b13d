"""The filter: drops, where they lie, the rows that provably cannot matter.

Each partition takes a census of one shared grid, the censuses are joined, and the whole tells which cells are safe. The
library has the proofs: in `visibility/distributed/cross_safety.rs` and `condense/filter/`.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from dask.delayed import delayed
from numpy.typing import NDArray

from .. import _native
from .._floats import default_floats
from ._exchange import report
from ._points import AXES, Candidates, Points, aligned, arrays, axes
from ._quantiles import quantiles
from ._rule import Rule
from ._table import Table

# So few rows are solved faster than they are read once more.
_FEW_ROWS = 100_000
# The filter is of no use if it leaves more than this share.
_MOST_LEFT = 0.75
# A census has four bytes a cell. It stays about as small as a partition, within these bounds.
_CELLS = (2**20, 2**24)
# Cells between cuts only need to be seldom empty.
_ROWS_BETWEEN_CUTS = 8
# So many censuses are joined in one task.
_JOINED = 4
_PIECE = 2**15


@dataclass(frozen=True)
class _CutGrid:
    """For visibility: cells between quantiles. Rounding to floats may join coordinates, but keeps their order."""

    cuts: list[NDArray[np.float64]]

    @classmethod
    def fit(cls, sample: Points, cells: int) -> "_CutGrid":
        return cls([quantiles(sample, axis, math.isqrt(cells) + 1).astype(np.float64) for axis in AXES])

    def __len__(self) -> int:
        return math.prod(len(cuts) + 1 for cuts in self.cuts)

    def cells(self, points: Points) -> NDArray[np.uint32]:
        cuts = list(map(aligned, self.cuts))
        return _native.cells_between([values.astype(np.float64, copy=False) for values in axes(points)], cuts)

    def unsafe(self, census: NDArray[np.uint32]) -> NDArray[np.bool_]:
        return _native.cells_that_may_see(aligned(census), len(self.cuts[1]) + 1)


@dataclass(frozen=True)
class _SquareGrid:
    """For a fixed metric: cells of one size."""

    layout: Any
    rule: Rule

    def __len__(self) -> int:
        return math.prod(self.layout[2])

    def cells(self, points: Points) -> NDArray[np.uint32]:
        return _native.grid_cells(self.rule.places(points), self.layout)

    @default_floats
    def unsafe(self, census: NDArray[np.uint32]) -> NDArray[np.bool_]:
        rule = self.rule
        return _native.candidate_cells(aligned(census), self.layout, rule.metric, rule.stretch, rule.n_neighbors)


def may_see(table: Table) -> Candidates:
    """Points that include all that see another label, and have the same visible pairs with two labels."""
    if _is_small(table):
        return table.candidates()
    # Where most rows participate, the sample shows it, and that saves a pass.
    trial = _CutGrid.fit(table.sample, len(table.sample) // _ROWS_BETWEEN_CUTS)
    if _share(table, trial.unsafe(_census(trial, table.sample))[trial.cells(table.sample)]) > _MOST_LEFT:
        return table.candidates()
    return _filtered(table, _CutGrid.fit(table.sample, _cells(table, _ROWS_BETWEEN_CUTS)))


def may_be_needed(table: Table, rule: Rule) -> Candidates:
    """Points that include all that the rule keeps, and condense to the same."""
    cells = _cells(table, _native.rows_per_cell(rule.n_neighbors))
    layout = None if _is_small(table) else _native.fit_grid(rule.places(table.sample), cells, rule.metric, rule.stretch)
    return table.candidates() if layout is None else _filtered(table, _SquareGrid(layout, rule))


def _is_small(table: Table) -> bool:
    return bool(table.sample["rows"].sum() <= min(_FEW_ROWS, table.max_rows))


def _cells(table: Table, rows_per_cell: int) -> int:
    points = table.sample["rows"].sum()
    affordable = np.clip(min(points / table.sample["partition"].nunique(), table.max_rows), *_CELLS)
    return int(min(points / rows_per_cell, affordable))


def _share(table: Table, left: NDArray[np.bool_]) -> float:
    return float(np.average(left, weights=table.sample["rows"]))


def _filtered(table: Table, grid: _CutGrid | _SquareGrid) -> Candidates:
    censuses = table.each(partial(_census, grid))
    report("census", len(censuses), table.rows, 4 * len(grid) * len(censuses), table.largest)
    while len(censuses) > 1:
        censuses = [delayed(_join)(*censuses[at : at + _JOINED]) for at in range(0, len(censuses), _JOINED)]
    unsafe = delayed(grid.unsafe)(censuses[0]).compute()
    keep = partial(_stays, grid, np.packbits(unsafe))
    return table.candidates(keep if _share(table, keep(table.sample)) <= _MOST_LEFT else None)


def _census(grid: _CutGrid | _SquareGrid, points: Points) -> NDArray[np.uint32]:
    return _native.census(grid.cells(points), arrays(points)[1], len(grid))


def _join(first: NDArray[np.uint32], *others: NDArray[np.uint32]) -> NDArray[np.uint32]:
    whole = first.copy()
    for census in others:
        _native.join_censuses(whole, aligned(census))
    return whole


def _stays(grid: _CutGrid | _SquareGrid, unsafe: NDArray[np.uint8], points: Points) -> NDArray[np.bool_]:
    cells, flags = grid.cells(points), np.unpackbits(unsafe).view(bool)
    # `take` first widens its indices, which in pieces needs no fresh pages.
    return np.concatenate([flags.take(piece) for piece in np.array_split(cells, 1 + len(cells) // _PIECE)])
