"""Points: what is read of a partition, and all that moves between workers."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._coordinates import column, refuse

# A frame with the columns x, y, label (a code) and partition, and for counting also weight: the rows that a point
# stands for. A point names no row, since Dask may give the rows of a partition in another order each time.
Points: TypeAlias = pd.DataFrame

AXES = ("x", "y")
KEY = ["x", "y", "label"]

# A sample of this size gives the size of a task to within a few percent.
_SAMPLE = 2048


def array(points: Points, name: str) -> NDArray[Any]:
    """One column, for the native module. What comes out of a shuffle need not be aligned."""
    return np.require(points[name].to_numpy(), None, ["C", "A"])


def arrays(points: Points) -> tuple[list[NDArray[Any]], NDArray[Any]]:
    """The coordinates and the labels, for the native module."""
    x, y, labels = (array(points, name) for name in KEY)
    return [x, y], labels


def first_copies(points: Points) -> Points:
    """Puts the points in the order of their partitions, so that a solver meets the first copy of each first."""
    return points.take(np.argsort(points["partition"].to_numpy(), kind="stable"))


@dataclass(frozen=True)
class Survey:
    """What the first pass learns of one partition."""

    rows: int
    types: tuple[np.dtype[Any], ...]
    labels: list[Hashable]
    # The columns x and y, and rows: the number of points that each stands for.
    sample: pd.DataFrame


@dataclass(frozen=True)
class Reader:
    """Reads and checks partitions."""

    features: tuple[Hashable, ...]
    label: Hashable
    partitions: int
    # Whether distances will be measured, and whether copies will be counted.
    measured: bool
    weighted: bool
    # The code of each label in the whole frame. Until they are known, each partition numbers its own.
    codes: dict[Hashable, int] = field(default_factory=dict)

    def survey(self, partition: pd.DataFrame, number: int, max_rows: int) -> Survey:
        rows, types, labels = self._read(partition, number)
        points = _without_copies(rows)
        sample = _sample(points, _SAMPLE * (1 + len(points) // max_rows))[list(AXES)]
        return Survey(len(rows), types, labels, sample.assign(rows=len(points) / max(len(sample), 1)))

    def points(self, partition: pd.DataFrame, number: int) -> Points:
        points = _without_copies(self._read(partition, number)[0])
        if not self.weighted:
            points = points[KEY]
        elif "weight" not in points:
            points = points.assign(weight=np.ones(len(points), np.uint32))
        return points.assign(partition=np.full(len(points), number, np.min_scalar_type(self.partitions)))

    def select(self, partition: pd.DataFrame, number: int, chosen: Points, first_copies: bool) -> pd.DataFrame:
        """The rows of a partition that equal a chosen point."""
        if chosen.empty:
            return partition.iloc[:0]
        rows = self._read(partition, number)[0]
        wanted = chosen[KEY].drop_duplicates()
        found = rows[rows["x"].isin(chosen["x"])].reset_index(names="row").merge(wanted, on=KEY)
        if len(found.drop_duplicates(KEY)) < len(wanted):
            raise _unsteady(number)
        found = found.sort_values("row")
        return partition.iloc[(found.drop_duplicates(KEY) if first_copies else found)["row"].to_numpy()]

    def _read(self, partition: pd.DataFrame, number: int) -> tuple[Points, tuple[np.dtype[Any], ...], list[Hashable]]:
        rows, types = {}, []
        for axis, name in zip(AXES, self.features, strict=True):
            place = f"column {name!r} of partition {number}"
            values = column(partition[name], place)
            types.append(values.dtype)
            rows[axis] = self._coordinates(values, place)
        codes, found = pd.factorize(partition[self.label])
        refuse(codes < 0, f"column {self.label!r} of partition {number}", "is missing")
        labels = found.tolist()
        known = self.codes or {label: code for code, label in enumerate(labels)}
        if not known.keys() >= set(labels):
            raise _unsteady(number)
        rows["label"] = np.array([known[label] for label in labels], np.min_scalar_type(len(known)))[codes]
        return pd.DataFrame(rows, copy=False), tuple(types), labels

    def _coordinates(self, values: NDArray[Any], place: str) -> NDArray[Any]:
        if values.dtype.kind in "mM":
            values = values.view(np.int64)
        if values.dtype.kind != "f" and not self.measured:
            return values
        # Adding zero makes the two zeros one.
        floats = values + 0.0
        if self.measured:
            refuse(np.isinf(floats), place, "is infinite, so no distance can be measured")
        if values.dtype.kind != "f":
            with np.errstate(invalid="ignore"):
                rounded = (floats.astype(values.dtype) != values) | (values == np.iinfo(values.dtype).max)
            refuse(rounded, place, "would be rounded by a 64-bit float, so no distance can be measured exactly")
        return floats


def _unsteady(number: int) -> ValueError:
    return ValueError(f"partition {number} holds other rows each time it is computed; persist the frame first")


def _sample(points: Points, size: int) -> Points:
    if len(points) <= size:
        return points
    return points.take(np.random.default_rng(0).choice(len(points), size, replace=False))


def _without_copies(rows: Points) -> Points:
    """Joins equal rows into one point with a weight, if a sample shows that some are frequent."""
    if _sample(rows, _SAMPLE).duplicated().mean() < 0.01 or rows.empty:
        return rows
    return rows.groupby(KEY, sort=False).size().astype(np.uint32).reset_index(name="weight")
