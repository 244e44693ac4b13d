"""A classifier's answers for every partition."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from .._classifier import Classifier, winners
from .._floats import default_floats
from .._vectors import VectorAsText
from ._parcel import Parcel, packed
from ._partitions import check_columns
from ._plans import in_declared_partitions

_KEEP_OBJECTS = "; Dask turns a column of objects into text unless its setting 'dataframe.convert-string' is False"


@default_floats
def predict(model: Classifier, frame: dd.DataFrame, features: Sequence[Hashable] | None = None) -> dd.Series:
    """The label of each row, as `model.predict` gives it, in a lazy series named "prediction".

    The series has the frame's index and partitions. Only where it is combined with other data may Dask join the
    partitions of Parquet files, for all of them alike. Nothing is shuffled. Each worker process opens the model once,
    and holds on to the last one that it opened. The scheduler sees only bytes, and does not need rectvis.

    Parameters
    ----------
    model : rectvis.Classifier
    frame : dask.dataframe.DataFrame
    features : column names, optional
        As many as the model has. They are matched with its own names if they are the same, and otherwise go by
        position, or on the sphere as their names say. By default, the model's own names. A column of vectors counts
        as so many.

    Raises
    ------
    ValueError
        At once for columns that do not fit the model. When the series is computed, for a value that `model.predict`
        refuses, with its row and partition.

    Examples
    --------
    >>> model = rectvis.Classifier([[0, 0], [3, 3]], ["a", "b"])
    >>> rows = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 1, 2, 3]})
    >>> rectvis.dask.predict(model, dd.from_pandas(rows, 2), ["x", "y"]).compute().tolist()
    ['a', 'a', 'b', 'b']
    """
    if not isinstance(model, Classifier):
        raise TypeError(f"model must be a rectvis.Classifier, not {type(model).__name__}")
    names = model._features.sources(list(getattr(frame, "columns", ()))) if features is None else features
    if names is None or isinstance(names, str):
        raise ValueError(f"features must be a list of columns, or None if the model names them, not {features!r}")
    check_columns(frame, names)
    columns = frame[list(names)]
    meta = _answers(columns._meta, model)
    return in_declared_partitions(columns.map_partitions(_task(), packed(model), meta=meta, enforce_metadata=False))


def _task() -> Callable[..., pd.Series]:
    """The scheduler unpickles every task. A local function is pickled as its code, so that imports nothing of ours."""

    def predict(partition: pd.DataFrame, parcel: Any, partition_info: Any = None) -> pd.Series:
        from rectvis.dask._prediction import _of_partition

        return _of_partition(partition, parcel, partition_info["number"])

    return predict


@default_floats
def _of_partition(partition: pd.DataFrame, parcel: Parcel, number: int) -> pd.Series:
    model = parcel.open()
    try:
        return _answers(partition, model)
    except ValueError as error:
        hint = _KEEP_OBJECTS if isinstance(error, VectorAsText) else ""
        raise ValueError(f"in partition {number}, {error}{hint}") from None


def _answers(rows: pd.DataFrame, model: Classifier) -> pd.Series:
    x, classes = replace(model._features, strict=False).read(rows, "the model"), model.classes
    # Dask has a thread for each core already.
    if classes.dtype.kind in "biuf":
        labels = winners(model._model, x, classes, threads=1)
    else:
        # pandas converts each label once, and not each row.
        labels = pd.Series(classes).array.take(winners(model._model, x, np.arange(len(classes)), threads=1))
    return pd.Series(labels, rows.index, labels.dtype, "prediction", copy=False)
