"""The partitions of a frame, such that each holds the same rows on every reading, whichever columns are read."""

from collections.abc import Hashable, Sequence

import dask
import dask.dataframe as dd
from dask.delayed import Delayed

from ._plans import finished, kinds, lowered, planned


class Partitions:
    """`whole` has all columns. `narrow` has the same rows in each partition, with at least the columns asked for."""

    def __init__(self, frame: dd.DataFrame, columns: list[Hashable]) -> None:
        if _splits_a_disk_shuffle(frame):
            frame = finished(frame).persist()
        # Each optimisation may cut a sorted frame at other places, so the divisions and the rows come from one.
        self._plan = planned(frame)
        self.whole: list[Delayed] = self._plan.to_delayed(optimize_graph=False)
        self.narrow = self.whole
        if is_partitionwise(frame):
            narrow = planned(frame[list(dict.fromkeys(columns))]).to_delayed(optimize_graph=False)
            if len(narrow) == len(self.whole) == frame.npartitions:
                self.narrow = narrow
        self.meta = frame._meta

    def like_input(self, partitions: list[Delayed]) -> dd.DataFrame:
        """A frame of some rows of each partition."""
        divisions = self._plan.divisions if self._plan.known_divisions else None
        # By default a new frame turns every column of objects into text.
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_delayed(partitions, meta=self.meta, divisions=divisions, verify_meta=False)


def check_columns(frame: dd.DataFrame, columns: Sequence[Hashable]) -> None:
    if not isinstance(frame, dd.DataFrame):
        raise TypeError(f"frame must be a Dask data frame, not {type(frame).__name__}; rectvis itself takes the others")
    names = list(frame.columns)
    for name in columns:
        if names.count(name) != 1:
            raise ValueError(f"there is {'more than one' if name in names else 'no'} column {name!r} among {names}")


def is_partitionwise(frame: dd.DataFrame) -> bool:
    """Whether each partition comes from one of the source. If not, Dask may cut fewer columns at other places."""
    return all(kinds(step) & {"Blockwise", "IO"} for step in frame.expr.walk())


def _splits_a_disk_shuffle(frame: dd.DataFrame) -> bool:
    """Whether partitions are split by position, though their rows come off the disk in another order each time."""
    if not any("Repartition" in kinds(step) for step in frame.expr.walk()):
        return False
    steps = set().union(*map(kinds, lowered(frame.expr).walk()))
    return "DiskShuffle" in steps and bool(steps & {"RepartitionToMore", "RepartitionSize"})
