"""Pareto fronts and their ranks."""

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._coordinates import Table
from ._directions import Maximize, directed
from ._floats import default_floats
from ._settings import settings


@default_floats
def pareto(X: Table, *, maximize: Maximize = False, threads: int | None = None) -> NDArray[np.intp]:
    """The rows on the Pareto front.

    A row is on the front unless another dominates it: is no worse in every feature, and better in one. So all copies of
    a row on the front are on it. Only the order of values matters, so 64-bit integers and times are exact and
    infinities are allowed. Where a few rows dominate nearly all, the cost is about one pass. At worst it is O(n log n)
    with up to three features, and each further feature adds a factor of log n.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        Numbers or times. A float64 or float32 array in C order is not copied.
    maximize : bool, one bool for each feature, or column names
        The features in which greater is better. In the others smaller is. Integers are refused, since [0, 1] could
        mean positions or a mask.
    threads : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    ndarray
        Row numbers, ascending.

    Raises
    ------
    ValueError
        For NaN, a wrong shape, or a name that is no column. The message gives the place.

    Examples
    --------
    >>> hotels = pd.DataFrame({"price": [60, 90, 95, 150], "stars": [2, 4, 3, 5]})
    >>> rectvis.pareto(hotels, maximize=["stars"]).tolist()
    [0, 1, 3]
    """
    return _native.pareto(*directed(X, maximize), settings(threads))


@default_floats
def pareto_ranks(X: Table, *, maximize: Maximize = False, threads: int | None = None) -> NDArray[np.intp]:
    """The rank of each row: 0 on the Pareto front, and otherwise one more than the greatest rank that dominates it.

    This is also known as non-dominated sorting. The arguments and the errors are those of `pareto`. The cost is
    O(n log n) with up to two features, and each further feature adds a factor of log n.

    Examples
    --------
    >>> rectvis.pareto_ranks([[0, 2], [2, 0], [2, 2], [2, 2], [3, 2]]).tolist()
    [0, 0, 1, 1, 2]
    """
    return _native.pareto_ranks(*directed(X, maximize), settings(threads))
