"""The containers of pandas, polars, Arrow and PyTorch, known by their methods so that none of them is imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_frame(X: Any) -> bool:
    # The class is asked, since a pandas object also has an attribute for each of its columns or index labels.
    kind = type(X)
    return hasattr(kind, "get_columns") or hasattr(kind, "column_names") or hasattr(kind, "itertuples")


def is_pandas(values: Any) -> bool:
    """Whether this is a frame or a series of pandas."""
    return hasattr(type(values), "iloc")


def is_polars_series(values: Any) -> bool:
    return hasattr(type(values), "to_physical")


def is_arrow(values: Any) -> bool:
    return type(values).__module__.startswith("pyarrow")


def is_tensor(kind: type) -> bool:
    return hasattr(kind, "detach")


def detached(values: Any) -> Any:
    """A tensor in a form that NumPy takes: without its gradient, and in float32 if NumPy lacks its shorter type."""
    if not is_tensor(type(values)):
        return values
    values = values.detach()
    return values.float() if "bfloat16" in str(values.dtype) or "float8" in str(values.dtype) else values


def widened(values: NDArray[Any]) -> NDArray[Any]:
    """An array of a short type from `ml_dtypes`, such as bfloat16, in float32, which holds each of its values."""
    is_added = values.dtype.isbuiltin == 2 and np.can_cast(values.dtype, np.float32)
    return values.astype(np.float32) if is_added else values


def column_names(frame: Any) -> list[Any]:
    if is_pandas(frame):
        return list(frame.columns.tolist())
    return list(frame.column_names if is_arrow(frame) else frame.columns)


def series_at(frame: Any, at: int) -> Any:
    if is_pandas(frame):
        return frame.iloc[:, at]
    return frame.column(at) if is_arrow(frame) else frame.to_series(at)


def take(values: Any, rows: NDArray[np.intp]) -> Any:
    """These rows, by position, in the same kind of container."""
    if is_pandas(values) or is_arrow(values):
        return values.take(rows)
    if isinstance(values, list | tuple):
        return [values[row] for row in rows]
    return (values if hasattr(values, "shape") else np.asarray(values))[rows]


def nulls(series: Any) -> Any:
    """A mask of the values that the container marks as missing, which NumPy would lose or take for NaN; or False."""
    if is_polars_series(series):
        return series.null_count() > 0 and series.is_null()
    if is_arrow(series):
        return series.null_count > 0 and series.is_null()
    if hasattr(series, "isna"):
        return not isinstance(series.dtype, np.dtype) and series.isna()
    return np.ma.getmask(series) if hasattr(series, "mask") else False


def to_numpy(series: Any) -> NDArray[Any]:
    """The values of a series without nulls, exactly: as Python objects where NumPy has no type for them."""
    if is_polars_series(series):
        return _from_polars(series)
    if is_arrow(series):
        return _from_arrow(series)
    if hasattr(getattr(series, "dtype", None), "pyarrow_dtype"):
        return _from_arrow(getattr(series, "array", series).__arrow_array__())
    return widened(np.asarray(detached(series)))


def _from_polars(series: Any) -> NDArray[Any]:
    kind = str(series.dtype)
    if kind == "Time":
        return np.asarray(series.to_physical()).view("m8[ns]")
    if kind in ("Int128", "UInt128"):
        values = series.to_list()
        return np.array(values, np.int64 if all(-(2**63) <= value < 2**63 for value in values) else object)
    return np.asarray(series)


def _from_arrow(array: Any) -> NDArray[Any]:
    if hasattr(array.type, "index_type"):
        array = array.cast(array.type.value_type)
    if str(array.type).startswith(("time32", "time64")):
        return np.asarray(array.cast(f"int{array.type.bit_width}")).astype(f"m8[{array.type.unit}]")
    return np.asarray(array)
