"""What the search asks of Dask: to move points between tasks, to run a step, and to say how much a task may hold."""

import logging
import operator
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed, delayed

from .._floats import default_floats
from .._memory import available
from ._points import Points

_LOG = logging.getLogger("rectvis.dask")

# A task peaks below half of this for each row. The other half is for Dask's buffers and for Python itself.
_BYTES_A_ROW = 400
# Larger tasks would only leave workers idle, and lose more when one dies.
_MOST_ROWS = 50_000_000


def task_rows(max_rows: int | None) -> int:
    """The most rows for one task, as the caller wants it."""
    if max_rows is not None and operator.index(max_rows) < 2:
        raise ValueError(f"max_rows must be at least 2, not {max_rows}")
    return _rows_that_fit() if max_rows is None else operator.index(max_rows)


def _rows_that_fit() -> int:
    """The most rows for one task, if every thread of the smallest worker runs such a task."""
    workers = _workers()
    room = [worker["memory_limit"] // worker["nthreads"] for worker in workers if worker["memory_limit"]]
    return max(min(min(room, default=available() // (os.cpu_count() or 1)) // _BYTES_A_ROW, _MOST_ROWS), 2)


def _workers() -> list[dict[str, Any]]:
    try:
        from distributed import default_client

        # Some versions tell of only five workers unless they are asked for all.
        return list(default_client().scheduler_info(n_workers=-1)["workers"].values())
    except (ImportError, ValueError):
        return []


def check_size(rows: float, max_rows: int, what: str, why: str) -> None:
    if rows > max_rows:
        raise MemoryError(
            f"{what} would put {round(rows):,} rows in one task, and max_rows is {max_rows:,}: {why}. "
            f"Workers need about {_BYTES_A_ROW * rows / 2**30:.2g} GiB for each thread to take that many"
        )


def _release_buffers() -> None:
    """Dask shuffles through Arrow, whose allocator would hold on to hundreds of megabytes that are free."""
    pa.default_memory_pool().release_unused()


def gather(pieces: Sequence[Delayed]) -> Delayed:
    """The points of all pieces in one frame, without a shuffle."""
    return pieces[0] if len(pieces) == 1 else delayed(pd.concat)(list(pieces), ignore_index=True)


def exchange(pieces: Sequence[Delayed], route: Callable[[Points], Any], tasks: int, empty: Points) -> list[Delayed]:
    """Shuffles the points of all pieces into `tasks` frames. `route` gives the points to send, and the task of each."""
    if tasks == 1:
        return [gather(pieces)]
    number = np.min_scalar_type(tasks)

    @default_floats
    def addressed(points: Points) -> Points:
        _release_buffers()
        points, task = route(points)
        return points.assign(task=np.asarray(task, number))

    meta = empty.assign(task=np.empty(0, number))
    frame = dd.from_delayed(list(map(delayed(addressed), pieces)), meta=meta, verify_meta=False)
    # Unlike `shuffle`, which hashes, this gives each task a partition of its own.
    return frame.set_index("task", divisions=[*range(tasks), tasks - 1]).to_delayed()


class Outcome(NamedTuple):
    """What a task leaves on its worker, and what it tells the client."""

    kept: dict[str, Points]
    told: Any


class Found(NamedTuple):
    """What a search has chosen."""

    pieces: list[Delayed]
    size: int
    # Of a condensation: the places with several labels, and the code of some label that was not outvoted.
    conflicts: int = 0
    label: int = 0
    is_over_budget: bool = False


def run(step: str, work: Callable[[Points, int], Outcome], tasks: list[Delayed]) -> tuple[list[Delayed], list[Any]]:
    """Runs `work` on each task's points and number. Gives what each kept on its worker, and what each told."""

    @default_floats
    def measured(points: Points, task: int) -> tuple[dict[str, Points], tuple[int, int, Any]]:
        _release_buffers()
        kept, told = work(points.reset_index(drop=True), task)
        return kept, (len(points), int(points.memory_usage().sum()), told)

    solve = delayed(measured)
    outcomes = dask.persist(*(solve(points, task) for task, points in enumerate(tasks)))
    rows, sizes, told = zip(*dask.compute(*(outcome[1] for outcome in outcomes)), strict=True)
    report(step, len(tasks), sum(rows), sum(sizes), max(rows))
    return [outcome[0] for outcome in outcomes], list(told)


def report(step: str, tasks: int, rows: int, moved: int, largest: int) -> None:
    figures = {"step": step, "tasks": tasks, "rows": rows, "bytes": moved, "largest": largest}
    _LOG.info("%(step)s: %(tasks)d tasks took %(rows)d rows, the largest %(largest)d; %(bytes)d bytes moved", figures)
