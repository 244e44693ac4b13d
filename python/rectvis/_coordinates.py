"""Tables of any kind become arrays that the native module reads, with no value rounded in silence."""

import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _times
from ._containers import column_names, is_frame, is_pandas, nulls, series_at, to_numpy
from ._records import as_frame
from ._warnings import warn

# An array, a list of rows, or a pandas, polars or Arrow frame. NumPy's ArrayLike leaves out lists of mixed rows.
Table: TypeAlias = Any
# A float64 matrix in C order, or a float64, int64 or uint64 array for each feature.
Coordinates: TypeAlias = NDArray[np.float64] | list[NDArray[Any]]
# What becomes of a column that no 64-bit type holds. It gets the column, the rows that a float rounds, and the place.
WideRule: TypeAlias = Callable[[NDArray[Any], NDArray[np.bool_], str], NDArray[Any]]

# Floats hold every integer up to this.
EXACT_INTEGERS = 2**53


class NotNumeric(ValueError):
    """A value is neither a number nor a time."""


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
    """`X` for a call that needs only order. A float64 array in C order is not copied; the library finds its NaNs.

    A frame's decimals and 128-bit integers are ranked. `wide` is for other tables, whose columns declare no type.
    """
    X = as_frame(X)
    if is_frame(X):
        found = columns(X, as_ranks)
    else:
        X = matrix(X)
        if floats_hold(X):
            return np.require(X, np.float64, ["C", "A"])
        found = columns(X, wide)
    return [values.view(np.int64) if values.dtype.kind in "mM" else values for values in found]


def floats_hold(X: NDArray[Any]) -> bool:
    """Whether a float64 holds every value of this array's type."""
    return (X.dtype.kind == "f" and X.itemsize <= 8) or (X.dtype.kind in "biu" and X.itemsize <= 4)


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


def refuse(faults: Any, place: str, cause: str) -> None:
    """Raises an error that names the first row with a fault, if there is one."""
    faults = np.asarray(faults)
    if faults.any():
        raise ValueError(f"row {faults.argmax()}, {place} {cause}")


def matrix(X: Table) -> NDArray[Any]:
    """A table that is not a frame, as a plain array with two dimensions."""
    if hasattr(X, "toarray"):
        raise TypeError("X is sparse; pass X.toarray()")
    found = as_array(X)
    if found.ndim != 2:
        column = "X.reshape(-1, 1)" if isinstance(X, np.ndarray) else "numpy.asarray(X).reshape(-1, 1)"
        hint = f"; for a single feature, pass {column}, and for a single row, [X]" if found.ndim == 1 else ""
        raise ValueError(f"X must have the shape (rows, features), not {found.shape}{hint}")
    return found


def as_array(X: Table) -> NDArray[Any]:
    """Like `numpy.asarray`, but it changes no value of a list and drops no mask."""
    if isinstance(X, list | tuple):
        return _from_rows(X)
    if hasattr(X, "mask") and isinstance(X, np.ma.MaskedArray) and X.ndim == 2:
        _refuse_masked(np.ma.getmaskarray(X))
    return np.asarray(X)


def _refuse_masked(mask: NDArray[np.bool_]) -> None:
    for at, masked in enumerate(mask.T):
        refuse(masked, f"column {at}", "is masked")


def _from_rows(rows: list[Any] | tuple[Any, ...]) -> NDArray[Any]:
    if not rows:
        return np.empty((0, 2))
    try:
        found = np.asarray(rows)
    except ValueError as error:
        for row, values in enumerate(rows):
            if np.size(values) != np.size(rows[0]):
                raise ValueError(f"row {row} has {np.size(values)} columns, but row 0 has {np.size(rows[0])}") from None
        raise error
    except (TypeError, OverflowError):  # Times whose units do not mix.
        found = np.array(rows, object)
    if found.ndim != 2:
        return found
    if any(hasattr(kind, "filled") for kind in set(map(type, rows))):
        _refuse_masked(np.array([np.ma.getmaskarray(values) for values in rows]))
    # To give a list one type, NumPy rounds large integers, turns numbers into text and lets times overflow.
    kind = found.dtype.kind
    if kind in "USOmM" or (kind == "f" and (np.abs(found) >= np.float64(EXACT_INTEGERS)).any()):
        return np.fromiter(chain.from_iterable(rows), object, found.size).reshape(found.shape)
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
