"""A series of vectors as a matrix, and a frame with such a series as one with a column for each element."""

import reprlib
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import NotNumeric, as_array, refuse
from ._containers import column_names, is_arrow, is_frame, is_pandas, is_polars_series, nulls, series_at, to_numpy
from ._names import as_text
from ._native import element_names

# The length that vectors must have, and what a message calls the table that needs it.
Need = tuple[int, str] | None


class VectorAsText(NotNumeric):
    """Text stands where a vector is needed."""


class Unpacked:
    """Some columns of a frame, with one for each element of a vector. As much of a polars frame as we ask for."""

    def __init__(self, frame: Any, chosen: Sequence[int], needs: dict[int, Need]) -> None:
        """`needs` has the columns that hold vectors."""
        self._frame, self._names, self._chosen = frame, column_names(frame), chosen
        self._matrices = {
            at: stacked(series_at(frame, at), f"column {at} ({self._names[at]!r})", need) for at, need in needs.items()
        }
        self.matrix = self._matrices[chosen[0]] if len(chosen) == 1 else None
        """All the values, if they come from one column."""

    @cached_property
    def _sources(self) -> list[tuple[int, int | None]]:
        """The column of the frame that each column is, or is an element of."""
        elements = {at: range(values.shape[1]) for at, values in self._matrices.items()}
        return [(at, element) for at in self._chosen for element in elements.get(at, [None])]

    @cached_property
    def columns(self) -> list[Any]:
        names = {at: element_names(as_text(self._names[at]), values.shape[1]) for at, values in self._matrices.items()}
        return [name for at in self._chosen for name in names.get(at, [self._names[at]])]

    @property
    def has_names(self) -> bool:
        """A number in place of a name gives none to the elements."""
        return all(isinstance(self._names[at], str) for at in self._matrices)

    def aliases(self) -> list[tuple[Any, Any]]:
        """The name of each column, and that of the frame's column that it comes from."""
        return [(name, self._names[at]) for (at, _), name in zip(self._sources, self.columns, strict=True)]

    def places(self) -> list[str]:
        return [f"column {at} ({name!r})" for (at, _), name in zip(self._sources, self.columns, strict=True)]

    def get_columns(self) -> list[Any]:
        return [self.to_series(at) for at in range(len(self.columns))]

    def to_series(self, at: int) -> Any:
        source, element = self._sources[at]
        return series_at(self._frame, source) if element is None else self._matrices[source][:, element]


def unpacked(X: Any) -> Any:
    """A frame with vectors as `Unpacked`, and any other table as it is."""
    if is_frame(X) and (vectors := vector_columns(X, every := range(len(column_names(X))))):
        return Unpacked(X, every, dict.fromkeys(vectors))
    return X


def vector_columns(frame: Any, among: Sequence[int]) -> list[int]:
    if is_pandas(frame):
        # pandas is slow to hand out a column.
        types = frame.dtypes.tolist()
        among = [at for at in among if types[at].kind == "O"]
    return [at for at in among if is_vectors(series_at(frame, at))]


def is_vectors(series: Any) -> bool:
    """Whether this is a series or an array whose type is a list, or whose first value is a sequence."""
    series = _arrow_of(series)
    if is_arrow(series):
        return hasattr(getattr(series, "type", None), "value_field")
    if is_polars_series(series) and not series.dtype.is_object():
        return type(series.dtype).__name__ in ("List", "Array")
    if not _is_objects(series):
        return False
    return _is_vector(next((cell for cell in np.asarray(series) if not _is_null(cell)), None))


def first_length(series: Any) -> int:
    """The length of the first vector; 0 if it is null or there is none."""
    cells = to_numpy(series.iloc[:1] if is_pandas(series) else series[:1])
    return len(cells[0]) if len(cells) and _is_vector(cells[0]) else 0


def stacked(series: Any, place: str, need: Need = None) -> NDArray[Any]:
    """The vectors as the rows of a matrix, which shares their memory if they lie in one block."""
    series = _arrow_of(series)
    if len(series) == 0:
        return np.empty((0, need[0] if need else _declared_length(series, place)), np.float32)
    if _is_objects(series) or not is_vectors(series):
        return _from_cells(np.asarray(series), place, need)
    refuse(nulls(series), place, "is missing")
    if is_arrow(series):
        chunks = [chunk for chunk in getattr(series, "chunks", [series]) if len(chunk)]
        lengths = np.concatenate([_arrow_lengths(chunk) for chunk in chunks])
    else:
        lengths = np.full(1, series.dtype.size) if hasattr(series.dtype, "size") else series.list.len().to_numpy()
    length = _common_length(lengths, place, need)
    if is_polars_series(series) and not hasattr(series.dtype, "size"):
        # Some releases of polars copy a List to explode it, but no Array.
        series = series.list.to_array(length)
    blocks, first = [], 0
    for elements in [chunk.flatten() for chunk in chunks] if is_arrow(series) else [series.explode()]:
        if (missing := np.asarray(nulls(elements))).any():
            row, element = divmod(int(missing.argmax()), length)
            raise ValueError(f"row {first + row}, {place} is missing element {element} of its vector")
        if is_vectors(elements):
            raise NotNumeric(f"{place} holds lists of lists, not vectors; flatten them")
        blocks.append(to_numpy(elements).reshape(-1, length))
        first += len(blocks[-1])
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _from_cells(cells: NDArray[Any], place: str, need: Need) -> NDArray[Any]:
    rows = cells.tolist()
    kinds = set(map(type, rows))
    is_plain = kinds <= {list, tuple} or (kinds == {np.ndarray} and set(map(attrgetter("ndim"), rows)) == {1})
    for row, cell in enumerate(() if is_plain else rows):
        if _is_null(cell):
            raise ValueError(f"row {row}, {place} is missing")
        if isinstance(cell, str):
            raise VectorAsText(f"row {row}, {place} is text, not a vector: {cell[:40]!r}")
        if not _is_vector(cell):
            raise NotNumeric(f"row {row}, {place} is not a vector: {reprlib.repr(cell)}")
    length = _common_length(np.fromiter(map(len, rows), np.intp, len(rows)), place, need)
    if kinds == {np.ndarray} and len(set(map(attrgetter("dtype"), rows))) == 1:
        return as_array(np.concatenate(rows).reshape(-1, length))
    try:
        if (found := as_array(rows)).ndim == 2:
            return found
    except ValueError as error:
        raise ValueError(f"in the vectors of {place}, {error}") from None
    raise NotNumeric(f"{place} holds lists of lists, not vectors; flatten them")


def _common_length(lengths: NDArray[Any], place: str, need: Need) -> int:
    length = need[0] if need else int(lengths[0])
    if length == 0:
        raise ValueError(f"row 0, {place} is an empty vector")
    if (differs := lengths != length).any():
        row, other = differs.argmax(), f"{need[1]} needs" if need else "that of row 0 has"
        raise ValueError(f"row {row}, {place} has a vector of length {lengths[row]}, but {other} {length}")
    return length


def _declared_length(series: Any, place: str) -> int:
    length = getattr(series.type, "list_size", None) if is_arrow(series) else getattr(series.dtype, "size", None)
    if length is None:
        raise ValueError(f"{place} has no rows, so nothing tells the length of its vectors")
    return int(length)


def _arrow_lengths(array: Any) -> NDArray[Any]:
    is_fixed = hasattr(array.type, "list_size")
    return np.full(len(array), array.type.list_size) if is_fixed else np.asarray(array.value_lengths())


def _arrow_of(series: Any) -> Any:
    """The Arrow array behind a series of pandas, if it has one."""
    is_backed = hasattr(getattr(series, "dtype", None), "pyarrow_dtype")
    return getattr(series, "array", series).__arrow_array__() if is_backed else series


def _is_objects(series: Any) -> bool:
    dtype = getattr(series, "dtype", None)
    if is_polars_series(series):
        return bool(series.dtype.is_object())
    return isinstance(dtype, np.dtype) and dtype.kind == "O" and series.ndim == 1


def _is_vector(cell: Any) -> bool:
    return isinstance(cell, list | tuple) or getattr(cell, "ndim", 0) == 1


def _is_null(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and cell != cell) or type(cell).__name__ == "NAType"
