"""Condensation under a fixed metric: each tile drops what it can prove needless, and the rest is condensed together.

A tile also gets a margin of its neighbours' points. Without one it could prove nothing near its edges, and the
survivors would grow with the number of tiles.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from dask.delayed import Delayed
from numpy.typing import NDArray

from .. import _native
from .._settings import settings
from ._exchange import Outcome, check_size, exchange, run
from ._points import Points, arrays, first_copies
from ._quantiles import at_shares
from ._table import Table

# The margin, in distances between neighbouring points, for each unit of stretch and one more. Its most, in tiles.
_MARGIN = 8
_WIDEST_MARGIN = 0.125


class Span(NamedTuple):
    """The coordinates from `low` up to, but not with, `high`."""

    low: float
    high: float

    def holds(self, coordinates: pd.Series) -> NDArray[np.bool_]:
        values = coordinates.to_numpy()
        return (self.low <= values) & (values < self.high)


class Strip(NamedTuple):
    """A tile's extent on one axis, without its margin and with it."""

    own: Span
    wide: Span


# Each column, with the rows into which it is cut.
Tiling = list[tuple[Strip, list[Strip]]]


def needed(table: Table, metric: str, stretch: float) -> list[Delayed]:
    """The points that the classifier needs, in pieces."""
    tiling = _tiling(table, stretch)
    tiles = [(column, row) for column, rows in tiling for row in rows]
    sent, numbers = _route(tiling, table.sample)
    largest = np.bincount(numbers, sent["rows"]).max()
    check_size(largest, table.max_rows, "one tile", "they share a location, or nearly so")

    tasks = exchange(table.points(), partial(_route, tiling), len(tiles), table.no_points())
    kept, sizes = run("tiles", partial(_prune, metric, stretch, tiles), tasks)
    why = "so many lie near a row of another label, or where the rows are too sparse to prove otherwise"
    check_size(sum(sizes), table.max_rows, "the survivors of the tiles", why)

    survivors = [tile["survivors"] for tile, size in zip(kept, sizes, strict=True) if size]
    together = exchange(survivors, lambda points: (points, np.zeros(len(points))), 1, table.no_points())
    return [run("survivors", partial(_condense, metric, stretch), together)[0][0]["chosen"]]


def _tiling(table: Table, stretch: float) -> Tiling:
    margin = min(_MARGIN * (stretch + 1) / math.sqrt(table.size / table.tasks), _WIDEST_MARGIN)
    tiling = []
    for column in _strips(table.sample, "x", math.isqrt(table.tasks), margin):
        # Ties can make columns of any size, so each gets its share of the tiles.
        sample = table.sample[column.own.holds(table.sample["x"])]
        rows = math.ceil(sample["rows"].sum() / table.size * table.tasks - 0.25)
        tiling.append((column, _strips(sample, "y", max(rows, 1), margin)))
    return tiling


def _strips(sample: pd.DataFrame, axis: str, count: int, margin: float) -> list[Strip]:
    if count == 1:
        return [Strip(Span(-math.inf, math.inf), Span(-math.inf, math.inf))]
    shares = (np.arange(1, count) + np.array([[-margin], [0], [margin]])) / count
    before, cuts, after = at_shares(sample, axis, shares)
    starts = [(-math.inf, -math.inf), *zip(cuts, before, strict=True)]
    ends = [*zip(cuts, after, strict=True), (math.inf, math.inf)]
    strips = [Strip(*map(Span, start, end)) for start, end in zip(starts, ends, strict=True)]
    return [strip for strip in strips if strip.own.low < strip.own.high]


def _route(tiling: Tiling, points: Points) -> tuple[Points, NDArray[np.intp]]:
    members = []
    for column, rows in tiling:
        inside = np.flatnonzero(column.wide.holds(points["x"]))
        heights = points["y"].take(inside)
        members += [inside[row.wide.holds(heights)] for row in rows]
    return points.take(np.concatenate(members)), np.repeat(np.arange(len(members)), list(map(len, members)))


def _prune(metric: str, stretch: float, tiles: list[tuple[Strip, Strip]], points: Points, task: int) -> Outcome:
    points, (column, row) = first_copies(points), tiles[task]
    left = points.take(_native.prune(*arrays(points), metric, stretch, settings(1)))
    own = left[column.own.holds(left["x"]) & row.own.holds(left["y"])]
    return Outcome({"survivors": own}, len(own))


def _condense(metric: str, stretch: float, points: Points, task: int) -> Outcome:
    points = first_copies(points)
    return Outcome({"chosen": points.take(_native.condense(*arrays(points), metric, stretch, settings(1)))}, None)
