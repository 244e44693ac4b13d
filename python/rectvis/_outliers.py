"""Queries whose nearest row is too far away for a label."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._coordinates import Coordinates
from ._labels import narrowed
from ._native import Model


class Limit(NamedTuple):
    """A checked `max_distance` in the metric's unit, and as the caller gave it."""

    distance: float
    given: float | str

    def outliers(self, model: Model, x: Coordinates, threads: int, *, has_label: bool = True) -> NDArray[np.bool_]:
        """Which queries are beyond it. Unless there is a label for those, they are an error."""
        found = model.outliers(x, self.distance, threads)
        if not has_label and found.any():
            raise ValueError(
                f"query {found.argmax()} has no training row within max_distance={self.given!r} ({found.sum():,} of "
                f"{len(found):,} queries have none); give outlier_label for such queries, or a greater distance"
            )
        return found


def limit(model: Model, max_distance: float | str | None, outlier_label: Any = None) -> Limit | None:
    if max_distance is None:
        if outlier_label is not None:
            raise ValueError("outlier_label needs max_distance, which says what an outlier is")
        return None
    if isinstance(max_distance, bool) or not isinstance(max_distance, numbers.Real | str):
        raise TypeError(f"max_distance must be a number, or a text such as '50km', not {max_distance!r}")
    return Limit(
        model.max_distance(max_distance if isinstance(max_distance, str) else float(max_distance)), max_distance
    )


def with_outlier(classes: NDArray[Any], label: Any) -> NDArray[Any]:
    """The classes and then the label, in a type that changes none of them. That is their own, if it holds the label."""
    if label is None:
        return classes
    if isinstance(label, list | np.ndarray):
        raise TypeError(f"outlier_label must be one label, not {label!r}")
    kind, own = classes.dtype.kind, np.array(label if np.isscalar(label) else None)
    is_alike = own.dtype.kind == kind or (kind in "iuf" and own.dtype.kind in "iuf")
    if is_alike and kind != "O":
        with np.errstate(invalid="ignore", over="ignore"):
            cast = own.astype(classes.dtype)
        if cast.item() == own.item() or (kind == "f" and np.isnan(own)):
            return np.append(classes, cast)
    labels = np.fromiter([*(classes if kind in "mM" else classes.tolist()), label], object, len(classes) + 1)
    if is_alike and kind in "iu" and own != own and np.abs(classes.astype(np.float64)).max() < 2**53:
        return labels.astype(np.float64)
    return narrowed(labels) if is_alike and kind != "O" else labels
