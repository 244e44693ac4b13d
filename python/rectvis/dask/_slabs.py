"""Visibility, split into columns, rows and the staircases of their cells.

A visible pair lies in one column, or in one row, or else on the staircases. Those are a table like any other, so where
they are too many they are split again, at every few of the same cuts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from dask.delayed import Delayed
from numpy.typing import NDArray

from .. import _native
from .._settings import settings
from ._exchange import Outcome, check_size, exchange, run
from ._points import AXES, KEY, Points, array, arrays, first_copies
from ._quantiles import quantiles, slab_of
from ._table import Table

# Fewer staircase rows than this are solved faster than they are split.
_SMALL = 100_000


@dataclass(frozen=True)
class Cuts:
    """Where each column and each row of cells begins, but for the first."""

    values: tuple[NDArray[Any], ...]

    @property
    def counts(self) -> list[int]:
        return [len(values) + 1 for values in self.values]

    @property
    def is_one_cell(self) -> bool:
        return self.counts == [1, 1]

    def slabs(self, points: Points) -> list[NDArray[np.uint32]]:
        return [slab_of(values, points[axis]) for axis, values in zip(AXES, self.values, strict=True)]

    def joined(self, group: int) -> "Cuts":
        return Cuts(tuple(values[group - 1 :: group] for values in self.values))

    def route(self, points: Points) -> tuple[Points, NDArray[np.uint32]]:
        """Sends each point to its column and to its row. The columns are the first tasks."""
        columns, rows = self.slabs(points)
        if self.is_one_cell:
            return points, columns
        return pd.concat([points, points], ignore_index=True), np.concatenate([columns, rows + self.counts[0]])


@dataclass(frozen=True)
class Seeing:
    """Finds the points that see another label. A closed `near` with an open `rectangle` is the half-open rule."""

    near: str
    rectangle: str

    def solve(self, points: Points, axes: tuple[int, ...], cuts: Cuts, inner: Cuts | None) -> Outcome:
        half_open, options = self.near != self.rectangle, settings(1, self.rectangle)
        if half_open:
            points = first_copies(points)
        if inner is not None:
            if half_open:
                points = points.drop_duplicates(KEY)
            columns, rows = inner.slabs(points)
            found = _native.seeing_across(*arrays(points), columns, rows, self.near, options)
        elif half_open:
            found = _native.condense(*arrays(points), "chebyshev", np.inf, options)
            # A lone row is only what condensation keeps of a single label.
            found = found if len(found) > 1 else found[:0]
        else:
            found = _native.participating(*arrays(points), options)
        return Outcome({"chosen": points.take(found)}, len(found))


@dataclass(frozen=True)
class Counting:
    """Counts the pairs that share a slab of `cuts` but none of `inner`, where they were counted before."""

    rectangle: str

    def solve(self, points: Points, axes: tuple[int, ...], cuts: Cuts, inner: Cuts | None) -> Outcome:
        before = 0 if inner is None else self._in_slabs(points, axes, inner)
        return Outcome({}, self._in_slabs(points, axes[:1] if cuts.is_one_cell else axes, cuts) - before)

    def _in_slabs(self, points: Points, axes: tuple[int, ...], cuts: Cuts) -> int:
        weights, slabs = array(points, "weight"), cuts.slabs(points)

        def within(groups: NDArray[np.uint32]) -> int:
            return _native.count_within(*arrays(points), weights, groups, settings(1, self.rectangle))

        # A pair in one cell is in both its column and its row, so the column leaves it out.
        twice = within(slabs[0] * cuts.counts[1] + slabs[1]) if 0 in axes and not cuts.is_one_cell else 0
        return sum(within(slabs[axis]) for axis in axes) - twice


def seeing(table: Table, job: Seeing) -> list[Delayed]:
    """The points that see another label, in pieces."""
    return [kept["chosen"] for kept, found in _search(table, job) if found]


def count(table: Table, rectangle: str) -> int:
    return sum(pairs for _, pairs in _search(table, Counting(rectangle)))


def _search(table: Table, job: Seeing | Counting) -> Iterator[tuple[Delayed, int]]:
    """What each task of each level kept and told."""
    if table.labels < 2:
        return
    cuts, inner = Cuts(tuple(quantiles(table.sample, axis, table.tasks) for axis in AXES)), None
    largest = max(np.bincount(slabs, table.sample["rows"]).max() for slabs in cuts.slabs(table.sample))
    check_size(largest, table.max_rows, "one slab", "they share a coordinate, so no cut can part them")
    pieces, size = table.points(), table.size
    while True:
        tasks = exchange(pieces, cuts.route, 1 if cuts.is_one_cell else sum(cuts.counts), table.no_points())
        kept, told = run("staircases" if inner else "slabs", partial(_solve, job, cuts, inner), tasks)
        yield from zip(kept, (answer for answer, _ in told), strict=True)
        if cuts.is_one_cell:
            return
        pieces = [column["staircases"] for column in kept[: cuts.counts[0]]]
        cells = np.array([sizes for _, sizes in told[: cuts.counts[0]]])
        # Where a level does not halve the points, the next few would not either.
        comfortable = min(max(table.size // table.tasks, _SMALL), table.max_rows)
        group = _group(cells, comfortable if 2 * cells.sum() <= size else table.max_rows, table.max_rows)
        cuts, inner, size = cuts.joined(group), cuts, cells.sum()


def _solve(job: Seeing | Counting, cuts: Cuts, inner: Cuts | None, points: Points, task: int) -> Outcome:
    is_column = task < cuts.counts[0]
    kept, answer = job.solve(points, (0, 1) if cuts.is_one_cell else (0,) if is_column else (1,), cuts, inner)
    if cuts.is_one_cell or not is_column:
        return Outcome(kept, (answer, None))
    cells = slab_of(cuts.values[1], points["y"])
    steps = _native.staircases(arrays(points)[0], cells, settings(1, job.rectangle))
    sizes = np.bincount(cells[steps], minlength=cuts.counts[1])
    return Outcome({**kept, "staircases": points.take(steps)}, (answer, sizes))


def _group(cells: NDArray[np.intp], wanted: int, max_rows: int) -> int:
    """How many slabs to join, given the staircase rows of each cell: as many as keep a task to `wanted`, or two."""
    slabs = [cells.sum(axis=1), cells.sum(axis=0)]

    def largest(group: int) -> int:
        return max(int(np.add.reduceat(sizes, np.arange(0, len(sizes), group)).max()) for sizes in slabs)

    group = next((group for group in range(max(cells.shape), 2, -1) if largest(group) <= wanted), 2)
    why = f"{cells.sum():,} rows are on the staircases of their cells, as happens along a line that rises or falls"
    check_size(largest(group), max_rows, "the staircases", why)
    return group
