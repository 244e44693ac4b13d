"""Tables between whose rows distances are measured: which column is which feature, and in what unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _times
from ._containers import column_names, is_frame, is_pandas
from ._coordinates import EXACT_INTEGERS, Coordinates, Table, WideRule, columns, floats_hold, matrix, places, refused
from ._settings import SPHERICAL
from ._warnings import warn

# pandas takes longer to hand out one column than to join all those of a frame with so few rows.
_FEW_ROWS = 256


@dataclass(frozen=True)
class Features:
    """What a second table must be brought to, before it is compared with the first."""

    names: tuple[Any, ...] | None
    """The names of a frame's columns, in the order of the features."""
    units: dict[int, np.dtype[Any]]
    """The type of each feature that holds times."""
    spherical: bool
    swapped: bool = False
    """Whether the table had longitude first."""
    strict: bool = False
    """Whether a frame with other names is refused, even where no name stands at another position."""

    def read(self, X: Table, owner: str, wide: WideRule = refused) -> Coordinates:
        """The same features of another table. Errors call the first table `owner`."""
        if is_frame(X):
            every = column_names(X)
            chosen = self._find(every, owner)
            if len(chosen) == len(every) and (floats := _few_floats(X)) is not None:
                return floats.take(chosen, axis=1)
        else:
            if self.swapped:
                warn(f"{owner} had its longitude first, but a table without names is read with its latitude first")
            if type(X) is np.ndarray and X.ndim == 2 and X.dtype == float and X.flags.carray:
                return X
            X = matrix(X)
            if floats_hold(X):
                return np.require(X, np.float64, ["C", "A"])
            chosen = list(range(X.shape[1]))
        found, names = columns(X, wide, chosen), places(X)
        for feature, (at, values) in enumerate(zip(chosen, found, strict=True)):
            if values.dtype.kind in "mM":
                if feature not in self.units:
                    raise ValueError(f"{names[at]} holds times, but {owner} has no times there")
                found[feature] = _times.counts(values, self.units[feature], names[at])
        return [_numbers(values, names[at], wide) for at, values in zip(chosen, found, strict=True)]

    def _find(self, names: list[Any], owner: str) -> list[int]:
        """The position of each feature among these columns: by name where both tables have names."""
        if self.names is not None:
            if list(self.names) == names:
                return list(range(len(names)))
            if len(set(self.names)) == len(self.names) and all(names.count(name) == 1 for name in self.names):
                return [names.index(name) for name in self.names]
            if not (self.spherical and _geographic(names)) and not self._may_go_by_position(names):
                name = next((name for name in self.names if names.count(name) != 1), self.names[0])
                raise ValueError(
                    f"{owner} has the features {list(self.names)}, but {name!r} occurs {names.count(name)} times "
                    f"among the columns {names}; rename them, or pass an array to go by position"
                )
        if not self.spherical:
            return list(range(len(names)))
        return _geographic(names) or latitude_first(names)

    def _may_go_by_position(self, names: list[Any]) -> bool:
        if self.strict:
            return names == list(range(len(names)))
        own = self.names or ()
        return all(name not in own or own[at : at + 1] == (name,) for at, name in enumerate(names))


def _few_floats(frame: Table) -> NDArray[np.float64] | None:
    """A small pandas frame as one matrix, if that has rounded no integer and shows nothing missing."""
    if not is_pandas(frame) or not 0 < len(frame) <= _FEW_ROWS:
        return None
    values = frame.to_numpy()
    return values if values.dtype == float and values.size and np.abs(values).max() < EXACT_INTEGERS else None


def measured(X: Table, metric: str, stretch: float = 1, wide: WideRule = refused) -> tuple[Coordinates, Features]:
    """`X` for a call that measures distances, and its features. A float64 array in C order is not copied."""
    spherical = metric in SPHERICAL
    if is_frame(X):
        every = column_names(X)
        chosen = latitude_first(every) if spherical else list(range(len(every)))
        names = tuple(every[at] for at in chosen)
    else:
        X = matrix(X)
        if floats_hold(X):
            return np.require(X, np.float64, ["C", "A"]), Features(None, {}, spherical)
        chosen, names = list(range(X.shape[1])), None
    found, called = columns(X, wide, chosen), places(X)
    units = {feature: values.dtype for feature, values in enumerate(found) if values.dtype.kind in "mM"}
    if spherical and units:
        raise ValueError(f"{called[chosen[min(units)]]} holds times, but {metric!r} needs latitude and longitude")
    if stretch != math.inf:
        _times.warn_of_units({called[chosen[feature]]: unit for feature, unit in units.items()})
    x = [_numbers(values, called[at], wide) for at, values in zip(chosen, found, strict=True)]
    return x, Features(names, units, spherical, swapped=chosen == [1, 0])


def _numbers(values: NDArray[Any], place: str, wide: WideRule) -> NDArray[Any]:
    """A column for the library, which itself refuses an integer that a float would round."""
    if values.dtype.kind in "mM":
        values = values.view(np.int64)
    if wide is refused or values.dtype.kind == "f":
        return values
    floats = values.astype(np.float64)
    with np.errstate(invalid="ignore"):
        inexact = (floats.astype(values.dtype) != values) | (floats > np.nextafter(np.iinfo(values.dtype).max, 0))
    return wide(values, inexact, place) if inexact.any() else floats


def latitude_first(names: Sequence[Any]) -> list[int]:
    """The positions of latitude and longitude among two columns: as they stand, unless the names say otherwise."""
    if len(names) > 2 and (pair := [names[at] for at in _geographic(names)]):
        raise ValueError(f"the sphere has two features, latitude and longitude, not {len(names)}; pass X[{pair}]")
    if len(names) != 2:
        return list(range(len(names)))
    axes = [_axis(name) for name in names]
    if axes[0] is not None and axes[0] == axes[1]:
        raise ValueError(f"both {names[0]!r} and {names[1]!r} are named like a {axes[0]}")
    return [1, 0] if axes[0] == "longitude" or axes[1] == "latitude" else [0, 1]


def _geographic(names: Sequence[Any]) -> list[int]:
    """The positions of the one latitude and the one longitude, or none."""
    axes = [_axis(name) for name in names]
    found = axes.count("latitude") == axes.count("longitude") == 1
    return [axes.index("latitude"), axes.index("longitude")] if found else []


def _axis(name: Any) -> str | None:
    """Which of the two a name such as `pickup_lat`, `decimalLongitude` or `LON (deg)` stands for."""
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}
    latitude = any(word == "lat" or "latitud" in word for word in words)
    longitude = any(word in ("lon", "lng", "long") or "longitud" in word for word in words)
    return None if latitude == longitude else "latitude" if latitude else "longitude"
