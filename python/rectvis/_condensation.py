"""The rows that a nearest-neighbour classifier needs, and a check of any such choice."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._coordinates import Table, coordinates, row_count
from ._labels import Labels, as_objects, codes, one_column
from ._settings import Metric, settings


def condense(
    X: Table, y: Labels, *, metric: Metric = "euclidean", stretch: float = 1, threads: int | None = None
) -> NDArray[np.intp]:
    """The rows that a 1-nearest-neighbour classifier needs.

    For every query point, the set of labels at the nearest distance is the same among the kept rows as among all rows.
    That holds on every input, and says nothing about more than one neighbour. In general position no kept row can go;
    on ties a few more may stay. Of rows with the same location and label only the first is kept, and with a single
    label one row is. In the plane the cost is O(n log n), and near one pass over the rows when the boundary is short.
    Both the cost and the share kept grow quickly with the number of features.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        Scaled as the classifier will see them. Unless the stretch is infinite, they must be finite and fit a float64.
    y : array, list or series of shape (rows,)
        Numbers, strings, booleans or categories.
    metric : {"euclidean", "manhattan", "chebyshev"}
        The distance of the classifier. "manhattan" takes at most two features.
    stretch : float
        For "chebyshev": the guarantee also holds after each axis is multiplied by its own factor from 1 to `stretch`.
        `math.inf` allows any increasing rescaling of each axis; a finite stretch takes at most two features.
    threads : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    ndarray
        Row numbers, ascending.

    Examples
    --------
    >>> X, y = [[10, 0], [9, 9], [0, 11]], ["red", "red", "blue"]
    >>> rectvis.condense(X, y).tolist()
    [0, 1, 2]
    >>> rectvis.condense(X, y, metric="chebyshev", stretch=math.inf).tolist()
    [1, 2]
    """
    return _native.condense(coordinates(X), codes(y), str(metric), stretch, settings(threads))


@dataclass(frozen=True)
class Change:
    """A query that two tables answer differently."""

    query: tuple[float, ...]
    """The query point."""
    factors: tuple[float, ...]
    """What each axis was multiplied by. All are 1 unless the metric has a stretch."""
    before: frozenset[Any]
    """The labels at the nearest distance in the full table."""
    after: frozenset[Any]
    """The labels at the nearest distance in the reduced table."""


@dataclass(frozen=True)
class Verification:
    """The answer of `verify`. It is true when no query changed."""

    probes: int
    """The number of queries tried."""
    changed: int
    """The number of them whose set of nearest labels differs between the tables."""
    example: Change | None
    """The first query that changed."""

    def __bool__(self) -> bool:
        return self.changed == 0


def verify(
    X: Table,
    y: Labels,
    kept: ArrayLike | tuple[Table, Labels],
    *,
    metric: Metric = "euclidean",
    stretch: float = 1,
    threads: int | None = None,
) -> Verification:
    """Looks for a query on which a reduced table is not the same 1-NN classifier as the full one.

    A query has changed when the set of labels at the nearest distance differs. Distances are compared exactly, so a
    reported change is real; a pass is evidence, not proof. The queries lie at every row, near the decision boundaries
    and far outside the data. The cost is one nearest-neighbour query for each row, and some seconds at most along the
    boundaries. Every metric works in any number of features. Coordinates must be finite and fit a float64.

    Parameters
    ----------
    kept : row numbers, boolean mask, or tuple (X_reduced, y_reduced)
        The reduced table. A tuple is what a sampler's `fit_resample` returns, and need not be a subset.

    The other arguments are those of `condense`.

    Examples
    --------
    >>> X, y = [[10, 0], [9, 9], [0, 11]], ["red", "red", "blue"]
    >>> rectvis.verify(X, y, [1, 2], metric="chebyshev").changed
    0
    >>> change = rectvis.verify(X, y, [1, 2], metric="manhattan").example
    >>> set(change.before), set(change.after)
    ({'red'}, {'blue'})
    """
    x, numbers = coordinates(X), codes(y)
    if len(numbers) != row_count(x):
        raise ValueError(f"there are {row_count(x)} rows but {len(numbers)} labels")
    if isinstance(kept, tuple) and len(kept) == 2 and not np.isscalar(kept[0]):
        try:
            reduced, more = coordinates(kept[0]), len(codes(kept[1]))
        except ValueError as error:
            raise ValueError(f"in the reduced table, {error}") from None
        rows = np.arange(len(numbers), len(numbers) + more)
        y = np.concatenate([as_objects(y), as_objects(kept[1])])
        numbers = codes(y)
    else:
        rows = _row_numbers(kept, len(numbers))
        reduced = [values[rows] for values in x] if isinstance(x, list) else x[rows]

    wide = numbers.astype(np.uint64)
    tables = (x, wide[: row_count(x)]), (reduced, wide[rows])
    probes, changed, example = _native.verify(*tables, str(metric), stretch, settings(threads))
    if example is None:
        return Verification(probes, changed, None)
    query, factors, before, after = example
    change = Change(tuple(query), tuple(factors), _labels_at(y, before), _labels_at(y, rows[after].tolist()))
    return Verification(probes, changed, change)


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


def _labels_at(y: Labels, rows: list[int]) -> frozenset[Any]:
    labels = one_column(y)
    return frozenset(as_objects(labels.iloc[rows] if hasattr(labels, "iloc") else labels[rows]))
