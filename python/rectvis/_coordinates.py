"""Tables of any kind become arrays that the native module reads, with no value rounded."""

import numbers
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# An array, a list of rows, or a pandas or polars frame. NumPy's ArrayLike leaves out lists of mixed rows.
Table: TypeAlias = Any
# A float64 matrix in C order, or a float64, int64 or uint64 array for each feature.
Coordinates: TypeAlias = NDArray[np.float64] | list[NDArray[Any]]

# Floats hold every integer up to this.
EXACT_INTEGERS = 2**53


def coordinates(X: Table) -> Coordinates:
    """`X` for the native module. A float64 array in C order is not copied, and the library finds its NaNs."""
    if not is_frame(X):
        X = _matrix(X)
        if (X.dtype.kind == "f" and X.itemsize <= 8) or (X.dtype.kind in "biu" and X.itemsize <= 4):
            return np.require(X, np.float64, ["C", "A"])
    return [values.view(np.int64) if values.dtype.kind in "mM" else values for values in columns(X)]


def columns(X: Table) -> list[NDArray[Any]]:
    """Each feature as a contiguous array of float64, int64, uint64, datetime64 or timedelta64, with nothing missing."""
    if hasattr(X, "iloc") and is_frame(X):
        found = [column(values, f"column {at} ({name!r})") for at, (name, values) in enumerate(X.items())]
    elif is_frame(X):
        found = [column(values, f"column {at} ({values.name!r})") for at, values in enumerate(X.get_columns())]
    else:
        found = [column(values, f"column {at}") for at, values in enumerate(_matrix(X).T)]
    if not found:
        raise ValueError("points need at least one feature")
    return found


def row_count(x: Coordinates) -> int:
    return len(x[0] if isinstance(x, list) else x)


def is_frame(X: Table) -> bool:
    return hasattr(X, "columns") and (hasattr(X, "iloc") or hasattr(X, "get_columns"))


def column(values: Any, place: str) -> NDArray[Any]:
    """One feature, from an array or a series. Errors call it `place`."""
    if not isinstance(values, np.ndarray):
        values = _from_series(values, place)
    if values.dtype.kind == "O":
        values = _from_objects(values.tolist(), place)
    kind = values.dtype.kind
    if kind in "mM":
        refuse(np.isnat(values), place, "is NaT")
        return np.require(values, values.dtype.newbyteorder("="), ["C", "A"])
    if kind in "iu" and values.itemsize == 8:
        return np.require(values, f"{kind}8", ["C", "A"])
    if kind not in "biuf" and len(values):
        return _from_objects(values.tolist(), place)
    floats = np.require(values, np.float64, ["C", "A"])
    refuse(np.isnan(floats), place, "is NaN")
    if values.itemsize > 8:
        refuse(floats != values, place, _ROUNDED)
    return floats


def refuse(faults: Any, place: str, cause: str) -> None:
    """Raises an error that names the first row with a fault, if there is one."""
    faults = np.asarray(faults)
    if faults.any():
        raise ValueError(f"row {faults.argmax()}, {place} {cause}")


_ROUNDED = "would be rounded by a 64-bit float; convert the column to floats first if that is what you want"


def _matrix(X: Table) -> NDArray[Any]:
    if hasattr(X, "toarray"):
        raise TypeError("X is sparse; pass X.toarray()")
    if isinstance(X, list | tuple):
        X = _from_rows(X)
    matrix = np.asarray(X)
    if matrix.ndim != 2:
        hint = "; for a single feature, pass X.reshape(-1, 1)" if matrix.ndim == 1 else ""
        raise ValueError(f"X must have the shape (rows, features), not {matrix.shape}{hint}")
    if hasattr(X, "mask") and isinstance(X, np.ma.MaskedArray):
        for at, masked in enumerate(np.ma.getmaskarray(X).T):
            refuse(masked, f"column {at}", "is masked")
    return matrix


def _from_rows(rows: list[Any] | tuple[Any, ...]) -> NDArray[Any]:
    if not rows:
        return np.empty((0, 2))
    try:
        matrix = np.asarray(rows)
    except ValueError as error:
        for row, values in enumerate(rows):
            if np.size(values) != np.size(rows[0]):
                raise ValueError(f"row {row} has {np.size(values)} columns, but row 0 has {np.size(rows[0])}") from None
        raise error
    # To give a list one type, NumPy rounds large integers and turns numbers into text.
    if matrix.dtype.kind in "US" or (matrix.dtype.kind == "f" and (np.abs(matrix) >= np.float64(EXACT_INTEGERS)).any()):
        return np.array(rows, dtype=object)
    return matrix


def _from_series(series: Any, place: str) -> NDArray[Any]:
    if not hasattr(series, "iloc"):
        if series.null_count():
            refuse(series.is_null(), place, "is missing")
        return np.asarray(series)
    if not isinstance(series.dtype, np.dtype):
        refuse(series.isna(), place, "is missing")
    if series.dtype.kind == "M" and getattr(series.dt, "tz", None) is not None:
        series = series.dt.tz_convert(None)
    return series.to_numpy()


def _from_objects(values: list[Any], place: str) -> NDArray[Any]:
    if values and all(isinstance(value, np.datetime64) for value in values):
        return np.array(values)
    for row, value in enumerate(values):
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            cause = "is missing" if value is None else f"is not a number or a datetime64: {value!r}"
            raise ValueError(f"row {row}, {place} {cause}")
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if values and all(isinstance(value, int) for value in values):
        for limits in (np.iinfo(np.int64), np.iinfo(np.uint64)):
            if limits.min <= min(values) and max(values) <= limits.max:
                return np.array(values, limits.dtype)
    refuse([value == value and not fits_float(value) for value in values], place, _ROUNDED)
    return np.array(values, np.float64)


def fits_float(value: Any) -> bool:
    """Whether a 64-bit float holds this Python number exactly."""
    try:
        return bool(float(value) == value)
    except OverflowError:
        return False
