"""A classifier's answers for every partition."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import dask.dataframe as dd
import pandas as pd

from .._classifier import Classifier, places, winners
from .._floats import default_floats
from .._outliers import limit, with_outlier
from .._vectors import VectorAsText
from ._parcel import Parcel, packed
from ._partitions import check_columns
from ._plans import in_declared_partitions

_KEEP_OBJECTS = "; Dask turns a column of objects into text unless its setting 'dataframe.convert-string' is False"


@default_floats
def predict(
    model: Classifier,
    frame: dd.DataFrame,
    features: Sequence[Hashable] | None = None,
    *,
    max_distance: float | str | None = None,
    outlier_label: Any = None,
) -> dd.Series:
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
    max_distance, outlier_label
        As in `model.predict`.

    Raises
    ------
    ValueError
        At once for columns or a `max_distance` that do not fit the model. When the series is computed, for a row that
        `model.predict` refuses, with its place and partition.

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
    meta, task = _answers(columns._meta, model, max_distance, outlier_label), _task(max_distance, outlier_label)
    return in_declared_partitions(columns.map_partitions(task, packed(model), meta=meta, enforce_metadata=False))


def _task(*options: Any) -> Callable[..., pd.Series]:
    """The scheduler unpickles every task. A local function is pickled as its code, so that imports nothing of ours."""

    def predict(partition: pd.DataFrame, parcel: Any, partition_info: Any = None) -> pd.Series:
        from rectvis.dask._prediction import _of_partition

        return _of_partition(partition, parcel, partition_info["number"], *options)

    return predict


@default_floats
def _of_partition(partition: pd.DataFrame, parcel: Parcel, number: int, *options: Any) -> pd.Series:
    model = parcel.open()
    try:
        return _answers(partition, model, *options)
    except ValueError as error:
        hint = _KEEP_OBJECTS if isinstance(error, VectorAsText) else ""
        raise ValueError(f"in partition {number}, {error}{hint}") from None


def _answers(rows: pd.DataFrame, model: Classifier, max_distance: float | str | None, outlier_label: Any) -> pd.Series:
    within, classes = limit(model._model, max_distance, outlier_label), with_outlier(model.classes, outlier_label)
    x = replace(model._features, strict=False).read(rows, "the model")
    # Dask has a thread for each core already.
    if classes.dtype.kind in "biuf" and within is None:
        labels = winners(model._model, x, classes, threads=1)
    else:
        found = places(model._model, x, len(model.classes), 1, within, outlier_label is not None)
        # pandas converts each label once, and not each row.
        labels = classes.take(found) if classes.dtype.kind in "biuf" else pd.Series(classes).array.take(found)
    return pd.Series(labels, rows.index, labels.dtype, "prediction", copy=False)
