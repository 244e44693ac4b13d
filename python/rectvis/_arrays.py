"""Lists of rows, masked arrays and tensors as plain NumPy arrays, with no value changed."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._containers import detached, is_tensor, widened

# Floats hold every integer up to this.
EXACT_INTEGERS = 2**53


class NotNumeric(ValueError):
    """A value is neither a number nor a time."""


def refuse(faults: Any, place: str, cause: str) -> None:
    """Raises an error that names the first row with a fault, if there is one."""
    faults = np.asarray(faults)
    if faults.any():
        raise ValueError(f"row {faults.argmax()}, {place} {cause}")


def as_array(X: Any) -> NDArray[Any]:
    """Like `numpy.asarray`, but it changes no value of a list and drops no mask."""
    if isinstance(X, list | tuple):
        return _from_rows(X)
    if hasattr(X, "mask") and isinstance(X, np.ma.MaskedArray) and X.ndim == 2:
        _refuse_masked(np.ma.getmaskarray(X))
    return widened(np.asarray(detached(X)))


def _refuse_masked(mask: NDArray[np.bool_]) -> None:
    for at, masked in enumerate(mask.T):
        refuse(masked, f"column {at}", "is masked")


def _from_rows(rows: list[Any] | tuple[Any, ...]) -> NDArray[Any]:
    if not rows:
        return np.empty((0, 2))
    kinds = set(map(type, rows))
    if any(map(is_tensor, kinds)):
        rows = [np.asarray(detached(values)) for values in rows]
    try:
        found = widened(np.asarray(rows))
    except ValueError as error:
        for row, values in enumerate(rows):
            if np.size(values) != np.size(rows[0]):
                raise ValueError(f"row {row} has {np.size(values)} columns, but row 0 has {np.size(rows[0])}") from None
        raise error
    except (TypeError, OverflowError):  # Times whose units do not mix.
        found = np.array(rows, object)
    if found.ndim != 2:
        return found
    if any(hasattr(kind, "filled") for kind in kinds):
        _refuse_masked(np.array([np.ma.getmaskarray(values) for values in rows]))
    # To give a list one type, NumPy rounds large integers, turns numbers into text and lets times overflow.
    kind = found.dtype.kind
    if kind in "USOmM" or (kind == "f" and (np.abs(found) >= np.float64(EXACT_INTEGERS)).any()):
        return np.fromiter(chain.from_iterable(rows), object, found.size).reshape(found.shape)
    return found
