"""A check of any reduced table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._containers import take
from ._coordinates import Table, row_count, rows_at
from ._features import measured
from ._floats import default_floats
from ._labels import Labels, as_objects, codes, one_column, ranked
from ._settings import DEFAULT_METRIC, Conflicts, Metric, metric_name, settings


@dataclass(frozen=True)
class Change:
    """A query that two tables answer differently."""

    query: tuple[float, ...]
    """The query point. On the sphere, latitude comes first."""
    factors: tuple[float, ...]
    """What each axis was multiplied by. All are 1 unless the metric has a stretch."""
    before: frozenset[Any]
    """The labels of the nearest rows in the full table."""
    after: frozenset[Any]
    """The labels of the nearest rows in the reduced table."""
    n_neighbors: int = 1
    """The number of neighbours whose votes differ. It may be below the number asked for."""
    rows_before: tuple[int, ...] = field(default=(), compare=False)
    """The rows that vote in the full table, nearest first."""
    rows_after: tuple[int, ...] = field(default=(), compare=False)
    """The rows that vote in the reduced table, as positions in it."""


@dataclass(frozen=True)
class Verification:
    """The answer of `verify`. It is true when no query changed."""

    probes: int
    """The number of queries tried."""
    changed: int
    """The number of them that the two tables answer differently."""
    example: Change | None
    """The first query that changed."""
    cut_short: bool = False
    """Whether the search ended at its limit of effort, with no change found and some rows or cells not searched."""

    def __bool__(self) -> bool:
        return self.changed == 0


@default_floats
def verify(
    X: Table,
    y: Labels,
    kept: ArrayLike | tuple[Table, Labels],
    *,
    metric: Metric = DEFAULT_METRIC,
    stretch: float = 1,
    n_neighbors: int = 1,
    within: float | None = None,
    conflicts: Conflicts = "keep",
    p: float = 2,
    threads: int | None = None,
) -> Verification:
    """Looks for a query on which a reduced table breaks the guarantee of `condense`.

    Distances are compared exactly, so a reported change is real; a pass is evidence, not proof. The queries lie at
    every row, near the decision boundaries, far outside the data and in the cell of each dropped row. The effort is a
    budget of steps that grows with the rows and not with `n_neighbors`; `cut_short` tells whether that ran out.
    The metrics without a stretch work in any number of features. Coordinates must be finite and fit a float64.

    Parameters
    ----------
    kept : row numbers, boolean mask, or tuple (X_reduced, y_reduced)
        The reduced table. A tuple is what a sampler's `fit_resample` returns, and need not be a subset. The columns of
        two frames are matched by name, and times are brought to the unit that they have in `X`.

    The other arguments, and the errors, are those of `condense`.

    Examples
    --------
    >>> X, y = [[10, 0], [9, 9], [0, 11]], ["red", "red", "blue"]
    >>> rectvis.verify(X, y, [1, 2], metric="chebyshev").changed
    0
    >>> change = rectvis.verify(X, y, [1, 2], metric="manhattan").example
    >>> set(change.before), set(change.after)
    ({'red'}, {'blue'})
    """
    name = metric_name(metric, p)
    options = settings(threads, n_neighbors=n_neighbors, within=within, conflicts=conflicts)
    (x, features), size = measured(X, name, stretch), len(codes(y))
    if size != row_count(x):
        raise ValueError(f"there are {row_count(x)} rows but {size} labels")
    if isinstance(kept, tuple) and len(kept) == 2 and not np.isscalar(kept[0]):
        try:
            reduced, more = features.read(kept[0], "the full table"), len(codes(kept[1]))
        except ValueError as error:
            raise ValueError(f"in the reduced table, {error}") from None
        rows = np.arange(size, size + more)
        y = np.concatenate([as_objects(y), as_objects(kept[1])])
    else:
        rows = _row_numbers(kept, size)
        reduced = rows_at(x, rows)

    numbers = (ranked(y)[1] if conflicts == "commonest" else codes(y)).astype(np.uint64)
    tables = (x, numbers[:size]), (reduced, numbers[rows])
    probes, changed, example, cut_short = _native.verify(*tables, name, stretch, options)
    if example is None:
        return Verification(probes, changed, None, cut_short)
    query, factors, before, after, neighbors = example
    labels = _labels_at(y, before), _labels_at(y, rows[after])
    change = Change(tuple(query), tuple(factors), *labels, neighbors, tuple(before), tuple(after))
    return Verification(probes, changed, change, cut_short)


def _row_numbers(kept: Any, rows: int) -> NDArray[np.intp]:
    kept = np.asarray(kept)
    if kept.dtype == bool and kept.shape == (rows,):
        return np.flatnonzero(kept)
    if kept.ndim != 1 or (kept.dtype.kind not in "iu" and kept.size):
        raise ValueError(
            f"kept must be row numbers, a mask of {rows} booleans or a tuple (X, y), "
            f"not {kept.dtype} of shape {kept.shape}"
        )
    outside = kept[(kept < 0) | (kept >= rows)]
    if len(outside):
        raise ValueError(f"there is no row {outside[0]} among {rows} rows")
    return kept.astype(np.intp)


def _labels_at(y: Labels, rows: ArrayLike) -> frozenset[Any]:
    return frozenset(as_objects(take(one_column(y), np.asarray(rows, np.intp))))
