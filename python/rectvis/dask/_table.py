"""A Dask frame as the search sees it: surveyed once, read as points, and at the end cut down to the chosen rows."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from .._floats import default_floats
from .._labels import ranked
from ._exchange import exchange, gather, task_rows
from ._partitions import Partitions
from ._points import AXES, Candidates, Points
from ._reader import Columns, Reader, Source

# Dask holds many copies of a piece while it sends it, so a piece is this many times smaller than a task.
_SHUFFLE_COPIES = 8

# Says of each point whether it stays.
RowFilter = Callable[[Points], NDArray[np.bool_]]


class Table:
    """Making one takes a pass over the frame, which checks every row. With `weighted`, points count their copies."""

    def __init__(self, frame: dd.DataFrame, columns: Columns, max_rows: int | None, *, weighted: bool = False) -> None:
        self.max_rows = task_rows(max_rows)
        self._partitions = Partitions(frame, [*columns.features, columns.label])
        survey, narrow = delayed(columns.survey), self._partitions.narrow
        surveys = dask.compute(*(survey(part, number, self.max_rows) for number, part in enumerate(narrow)))
        self._filled = [number for number, survey in enumerate(surveys) if survey.summary.labels]
        self.feature_types = one_type(columns.features, {number: surveys[number].types for number in self._filled})

        labels = list(dict.fromkeys(label for survey in surveys for label in survey.summary.labels))
        code_of = dict(zip(labels, ranked(labels)[1].tolist(), strict=True)) if labels else {}
        codes = [np.array([code_of[label] for label in survey.summary.labels], np.uint32) for survey in surveys]
        self.labels = len(labels)
        # For each partition: the codes of its labels, and the number of rows with each.
        self._counts = [(own, survey.summary.totals[:, 0]) for own, survey in zip(codes, surveys, strict=True)]
        sizes = [int(counts.sum()) for _, counts in self._counts]
        # The rows of the frame, and of its largest partition.
        self.rows, self.largest = sum(sizes), max(sizes)
        self._sources = [
            Source(number, survey.summary.fingerprint(codes[number]), survey.has_copies)
            for number, survey in enumerate(surveys)
        ]
        samples = [_coded(surveys[number].sample, codes[number], number) for number in self._filled or [0]]
        # As in `Candidates`, and with the column partition.
        self.sample = pd.concat(samples, ignore_index=True)

        types = {**self.sample.dtypes[AXES], "label": np.min_scalar_type(self.labels)}
        types |= {"weight": np.dtype(np.uint32)} if weighted else {}
        types |= {"order": np.min_scalar_type(self.largest)} if columns.pole is not None else {}
        types |= {"partition": np.min_scalar_type(len(surveys))}
        self._empty = pd.DataFrame({name: np.empty(0, dtype) for name, dtype in types.items()})
        # One key in the graph, so that the labels travel once to each worker.
        self._reader = delayed(Reader(columns, code_of, types), traverse=False)

    def each(self, work: Callable[[Points], Any]) -> list[Delayed]:
        """What `work` makes of the rows of each partition that has any."""
        narrow, apply = self._partitions.narrow, delayed(_apply)
        shared = delayed(work, traverse=False)
        return [apply(self._reader, narrow[number], self._sources[number], shared) for number in self._filled]

    def candidates(self, keep: RowFilter | None = None) -> Candidates:
        """All points, or those that `keep` selects."""
        sample = self.sample if keep is None else self.sample[keep(self.sample)]
        sizes = np.bincount(sample["partition"], sample["rows"], len(self._sources))
        shared, pieces = keep and delayed(keep, traverse=False), []
        for number in self._filled:
            points = delayed(_points)(self._reader, self._partitions.narrow[number], self._sources[number], shared)
            count = math.ceil(sizes[number] * _SHUFFLE_COPIES / self.max_rows) if sizes.sum() > self.max_rows else 1
            pieces += [points] if count <= 1 else [delayed(_piece)(points, index, count) for index in range(count)]
        return Candidates(pieces, sample, self._empty, self.max_rows)

    def select(self, chosen: list[Delayed], size: int, copies: int | None) -> dd.DataFrame:
        """The rows that equal one of `size` chosen points of their partition, as in `Reader.select`."""
        whole = self._partitions.whole
        if not chosen:
            return self.first_rows(0, 0)
        # A few points go to every partition. Of many, each partition gets its own.
        is_few = size <= self.max_rows // _SHUFFLE_COPIES or len(chosen) == 1
        homes = dask.persist(*([gather(chosen)] if is_few else exchange(chosen, _home, len(whole), self._empty)))
        # An error in the search must come from the call, not from the lazy frame.
        dask.compute(*map(delayed(len), homes))
        parts = zip(whole, self._sources, homes * len(whole) if is_few else homes, strict=True)
        return self._partitions.like_input([delayed(Reader.select)(self._reader, *part, copies) for part in parts])

    def rows_with(self, label: int) -> list[int]:
        """For each partition, the number of rows whose label has this code."""
        return [int(counts[codes == label].sum()) for codes, counts in self._counts]

    def first_rows(self, label: int, count: int) -> dd.DataFrame:
        """The first `count` rows whose label has this code."""
        parts = []
        for part, source, rows in zip(self._partitions.whole, self._sources, self.rows_with(label), strict=True):
            parts.append(delayed(Reader.first_rows)(self._reader, part, source, label, min(count, rows)))
            count -= min(count, rows)
        return self._partitions.like_input(parts)


@default_floats
def _apply(reader: Reader, partition: pd.DataFrame, source: Source, work: Callable[[Points], Any]) -> Any:
    return work(reader.rows(partition, source))


@default_floats
def _points(reader: Reader, partition: pd.DataFrame, source: Source, keep: RowFilter | None) -> Points:
    rows = reader.rows(partition, source)
    return reader.points(rows if keep is None else rows.take(np.flatnonzero(keep(rows))), source)


def _coded(sample: pd.DataFrame, codes: NDArray[np.uint32], number: int) -> pd.DataFrame:
    return sample.assign(label=codes[sample["label"].to_numpy()], partition=number)


def _piece(points: Points, index: int, count: int) -> Points:
    return points.iloc[len(points) * index // count : len(points) * (index + 1) // count].copy()


def _home(points: Points) -> tuple[Points, pd.Series]:
    return points, points["partition"]


def one_type(
    features: tuple[Hashable, ...], found: dict[int, tuple[np.dtype[Any], ...]]
) -> dict[Hashable, np.dtype[Any]]:
    """The type of each feature, which all partitions with rows must share."""
    shared = {}
    for axis, name in enumerate(features):
        types = {own[axis]: number for number, own in found.items()}
        if len(types) > 1:
            which = " and ".join(f"{dtype} in partition {number}" for dtype, number in types.items())
            raise ValueError(f"column {name!r} is {which}; give it one type with astype")
        if types:
            shared[name] = next(iter(types))
    return shared
