"""Labels of any kind become unsigned integers that are equal where the labels are."""

import numbers
from collections import defaultdict
from decimal import Decimal
from itertools import count, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._containers import is_arrow, is_frame, is_pandas, is_polars_series, is_tensor, nulls, series_at, take, to_numpy
from ._native import number_codes

# An array, a list, or a pandas, polars or Arrow series, of anything hashable.
Labels: TypeAlias = Any
Codes: TypeAlias = NDArray[np.unsignedinteger[Any]]

# Labels are hashed in blocks, between which Python can see Ctrl-C.
_BLOCK = 1 << 16
_HASHED_BY_VALUE = (str, bytes, int, float, Decimal, np.number, np.bool_)
_FEW_LABELS = 1000


def codes(y: Labels) -> Codes:
    """`y` for the native module. A contiguous array of integers or booleans is not copied."""
    if type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "biu" and y.flags.carray:
        return y.view(f"u{y.itemsize}")
    y = one_column(y)
    if hasattr(y, "factorize") and not (isinstance(y.dtype, np.dtype) and y.dtype.kind != "O"):
        y = np.asarray(y.cat.codes if y.dtype == "category" and is_pandas(y) else y.factorize()[0])
        _refuse_missing(y < 0)
    _refuse_missing(nulls(y))
    y = to_numpy(_from_polars(y) if is_polars_series(y) else y)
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


def ranked(y: Labels) -> tuple[NDArray[Any], NDArray[np.uint32]]:
    """The distinct labels in sort order, and the position among them of each row's label."""
    is_plain = type(y) is np.ndarray and y.ndim == 1
    y = y if is_plain else one_column(y)
    numbered = codes(y)
    first, dense = (by_table := number_codes(numbered)) or _number_by_sorting(numbered)
    if is_plain and by_table and y.dtype.kind == "i" and y.dtype.isnative:
        return y[first], dense
    classes = to_numpy(take(y, first))
    order = _sort_order(classes)
    is_sorted = (order[:-1] < order[1:]).all()
    return classes[order], dense if is_sorted else np.argsort(order).astype(np.uint32).take(dense)


def one_column(y: Labels, need: str = "y must have one label") -> Any:
    """`y` as a series or an array with one dimension."""
    if isinstance(y, list | tuple | range):
        y = _from_list(y)
    elif is_arrow(y) and not is_frame(y):
        return y
    elif is_tensor(type(y)):
        y = to_numpy(y)
    elif not hasattr(y, "shape"):
        y = np.asarray(y)
    if len(y.shape) == 2 and y.shape[1] == 1:
        return series_at(y, 0) if is_frame(y) else np.ravel(y)
    if len(y.shape) != 1:
        raise ValueError(f"{need} for each row, not the shape {y.shape}")
    return y


def classes_of(y: Labels) -> tuple[NDArray[Any], NDArray[np.uint32]]:
    """As `ranked`, with the labels of a list `narrowed`."""
    classes, numbers = ranked(y)
    return narrowed(classes) if isinstance(y, list | tuple) else classes, numbers


def as_objects(y: Labels) -> NDArray[np.object_]:
    """The labels themselves, in a form that can be joined with others."""
    labels = to_numpy(one_column(y))
    return np.fromiter(labels if labels.dtype.kind in "mM" else labels.tolist(), object, len(labels))


def narrowed(labels: NDArray[Any]) -> NDArray[Any]:
    """Labels from a list in the type that NumPy would give them, unless that changes one."""
    values = labels.tolist()
    if labels.dtype != object or not all(map(np.isscalar, values)):
        return labels
    narrow = np.array(values)
    return narrow if list(narrow if narrow.dtype.kind in "mM" else narrow.tolist()) == values else labels


def _number_by_sorting(numbered: Codes) -> tuple[NDArray[np.intp], NDArray[np.uint32]]:
    distinct = np.unique(numbered)
    dense = np.searchsorted(distinct, numbered)
    first = np.full(len(distinct), len(dense))
    np.minimum.at(first, dense, np.arange(len(dense)))
    return first, dense.astype(np.uint32)


def _sort_order(classes: NDArray[Any]) -> NDArray[np.intp]:
    try:
        return np.argsort(classes)
    except TypeError:
        return np.array(sorted(range(len(classes)), key=lambda at: _across_types(classes[at])), np.intp)


def _across_types(label: Any) -> tuple[str, Any]:
    """An order for labels that Python cannot compare: numbers first, and the others by their type's name."""
    if isinstance(label, numbers.Real | Decimal):
        return "", label
    return ("str", label) if isinstance(label, str) else (type(label).__name__, repr(label))


def _from_list(y: list[Any] | tuple[Any, ...] | range) -> NDArray[Any]:
    # Left to itself, NumPy would make 1 and "1" one label, and NaN the text "nan".
    kinds = set(map(type, y))
    if any(hasattr(kind, "item") and not issubclass(kind, np.generic) for kind in kinds):
        # A tensor or an array without dimensions stands for its value.
        labels: list[Any] = list(y)
        y = [label.item() if getattr(label, "shape", None) == () else label for label in labels]
        kinds = set(map(type, y))
    if kinds <= {int, bool} or kinds == {float} or kinds <= {list, np.ndarray}:
        array = np.array(y)
        if array.dtype.kind != "f" or int not in kinds:
            return array
    return np.fromiter(y, object, len(y))


def _from_polars(y: Any) -> Any:
    y = y.to_physical()
    is_plain = y.dtype.is_object() or (y.dtype.is_numeric() and not str(y.dtype).endswith("Int128"))
    return y if is_plain else y.rank("dense")


def _from_objects(y: NDArray[Any]) -> NDArray[np.int32]:
    seen: defaultdict[Any, int] = defaultdict(count().__next__)
    numbered = np.empty(len(y), np.int32)
    for start in range(0, len(y), _BLOCK):
        block = y[start : start + _BLOCK].tolist()
        numbered[start : start + _BLOCK] = np.fromiter(map(seen.__getitem__, block), np.int32, len(block))
    for label, number in seen.items():
        if _is_missing(label):
            _refuse_missing(numbered == number)
    distinct = list(seen)
    if all(issubclass(kind, _HASHED_BY_VALUE) or kind.__eq__ is object.__eq__ for kind in set(map(type, distinct))):
        return numbered
    return _first_equals(distinct)[numbered]


def _first_equals(labels: list[Any]) -> NDArray[np.int32]:
    """For each label, the position of one that stands for all its equals. A type of the user's may hash those apart."""
    first = np.arange(len(labels), dtype=np.int32)
    try:
        order = sorted(range(len(labels)), key=labels.__getitem__)
        for before, at in pairwise(order):
            first[at] = first[before] if labels[at] == labels[before] else at
    except TypeError:
        kept: list[int] = []
        for at, label in enumerate(labels):
            # To compare all pairs would take too long for many labels, whose hashes are trusted unless they are ids.
            if len(labels) <= _FEW_LABELS or hash(label) in (id(label), object.__hash__(label)):
                first[at] = next((other for other in kept if labels[other] == label), at)
                kept += [at] if first[at] == at else []
    return first


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself.
        return True


def _refuse_missing(missing: Any) -> None:
    missing = np.asarray(missing)
    if missing.any():
        raise ValueError(f"the label of row {missing.argmax()} is missing")
