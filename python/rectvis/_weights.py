"""`sample_weight` and `class_weight` for the native module."""

import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._containers import nulls, to_numpy
from ._labels import as_objects, one_column
from ._names import shortened
from ._settings import Settings

# An array, a list or a series of numbers.
SampleWeight: TypeAlias = Any
ClassWeight: TypeAlias = Literal["balanced"] | Mapping[Any, float]


def weighted(
    options: Settings, sample_weight: SampleWeight | None, class_weight: ClassWeight | None, classes: NDArray[Any]
) -> Settings:
    """The options with these weights, for rows that have these `classes`."""
    if sample_weight is None and class_weight is None:
        return options
    rows = None if sample_weight is None else _of_rows(sample_weight)
    return options._replace(sample_weight=rows, class_weight=_of_classes(class_weight, classes))


def _of_rows(sample_weight: SampleWeight) -> NDArray[np.float64]:
    """The library refuses those that are not positive and finite."""
    column = one_column(sample_weight, "sample_weight must have one weight")
    if (missing := np.asarray(nulls(column))).any():
        raise ValueError(f"the weight of row {missing.argmax()} is missing")
    weights = to_numpy(column)
    if weights.dtype.kind not in "biuf":
        values = as_objects(weights)
        weights = np.fromiter((_number(weight, f"row {row}") for row, weight in enumerate(values)), np.float64)
    return np.require(weights, np.float64, ["C", "A"])


def _of_classes(class_weight: ClassWeight | None, classes: NDArray[Any]) -> str | list[float] | None:
    """One for each class. A class that is not named weighs 1."""
    if class_weight is None or isinstance(class_weight, str):
        return class_weight
    if not hasattr(class_weight, "items"):
        raise TypeError(f"class_weight must be 'balanced' or a dict from labels to weights, not {class_weight!r}")
    weights = dict.fromkeys(as_objects(classes), 1.0)
    for label, given in class_weight.items():
        if label not in weights:
            raise ValueError(
                f"class_weight has {label!r}, but no row has that label: they have {shortened([*weights])}"
            )
        weights[label] = weight = _number(given, f"class {label!r}")
        if not 0 < weight < math.inf:
            raise ValueError(f"the weight of class {label!r} is {weight}, but a weight must be positive and finite")
    return list(weights.values())


def _number(weight: Any, owner: str) -> float:
    if weight is None:
        raise ValueError(f"the weight of {owner} is missing")
    if isinstance(weight, np.timedelta64) or not isinstance(weight, numbers.Real | Decimal | np.bool_):
        raise ValueError(f"the weight of {owner} is {weight!r}, which is not a number")
    try:
        return float(weight)
    except OverflowError:
        return math.inf
