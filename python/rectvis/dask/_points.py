"""Points: what is read of a partition, and all that moves between workers."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from dask.delayed import Delayed
from numpy.typing import NDArray

# A frame with the columns x, y, label (a code) and partition, and where copies count also weight: the rows that a
# point stands for. A point names no row, since Dask may give the rows of a partition in another order each time.
# On the sphere, unequal coordinates may be one place, whose first rows are kept. So there is also order: the position
# that the point's first row had in its partition.
Points: TypeAlias = pd.DataFrame

AXES = ["x", "y"]
KEY = ["x", "y", "label"]

# However many partitions there are, a cell should hold about this many rows, or its staircases are most of it.
_CELL_ROWS = 1024
_FEW_TASKS = 8


@dataclass(frozen=True)
class Candidates:
    """The points that a search must look at. They are not read until it does."""

    pieces: list[Delayed]
    # The columns x, y and label, and rows: the number of points that each stands for.
    sample: pd.DataFrame
    # No points, with their types.
    empty: Points
    max_rows: int

    @property
    def size(self) -> int:
        """About how many points there are."""
        return round(self.sample["rows"].sum())

    @property
    def tasks(self) -> int:
        """How many tasks share the points. One takes them without a shuffle, so it is preferred."""
        if self.size <= self.max_rows:
            return 1
        wanted = min(len(self.pieces), max(_FEW_TASKS, math.isqrt(self.size // _CELL_ROWS)))
        return max(wanted, math.ceil(self.size / (self.max_rows // 2)))


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """An array for the native module. One that has come from another process need not be aligned."""
    return np.require(values, None, ["C", "A"])


def array(points: Points, name: str) -> NDArray[Any]:
    return aligned(points[name].to_numpy())


def axes(points: Points) -> list[NDArray[Any]]:
    return [array(points, name) for name in AXES]


def arrays(points: Points) -> tuple[list[NDArray[Any]], NDArray[Any]]:
    """The coordinates and the labels, for the native module."""
    return axes(points), array(points, "label")
