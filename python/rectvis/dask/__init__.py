"""Exact results on Dask data frames with two features.

Each call does its search at once, on the default scheduler, and so raises its errors at once. `participating` and
`condense` then return a lazy frame, which reads the chosen rows from the input when it is computed.

The logger `rectvis.dask` reports the size of each step, at the level INFO.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

try:
    from dask.dataframe import DataFrame
except ImportError as error:
    raise ImportError("rectvis.dask needs Dask: pip install 'rectvis[dask]'") from error

from .. import _condensation, _visibility
from .._settings import Metric, Rectangle
from . import _slabs, _tiles
from ._table import Table

__all__ = ["condense", "count_pairs", "participating"]

_NO_ROWS = (np.empty((0, 2)), np.empty(0, np.uint8))


def participating(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    rectangle: Rectangle = "closed",
    max_rows: int | None = None,
) -> DataFrame:
    """The rows that see a row of another label, as `rectvis.participating` finds them.

    The coordinates and the label of each row are shuffled twice. Rows at one location see each other.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        Partitioned in any way. It is read three times, and each partition must hold the same rows each time.
    features : two column names
        Numbers or times, with nothing missing.
    label : column name
        Numbers, strings, booleans or categories, with nothing missing.
    rectangle : {"closed", "open"}
        Whether a row on the edge of a rectangle blocks the view ("closed") or not.
    max_rows : int, optional
        The most rows that one task may take. By default it follows from the workers' memory.

    Returns
    -------
    dask.dataframe.DataFrame
        A lazy frame of the chosen rows, with all their columns, in their partitions and in their order.

    Raises
    ------
    MemoryError
        If the work cannot be split into tasks of `max_rows`. The message gives the size.
    """
    _visibility.participating(*_NO_ROWS, rectangle=rectangle)
    table = Table(frame, features, label, max_rows)
    return table.select(_slabs.seeing(table, _slabs.Seeing(rectangle, rectangle)), first_copies=False)


def count_pairs(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    rectangle: Rectangle = "closed",
    max_rows: int | None = None,
) -> int:
    """The number of visible pairs whose labels differ, as `rectvis.count_pairs` gives it.

    The arguments, the cost and the errors are those of `participating`.
    """
    _visibility.count_pairs(*_NO_ROWS, rectangle=rectangle)
    return _slabs.count(Table(frame, features, label, max_rows, weighted=True), rectangle)


def condense(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    metric: Metric = "euclidean",
    stretch: float = 1,
    max_rows: int | None = None,
) -> DataFrame:
    """The rows that a 1-nearest-neighbour classifier needs, as a lazy frame.

    The guarantee is that of `rectvis.condense`, and so are the rows, except that ties under a finite stretch may keep
    other rows. Of rows with the same location and label, the first in the frame is kept. With a finite stretch the
    coordinates are shuffled once, and the rows near the boundaries must fit one task.

    `metric` and `stretch` are those of `rectvis.condense`, and all else is as in `participating`.
    """
    _condensation.condense(*_NO_ROWS, metric=metric, stretch=stretch)
    table = Table(frame, features, label, max_rows, measured=stretch != math.inf)
    if table.labels < 2:
        return table.first_row()
    if stretch == math.inf:
        return table.select(_slabs.seeing(table, _slabs.Seeing("closed", "open")), first_copies=True)
    return table.select(_tiles.needed(table, metric, stretch), first_copies=True)
