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
from ._exchange import Found, Outcome, check_size, exchange, gather, run
from ._points import Candidates, Points, array, arrays
from ._quantiles import at_shares
from ._rule import Rule
from ._table import Table

# The margin, in distances between neighbouring points, for each unit of stretch and one more. Its most, in tiles.
_MARGIN = 8
_WIDEST_MARGIN = 0.125
# On the sphere, coordinates that differ only by rounding may be one place. A tile's margin is wider than that.
_ROUNDING = 1e-9


class Span(NamedTuple):
    """The coordinates from `low` up to, but not with, `high`."""

    low: float
    high: float

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (self.low <= values) & (values < self.high)


class Strip(NamedTuple):
    """A tile's extent on one axis, without its margin and with it."""

    own: Span
    wide: Span


# Each column, with the rows into which it is cut.
Tiling = list[tuple[Strip, list[Strip]]]


def needed(table: Table, candidates: Candidates, rule: Rule) -> Found:
    """The points that the classifier needs."""
    if candidates.tasks == 1:
        return _together(candidates.pieces, rule)
    pieces, size = _survivors(candidates, rule)
    # A tile proves nothing near the holes that the filter has made, so it may do better with all rows.
    if size > table.max_rows and len(candidates.sample) < len(table.sample):
        pieces, size = _survivors(table.candidates(), rule)
    why = "so many lie near a row of another label, or where the rows are too sparse to prove otherwise"
    check_size(size, table.max_rows, "the survivors of the tiles", why)
    return _together(pieces, rule)


def _survivors(candidates: Candidates, rule: Rule) -> tuple[list[Delayed], int]:
    """What the tiles leave, and its size."""
    x, y = rule.places(candidates.sample)
    tiling = _tiling(candidates.sample.assign(x=x, y=y), candidates.tasks, rule)
    tiles = [(column, row) for column, rows in tiling for row in rows]
    sent, numbers = _route(tiling, rule, candidates.sample)
    largest = np.bincount(numbers, sent["rows"]).max()
    check_size(largest, candidates.max_rows, "one tile", "they share a location, or nearly so")

    tasks = exchange(candidates.pieces, partial(_route, tiling, rule), len(tiles), candidates.empty)
    kept, sizes = run("tiles", partial(_prune, rule, tiles), tasks)
    return [tile["survivors"] for tile in kept], sum(sizes)


def _together(pieces: list[Delayed], rule: Rule) -> Found:
    (kept,), (found,) = run("survivors", partial(_condense, rule), [gather(pieces)])
    return found._replace(pieces=[kept["chosen"]] if found.size else [])


def _tiling(sample: pd.DataFrame, tasks: int, rule: Rule) -> Tiling:
    size = sample["rows"].sum()
    margin = min(_MARGIN * (rule.stretch + 1) * math.sqrt(rule.n_neighbors * tasks / size), _WIDEST_MARGIN)
    tiling, slack = [], 0.0 if rule.pole is None else _ROUNDING
    for column in _strips(sample, "x", math.isqrt(tasks), margin, slack):
        # Ties can make columns of any size, so each gets its share of the tiles.
        own = sample[column.own.holds(sample["x"].to_numpy())]
        rows = math.ceil(own["rows"].sum() / size * tasks - 0.25)
        tiling.append((column, _strips(own, "y", max(rows, 1), margin, slack)))
    return tiling


def _strips(sample: pd.DataFrame, axis: str, count: int, margin: float, slack: float) -> list[Strip]:
    if count == 1:
        return [Strip(Span(-math.inf, math.inf), Span(-math.inf, math.inf))]
    shares = (np.arange(1, count) + np.array([[-margin], [0], [margin]])) / count
    before, cuts, after = at_shares(sample, axis, shares)
    starts = [(-math.inf, -math.inf), *zip(cuts, before - slack, strict=True)]
    ends = [*zip(cuts, after + slack, strict=True), (math.inf, math.inf)]
    strips = [Strip(*map(Span, start, end)) for start, end in zip(starts, ends, strict=True)]
    return [strip for strip in strips if strip.own.low < strip.own.high]


def _route(tiling: Tiling, rule: Rule, points: Points) -> tuple[Points, NDArray[np.intp]]:
    (x, y), members = rule.places(points), []
    for column, rows in tiling:
        inside = np.flatnonzero(column.wide.holds(x))
        heights = y[inside]
        members += [inside[row.wide.holds(heights)] for row in rows]
    return points.take(np.concatenate(members)), np.repeat(np.arange(len(members)), list(map(len, members)))


def _prune(rule: Rule, tiles: list[tuple[Strip, Strip]], points: Points, task: int) -> Outcome:
    rows, (column, row) = rule.rows(points), tiles[task]
    x, y = rule.places(rows)
    options = settings(1, n_neighbors=rule.n_neighbors)
    left = _native.prune([x, y], array(rows, "label"), rule.metric, rule.stretch, options)
    own = rows.take(left[column.own.holds(x[left]) & row.own.holds(y[left])])
    return Outcome({"survivors": own}, len(own))


def _condense(rule: Rule, points: Points, task: int) -> Outcome:
    rows = rule.rows(points)
    labels = array(rows, "label")
    if labels.min() == labels.max():
        # The vote left one label, whose first rows may have been filtered out.
        return Outcome({}, Found([], 0, label=int(labels[0])))
    chosen, is_over_budget = _native.condense(*arrays(rows), rule.metric, rule.stretch, rule.settings)
    kept = rows.take(chosen)
    return Outcome({"chosen": kept}, Found([], len(kept), rule.conflicts_among(kept), is_over_budget=is_over_budget))
