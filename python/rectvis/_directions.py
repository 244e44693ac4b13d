"""The argument `maximize`: in which features greater is better."""

import numbers
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from ._containers import column_names, is_frame, is_pandas
from ._coordinates import Coordinates, Table, coordinates
from ._records import as_frame
from ._vectors import Unpacked, unpacked
from ._warnings import warn

# For all features or none, for each feature, or by name.
Maximize: TypeAlias = bool | str | Iterable[bool] | Iterable[Hashable]

_FORMS = "maximize takes True or False, one of those for each feature, or column names"


def directed(X: Table, maximize: Maximize) -> tuple[Coordinates, list[bool]]:
    """The coordinates of a table, and for each feature whether greater is better."""
    X = unpacked(as_frame(X))
    x, names = coordinates(X), None
    if isinstance(X, Unpacked):
        names = X.aliases()
    elif is_frame(X):
        names = [(name,) for name in column_names(X)]
        warn_of_categories(X)
    return x, maximized(maximize, len(x) if isinstance(x, list) else x.shape[1], names)


def warn_of_categories(frame: Any) -> None:
    """Tells of the categories of a pandas frame that are declared in another order than that of their values."""
    for name, dtype in frame.dtypes.items() if is_pandas(frame) else ():
        if getattr(dtype, "ordered", False) and not dtype.categories.is_monotonic_increasing:
            warn(f"column {name!r} is compared by its values; for the order of its categories, pass its .cat.codes")


def maximized(maximize: Maximize, features: int, names: Sequence[Collection[Hashable]] | None) -> list[bool]:
    """`names` has those by which each feature can be called."""
    if isinstance(maximize, bool | np.bool_):
        return [bool(maximize)] * features
    if isinstance(maximize, Mapping) or not isinstance(maximize, Iterable):
        raise TypeError(f"{_FORMS}, not {maximize!r}")
    given: list[Any] = [maximize] if isinstance(maximize, str | bytes) else list(maximize)
    if given and all(isinstance(each, bool | np.bool_) for each in given):
        _check_order(maximize, names)
        if len(given) != features:
            raise ValueError(f"maximize needs one entry for each of the {features} features, and has {len(given)}")
        return [bool(each) for each in given]
    if any(isinstance(each, bool | np.bool_) for each in given):
        raise TypeError(f"{_FORMS}, not a mixture such as {given!r}")
    if any(isinstance(each, numbers.Number) for each in given):
        raise TypeError(f"{_FORMS} that are no numbers: {given!r} could mean positions or a mask, as [False, True] is")
    if given and names is None:
        raise ValueError(f"X has no column names, so maximize needs True or False for each feature, not {given!r}")
    for name in given:
        if not any(name in own for own in names or ()):
            known = [next(iter(own)) for own in names or ()]
            raise ValueError(f"maximize names {name!r}, which is not among the features {known}")
    return [any(name in own for name in given) for own in names] if names else [False] * features


def _check_order(mask: Any, names: Sequence[Collection[Hashable]] | None) -> None:
    """Refuses booleans that are in no order, or are labelled in another than that of the features."""
    if isinstance(mask, Set):
        raise TypeError(f"{_FORMS}, but a set has no order")
    if is_pandas(mask) and names:
        labels, own = mask.index.tolist(), [next(iter(own)) for own in names]
        if labels != own and labels != list(range(len(labels))):
            raise ValueError(f"maximize is labelled {labels}, but the features are {own}")
