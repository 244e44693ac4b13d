"""Visibility, split into columns, rows and the staircases of their cells.

A visible pair lies in one column, or in one row, or else on the staircases. Those are a table like any other, so where
they are too many they are split again, at every few of the same cuts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from dask.delayed import Delayed
from numpy.typing import NDArray

from .. import _native
from .._settings import Settings, settings
from ._exchange import Found, Outcome, check_size, exchange, run
from ._points import AXES, KEY, Candidates, Points, array, arrays
from ._quantiles import quantiles, slab_of
from ._rule import Rule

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

    def seeing_across(self, points: Points, near: str, options: Settings) -> NDArray[np.intp]:
        columns, rows = self.slabs(points)
        return _native.seeing_across(*arrays(points), columns, rows, near, options)

    def joined(self, group: int) -> "Cuts":
        return Cuts(tuple(values[group - 1 :: group] for values in self.values))

    def route(self, points: Points) -> tuple[Points, NDArray[np.uint32]]:
        """Sends each point to its column and to its row. The columns are the first tasks."""
        columns, rows = self.slabs(points)
        if self.is_one_cell:
            return points, columns
        return pd.concat([points, points], ignore_index=True), np.concatenate([columns, rows + self.counts[0]])


class Answer(NamedTuple):
    """What one task found: a number of points or of pairs, and otherwise as in `Found`."""

    number: int
    conflicts: int = 0
    label: int = 0


@dataclass(frozen=True)
class Seeing:
    """Finds the points that see another label."""

    rectangle: str

    def prepare(self, points: Points) -> Points:
        return points

    def solve(self, points: Points, axes: tuple[int, ...], cuts: Cuts, inner: Cuts | None) -> Outcome:
        options = settings(1, self.rectangle)
        if inner is None:
            found = _native.participating(*arrays(points), options)
        else:
            found = inner.seeing_across(points, self.rectangle, options)
        return Outcome({"chosen": points.take(found)}, Answer(len(found)))


@dataclass(frozen=True)
class Condensing:
    """Finds the first rows that see another label through a half-open rectangle: closed at their own corner."""

    rule: Rule
    rectangle = "open"

    def prepare(self, points: Points) -> Points:
        # A slab has all rows of its places. On the staircases the vote is over, and a second changes nothing.
        return self.rule.rows(points)

    def solve(self, points: Points, axes: tuple[int, ...], cuts: Cuts, inner: Cuts | None) -> Outcome:
        options, conflicts = settings(1, self.rectangle), 0
        if inner is None:
            found, _ = _native.condense(*arrays(points), "chebyshev", np.inf, options)
            # A lone row is only what condensation keeps of a single label.
            found = found if len(found) > 1 else found[:0]
            # Each place lies in one column.
            conflicts = self.rule.conflicts_among(points.take(found)) if 0 in axes else 0
        else:
            points = points.drop_duplicates(KEY)
            found = inner.seeing_across(points, "closed", options)
        label = int(array(points, "label").max(initial=0))
        return Outcome({"chosen": points.take(found)}, Answer(len(found), conflicts, label))


@dataclass(frozen=True)
class Counting:
    """Counts the pairs that share a slab of `cuts` but none of `inner`, where they were counted before."""

    rectangle: str

    def prepare(self, points: Points) -> Points:
        return points

    def solve(self, points: Points, axes: tuple[int, ...], cuts: Cuts, inner: Cuts | None) -> Outcome:
        before = 0 if inner is None else self._in_slabs(points, axes, inner)
        return Outcome({}, Answer(self._in_slabs(points, axes[:1] if cuts.is_one_cell else axes, cuts) - before))

    def _in_slabs(self, points: Points, axes: tuple[int, ...], cuts: Cuts) -> int:
        weights, slabs = array(points, "weight"), cuts.slabs(points)

        def within(groups: NDArray[np.uint32]) -> int:
            return _native.count_within(*arrays(points), weights, groups, settings(1, self.rectangle))

        # A pair in one cell is in both its column and its row, so the column leaves it out.
        twice = within(slabs[0] * cuts.counts[1] + slabs[1]) if 0 in axes and not cuts.is_one_cell else 0
        return sum(within(slabs[axis]) for axis in axes) - twice


Job: TypeAlias = Seeing | Condensing | Counting


def choose(candidates: Candidates, job: Seeing | Condensing) -> Found:
    """The points that see another label. One may be in several pieces."""
    outcomes = list(_search(candidates, job))
    numbers, conflicts, labels = zip(*(answer for _, answer in outcomes), strict=True)
    pieces = [kept["chosen"] for kept, answer in outcomes if answer.number]
    return Found(pieces, sum(numbers), sum(conflicts), max(labels))


def count(candidates: Candidates, rectangle: str) -> int:
    return sum(answer.number for _, answer in _search(candidates, Counting(rectangle)))


def _first_cuts(candidates: Candidates) -> Cuts:
    sample = candidates.sample
    if candidates.tasks == 1:
        return Cuts(tuple(array(candidates.empty, axis) for axis in AXES))
    cuts = Cuts(tuple(quantiles(sample, axis, candidates.tasks) for axis in AXES))
    largest = max(np.bincount(slabs, sample["rows"]).max() for slabs in cuts.slabs(sample))
    check_size(largest, candidates.max_rows, "one slab", "they share a coordinate, so no cut can part them")
    return cuts


def _search(candidates: Candidates, job: Job) -> Iterator[tuple[Delayed, Answer]]:
    """What each task of each level kept and told."""
    cuts, inner = _first_cuts(candidates), None
    pieces, size, max_rows = candidates.pieces, candidates.size, candidates.max_rows
    while True:
        tasks = exchange(pieces, cuts.route, 1 if cuts.is_one_cell else sum(cuts.counts), candidates.empty)
        kept, told = run("staircases" if inner else "slabs", partial(_solve, job, cuts, inner), tasks)
        yield from zip(kept, (answer for answer, _ in told), strict=True)
        if cuts.is_one_cell:
            return
        pieces = [column["staircases"] for column in kept[: cuts.counts[0]]]
        cells = np.array([sizes for _, sizes in told[: cuts.counts[0]]])
        # Where a level does not halve the points, the next few would not either.
        comfortable = min(max(candidates.size // candidates.tasks, _SMALL), max_rows)
        group = _group(cells, comfortable if 2 * cells.sum() <= size else max_rows, max_rows)
        cuts, inner, size = cuts.joined(group), cuts, cells.sum()


def _solve(job: Job, cuts: Cuts, inner: Cuts | None, points: Points, task: int) -> Outcome:
    points, is_column = job.prepare(points), task < cuts.counts[0]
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
