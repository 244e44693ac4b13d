"""The rows that a nearest-neighbour classifier needs."""

import math

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._coordinates import Coordinates, Table, coordinates, rows_at
from ._features import measured
from ._floats import default_floats
from ._labels import Labels, codes, ranked
from ._settings import DEFAULT_METRIC, Conflicts, Metric, Settings, metric_name, settings
from ._warnings import Note, warn


@default_floats
def condense(
    X: Table,
    y: Labels,
    *,
    metric: Metric = DEFAULT_METRIC,
    stretch: float = 1,
    n_neighbors: int = 1,
    within: float | None = None,
    conflicts: Conflicts = "keep",
    p: float = 2,
    threads: int | None = None,
) -> NDArray[np.intp]:
    """The rows that a k-nearest-neighbour classifier needs.

    With one neighbour, the set of labels at the nearest distance is the same among the kept rows as among all rows, at
    every query point. In general position no kept row can go; on ties a few more may stay. With k neighbours the votes
    of the j nearest rows are the same for every j up to k, with uniform or distance weights. Of rows with the same
    location and label at most the first k are kept, and with a single label k rows are. A step that runs over its
    budget keeps the rows that it has not decided, and warns that the result is not minimal.

    Where rows are exactly as near as each other, a classifier may break the tie in another way among the kept rows;
    `Classifier` keeps those answers too. After adding rows, condense again from the whole table.

    In the plane, one neighbour costs O(n log n) under the Euclidean metric (expected), on the sphere and with an
    infinite stretch, and near one pass over the rows when the boundary is short. Manhattan and a finite stretch are as
    fast on ordinary data, but have no bound below quadratic. Both the cost and the share kept grow quickly with the
    number of features, and rows that span more than 2,048 dimensions are all kept. `within` is the way out.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        Scaled as the classifier will see them. Unless the stretch is infinite, they must be finite and fit a float64,
        and a time counts in the unit of its type.
    y : array, list or series of shape (rows,)
        Numbers, strings, booleans or categories.
    metric : {"euclidean", "manhattan", "chebyshev", "great-circle", "haversine"}
        The distance of the classifier; scikit-learn's other spellings work too. Without `within`, "manhattan" and
        "chebyshev" take at most two features. "great-circle" takes latitude and longitude in degrees, and "haversine"
        in radians. Latitude comes first, unless a frame's column names say otherwise.
    stretch : float
        For "chebyshev": the guarantee also holds after each axis is multiplied by its own factor from 1 to `stretch`.
        `math.inf` allows any increasing rescaling of each axis, and any number of features.
    n_neighbors : int
        The k of the classifier. scikit-learn's default is 5.
    within : float, optional
        A weaker promise, which keeps fewer rows: only for queries at most this far from some row of `X`. 0 covers the
        rows themselves. It works with every metric, but with no stretch.
    conflicts : {"keep", "commonest"}
        For a place with several labels. "keep" keeps each label, and warns. "commonest" first drops the rows of all but
        its commonest label, the first in sort order among equals; the guarantee is then for the rows that are left.
    p : {1, 2, math.inf}
        The power of the Minkowski distance. It chooses the metric if that is left out or is "minkowski", and draws a
        warning if it contradicts another.
    threads : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    ndarray
        Row numbers, ascending.

    Raises
    ------
    ValueError
        For a value that is missing, infinite or would be rounded, a latitude out of range, a wrong shape, more
        neighbours than rows, or options that do not go together. The message gives the place, or what does work.
    MemoryError
        If the system refuses the memory.

    Warns
    -----
    UserWarning
        With the number of places that have several labels, with the unit of each column of times, and with the column
        that is taken for the latitude where a frame's names do not tell. Also if the result is not minimal.

    Examples
    --------
    >>> X, y = [[10, 0], [9, 9], [0, 11]], ["red", "red", "blue"]
    >>> rectvis.condense(X, y).tolist()
    [0, 1, 2]
    >>> rectvis.condense(X, y, metric="chebyshev", stretch=math.inf).tolist()
    [1, 2]
    """
    name = metric_name(metric, p)
    options = settings(threads, n_neighbors=n_neighbors, within=within, conflicts=conflicts)
    return kept_rows(coordinates(X) if stretch == math.inf else measured(X, name)[0], y, name, stretch, options)


def kept_rows(x: Coordinates, y: Labels, metric: str, stretch: float, options: Settings) -> NDArray[np.intp]:
    numbers = ranked(y)[1] if options.conflicts == "commonest" else codes(y)
    kept, is_over_budget = _native.condense(x, numbers, metric, stretch, options)
    if options.conflicts != "commonest":
        # Every label of such a place is kept, so the kept rows show them all.
        warn_of_conflicts(_native.count_conflicts(rows_at(x, kept), numbers[kept], metric, stretch, options))
    warn_of_budget(is_over_budget)
    return kept


def warn_of_budget(is_over_budget: bool) -> None:
    if is_over_budget:
        warn(
            "the result is not minimal: a step ran over its budget and kept the rows that it had not decided. The "
            "guarantee holds",
            Note,
        )


def warn_of_conflicts(places: int) -> None:
    if places:
        warn(
            f"{places:,} {'place has' if places == 1 else 'places have'} several labels. Each label is kept but not "
            "how often it occurs, so a classifier may break such a tie in another way. conflicts='commonest' gives "
            "each place its commonest label, and rectvis.Classifier counts the rows"
        )
