"""A Dask frame as the search sees it: surveyed once, read as points, and at the end cut down to the chosen rows."""

import math
import operator
from collections.abc import Hashable, Sequence
from dataclasses import replace

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed, delayed

from ._exchange import exchange, rows_that_fit
from ._partitions import Partitions
from ._points import AXES, Points, Reader, Survey

# However many partitions there are, a cell should hold about this many rows, or its staircases are most of it.
_CELL_ROWS = 1024
_FEW_TASKS = 8
# Dask holds many copies of a piece while it sends it, so a piece is this many times smaller than a task.
_SHUFFLE_COPIES = 8


class Table:
    """Making one takes a pass over the frame, which checks every row."""

    def __init__(
        self,
        frame: dd.DataFrame,
        features: Sequence[Hashable],
        label: Hashable,
        max_rows: int | None,
        *,
        measured: bool = False,
        weighted: bool = False,
    ) -> None:
        features = _check_columns(frame, features, label)
        self.max_rows = rows_that_fit() if max_rows is None else operator.index(max_rows)
        if self.max_rows < 2:
            raise ValueError(f"max_rows must be at least 2, not {max_rows}")
        self._partitions = Partitions(frame, [*features, label])
        self._whole, self._narrow = self._partitions.whole, self._partitions.narrow
        reader = Reader(features, label, len(self._whole), measured, weighted)
        survey = delayed(reader.survey)
        surveys = dask.compute(*(survey(part, number, self.max_rows) for number, part in enumerate(self._narrow)))
        self._filled = [number for number, survey in enumerate(surveys) if survey.rows]
        self._sizes = [survey.sample["rows"].sum() for survey in surveys]
        _check_types(features, {number: surveys[number] for number in self._filled})

        labels = dict.fromkeys(label for survey in surveys for label in survey.labels)
        self._reader = replace(reader, codes={label: code for code, label in enumerate(labels)})
        self.labels = len(labels)
        # The columns x and y, and rows: the number of points that each stands for.
        self.sample = pd.concat([surveys[number].sample for number in self._filled or [0]], ignore_index=True)
        # The number of points, and of tasks to share them among.
        self.size = round(self.sample["rows"].sum())
        wanted = min(len(self._filled), max(_FEW_TASKS, math.isqrt(self.size // _CELL_ROWS)))
        self.tasks = max(wanted, math.ceil(self.size / (self.max_rows // 2)), 1)

    def points(self) -> list[Delayed]:
        """All points, in pieces that are small enough to shuffle."""
        pieces = []
        for number in self._filled:
            points = delayed(self._reader.points)(self._narrow[number], number)
            count = math.ceil(self._sizes[number] * _SHUFFLE_COPIES / self.max_rows)
            pieces += [delayed(_piece)(points, index, count) for index in range(count)]
        return pieces

    def no_points(self) -> Points:
        """An empty frame with the types of the points."""
        types = {**self.sample.dtypes[list(AXES)], "label": np.min_scalar_type(self.labels)}
        types |= {"weight": np.uint32} if self._reader.weighted else {}
        types |= {"partition": np.min_scalar_type(len(self._whole))}
        return pd.DataFrame({name: np.empty(0, dtype) for name, dtype in types.items()})

    def select(self, chosen: list[Delayed], *, first_copies: bool) -> dd.DataFrame:
        """The rows that equal a chosen point of their partition."""
        if not chosen:
            return self._head(0)
        homes = dask.persist(*exchange(chosen, _home, len(self._whole), self.no_points()))
        # An error in the search must come from the call, not from the lazy frame.
        dask.compute(*map(delayed(len), homes))
        select = delayed(self._reader.select)
        pairs = enumerate(zip(self._whole, homes, strict=True))
        return self._partitions.like_input([select(part, number, home, first_copies) for number, (part, home) in pairs])

    def first_row(self) -> dd.DataFrame:
        return self._head(1)

    def _head(self, rows: int) -> dd.DataFrame:
        first, meta = self._filled[:rows], delayed(self._partitions.meta)
        return self._partitions.like_input(
            [part.head(1) if number in first else meta for number, part in enumerate(self._whole)]
        )


def _piece(points: Points, index: int, count: int) -> Points:
    return points.iloc[len(points) * index // count : len(points) * (index + 1) // count].copy()


def _home(points: Points) -> tuple[Points, pd.Series]:
    return points, points["partition"]


def _check_columns(frame: dd.DataFrame, features: Sequence[Hashable], label: Hashable) -> tuple[Hashable, ...]:
    if not isinstance(frame, dd.DataFrame):
        raise TypeError(f"frame must be a Dask data frame, not {type(frame).__name__}; rectvis itself takes the others")
    if isinstance(features, str) or len(features) != 2:
        raise ValueError(f"rectvis.dask takes exactly two features, not {features!r}")
    names = list(frame.columns)
    for name in (*features, label):
        if names.count(name) != 1:
            raise ValueError(f"there is {'more than one' if name in names else 'no'} column {name!r} among {names}")
    return tuple(features)


def _check_types(features: tuple[Hashable, ...], surveys: dict[int, Survey]) -> None:
    for axis, name in enumerate(features):
        types = {survey.types[axis]: number for number, survey in surveys.items()}
        if len(types) > 1:
            found = " and ".join(f"{dtype} in partition {number}" for dtype, number in types.items())
            raise ValueError(f"column {name!r} is {found}; give it one type with astype")
