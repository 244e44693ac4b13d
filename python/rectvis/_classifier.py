"""The exact k-nearest-neighbour classifier."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _model_file
from ._coordinates import Coordinates, Table, row_count
from ._features import Features, measured
from ._labels import Labels, narrowed, ranked
from ._native import Model
from ._settings import Metric, Weights, metric_name, settings, thread_count


class Classifier:
    """A k-nearest-neighbour classifier that answers as all the rows would, mostly without a search.

    Each row nearer than the k-th distance has one vote, and the rows at exactly that distance share the votes that are
    left. The label with the most votes wins, and among equals the first of `classes`. Distances are compared exactly,
    so no answer depends on the order of the rows, on threads or on the processor. Without ties, labels and
    probabilities equal those of scikit-learn's `KNeighborsClassifier`.

    In up to three features, fitting costs about as much as `condense`, only the rows that can matter are stored, and a
    query near the rows takes some nanoseconds. In more, and where a metric has no reduction, every distinct row is
    stored and a query searches them. A classifier never changes, so threads may share one. It can be pickled.

    Parameters
    ----------
    X : array, list or data frame of shape (rows, features)
        Finite, and such that a float64 holds them. A time counts in the unit of its type.
    y : array, list or series of shape (rows,)
        Numbers, strings, booleans or categories.
    n_neighbors : int
        The number of rows that vote. scikit-learn's default is 5.
    weights : {"uniform", "distance"}
        With "distance" a vote is divided by its distance, and rows at distance 0 take all the weight.
    metric, p, threads
        As in `condense`. Every flat metric takes any number of features.

    Raises
    ------
    ValueError
        For a value that is missing, infinite or would be rounded, a latitude out of range, a wrong shape, or more
        neighbours than rows. The message gives the place.
    MemoryError
        If the system refuses the memory.

    Examples
    --------
    >>> model = rectvis.Classifier([[0, 0], [1, 0], [2, 0], [9, 0]], ["near", "near", "near", "far"])
    >>> model.rows.tolist(), model.predict([[5, 7], [6, 7]]).tolist()
    ([2, 3], ['near', 'far'])
    >>> model.predict_proba([[5.5, 0]]).tolist()
    [[0.5, 0.5]]
    """

    def __init__(
        self,
        X: Table,
        y: Labels,
        *,
        n_neighbors: int = 1,
        weights: Weights = "uniform",
        metric: Metric = "euclidean",
        p: float = 2,
        threads: int | None = None,
    ) -> None:
        name, options = metric_name(metric, p), settings(threads, n_neighbors=n_neighbors, weights=weights)
        (x, features), (classes, numbers) = measured(X, name), ranked(y)
        classes = narrowed(classes) if isinstance(y, list | tuple) else classes
        if features.names == tuple(range(len(features.names or ()))):
            features = replace(features, names=None)
        self._hold(Model(x, numbers, name, options), classes, features)

    def _hold(self, model: Model, classes: NDArray[Any], features: Features) -> None:
        self._model, self._classes, self._features = model, classes, replace(features, strict=True)

    @property
    def classes(self) -> NDArray[Any]:
        """The distinct labels, sorted. The array is read-only."""
        view = self._classes.view()
        view.flags.writeable = False
        return view

    @property
    def rows(self) -> NDArray[np.intp]:
        """The position in `X` of the first row of each stored location and label, ascending."""
        return self._model.rows()

    @property
    def nbytes(self) -> int:
        """The bytes of memory that the stored rows, their table and their tree take."""
        return self._model.nbytes()

    @property
    def features(self) -> list[Any] | None:
        """The names by which `predict` finds its columns in a frame; None if it goes by position."""
        return None if self._features.names is None else list(self._features.names)

    def predict(self, Q: Table, threads: int | None = None) -> NDArray[Any]:
        """The label of each row of `Q`, in an array of the type of `classes`.

        A frame may have its features in any order and among other columns, if the model has their names. Other tables
        go by position, with latitude first. Times are brought to the unit that they had in `X`. A float64 array in C
        order is not copied. The errors are those of fitting, and name the first bad row.
        """
        workers = 0 if threads is None else thread_count(threads)
        at = None if self._features.swapped else self._model.class_of_row(Q)
        if at is not None:
            return self._classes[at : at + 1].copy()
        return winners(self._model, self._features.read(Q, "the model"), self._classes, workers)

    def predict_proba(self, Q: Table, threads: int | None = None) -> NDArray[np.float64]:
        """Each label's share of the votes: a row for each query, and a column for each of `classes`. See `predict`."""
        return self._model.predict_proba(self._features.read(Q, "the model"), thread_count(threads))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model file, which the command and the Rust library read too. `path` ends up whole or untouched.

        Raises `OSError` if it cannot be written, and `TypeError` for a label other than a boolean, a number of up to
        64 bits, a string, bytes or a NumPy time. A pickle holds any label.
        """
        _model_file.save(path, self._model, self._classes, self._features)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Classifier":
        """Reads a model file, which holds only data. Its scale factors, if it has any, are applied to every query.

        Raises `OSError` if it cannot be read, and `ValueError` if it is no model, damaged, cut short or too new.
        """
        classifier = cls.__new__(cls)
        classifier._hold(*_model_file.load(path))
        return classifier

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self._model.to_bytes(), "classes": self._classes, "features": vars(self._features)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(Model.from_bytes(state["model"]), state["classes"], Features(**state["features"]))

    def __repr__(self) -> str:
        metric, neighbors, weights, features = self._model.rule()
        return (
            f"<Classifier of {len(self.rows):,} stored rows, {features} features and {len(self._classes):,} classes: "
            f"n_neighbors={neighbors}, weights={weights!r}, metric={metric!r}>"
        )


# A pickle names the class by its public name, so that the modules behind it may change.
Classifier.__module__ = "rectvis"


def winners(model: Model, x: Coordinates, classes: NDArray[Any], threads: int) -> NDArray[Any]:
    """The label of each query. Unless labels are Python objects, the threads write them as they go."""
    if classes.dtype.hasobject:
        return classes.take(winners(model, x, np.arange(len(classes)), threads))
    found = np.empty(row_count(x), classes.dtype)
    model.predict_into(x, np.ascontiguousarray(classes).view(np.uint8), found.view(np.uint8), threads)
    return found
