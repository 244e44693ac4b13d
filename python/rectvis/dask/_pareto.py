"""The Pareto front of a Dask frame. The front of a whole is the front of its parts' fronts."""

import operator
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import dask
import numpy as np
import pandas as pd
from dask.dataframe import DataFrame
from dask.delayed import delayed
from numpy.typing import NDArray

from .. import _native
from .._coordinates import column
from .._directions import Maximize, maximized, warn_of_categories
from .._floats import default_floats
from .._settings import settings
from ._exchange import check_size, report, task_rows
from ._partitions import Partitions, check_columns
from ._points import aligned
from ._table import one_type

# So many fronts are joined in one task, if they fit.
_JOINED = 8


class _Kept(NamedTuple):
    """The front of one partition."""

    rows: pd.DataFrame
    # The distinct points of those rows, by feature, and the number of each row's point.
    columns: list[NDArray[Any]]
    points: NDArray[np.intp]
    types: tuple[np.dtype[Any], ...]


class _Front(NamedTuple):
    """The points of some partitions that none of them dominates."""

    columns: list[NDArray[Any]]
    # Their numbers, counted through all partitions.
    points: NDArray[np.int64]


@default_floats
def pareto(
    frame: DataFrame, features: Sequence[Hashable], *, maximize: Maximize = False, max_rows: int | None = None
) -> DataFrame:
    """The rows on the Pareto front, as `rectvis.pareto` finds them.

    The frame is read once. Each partition keeps its own front where it lies, and only its distinct points move.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        Partitioned in any way.
    features : column names
        Any number of them, of numbers or times, with nothing missing.
    maximize : bool, one bool for each feature, or column names
        The features in which greater is better.
    max_rows : int, optional
        The most rows that one task may take from others. By default it follows from the workers' memory.

    Returns
    -------
    dask.dataframe.DataFrame
        A lazy frame of the rows on the front, with all their columns, in their partitions and in their order.

    Raises
    ------
    MemoryError
        If the fronts of two parts of the frame have more than `max_rows` distinct points together.
    ValueError
        For a value that is missing, with its row and partition.

    Examples
    --------
    >>> hotels = dd.from_pandas(pd.DataFrame({"price": [60, 90, 95, 150], "stars": [2, 4, 3, 5]}), 2)
    >>> rectvis.dask.pareto(hotels, ["price", "stars"], maximize=["stars"]).compute().index.tolist()
    [0, 1, 3]
    """
    if isinstance(features, str) or not len(features):
        raise ValueError(f"features must be a list of one or more column names, not {features!r}")
    names = tuple(features)
    check_columns(frame, names)
    greater = maximized(maximize, len(names), [(name,) for name in names])
    warn_of_categories(frame._meta[list(dict.fromkeys(names))])
    most = task_rows(max_rows)

    partitions, own_front = Partitions(frame, list(names)), delayed(_own_front)
    kept = dask.persist(*(own_front(part, number, names, greater) for number, part in enumerate(partitions.whole)))
    sizes, types = zip(*dask.compute(*(delayed(_survey)(own) for own in kept)), strict=True)
    one_type(names, {number: types[number] for number, size in enumerate(sizes) if size})
    starts = np.cumsum([0, *sizes]).tolist()
    fronts = [delayed(_numbered)(own, starts[number]) for number, own in enumerate(kept) if sizes[number]]
    counts = [size for size in sizes if size]
    while len(fronts) > 1:
        groups = _groups(counts, most)
        report(
            "join", len(groups), sum(counts), 8 * sum(counts) * (len(names) + 1), max(sum(counts[at]) for at in groups)
        )
        fronts = list(dask.persist(*(delayed(_joined)(greater, *fronts[at]) for at in groups)))
        counts = list(dask.compute(*(delayed(len)(front.points) for front in fronts)))
    points = fronts[0].points if fronts else np.empty(0, np.int64)
    return partitions.like_input([delayed(_chosen)(own, points, starts[at]) for at, own in enumerate(kept)])


def _on_front(columns: list[NDArray[Any]], greater: list[bool]) -> NDArray[np.intp]:
    return _native.pareto(list(map(aligned, columns)), greater, settings(1))


@default_floats
def _own_front(partition: pd.DataFrame, number: int, names: tuple[Hashable, ...], greater: list[bool]) -> _Kept:
    given = [column(partition[name], f"column {name!r} of partition {number}") for name in names]
    columns = [values.view(np.int64) if values.dtype.kind in "mM" else values for values in given]
    rows = _on_front(columns, greater)
    bits = pd.DataFrame({at: values[rows].view(np.int64) for at, values in enumerate(columns)})
    points = bits.groupby(list(bits), sort=False).ngroup().to_numpy(np.intp)
    first = rows[np.unique(points, return_index=True)[1]]
    return _Kept(partition.take(rows), [values[first] for values in columns], points, tuple(v.dtype for v in given))


def _survey(kept: _Kept) -> tuple[int, tuple[np.dtype[Any], ...]]:
    return len(kept.columns[0]), kept.types


def _numbered(kept: _Kept, start: int) -> _Front:
    return _Front(kept.columns, start + np.arange(len(kept.columns[0]), dtype=np.int64))


def _groups(counts: list[int], most: int) -> list[slice]:
    """Runs of fronts that fit one task each. Some run has two or more."""
    check_size(min(map(operator.add, counts, counts[1:])), most, "joining two fronts", "too many rows are on them")
    groups = [slice(0, 1)]
    for at in range(1, len(counts)):
        if at - groups[-1].start < _JOINED and sum(counts[groups[-1].start : at + 1]) <= most:
            groups[-1] = slice(groups[-1].start, at + 1)
        else:
            groups.append(slice(at, at + 1))
    return groups


@default_floats
def _joined(greater: list[bool], *fronts: _Front) -> _Front:
    columns = [np.concatenate(parts) for parts in zip(*(front.columns for front in fronts), strict=True)]
    rows = _on_front(columns, greater)
    return _Front([values[rows] for values in columns], np.concatenate([front.points for front in fronts])[rows])


def _chosen(kept: _Kept, points: NDArray[np.int64], start: int) -> pd.DataFrame:
    first, end = np.searchsorted(points, [start, start + len(kept.columns[0])])
    return kept.rows[np.isin(kept.points, points[first:end] - start)]
