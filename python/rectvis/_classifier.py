"""The exact k-nearest-neighbour classifier."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _model_file
from ._coordinates import Coordinates, Table, row_count
from ._features import Features, measured
from ._floats import default_floats
from ._geojson import Bounds, Regions, plan
from ._labels import Labels, classes_of
from ._names import are_numbers, shortened
from ._native import Model, model_regions
from ._outliers import Limit, limit, with_outlier
from ._settings import DEFAULT_METRIC, POLES, Metric, Weights, metric_name, neighbor_count, settings, thread_count
from ._weights import ClassWeight, SampleWeight, weighted

Scale: TypeAlias = Literal["standard", "minmax"] | Sequence[float] | NDArray[Any] | Mapping[Any, float]


class Classifier:
    """A k-nearest-neighbour classifier that answers as all the rows would, mostly without a search.

    Each row nearer than the k-th distance has one vote, and the rows at exactly that distance share the votes that are
    left. The label with the most votes wins, and among equals the first of `classes`. Distances are compared exactly,
    so no answer depends on the order of the rows, on threads or on the processor. Without ties, labels and
    probabilities equal those of scikit-learn's `KNeighborsClassifier`. Distance weights on the sphere are added in
    floats, so two labels whose sums agree to about twelve digits may come out in either order.

    It pays as it goes. In up to three features fitting copies the rows into a search tree. Once its queries have cost
    about as much as that will, one prediction pauses to drop the rows that cannot matter and to build a table. In a
    batch a query near the rows then takes some nanoseconds. In more features, and for the cosine, it keeps every row,
    in 32 bits if those hold them, and scans until an index pays. `prepare` builds at once. No answer and no attribute
    depends on what was asked before, and threads may share a classifier. It can be pickled.

    Parameters
    ----------
    X : array, tensor, list or data frame of shape (rows, features), or series of vectors
        Finite, and such that a float64 holds them. A time counts in the unit of its type. A frame's column of vectors
        is so many features: those of `embedding` are named `embedding[0]`, `embedding[1]` and so on.
    y : array, list or series of shape (rows,)
        Numbers, strings, booleans or categories.
    n_neighbors : int
        The number of rows that vote. scikit-learn's default is 5.
    weights : {"uniform", "distance"}
        With "distance" a vote is divided by its distance, and rows at distance 0 take all the weight.
    scale : {"standard", "minmax"}, or a factor for each feature, optional
        First multiplies each feature, of `X` and of every query, by one over its standard deviation, by one over its
        range, or by the positive factor given: in the order of the columns, or by name in a dict. Not on the sphere,
        and for the cosine only factors.
    all_rows : bool
        Keeps every row, also in the file and in a pickle. `kneighbors` and `max_distance` need that. Labels are the
        same, and come as fast.
    sample_weight : array, list or series of shape (rows,), optional
        Multiplies the vote of each row, or its share of a tied vote. Each is positive and finite, and is taken as a
        float64. Weights don't change which rows are nearest, so with one neighbour they decide only ties.
    class_weight : "balanced" or dict, optional
        Likewise for each label, where one that is not named weighs 1. "balanced" is rows / (labels * its own rows).
    metric, p, threads
        As in `condense`, or "cosine": one minus the cosine of the angle, and 1 from a row of zeros. That and every flat
        metric take any number of features.

    Raises
    ------
    ValueError
        For a value that is missing, infinite or would be rounded, a latitude out of range, a wrong shape, more
        neighbours than rows, a weight that is not positive and finite, or a class weight for a label that no row has.
        The message gives the place.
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

    @default_floats
    def __init__(
        self,
        X: Table,
        y: Labels,
        *,
        n_neighbors: int = 1,
        weights: Weights = "uniform",
        metric: Metric = DEFAULT_METRIC,
        p: float = 2,
        scale: Scale | None = None,
        all_rows: bool = False,
        sample_weight: SampleWeight | None = None,
        class_weight: ClassWeight | None = None,
        threads: int | None = None,
    ) -> None:
        name = metric_name(metric, p)
        options = settings(threads, n_neighbors=n_neighbors, weights=weights, all_rows=all_rows)
        check_scale(scale, name)
        (x, features), (classes, numbers) = measured(X, name), classes_of(y)
        options = weighted(options, sample_weight, class_weight, classes)
        model = Model(x, numbers, name, options, features.schema, factors(scale, features.names))
        self._hold(
            model,
            classes,
            replace(features, names=None) if features.names and are_numbers(features.names) else features,
        )

    def _hold(self, model: Model, classes: NDArray[Any], features: Features) -> None:
        self._model, self._classes = model, classes
        self._features = Features(model.schema(), features.names, features.units, features.swapped, True, classes)

    @property
    def classes(self) -> NDArray[Any]:
        """The distinct labels, sorted. The array is read-only."""
        view = self._classes.view()
        view.flags.writeable = False
        return view

    @property
    def rows(self) -> NDArray[np.intp]:
        """The position in `X` of the first row of each stored location and label, ascending.

        This condenses the rows first, as `save` and a pickle do. With `all_rows` it is that of every row.
        """
        return self._model.rows()

    @property
    def all_rows(self) -> bool:
        """Whether it keeps every row, and so has `kneighbors` and takes `max_distance`."""
        return self._model.has_all_rows()

    @property
    def nbytes(self) -> int:
        """The bytes of memory that the stored rows, their tree and their table or index take. This calls `prepare`."""
        return self._model.nbytes()

    @property
    def features(self) -> list[Any] | None:
        """The names by which `predict` finds its columns in a frame; None if it goes by position.

        On the sphere the latitude comes first here, also where `X` had its longitude first and so arrays have too.
        """
        return None if self._features.names is None else list(self._features.names)

    @property
    def n_features(self) -> int:
        """The number of features."""
        return self._model.rule()[3]

    @property
    def metric(self) -> str:
        """Our name for the metric."""
        return self._model.rule()[0]

    @property
    def n_neighbors(self) -> int:
        """The number of rows that vote."""
        return self._model.rule()[1]

    @property
    def weights(self) -> str:
        """How their votes are weighed: "uniform" or "distance"."""
        return self._model.rule()[2]

    @property
    def scale(self) -> NDArray[np.float64] | None:
        """The factor by which each feature of a query is multiplied; None if there are none."""
        given = self._features.schema.scale
        return None if given is None else np.array(given)

    @property
    def class_weight(self) -> NDArray[np.float64] | None:
        """The weight of each of `classes`; None if they have none."""
        given = self._model.class_weights()
        return None if given is None else np.array(given)

    def prepare(self, threads: int | None = None) -> "Classifier":
        """Condenses the rows and builds the table or index now, so that no later query pauses. Returns the classifier.

        After a `MemoryError` or Ctrl-C it answers as before.

        Examples
        --------
        >>> rectvis.Classifier([[0, 0], [9, 0]], ["near", "far"]).prepare().predict([[8, 1]]).tolist()
        ['far']
        """
        self._model.prepare(thread_count(threads))
        return self

    def predict(
        self,
        Q: Table,
        threads: int | None = None,
        *,
        max_distance: float | str | None = None,
        outlier_label: Any = None,
    ) -> NDArray[Any]:
        """The label of each row of `Q`, in an array of the type of `classes`.

        A frame or a dict may have its features in any order and among other columns, if the model has their names. A
        dict of single values is one query. Other tables have the features in the order in which they were fitted. Times
        are brought to the unit that they had in `X`. A float64 or float32 array in C order is not copied. The errors
        are those of fitting, and name the first bad row.

        Parameters
        ----------
        max_distance : float or str, optional
            A query whose nearest row is farther raises `ValueError`, and the others are answered as ever. The unit is
            that of `kneighbors`, or on the sphere that of a text: "50km", "200m", "3mi", "0.5deg" or "0.01rad". It
            needs `all_rows`.
        outlier_label : optional
            Such a query gets this label instead. If the type of `classes` cannot hold it, the array has a wider one.

        Examples
        --------
        >>> model = rectvis.Classifier([[-18.1, 178.4]], ["Suva"], metric="great-circle", all_rows=True)
        >>> model.predict([[-18, 178], [-16, -177]], max_distance="50km", outlier_label="at sea").tolist()
        ['Suva', 'at sea']
        """
        workers = 0 if threads is None else thread_count(threads)
        if max_distance is not None or outlier_label is not None:
            within, labels = limit(self._model, max_distance, outlier_label), with_outlier(self._classes, outlier_label)
            x = self._features.read(Q, "the model")
            return labels.take(places(self._model, x, len(self._classes), workers, within, outlier_label is not None))
        at = self._model.class_of_row(Q) if self._features.is_plain else None
        if at is not None:
            return self._classes[at : at + 1].copy()
        return winners(self._model, self._features.read(Q, "the model"), self._classes, workers)

    def predict_proba(
        self, Q: Table, threads: int | None = None, *, max_distance: float | str | None = None
    ) -> NDArray[np.float64]:
        """Each label's share of the votes: a row for each query, and a column for each of `classes`. See `predict`.

        For a query whose nearest row is farther than `max_distance`, they are all 0.
        """
        within, workers = limit(self._model, max_distance), thread_count(threads)
        shares = self._model.predict_proba(x := self._features.read(Q, "the model"), workers)
        if within is not None:
            shares[within.outliers(self._model, x, workers)] = 0
        return shares

    def kneighbors(
        self, Q: Table, n_neighbors: int | None = None, threads: int | None = None
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """The distances and the positions in `X` of the nearest rows, each in an array of shape (queries, k).

        They come in rising distance, and by position among equals. That order is exact, and copies count. `Q` is read
        as in `predict`, and the model must have `all_rows`. `n_neighbors` may be up to the number of rows, and is the
        model's by default.

        A distance is the true one after scaling, rounded up to a float. On the sphere it is within a few ulps, and is
        an angle: in degrees for "great-circle", where one is 111.195 km, and in radians for "haversine".

        Examples
        --------
        >>> model = rectvis.Classifier([[9, 0], [0, 0], [6, 8], [0, 0]], list("abcd"), all_rows=True)
        >>> distances, rows = model.kneighbors([[3, 4]], 3)
        >>> distances.tolist(), rows.tolist()
        ([[5.0, 5.0, 5.0]], [[1, 2, 3]])
        """
        k = self.n_neighbors if n_neighbors is None else neighbor_count(n_neighbors)
        return self._model.nearest(self._features.read(Q, "the model"), k, thread_count(threads))

    def regions(self, *, bounds: Bounds | None = None, edges: bool = False, threads: int | None = None) -> Regions:
        """Where it gives each label, as in `rectvis.regions`. It must have two features and one neighbour.

        A flat model that was saved before models knew the box of their rows needs `bounds`.

        Examples
        --------
        >>> model = rectvis.Classifier([[90, 0], [-90, 0]], ["north", "south"], metric="great-circle")
        >>> model.regions(bounds=(170, -5, -170, 5))
        <Regions: 2 MultiPolygon features within (170.0, -5.0, -170.0, 5.0)>
        """
        return Regions(model_regions(self._model, plan(bounds, edges), thread_count(threads)), self._classes)

    @default_floats
    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model file, which the command and the Rust library read too. `path` ends up whole or untouched.

        Raises `OSError` if it cannot be written, and `TypeError` for a label other than a boolean, a number of up to
        64 bits, a string, bytes or a NumPy time. A pickle holds any label.
        """
        _model_file.save(path, self._model, self._classes, self._features)

    @classmethod
    @default_floats
    def load(cls, path: str | os.PathLike[str], threads: int | None = None) -> "Classifier":
        """Reads a model file, which holds only data. Its scale factors, if it has any, are applied to every query.

        It builds at most a search tree, on at most so many `threads`, and pays for its table or index as it goes.

        Raises `OSError` if it cannot be read, and `ValueError` if it is no model, damaged, cut short or too new.
        """
        classifier = cls.__new__(cls)
        classifier._model, classifier._classes, classifier._features = _model_file.load(path, thread_count(threads))
        return classifier

    def __getstate__(self) -> dict[str, Any]:
        features = {name: getattr(self._features, name) for name in ("names", "units", "swapped")}
        return {"model": self._model.to_bytes(), "classes": self._classes, "features": features}

    def __setstate__(self, state: dict[str, Any]) -> None:
        model, held = Model.from_bytes(state["model"]), state["features"]
        features = Features(model.schema(), held["names"], held["units"], held["swapped"])
        self._hold(model, state["classes"], features)

    def __repr__(self) -> str:
        metric, neighbors, weights, features = self._model.rule()
        kinds = {"rows": self._model.has_sample_weights(), "classes": self.class_weight is not None}
        weighed = " and ".join(kind for kind, has_weights in kinds.items() if has_weights)
        return (
            f"<Classifier of {features} features and {len(self._classes):,} classes: "
            f"n_neighbors={neighbors}, weights={weights!r}, metric={metric!r}{', all_rows=True' * self.all_rows}"
            f"{weighed and f', with weights of {weighed}'}>"
        )


# A pickle names the class by its public name, so that the modules behind it may change.
Classifier.__module__ = "rectvis"


def check_scale(scale: Scale | None, metric: str) -> None:
    if scale is not None and metric in POLES:
        raise ValueError("scale needs a flat metric: a latitude or longitude times a factor is another place")


def factors(scale: Any, names: tuple[Any, ...] | None) -> str | list[float] | None:
    """`scale` for the native module. Factors that have names are put in the order of the features."""
    if scale is None or isinstance(scale, str):
        return scale
    if hasattr(scale, "keys") and names is not None and set(scale.keys()) == set(names):
        scale = [scale[name] for name in names]
    elif isinstance(scale, Mapping):
        own = "none" if names is None else shortened(names)
        raise ValueError(f"scale has the names {shortened(list(scale))}, but X has {own}")
    if np.ndim(scale) != 1:
        raise ValueError(f"scale must be 'standard', 'minmax' or a factor for each feature, not {scale!r}")
    return [float(factor) for factor in scale]


def winners(model: Model, x: Coordinates, classes: NDArray[Any], threads: int) -> NDArray[Any]:
    """The label of each query. Unless labels are Python objects, the threads write them as they go."""
    if classes.dtype.hasobject:
        return classes.take(winners(model, x, np.arange(len(classes)), threads))
    found = np.empty(row_count(x), classes.dtype)
    model.predict_into(x, np.ascontiguousarray(classes).view(np.uint8), found.view(np.uint8), threads)
    return found


def places(
    model: Model, x: Coordinates, classes: int, threads: int, within: Limit | None, has_label: bool
) -> NDArray[np.intp]:
    """The position of each query's label among so many `classes`. That of an outlier is after the last."""
    outliers = None if within is None else within.outliers(model, x, threads, has_label=has_label)
    found = winners(model, x, np.arange(classes), threads)
    if outliers is not None:
        found[outliers] = classes
    return found
