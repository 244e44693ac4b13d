"""scikit-learn's `KNeighborsClassifier` with our search."""

import math
from functools import cache, cached_property
from numbers import Integral
from typing import Any

import numpy as np
from joblib import cpu_count, effective_n_jobs
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn import neighbors
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, validate_data
from threadpoolctl import ThreadpoolController

from ._classifier import winners
from ._coordinates import Table
from ._estimator_input import is_plain
from ._floats import default_floats
from ._labels import Labels, ranked
from ._native import Model, Outputs
from ._settings import named_metric, settings

_METRICS = ("euclidean", "manhattan", "chebyshev", "haversine", "cosine")
# Sparse rows of up to so many features are made dense.
_NARROW = 128
# In more features scikit-learn searches by brute force, on the threads of OpenMP whatever `n_jobs` is.
_TREE_FEATURES = 15


class _Search:
    """The native model with all rows, and their classes."""

    def __init__(self, model: Model, numbers: NDArray[np.intp]) -> None:
        self.model, self._numbers = model, numbers
        self.metric, *rule, _ = model.rule()
        self.rule = tuple(rule)

    @cached_property
    def outputs(self) -> Outputs:
        return Outputs(self.model, np.ascontiguousarray(self._numbers.reshape(len(self._numbers), -1).T, np.uint32))


class KNeighborsClassifier(neighbors.KNeighborsClassifier):
    """scikit-learn's class of this name, with an exact and faster search. To migrate, change the import.

    It has the same parameters, defaults, methods and attributes. **The one difference is ties.** Rows at exactly the
    k-th distance share the votes that are left, so no prediction depends on the order of the rows, and `kneighbors`
    lists equally far rows by their number. With callable `weights`, equally far rows share the weights of their places.

    Our search takes the Euclidean, Manhattan, Chebyshev, haversine and cosine metrics under scikit-learn's names for
    them, on dense rows or sparse ones of up to 128 features. All else goes to scikit-learn's own search, with its ties.
    Only there do `algorithm` and `leaf_size` choose anything.

    Attributes
    ----------
    search_ : {"rectvis", "scikit-learn"}
        Whose search answers. The other attributes are scikit-learn's.

    Examples
    --------
    >>> model = KNeighborsClassifier(3).fit([[0], [1], [2], [3]], [0, 0, 1, 1])
    >>> model.search_, model.predict([[1.1]]).tolist(), model.kneighbors([[1.5]])[1].tolist()
    ('rectvis', [0], [[1, 2, 0]])
    """

    @default_floats
    def fit(self, X: Table, y: Labels) -> "KNeighborsClassifier":
        """Copies the rows into a search. `y` may have a column for each of several outputs."""
        self._validate_params()
        metric = None if issparse(y) else self._own_metric(X)
        if metric is None:
            super().fit(X, y)
            self.__dict__.pop("_search", None)
            self.search_ = "scikit-learn"
            return self

        X, y = validate_data(self, X, y, accept_sparse="csr", multi_output=True, order="C")
        y = column_or_1d(y, warn=True) if y.shape[1:] == (1,) else y
        classes, numbers = zip(*map(ranked, y.T if y.ndim == 2 else [y]), strict=True)
        # This check sorts the labels, which for text takes longer than all the rest. Few classes of text pass it.
        if y.ndim == 2 or 2 * len(classes[0]) > len(y) or not all(isinstance(label, str) for label in classes[0]):
            check_classification_targets(y.reshape(len(y), -1))
        self._check_algorithm_metric()
        # Too many neighbours are an error only in a query.
        k = self.n_neighbors if self.n_neighbors is not None and self.n_neighbors <= len(y) else 1
        weights = "distance" if self.weights == "distance" else "uniform"
        options = settings(self._threads(metric), n_neighbors=k, weights=weights, all_rows=True)
        model = Model(_floats(X, metric), numbers[0], metric, options)

        self.outputs_2d_, self.n_samples_fit_, self.search_ = y.ndim == 2, len(y), "rectvis"
        self.classes_: Any = list(classes) if self.outputs_2d_ else classes[0]
        is_minkowski = self.metric == "minkowski"
        self.effective_metric_ = metric if is_minkowski else self.metric
        self.effective_metric_params_ = {} if is_minkowski else dict(self.metric_params or {})
        # Other estimators read these of a fitted one, and so can search its rows by brute force.
        self._y = (np.column_stack(numbers) if self.outputs_2d_ else numbers[0]).astype(np.intp)
        self._fit_method, self._tree, self._search = "brute", None, _Search(model, self._y)
        self.__dict__.pop("_fit_X", None)
        return self

    def predict(self, X: Table | None) -> NDArray[Any]:
        """The label with the most votes, for each row of `X`. With None, for each training row from the others."""
        if "_search" not in vars(self):
            return super().predict(X)
        model, is_as_fitted = self._search.model, self._is_as_fitted(X)
        if is_as_fitted and not hasattr(self, "feature_names_in_") and (at := model.class_of_row(X)) is not None:
            return self.classes_[at : at + 1].copy()
        if is_as_fitted:
            return winners(model, self._queries(X), self.classes_, self._threads(self._search.metric))
        found = self._poll(X, with_shares=False)[0]
        if not self.outputs_2d_:
            return self.classes_.take(found[:, 0])
        return np.column_stack([classes.take(own) for classes, own in zip(self.classes_, found.T, strict=True)])

    def predict_proba(self, X: Table | None) -> Any:
        """Each class's share of the votes, as in `predict`. For several outputs, a list with an array for each."""
        if "_search" not in vars(self):
            return super().predict_proba(X)
        if self._is_as_fitted(X):
            return self._search.model.predict_proba(self._queries(X), self._threads(self._search.metric))
        shares = self._poll(X, with_shares=True)[1]
        if not self.outputs_2d_:
            return shares
        return [own.copy() for own in np.hsplit(shares, np.cumsum([len(classes) for classes in self.classes_[:-1]]))]

    def kneighbors(self, X: Table | None = None, n_neighbors: int | None = None, return_distance: bool = True) -> Any:
        """The distances and the positions of the nearest training rows, by distance and then by position.

        Without `X`, those of each training row among the others. Its copies are among them.
        """
        if "_search" not in vars(self):
            return super().kneighbors(X, n_neighbors, return_distance)
        k, x = self._checked_count(X, n_neighbors), None if X is None else self._queries(X)
        distances, rows = self._search.model.nearest(x, k, self._threads(self._search.metric))
        return (distances, rows) if return_distance else rows

    def _own_metric(self, X: Table) -> str | None:
        """Our name for the metric, if our search can serve it on these rows."""
        # A subclass expects its own `kneighbors` to choose the voters.
        if type(self).kneighbors is not KNeighborsClassifier.kneighbors:
            return None
        given = {name: value for name, value in (self.metric_params or {}).items() if name != "w" or value is not None}
        # Only "minkowski" heeds the parameter `p`.
        p = given.pop("p", self.p if self.metric == "minkowski" else 2) if self.metric in ("minkowski", "p") else 2
        is_index = isinstance(X, neighbors.KDTree | neighbors.BallTree) or hasattr(X, "_fit_method")
        if given or is_index or not isinstance(self.metric, str) or p not in (1, 2, math.inf):
            return None
        metric = named_metric(self.metric, p)
        if issparse(X) and (X.shape[-1] > _NARROW or self.algorithm in ("kd_tree", "ball_tree")):
            return None
        if metric == "haversine" and (issparse(X) or np.shape(X)[1:] != (2,)):
            return None
        return metric if metric in _METRICS else None

    def _is_as_fitted(self, X: Table | None) -> bool:
        """Whether the model's own rule answers, and so in time its table."""
        is_same = isinstance(self.n_neighbors, Integral) and self._search.rule == (self.n_neighbors, self._weights())
        return is_same and X is not None and not self.outputs_2d_

    def _weights(self) -> Any:
        return "uniform" if self.weights is None else self.weights

    def _poll(self, X: Table | None, *, with_shares: bool) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        k, x = self._checked_count(X, None), None if X is None else self._queries(X)
        weights, threads = self._weights(), self._threads(self._search.metric)
        if callable(weights):
            distances = self._search.model.nearest(x, k, threads)[0]
            given = weights(distances)
            given = np.broadcast_to(1.0 if given is None else given, distances.shape)
            if not given.any(axis=1).all():
                super().predict_proba(X)  # This raises scikit-learn's error for a query without any weight.
            weights = np.ascontiguousarray(given, np.float64).ravel()
        return self._search.outputs.poll(x, k, weights, with_shares, threads)

    def _checked_count(self, X: Table | None, n_neighbors: int | None) -> int:
        k = self.n_neighbors if n_neighbors is None else n_neighbors
        if not (isinstance(k, Integral) and 1 <= int(k) <= self.n_samples_fit_ - (X is None)):
            super().kneighbors(X, k)  # This raises scikit-learn's error.
        return int(k)

    @default_floats
    def _queries(self, X: Table) -> NDArray[Any]:
        if not (is_plain(self, X) and np.isfinite(X).all()):
            X = validate_data(self, X, accept_sparse="csr", reset=False, order="C")
        return _floats(X, self._search.metric)

    def _threads(self, metric: str) -> int:
        """As many as scikit-learn would use."""
        if self.n_jobs is None and (self.n_features_in_ > _TREE_FEATURES or metric == "cosine"):
            pools, cores = _openmp()
            return min([cores, *(pool["num_threads"] for pool in pools.info())])
        return int(effective_n_jobs(self.n_jobs))

    @cached_property
    def _fit_X(self) -> NDArray[np.float64]:
        return self._search.model.points()

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if "_search" in state:
            state.pop("_fit_X", None)
            state["_search"] = self._search.model.to_bytes()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_search" in state:
            self._search = _Search(Model.from_bytes(state["_search"]), self._y)


# A pickle names the class by its public name, so that the modules behind it may change.
KNeighborsClassifier.__module__ = "rectvis.sklearn"


@cache
def _openmp() -> tuple[Any, int]:
    """What tells the limits of OpenMP, and the number of cores. Finding them takes milliseconds."""
    return ThreadpoolController().select(user_api="openmp"), cpu_count()


def _floats(X: Table, metric: str) -> NDArray[Any]:
    """Checked rows for the native module."""
    X = X.toarray() if issparse(X) else X
    X = np.require(X, np.float32 if X.dtype == np.float32 else np.float64, ["C", "A", "E"])
    if metric != "haversine" or not (beyond := np.abs(X[:, 0]) > math.pi / 2).any():
        return X
    # scikit-learn's formula takes any latitude: beyond a pole lies the opposite meridian.
    X = X.astype(np.float64)
    latitude, longitude = X[beyond].T
    X[beyond, 0] = np.arctan2(np.sin(latitude), np.abs(np.cos(latitude)))
    X[beyond, 1] = longitude + math.pi * (np.cos(latitude) < 0)
    return X
