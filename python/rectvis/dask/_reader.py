"""Reading one partition: for the survey, as points, and at the end for the chosen rows."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _native
from .._arrays import refuse
from .._coordinates import column
from .._floats import default_floats
from ._points import AXES, KEY, Points, aligned

# A sample of this size gives the size of a task to within a few percent.
_SAMPLE = 2048
# Whole labels below this are their own positions, which spares a hash table.
_SMALL_LABELS = 1024


class Summary(NamedTuple):
    """What must be the same on every reading of a partition, in whatever order its rows come."""

    labels: list[Hashable]
    # For each label, its number of rows and a checksum of them.
    totals: NDArray[np.uint64]

    def fingerprint(self, codes: NDArray[Any]) -> int:
        """One number for all of it, given the code of each label."""
        return int((self.totals.sum(axis=1) * (2 * codes.astype(np.uint64) + 1)).sum())


class Survey(NamedTuple):
    """What the first pass learns of one partition."""

    summary: Summary
    types: tuple[np.dtype[Any], ...]
    has_copies: bool
    # As in `Candidates`, but a label is a position in the summary.
    sample: pd.DataFrame


class Source(NamedTuple):
    """What a later pass is told of one partition."""

    number: int
    fingerprint: int
    has_copies: bool


@dataclass(frozen=True)
class Columns:
    """Which columns are read, and what they must hold."""

    features: tuple[Hashable, ...]
    label: Hashable
    # Whether distances will be measured, and on the sphere the latitude of the pole.
    measured: bool = False
    pole: float | None = None
    # Equal rows make up to this many points, so that the first ones can be ordered among the other rows of their place.
    apart: int = 1

    @default_floats
    def survey(self, partition: pd.DataFrame, number: int, max_rows: int) -> Survey:
        values, summary, types = self.read(partition, number)
        points = pd.DataFrame(dict(zip(KEY, values, strict=True)), copy=False)
        has_copies = len(points) > 0 and _sample(points, _SAMPLE).duplicated().mean() >= 0.01
        if has_copies:
            points = _joined(points, self.apart)
        sample = _one_zero(_sample(points, _SAMPLE * (1 + len(points) // max_rows))[KEY])
        return Survey(summary, types, has_copies, sample.assign(rows=len(points) / max(len(sample), 1)))

    def read(
        self, partition: pd.DataFrame, number: int, *, again: bool = False
    ) -> tuple[list[NDArray[Any]], Summary, tuple[np.dtype[Any], ...]]:
        """x, y and the label, as a position in the summary; the summary; and the features' types.

        Floats that are read `again` need no check: the summary tells whether they are those that have passed it.
        """
        places = [f"column {name!r} of partition {number}" for name in self.features]
        found = [partition[name] for name in self.features]
        if again and all(isinstance(values.dtype, np.dtype) and values.dtype == np.float64 for values in found):
            x, y = (aligned(values.to_numpy()) for values in found)
        else:
            found = list(map(column, found, places))
            x, y = map(self._coordinates, found, places)
        if self.pole is not None:
            # As on one machine, a right angle that was rounded to 32 bits is let through.
            beyond = np.abs(x) > float(np.float32(self.pole))
            refuse(beyond, places[0], f"is no latitude, which lies from {-self.pole:g} to {self.pole:g}")
        positions, labels = _numbered(partition[self.label], f"column {self.label!r} of partition {number}")
        totals = _native.checksums([x.view(np.uint64), y.view(np.uint64)], positions, len(labels)).reshape(-1, 2)
        if not (occurs := totals[:, 0] > 0).all():
            positions = (np.cumsum(occurs) - 1).astype(positions.dtype).take(positions)
            labels, totals = labels[occurs], totals[occurs]
        return [x, y, positions], Summary(labels.tolist(), totals), tuple(values.dtype for values in found)

    def _coordinates(self, values: NDArray[Any], place: str) -> NDArray[Any]:
        if values.dtype.kind in "mM":
            if self.pole is not None:
                raise ValueError(f"{place} holds times, but the sphere needs latitude and longitude")
            values = values.view(np.int64)
        if not self.measured:
            return values
        if values.dtype.kind == "f":
            refuse(np.isinf(values), place, "is infinite, so no distance can be measured")
            return values
        floats = values.astype(np.float64)
        with np.errstate(invalid="ignore"):
            rounded = (floats.astype(values.dtype) != values) | (values == np.iinfo(values.dtype).max)
        refuse(rounded, place, "would be rounded by a 64-bit float, so no distance can be measured exactly")
        return floats


@dataclass(frozen=True)
class Reader:
    """Reads partitions again, and checks that they hold what the survey found."""

    columns: Columns
    # The code of each label in the whole frame. The codes are in sort order.
    codes: dict[Hashable, int]
    # The type of each column of the points.
    types: dict[str, np.dtype[Any]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_reader, (self.columns, list(self.codes), list(self.codes.values()), self.types)

    def rows(self, partition: pd.DataFrame, source: Source) -> Points:
        """The columns x, y and label, for each row."""
        (x, y, positions), summary, _ = self.columns.read(partition, source.number, again=True)
        if not self.codes.keys() >= set(summary.labels):
            raise _changed(source)
        codes = np.array([self.codes[label] for label in summary.labels], self.types["label"])
        if summary.fingerprint(codes) != source.fingerprint:
            raise _changed(source)
        are_positions = np.array_equal(codes, np.arange(len(codes)))
        labels = positions.astype(codes.dtype, copy=False) if are_positions else codes.take(positions)
        return pd.DataFrame({"x": x, "y": y, "label": labels}, copy=False)

    def points(self, rows: Points, source: Source) -> Points:
        """Some rows of a partition, whose index is their position in it, ready to move."""
        points = _one_zero(_joined(rows, self.columns.apart) if source.has_copies else rows)
        if "weight" not in points:
            points = points.assign(weight=np.uint32(1))
        if "order" in self.types:
            points = points.assign(order=points.index.to_numpy(self.types["order"]))
        return points.assign(partition=self.types["partition"].type(source.number))[list(self.types)]

    @default_floats
    def select(self, partition: pd.DataFrame, source: Source, chosen: Points, copies: int | None) -> pd.DataFrame:
        """The rows that equal a chosen point: all of them, or the first for each time it was chosen, up to `copies`."""
        chosen = chosen[chosen["partition"] == source.number]
        if chosen.empty:
            return partition.iloc[:0]
        rows = self.rows(partition, source)
        similar = _among(rows["x"].to_numpy(), chosen["x"].to_numpy())
        point, times = _matches(_one_zero(rows.take(similar)), chosen)
        found, point = similar[point >= 0], point[point >= 0]
        if not np.bincount(point, minlength=len(times)).all():
            raise _changed(source)
        if copies is not None:
            found = found[pd.Series(point).groupby(point).cumcount().to_numpy() < np.minimum(times, copies)[point]]
        return partition.iloc[found]

    @default_floats
    def first_rows(self, partition: pd.DataFrame, source: Source, label: int, count: int) -> pd.DataFrame:
        """The first rows with a label."""
        if count == 0:
            return partition.iloc[:0]
        return partition.iloc[np.flatnonzero(self.rows(partition, source)["label"] == label)[:count]]


@default_floats
def _unpickled_reader(columns: Columns, labels: list[Hashable], codes: list[int], types: dict[str, Any]) -> Reader:
    """A thread that flushes tiny numbers to zero would make one key of such labels."""
    return Reader(columns, dict(zip(labels, codes, strict=True)), types)


def _changed(source: Source) -> ValueError:
    return ValueError(f"partition {source.number} holds other rows each time it is computed; persist the frame first")


def _numbered(labels: pd.Series, place: str) -> tuple[NDArray[np.unsignedinteger[Any]], Any]:
    """Each row's position in an array of labels, some of which may not occur."""
    if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "biu" and len(values := labels.to_numpy()):
        most = int(values.max())
        if values.min() >= 0 and most < _SMALL_LABELS:
            return values.astype(np.min_scalar_type(most)), np.arange(most + 1).astype(labels.dtype)
    positions, distinct = pd.factorize(labels)
    refuse(positions < 0, place, "is missing")
    return positions.astype(np.min_scalar_type(len(distinct))), distinct


def _among(values: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.intp]:
    """The positions of all values that are wanted, and of a few others. This is faster than `isin`."""
    bits = min((256 * len(wanted)).bit_length(), 24)

    def slots(values: NDArray[Any]) -> NDArray[np.int64]:
        # An even factor drops the sign bit, so both zeros get one slot.
        hashes = values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C16)
        return np.right_shift(hashes, np.uint64(64 - bits), out=hashes).view(np.int64)

    marks = np.zeros(1 << bits, bool)
    marks[slots(wanted)] = True
    return np.flatnonzero(marks.take(slots(values)))


def _matches(rows: Points, chosen: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The distinct chosen point that each row equals, or -1; and how often each was chosen. Faster than `merge`."""
    own, theirs = ([points[name].to_numpy() for name in KEY] for points in (rows, chosen))
    factor = 0x9E3779B97F4A7C15
    while True:
        numbers, hashes = pd.factorize(_hashed(theirs, factor))
        distinct = [np.empty(len(hashes), values.dtype) for values in theirs]
        for each, values in zip(distinct, theirs, strict=True):
            each[numbers] = values
        if all((each[numbers] == values).all() for each, values in zip(distinct, theirs, strict=True)):
            break
        # Two different points had one hash.
        factor += 2
    point = pd.Index(hashes).get_indexer(_hashed(own, factor))
    for each, values in zip(distinct, own, strict=True):
        point[each[point] != values] = -1
    return point, np.bincount(numbers)


def _hashed(key: list[NDArray[Any]], factor: int) -> NDArray[np.uint64]:
    """A hash of the coordinates and the label. `factor` is odd."""
    hashes = key[2].astype(np.uint64)
    for values in key[:2]:
        hashes *= np.uint64(factor)
        hashes ^= values.view(np.uint64)
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(factor)
        hashes ^= hashes >> np.uint64(29)
    return hashes


def _sample(points: Points, size: int) -> Points:
    if len(points) <= size:
        return points
    return points.take(np.random.default_rng(0).choice(len(points), size, replace=False))


def _one_zero(points: Points) -> Points:
    """Adding zero turns -0.0 into 0.0."""
    return points.assign(**{axis: points[axis] + 0.0 for axis in AXES if points[axis].dtype.kind == "f"})


def _joined(rows: Points, apart: int) -> Points:
    """The first `apart` of equal rows, with their index. The last of them gets the weight of those that follow."""
    rows = _one_zero(rows)
    groups = rows.groupby(KEY, sort=False)
    numbers = groups.ngroup().to_numpy()
    # Counting the equal rows before each takes a sort.
    before = (groups.cumcount() if apart > 1 else pd.Series(numbers).duplicated()).to_numpy()
    first = np.flatnonzero(before < apart)
    weights = np.where(before[first] < apart - 1, 1, np.bincount(numbers)[numbers[first]] - before[first])
    return rows.take(first).assign(weight=weights.astype(np.uint32))
