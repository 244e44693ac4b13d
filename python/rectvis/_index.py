"""Visibility queries on a changing set of points.

The native index compares 64-bit integers. Each feature has an axis that turns its values into such keys, in the same
order, so that one index can hold floats, large integers and times side by side.
"""

import numbers
import operator
import struct
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import EXACT_INTEGERS
from ._coordinates import Table, columns, fits_float
from ._floats import default_floats
from ._records import as_frame
from ._settings import Rectangle
from ._times import as_time
from ._vectors import unpacked

_SIGN = 2**63


class VisibilityIndex:
    """A changing set of points that tells which of them are visible from any point.

    Each point has an id. The first ids are the row numbers of `X`, each insertion takes the next number, and no id is
    given twice. An update takes microseconds, amortised. A query among n scattered points with d features takes about
    n^(1-1/d) steps, besides those for its answer. Threads can share an index.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        The first points; there may be none. A column of times takes further times in its unit, a column with an integer
        beyond 2^53 takes further integers, and any other column takes whatever fits a float64. Nothing is rounded.

    Raises
    ------
    ValueError
        For NaN, a missing value, a wrong shape, or a coordinate that its feature cannot hold.

    Examples
    --------
    >>> index = rectvis.VisibilityIndex([[1, 1], [2, 2], [3, 0]])
    >>> index.visible_from([0, 0.5]).tolist()
    [0, 2]
    >>> index.remove(0)
    >>> index.insert([-1, 5])
    3
    >>> index.visible_from([0, 0.5]).tolist()
    [1, 2, 3]
    """

    @default_floats
    def __init__(self, X: Table) -> None:
        values = columns(unpacked(as_frame(X)))
        self._axes = [_axis(column) for column in values]
        keys = np.column_stack([axis.keys(column) for axis, column in zip(self._axes, values, strict=True)])
        self._index = _native.Index(keys.ravel(), len(values))

    @property
    def features(self) -> int:
        """The number of coordinates of each point."""
        return len(self._axes)

    def visible_from(self, point: Iterable[Any], *, rectangle: Rectangle = "closed") -> NDArray[np.intp]:
        """The ids of the points that a new row at `point` would see, ascending.

        Points at that very location are among them, and block nothing. `rectangle` is the rule for ties, as in
        `participating`.
        """
        return self._index.visible_from(self._keys(point), str(rectangle))

    def insert(self, point: Iterable[Any]) -> int:
        """Adds a point, and returns its id."""
        return self._index.insert(self._keys(point))

    def remove(self, id: int) -> None:
        """Removes the point with this id, or raises `KeyError`. All other ids stay as they are."""
        if not 0 <= operator.index(id) < _SIGN:
            raise KeyError(f"there is no point with id {id}")
        self._index.remove(id)

    def __contains__(self, id: object) -> bool:
        return isinstance(id, numbers.Integral) and 0 <= int(id) < _SIGN and self._index.contains(int(id))

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return f"<VisibilityIndex of {len(self)} points with {self.features} features>"

    @default_floats
    def _keys(self, point: Iterable[Any]) -> list[int]:
        values = list(point)
        if len(values) != self.features:
            raise ValueError(f"the point has {len(values)} coordinates, but the index has {self.features} features")
        keys = []
        for at, (axis, value) in enumerate(zip(self._axes, values, strict=True)):
            key = axis.key(value)
            if key is None:
                raise ValueError(f"coordinate {at} of the point is {value!r}, but that feature holds {axis.holds}")
            keys.append(key)
        return keys


class _Floats:
    holds = "numbers that fit a float64 exactly, other than NaN"

    def keys(self, column: NDArray[Any]) -> NDArray[np.int64]:
        bits = (column + 0.0).view(np.int64)
        return np.where(bits < 0, bits ^ (_SIGN - 1), bits)

    def key(self, value: Any) -> int | None:
        value = _number(value)
        if value is None or not fits_float(value):
            return None
        bits: int = struct.unpack("q", struct.pack("d", float(value) + 0.0))[0]
        return bits ^ (_SIGN - 1) if bits < 0 else bits


class _Integers:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.holds = f"whole numbers of the type {dtype}"
        self._offset = _SIGN if dtype.kind == "u" else 0

    def keys(self, column: NDArray[Any]) -> NDArray[np.int64]:
        return (column - column.dtype.type(self._offset)).view(np.int64)

    def key(self, value: Any) -> int | None:
        value = _number(value)
        if value is None or not self._offset - _SIGN <= value < self._offset + _SIGN or value != int(value):
            return None
        return int(value) - self._offset


class _Times:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.holds = f"times that fit {dtype} exactly"
        self._dtype = dtype

    def keys(self, column: NDArray[Any]) -> NDArray[np.int64]:
        return column.view(np.int64)

    def key(self, value: Any) -> int | None:
        value = as_time(value)
        if not isinstance(value, self._dtype.type):
            return None
        held = value.astype(self._dtype)
        return int(held.astype(np.int64)) if held.astype(value.dtype) == value else None


def _axis(column: NDArray[Any]) -> _Floats | _Integers | _Times:
    if column.dtype.kind in "mM":
        return _Times(column.dtype)
    if column.dtype.kind in "iu" and max(int(column.max(initial=0)), -int(column.min(initial=0))) > EXACT_INTEGERS:
        return _Integers(column.dtype)
    return _Floats()


def _number(value: Any) -> Any:
    """`value` as a Python number, which compares exactly with any other; or None."""
    if isinstance(value, np.timedelta64):
        return None
    if isinstance(value, np.generic) and value.dtype.kind != "M":
        value = value.item()
    return value if isinstance(value, float | int | numbers.Real | Decimal) and value == value else None
