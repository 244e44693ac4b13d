"""Labels of any kind become unsigned integers that are equal where the labels are."""

from collections import defaultdict
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._coordinates import is_frame

# An array, a list, or a pandas or polars series, of anything hashable.
Labels: TypeAlias = Any
Codes: TypeAlias = NDArray[np.unsignedinteger[Any]]

# Labels are hashed in blocks, between which Python can see Ctrl-C.
_BLOCK = 1 << 16


def codes(y: Labels) -> Codes:
    """`y` for the native module. A contiguous array of integers or booleans is not copied."""
    y = one_column(y)
    if hasattr(y, "null_count") and hasattr(y, "to_physical"):
        y = _from_polars(y)
    elif hasattr(y, "factorize") and not (isinstance(y.dtype, np.dtype) and y.dtype.kind != "O"):
        y = np.asarray(y.cat.codes if hasattr(y, "cat") else y.factorize()[0])
        _refuse_missing(y < 0)
    elif hasattr(y, "mask") and isinstance(y, np.ma.MaskedArray):
        _refuse_missing(np.ma.getmaskarray(y))
    y = np.asarray(y)
    if y.dtype.kind in "fmM":
        _refuse_missing(np.isnan(y))
    if y.dtype.kind == "f" and y.itemsize <= 8:
        with np.errstate(invalid="ignore"):
            whole = y.astype(np.int32)
        # Adding zero makes the two zeros one label.
        y = whole if (whole == y).all() else y + 0.0
    elif y.dtype.kind not in "biumM":
        y = _from_objects(y)
    return np.require(y, None, ["C", "A"]).view(f"u{y.itemsize}")


def one_column(y: Labels) -> Any:
    """`y` as a series or an array with one dimension."""
    if isinstance(y, list | tuple | range):
        y = _from_list(y)
    elif not hasattr(y, "shape"):
        y = np.asarray(y)
    if len(y.shape) == 2 and y.shape[1] == 1:
        return y.iloc[:, 0] if hasattr(y, "iloc") else y.to_series() if is_frame(y) else np.ravel(y)
    if len(y.shape) != 1:
        raise ValueError(f"y must have one label for each row, not the shape {y.shape}")
    return y


def as_objects(y: Labels) -> NDArray[np.object_]:
    """The labels themselves, in a form that can be joined with others."""
    y = one_column(y)
    return np.fromiter(y.tolist() if isinstance(y, np.ndarray) and y.dtype.kind not in "mM" else y, object, len(y))


def _from_list(y: list[Any] | tuple[Any, ...] | range) -> NDArray[Any]:
    # Left to itself, NumPy would make 1 and "1" one label, and NaN the text "nan".
    kinds = set(map(type, y))
    if kinds <= {int, bool} or kinds == {float} or kinds <= {list, np.ndarray}:
        array = np.array(y)
        if array.dtype.kind != "f" or int not in kinds:
            return array
    return np.fromiter(y, object, len(y))


def _from_polars(y: Any) -> Any:
    if y.null_count():
        _refuse_missing(y.is_null())
    y = y.to_physical()
    return y if y.dtype.is_numeric() or y.dtype.is_object() else y.rank("dense")


def _from_objects(y: NDArray[Any]) -> NDArray[np.int32]:
    numbers: defaultdict[Any, int] = defaultdict(count().__next__)
    numbered = np.empty(len(y), np.int32)
    for start in range(0, len(y), _BLOCK):
        block = y[start : start + _BLOCK].tolist()
        numbered[start : start + _BLOCK] = np.fromiter(map(numbers.__getitem__, block), np.int32, len(block))
    for label, number in numbers.items():
        if _is_missing(label):
            _refuse_missing(numbered == number)
    return numbered


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself.
        return True


def _refuse_missing(missing: Any) -> None:
    missing = np.asarray(missing)
    if missing.any():
        raise ValueError(f"the label of row {missing.argmax()} is missing")
