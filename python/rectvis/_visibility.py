"""Rectangular visibility: rows, pairs and graphs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from . import _memory, _native
from ._coordinates import Coordinates, Table, coordinates, row_count
from ._directions import Maximize, directed
from ._floats import default_floats
from ._labels import Labels, codes
from ._settings import Algorithm, Rectangle, settings

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The peak of memory for each pair: in an edge array, and while a symmetric matrix is made of that.
_EDGE_BYTES = 20
_MATRIX_BYTES = 72
# So few rows have too few pairs to be worth asking the system for its free memory.
_FEW_ROWS = 1000


@default_floats
def participating(
    X: Table, y: Labels, *, rectangle: Rectangle = "closed", algorithm: Algorithm = "auto", threads: int | None = None
) -> NDArray[np.intp]:
    """The rows that see a row of another label.

    Two rows see each other unless a row at a third location lies in the rectangle that they span. Rows at one location
    see each other, and each sees all that the location sees. Only the order of coordinates matters, so 64-bit integers
    and times are exact and infinities are allowed. With one or two features the cost is O(n log n) on every input; with
    more, it is one tree search for each row, and quadratic at worst.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        Numbers or times. A float64 array in C order is not copied.
    y : array, list or series of shape (rows,)
        Numbers, strings, booleans or categories. Only equality matters.
    rectangle : {"closed", "open"}
        The rule for ties. A row blocks when, on every axis, it is between the two with the ends included ("closed"), or
        strictly between them ("open"). Without ties the rules agree.
    algorithm : {"auto", "instance-optimal", "merge"}
        All give the same answer. "auto" is the fastest; the others take at most two features.
    threads : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    ndarray
        Row numbers, ascending.

    Raises
    ------
    ValueError
        For NaN, a missing label, a wrong shape or unequal lengths. The message gives the place.
    MemoryError
        If the system refuses the memory.

    Examples
    --------
    >>> rectvis.participating([[0, 0], [1, 1], [2, 2], [3, 3]], ["a", "a", "b", "b"]).tolist()
    [1, 2]
    """
    return _native.participating(coordinates(X), codes(y), settings(threads, rectangle, algorithm))


@default_floats
def pairs(
    X: Table, y: Labels, *, rectangle: Rectangle = "closed", algorithm: Algorithm = "auto", threads: int | None = None
) -> NDArray[np.intp]:
    """The visible pairs whose labels differ, as a sorted array of shape (m, 2) with i < j in each row.

    The arguments, the errors and the rule for ties are those of `participating`. In the plane the cost is
    O(n log n + m log m); with more features it is one search for each row, and quadratic at worst.
    There can be n²/4 pairs; if they would not fit in memory, `MemoryError` gives their number.

    Examples
    --------
    >>> rectvis.pairs([[0, 0], [1, 2], [2, 1]], [0, 1, 1]).tolist()
    [[0, 1], [0, 2]]
    """
    x = coordinates(X)
    return _native.pairs(x, codes(y), _most_pairs(x, _EDGE_BYTES), settings(threads, rectangle, algorithm))


@default_floats
def count_pairs(
    X: Table, y: Labels, *, rectangle: Rectangle = "closed", algorithm: Algorithm = "auto", threads: int | None = None
) -> int:
    """The number of visible pairs whose labels differ.

    The arguments, the errors and the rule for ties are those of `participating`. In the plane the cost is O(n log n),
    however many pairs there are; with more features it is that of `pairs`, but the pairs that ties make visible under
    the open rectangle are counted in bulk.

    Examples
    --------
    >>> rectvis.count_pairs([[0, 0], [0, 0], [5, 5]], ["a", "b", "a"])
    2
    """
    return _native.count_pairs(coordinates(X), codes(y), settings(threads, rectangle, algorithm))


@default_floats
def graph(
    X: Table, *, rectangle: Rectangle = "closed", algorithm: Algorithm = "auto", threads: int | None = None
) -> NDArray[np.intp]:
    """All visible pairs, as a sorted array of shape (m, 2) with i < j in each row.

    The rule for ties is that of `participating`, and the cost and the errors those of `pairs`.

    Examples
    --------
    >>> square = [[0, 0], [0, 1], [1, 0], [1, 1]]
    >>> rectvis.graph(square).tolist()
    [[0, 1], [0, 2], [1, 3], [2, 3]]
    >>> len(rectvis.graph(square, rectangle="open"))
    6
    """
    x = coordinates(X)
    return _native.graph(x, _most_pairs(x, _EDGE_BYTES), settings(threads, rectangle, algorithm))


@default_floats
def dominance(
    X: Table,
    *,
    maximize: Maximize = False,
    rectangle: Rectangle = "closed",
    algorithm: Algorithm = "auto",
    threads: int | None = None,
) -> NDArray[np.intp]:
    """The visible pairs (lower, upper) in which no coordinate falls, as a sorted array of shape (m, 2).

    Under the closed rectangle this is the Hasse diagram, or transitive reduction, of the dominance order. Rows at one
    location are not joined, and each has all the edges of the location. In the features to `maximize`, given as for
    `pareto`, no coordinate rises instead: the first row of a pair is always the better one. The cost and the errors are
    those of `pairs`.

    Examples
    --------
    >>> rectvis.dominance([[2, 2], [0, 0], [1, 1], [3, 0]]).tolist()
    [[1, 2], [1, 3], [2, 0]]
    """
    x, greater = directed(X, maximize)
    return _native.dominance(x, greater, _most_pairs(x, _EDGE_BYTES), settings(threads, rectangle, algorithm))


@default_floats
def adjacency(
    X: Table,
    y: Labels | None = None,
    *,
    rectangle: Rectangle = "closed",
    algorithm: Algorithm = "auto",
    threads: int | None = None,
) -> "csr_array":
    """`graph(X)`, or with labels `pairs(X, y)`, as a symmetric n by n SciPy CSR array of ones. It needs SciPy.

    The rule for ties is that of `participating`, and the cost and the errors those of `pairs`.

    Examples
    --------
    >>> rectvis.adjacency([[0, 0], [1, 1], [2, 2]], ["a", "b", "b"]).toarray().tolist()
    [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
    """
    try:
        from scipy.sparse import csr_array
    except ImportError as error:
        raise ImportError("rectvis.adjacency needs SciPy: pip install scipy") from error

    x, options = coordinates(X), settings(threads, rectangle, algorithm)
    rows, most = row_count(x), _most_pairs(x, _MATRIX_BYTES)
    edges = _native.graph(x, most, options) if y is None else _native.pairs(x, codes(y), most, options)
    # Parts of SciPy and scikit-learn take only 32-bit indices.
    index = np.int32 if 2 * len(edges) < 2**31 else np.int64
    starts = np.searchsorted(edges[:, 0], np.arange(rows + 1)).astype(index)
    upper = csr_array((np.ones(len(edges)), edges[:, 1].astype(index), starts), shape=(rows, rows))
    del edges
    return upper + upper.T


@dataclass(frozen=True, eq=False)
class Explanation:
    """The answer of `explain`."""

    entropy: float
    """The entropy of the partition in bits, from 0 to log2(n). It bounds the structural entropy from above."""
    comparisons: int
    """The comparisons of coordinates that the instance-optimal algorithm made."""
    parts: NDArray[np.intp]
    """For each row, the number of its part. A part is a single row, or rows of one label in a safe box."""
    participating: NDArray[np.intp]
    """The rows that see another label, ascending."""


@default_floats
def explain(X: Table, y: Labels, *, rectangle: Rectangle = "closed", threads: int | None = None) -> Explanation:
    """Runs the instance-optimal algorithm on one or two features, and tells how hard the input is.

    The algorithm of Cardinal, Dallant and Iacono makes O(n(entropy + 1)) comparisons; measuring the entropy takes
    O(n log n). The arguments, the errors and the rule for ties are those of `participating`.

    Examples
    --------
    >>> line = [[i, i] for i in range(1000)]
    >>> explanation = rectvis.explain(line, [i < 500 for i in range(1000)])
    >>> explanation.participating.tolist(), explanation.entropy < 3
    ([499, 500], True)
    """
    return Explanation(*_native.explain(coordinates(X), codes(y), settings(threads, rectangle)))


def _most_pairs(x: Coordinates, bytes_each: int) -> int:
    return _FEW_ROWS**2 if row_count(x) <= _FEW_ROWS else _memory.available() // bytes_each
