"""Tables of any kind become arrays that the native module reads, with no value rounded in silence."""

import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _times
from ._arrays import NotNumeric, as_array, refuse
from ._containers import column_names, is_frame, is_pandas, nulls, series_at, to_numpy
from ._records import as_frame
from ._vectors import Need, Unpacked, is_vectors, stacked, unpacked
from ._warnings import warn

# An array, a list of rows, or a pandas, polars or Arrow frame. NumPy's ArrayLike leaves out lists of mixed rows.
Table: TypeAlias = Any
# A float64 or float32 matrix in C order, or a float64, int64 or uint64 array for each feature.
Coordinates: TypeAlias = NDArray[np.floating[Any]] | list[NDArray[Any]]
# What becomes of a column that no 64-bit type holds. It gets the column, the rows that a float rounds, and the place.
WideRule: TypeAlias = Callable[[NDArray[Any], NDArray[np.bool_], str], NDArray[Any]]


def refused(values: NDArray[Any], inexact: NDArray[np.bool_], place: str) -> NDArray[Any]:
    raise ValueError(
        f"row {inexact.argmax()}, {place} would be rounded by a 64-bit float; "
        "convert the column to floats first if that is what you want"
    )


def as_ranks(values: NDArray[Any], inexact: NDArray[np.bool_], place: str) -> NDArray[Any]:
    """For calls that need only the order within one table."""
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def rounded(values: NDArray[Any], inexact: NDArray[np.bool_], place: str) -> NDArray[Any]:
    """Rounds as scikit-learn does, but with a warning, and only if distinct values stay distinct."""
    try:
        floats = values.astype(np.float64)
    except OverflowError:
        return refused(values, inexact, place)
    if len(np.unique(floats)) < len(np.unique(values)):
        return refused(values, inexact, place)
    warn(f"{place} is rounded to 64-bit floats, first in row {inexact.argmax()}")
    return floats


def coordinates(X: Table, wide: WideRule = refused) -> Coordinates:
    """`X` for a call that needs only order. A native matrix is not copied; the library finds its NaNs.

    A frame's decimals and 128-bit integers are ranked. `wide` is for other tables, whose columns declare no type.
    """
    X = unpacked(as_frame(X))
    if (floats := vector_floats(X)) is not None:
        return floats
    if is_frame(X):
        found = columns(X, as_ranks)
    else:
        X = matrix(X)
        if floats_hold(X):
            return as_floats(X)
        found = columns(X, wide)
    return [values.view(np.int64) if values.dtype.kind in "mM" else values for values in found]


def floats_hold(X: NDArray[Any]) -> bool:
    """Whether a float64 holds every value of this array's type."""
    return (X.dtype.kind == "f" and X.itemsize <= 8) or (X.dtype.kind in "biu" and X.itemsize <= 4)


def as_floats(X: NDArray[Any]) -> NDArray[np.floating[Any]]:
    """A matrix that floats hold as a native one: in C order, and in float32 if that holds every value of its type."""
    is_short = X.itemsize <= (4 if X.dtype.kind == "f" else 2)
    return np.require(X, np.float32 if is_short else np.float64, ["C", "A"])


def vector_floats(X: Table) -> NDArray[np.floating[Any]] | None:
    """A frame that was one column of vectors as a native matrix, if floats hold them."""
    return as_floats(X.matrix) if isinstance(X, Unpacked) and X.matrix is not None and floats_hold(X.matrix) else None


def columns(X: Table, wide: WideRule = refused, chosen: Sequence[int] | None = None) -> list[NDArray[Any]]:
    """Each feature, or those chosen, as `column` gives it."""
    if not is_frame(X := as_frame(X)):
        X = matrix(X)
    names = places(X)
    if not names:
        raise ValueError("points need at least one feature")
    chosen = range(len(names)) if chosen is None else chosen
    return [column(series_at(X, at) if is_frame(X) else X[:, at], names[at], wide) for at in chosen]


def places(X: Table) -> list[str]:
    """What messages call each column of a frame or a matrix."""
    if isinstance(X, Unpacked):
        return X.places()
    if is_frame(X):
        return [f"column {at} ({name!r})" for at, name in enumerate(column_names(X))]
    return [f"column {at}" for at in range(X.shape[1])]


def row_count(x: Coordinates) -> int:
    return len(x[0] if isinstance(x, list) else x)


def rows_at(x: Coordinates, rows: NDArray[np.intp]) -> Coordinates:
    return [values[rows] for values in x] if isinstance(x, list) else x.take(rows, axis=0)


def column(values: Any, place: str, wide: WideRule = refused) -> NDArray[Any]:
    """An array or a series as a contiguous array of float64, int64, uint64, datetime64 or timedelta64.

    Nothing may be missing. Errors call the column `place`.
    """
    if not isinstance(values, np.ndarray) or hasattr(values, "mask"):
        values = _from_series(values, place)
    if values.dtype.kind not in "biufmM":
        values = _from_objects(values.tolist(), place, wide)
    kind = values.dtype.kind
    if kind in "mM":
        refuse(np.isnat(values), place, "is NaT")
        return np.require(values, values.dtype.newbyteorder("="), ["C", "A"])
    if kind in "iu" and values.itemsize == 8:
        return np.require(values, f"{kind}8", ["C", "A"])
    floats = np.require(values, np.float64, ["C", "A"])
    refuse(np.isnan(floats), place, "is NaN")
    if values.itemsize > 8 and (floats != values).any():
        return wide(values, floats != values, place)
    return floats


def matrix(X: Table, need: Need = None) -> NDArray[Any]:
    """A table that is not a frame, as a plain array with two dimensions."""
    if hasattr(X, "toarray"):
        raise TypeError("X is sparse; pass X.toarray()")
    if hasattr(type(X), "collect_schema") and hasattr(type(X), "collect"):
        raise ValueError("X is a lazy frame; pass X.collect()")
    if is_vectors(X):
        name = getattr(X, "name", None)
        return stacked(X, f"column {name!r}" if name else "column 0", need)
    found = as_array(X)
    if found.ndim != 2:
        column = "X.reshape(-1, 1)" if isinstance(X, np.ndarray) else "numpy.asarray(X).reshape(-1, 1)"
        hint = f"; for a single feature, pass {column}, and for a single row, [X]" if found.ndim == 1 else ""
        raise ValueError(f"X must have the shape (rows, features), not {found.shape}{hint}")
    return found


def _from_series(series: Any, place: str) -> NDArray[Any]:
    refuse(nulls(series), place, "is missing")
    if is_pandas(series) and getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert(None)
    return to_numpy(series)


def _from_objects(values: list[Any], place: str, wide: WideRule) -> NDArray[Any]:
    if values and _times.as_time(values[0]) is not None:
        return _times.from_objects(values, place)
    for row, value in enumerate(values):
        if value is None:
            raise ValueError(f"row {row}, {place} is missing")
        if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Real | Decimal | np.bool_):
            like = ", as row 0 is" if row else " or a time"
            raise NotNumeric(f"row {row}, {place} is not a number{like}: {value!r}")
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if values and all(isinstance(value, int) for value in values):
        for limits in (np.iinfo(np.int64), np.iinfo(np.uint64)):
            if limits.min <= min(values) and max(values) <= limits.max:
                return np.array(values, limits.dtype)
    refuse([value != value for value in values], place, "is NaN")
    inexact = np.array([not fits_float(value) for value in values], bool)
    return wide(np.array(values, object), inexact, place) if inexact.any() else np.array(values, np.float64)


def fits_float(value: Any) -> bool:
    """Whether a 64-bit float holds this Python number exactly."""
    try:
        return bool(float(value) == value)
    except OverflowError:
        return False
