"""Dicts, lists of dicts and structured arrays, as frames whose columns have names."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any

import numpy as np

from ._containers import is_pandas


class Records:
    """As much of a polars frame as the package asks for."""

    def __init__(self, columns: Mapping[Any, Any]) -> None:
        self.columns, self._values = list(columns), list(columns.values())
        indexes = [values.index for values in self._values if is_pandas(values)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the series of the dict have different indexes; pandas.DataFrame(X) aligns them")

    def get_columns(self) -> list[Any]:
        return [self.to_series(at) for at in range(len(self.columns))]

    def to_series(self, at: int) -> Any:
        """A column is converted when it is first used, so those that are not may hold anything."""
        self._values[at] = _series(self.columns[at], self._values[at])
        return self._values[at]


def as_frame(X: Any, names: Collection[Any] | None = None) -> Any:
    """`X` as a frame if its values have names, and otherwise as it is. A dict of single values is one row.

    Rows that are series or named tuples are sequences too. They count as named only if they have all these `names`.
    """
    if isinstance(X, list | tuple) and X:
        if isinstance(X[0], Mapping) or (names and all(set(names) <= _named(row).keys() for row in X)):
            rows = [_named(row) for row in X]
            return Records({name: [row.get(name) for row in rows] for name in rows[0]})
    elif isinstance(X, np.ndarray):
        if X.dtype.names and X.ndim == 1:
            return Records({name: X[name] for name in X.dtype.names})
    elif isinstance(X, Mapping) and not hasattr(X, "toarray"):
        return Records(X)
    return X


def _named(row: Any) -> Mapping[Any, Any]:
    if isinstance(row, Mapping):
        return row
    if is_pandas(row):
        return dict(row.items())
    return dict(zip(row._fields, row, strict=True)) if hasattr(type(row), "_fields") else {}


def _series(name: Any, values: Any) -> Any:
    if isinstance(values, Mapping | Set):
        kind = type(values).__name__
        raise ValueError(f"column {name!r} is a {kind}, not a sequence; make a data frame of the table first")
    if len(getattr(values, "shape", ())) > 1:
        raise ValueError(f"column {name!r} must have one value for each row, not the shape {values.shape}")
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return values.reshape(1)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    # NumPy would give a list one type, and may round for that.
    return values if hasattr(values, "__array__") else np.fromiter(values, object)
