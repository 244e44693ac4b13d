"""Tables between whose rows distances are measured: which column is which feature, and in what unit."""

import math
import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _times
from ._arrays import EXACT_INTEGERS
from ._containers import column_names, is_frame, is_pandas, series_at, to_numpy
from ._coordinates import (
    Coordinates,
    Table,
    WideRule,
    as_floats,
    columns,
    floats_hold,
    matrix,
    places,
    refused,
    vector_floats,
)
from ._floats import default_floats
from ._names import are_numbers, as_text, latitude_first, shortened
from ._native import Schema
from ._records import as_frame
from ._settings import POLES
from ._vectors import Need, Unpacked, first_length, unpacked, vector_columns
from ._warnings import Note, warn

# pandas takes longer to hand out one column than to join all those of a frame with so few rows.
_FEW_ROWS = 256
# The rows by which the columns of a frame are told apart, where names cannot do it.
_SAMPLE_ROWS = 200
_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))

# The columns of the features, and those of them that hold vectors.
_Columns = tuple[list[int], dict[int, Need]]


@dataclass(frozen=True)
class Features:
    """What a second table must be brought to, before it is compared with the first."""

    schema: Schema
    """What the library knows of the first table. Its rules choose the columns."""
    names: tuple[Any, ...] | None
    """The names of a frame's columns, in the order of the features."""
    units: dict[int, np.dtype[Any]]
    """The type of each feature that holds times."""
    swapped: bool = False
    """Whether the table had longitude first."""
    strict: bool = False
    """Whether a frame with other names is refused, even where no name stands at another position."""
    classes: Sequence[Any] | NDArray[Any] = ()
    """The labels, by which a column of them is known."""

    @cached_property
    def is_plain(self) -> bool:
        """Whether a table without names has the features in their own order, beyond doubt."""
        return (
            not self.swapped and self.schema.order is None and not (self.names is None and self.schema.doubt_of_order)
        )

    @cached_property
    def _named(self) -> Schema:
        return self.schema.renamed(None if self.names is None else [as_text(name) for name in self.names])

    @default_floats
    def read(self, X: Table, owner: str, wide: WideRule = refused) -> Coordinates:
        """The same features of another table. Errors call the first table `owner`."""
        if self.is_plain and _is_ready(X):
            return X
        if is_frame(X := as_frame(X, self.names)):
            every = column_names(X)
            chosen, needs = self._find_vectors(every, owner) or (self._find(X, every, owner), {})
            if not needs and len(chosen) == len(every) == self.schema.features and (few := _few_floats(X)) is not None:
                return few.take(chosen, axis=1)
            if not needs:
                chosen, needs = self._unnamed_vectors(X, chosen, owner)
            if needs:
                X = Unpacked(X, chosen, needs)
                if (floats := vector_floats(X)) is not None:
                    return floats
                chosen = list(range(len(X.columns)))
        else:
            X = matrix(X, (self.schema.features, owner))
            chosen = self._without_names(X, X.shape[1], owner)
            if floats_hold(X):
                return as_floats(X if self.is_plain else X[:, chosen])
        found, names = columns(X, wide, chosen), places(X)
        for feature, (at, values) in enumerate(zip(chosen, found, strict=True)):
            if values.dtype.kind in "mM":
                if feature not in self.units:
                    raise ValueError(f"{names[at]} holds times, but {owner} has no times there")
                found[feature] = _times.counts(values, self.units[feature], names[at])
        return [_numbers(values, names[at], wide) for at, values in zip(chosen, found, strict=True)]

    def sources(self, names: Sequence[Any]) -> list[Any] | None:
        """The columns to read from a frame with these names: one for a vector. None if the features have no names."""
        if (found := self._find_vectors(list(names), "the model")) is not None:
            return [names[at] for at in found[0]]
        return None if self.names is None else list(self.names)

    @cached_property
    def _may_have_vectors(self) -> bool:
        return any(isinstance(name, str) and name.endswith("]") for name in self.names or ())

    def _find_vectors(self, names: list[Any], owner: str) -> _Columns | None:
        """The columns of the features and those that must hold vectors, if names show that there are any."""
        if not self._may_have_vectors:
            return None
        found, lacking = self._named.by_name_of_vectors([as_text(name) for name in names])
        if lacking is not None:
            raise self._lack(lacking, names, owner)
        if found is None:
            return None
        return [at for at, _ in found], {at: (length, owner) for at, length in found if length is not None}

    def _unnamed_vectors(self, frame: Table, chosen: list[int], owner: str) -> _Columns:
        """The same among columns that were `chosen` as flat ones. The others go unless the vectors need them."""
        wanted, vectors = self.schema.features, vector_columns(frame, chosen)
        # Without rows, a column of objects does not show what it would hold.
        if len(chosen) == 1 < wanted and is_pandas(frame) and not len(frame) and frame.dtypes.iloc[chosen[0]] == "O":
            vectors = chosen
        if len(vectors) != 1:
            return chosen, dict.fromkeys(vectors)
        rest, may_choose = wanted + 1 - len(chosen), self.strict and self.names is None and len(chosen) > 1
        if may_choose and first_length(series_at(frame, vectors[0])) != rest:
            name, chosen, rest = column_names(frame)[vectors[0]], vectors, wanted
            warn(f"the vectors of column {name!r} are taken as the {wanted} features of {owner}", Note)
        return chosen, {vectors[0]: (rest, owner) if rest > 0 else None}

    def _lack(self, feature: int, names: list[Any], owner: str) -> ValueError:
        own = self.names or ()
        name = (
            self._named.column_of(feature) if self._may_have_vectors and isinstance(own[feature], str) else own[feature]
        )
        return ValueError(
            f"{owner} has the features {shortened(own)}, but {name!r} occurs {Counter(names)[name]} times "
            f"among the columns {shortened(names)}; rename them, or pass an array to go by position"
        )

    def _find(self, frame: Table, names: list[Any], owner: str) -> list[int]:
        """The position of each feature among the columns of a frame: by name where both tables have names."""
        if self.names is not None and list(self.names) == names:
            return list(range(len(names)))
        own = {name: name for name in self.names or ()}
        texts = [as_text(own.get(name, name)) for name in names]
        found, lacking = self._named.by_name(texts)
        if found is not None:
            return found
        if self.names is not None and lacking is not None and not self._may_go_by_position(names):
            raise self._lack(lacking, names, owner)
        is_wider = len(names) > self.schema.features
        if are_numbers(names):
            texts = [""] * len(names)
            if not (is_wider and self.strict):
                return self._without_names(frame, len(names), owner)
        if self.strict and (is_wider or not self.schema.is_spherical or not self.is_plain):
            return self._by_position(frame, texts)
        return latitude_first(names) if self.schema.is_spherical else list(range(len(names)))

    def _may_go_by_position(self, names: list[Any]) -> bool:
        if self.strict:
            return are_numbers(names)
        places = {name: at for at, name in enumerate(self.names or ())}
        return all(places.get(name, at) == at for at, name in enumerate(names))

    def _by_position(self, frame: Table, names: list[str]) -> list[int]:
        is_wider = len(names) > self.schema.features
        samples = [_first_numbers(frame, at) if is_wider else ([], False) for at in range(len(names))]
        classes = [float(label) for label in (self.classes if is_wider else ()) if isinstance(label, numbers.Real)]
        # Without a reading, the library refuses the number of columns.
        found, remark = self._named.by_position(names, samples, classes) or (list(range(len(names))), None)
        if remark is not None and (is_wider or remark[1] or not self.is_plain) and not vector_columns(frame, found):
            warn(remark[0], UserWarning if remark[1] else Note)
        return found

    def _without_names(self, X: Table, width: int, owner: str) -> list[int]:
        """The position of each feature in a table that has nothing else: as in the first table."""
        order = self.schema.order
        if self.is_plain or width != self.schema.features:
            return list(range(width))
        if self.swapped and order is None:
            # A pickle from before the order was kept.
            warn(f"{owner} had its longitude first, but a table without names is read with its latitude first")
        elif order is not None and self._has_latitude_first(X):
            warn(f"{owner} had its longitude first, but this table is read with its latitude first, as its values are")
            order = None
        elif self.schema.is_spherical and order is not None:
            warn(f"{owner} had its longitude first, so a table without names is read with its longitude first")
        else:
            warn(f"the features of {owner} have no names: {self.schema.doubt_of_order}")
        return order or list(range(width))

    def _has_latitude_first(self, X: Table) -> bool:
        """Whether its values show that, against the order of the first table."""
        if not self.schema.is_spherical:
            return False
        greatest = [([float(np.abs(values.astype(np.float64)).max(initial=0))], False) for values in columns(X)]
        found = self._named.by_position(["", ""], greatest, [])
        return found is not None and found[0] == [0, 1]


def _first_numbers(frame: Table, at: int) -> tuple[list[float] | None, bool]:
    """The first values of a column without the missing ones, if they are numbers; and whether they are truth values."""
    series = series_at(frame, at)
    values = to_numpy(series.iloc[:_SAMPLE_ROWS] if is_pandas(series) else series[:_SAMPLE_ROWS]).tolist()
    if any(isinstance(value, str | bytes | list | tuple | np.ndarray) for value in values):
        return None, False
    found = [value for value in values if isinstance(value, numbers.Real) and math.isfinite(value)]
    return list(map(float, found)), set(map(type, found)) == {bool}


def _few_floats(frame: Table) -> NDArray[np.float64] | None:
    """A small pandas frame as one matrix, if that has rounded no integer and shows nothing missing."""
    if not is_pandas(frame) or not 0 < len(frame) <= _FEW_ROWS:
        return None
    values = frame.to_numpy()
    return values if values.dtype == float and values.size and np.abs(values).max() < EXACT_INTEGERS else None


def measured(X: Table, metric: str, stretch: float = 1, wide: WideRule = refused) -> tuple[Coordinates, Features]:
    """`X` for a call that measures distances, and its features. A native matrix is not copied."""
    pole = POLES.get(metric)
    if _is_ready(X):
        return X, Features(Schema(X.shape[1], pole, False), None, {})
    if is_frame(X := unpacked(as_frame(X))):
        every = column_names(X)
        is_vector = isinstance(X, Unpacked) and X.matrix is not None
        chosen = list(range(len(every))) if pole is None or is_vector else latitude_first(every)
        names = None if isinstance(X, Unpacked) and not X.has_names else tuple(every[at] for at in chosen)
    else:
        X = matrix(X)
        chosen, names = list(range(X.shape[1])), None
    swapped = chosen == [1, 0]
    schema = Schema(len(chosen), pole, swapped)
    if (floats := as_floats(X) if not is_frame(X) and floats_hold(X) else vector_floats(X)) is not None:
        return floats, Features(schema, names, {})
    found, called = columns(X, wide, chosen), places(X)
    units = {feature: values.dtype for feature, values in enumerate(found) if values.dtype.kind in "mM"}
    if pole is not None and units:
        raise ValueError(f"{called[chosen[min(units)]]} holds times, but {metric!r} needs latitude and longitude")
    if stretch != math.inf:
        _times.warn_of_units({called[chosen[feature]]: unit for feature, unit in units.items()})
    x = [_numbers(values, called[at], wide) for at, values in zip(chosen, found, strict=True)]
    return x, Features(schema, names, units, swapped)


def _is_ready(X: Table) -> bool:
    """Whether the native module reads it as it is."""
    return type(X) is np.ndarray and X.ndim == 2 and X.dtype in _NATIVE and X.flags.carray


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
