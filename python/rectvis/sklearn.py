"""Exact condensation as an imbalanced-learn sampler and as a scikit-learn classifier. Needs `rectvis[sklearn]`."""

import math
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

try:
    from imblearn.under_sampling.base import BaseCleaningSampler
    from imblearn.utils import check_sampling_strategy, check_target_type
    from scipy.sparse import issparse
    from scipy.spatial import KDTree
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import _safe_indexing
    from sklearn.utils._param_validation import Interval, StrOptions
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("rectvis.sklearn needs scikit-learn and imbalanced-learn: install rectvis[sklearn]") from error

from ._condensation import condense
from ._coordinates import Table, is_frame
from ._labels import Labels, codes
from ._settings import Metric

__all__ = ["CondensedClassifier", "ExactCondenser"]

_POWERS = {"euclidean": 2, "manhattan": 1, "chebyshev": math.inf}
_SHARED_CONSTRAINTS = {
    "metric": [StrOptions(set(_POWERS))],
    "threads": [Interval(Integral, 1, None, closed="left"), None],
}


class ExactCondenser(BaseCleaningSampler):
    """A sampler that drops the rows that a 1-nearest-neighbour classifier does not need.

    For every query, the labels at the nearest distance stay the same. `rectvis.condense` gives the cost and the rule
    for ties. The kept rows come back in their order and in the container that they came in, with its index, names and
    types. Put any scaler before this step: one that is fitted on the kept rows makes a different classifier.

    Parameters
    ----------
    metric : {"euclidean", "manhattan", "chebyshev"}
        The distance of the classifier that follows.
    stretch : float
        For "chebyshev": the factor by which the axes may later be rescaled. `math.inf` allows any increasing rescaling.
    sampling_strategy : {"all", "majority", "not minority", "not majority", "auto"}, list or callable
        The classes to reduce, as in imbalanced-learn, where "auto" means "not minority". The others keep all their
        rows, and the guarantee holds either way.
    threads : int, optional
        The most threads to use. By default, one for each core.

    Attributes
    ----------
    sample_indices_ : ndarray
        The positions of the kept rows, ascending.
    sampling_strategy_ : dict
        Its keys are the classes that were reduced.
    n_features_in_ : int
    feature_names_in_ : ndarray
        Only after a data frame with text for column names.

    Examples
    --------
    >>> ExactCondenser().fit_resample([[0, 0], [1, 1], [2, 2], [3, 3]], ["a", "a", "b", "b"])
    ([[1, 1], [2, 2]], ['a', 'b'])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseCleaningSampler._parameter_constraints,
        **_SHARED_CONSTRAINTS,
        "stretch": [Interval(Real, 1, math.inf, closed="both")],
    }

    def __init__(
        self,
        metric: Metric = "euclidean",
        stretch: float = 1,
        *,
        sampling_strategy: Any = "all",
        threads: int | None = None,
    ) -> None:
        super().__init__(sampling_strategy=sampling_strategy)
        self.metric = metric
        self.stretch = stretch
        self.threads = threads

    def fit(self, X: Table, y: Labels) -> "ExactCondenser":
        """Chooses the rows, and sets `sample_indices_`."""
        self._validate_params()
        y = _checked_labels(self, y)
        y = check_target_type(np.asarray(y))
        # A frame is read column by column, which keeps times and large integers exact.
        X = validate_data(self, X, skip_check_array=is_frame(X), accept_sparse="csr", ensure_all_finite=False)
        kept = condense(_dense(X), y, metric=self.metric, stretch=self.stretch, threads=self.threads)
        self.sampling_strategy_ = check_sampling_strategy(self.sampling_strategy, y, self._sampling_type)
        chosen = ~np.isin(y, list(self.sampling_strategy_))
        chosen[kept] = True
        self.sample_indices_ = np.flatnonzero(chosen)
        return self

    def fit_resample(self, X: Table, y: Labels) -> tuple[Any, Any]:
        """Chooses the rows, and returns those of `X` and of `y`."""
        return self._fit_resample(X, y)

    def _fit_resample(self, X: Table, y: Labels) -> tuple[Any, Any]:
        rows = self.fit(X, y).sample_indices_
        return _take(X, rows), _take(y, rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.sampler_tags.sample_indices = True
        return tags


class CondensedClassifier(ClassifierMixin, BaseEstimator):
    """A 1-nearest-neighbour classifier that stores only the rows that it needs.

    It predicts as `KNeighborsClassifier(1)` does. Where several labels are equally near, each of the two picks one of
    them, and not always the same. Fitting costs one `rectvis.condense`, and a prediction one search of a k-d tree of
    the kept rows. A pickle holds only parameters and arrays, and later releases open it.

    Parameters
    ----------
    metric : {"euclidean", "manhattan", "chebyshev"}
        "manhattan" takes at most two features. Beyond two, "chebyshev" keeps the rows of an infinite stretch.
    threads : int, optional
        The most threads to use in `fit`. By default, one for each core.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    points_ : ndarray of shape (kept, features)
        The kept rows.
    labels_ : ndarray of shape (kept,)
        The label of each, as a position in `classes_`.
    sample_indices_ : ndarray of shape (kept,)
        Their positions in the training set.
    n_features_in_ : int
    feature_names_in_ : ndarray
        Only after a data frame with text for column names.

    Examples
    --------
    >>> model = CondensedClassifier().fit([[0, 0], [1, 1], [2, 2], [3, 3]], ["a", "a", "b", "b"])
    >>> model.sample_indices_.tolist(), model.predict([[0, 2], [9, 0]]).tolist()
    ([1, 2], ['a', 'b'])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = _SHARED_CONSTRAINTS

    def __init__(self, metric: Metric = "euclidean", *, threads: int | None = None) -> None:
        self.metric = metric
        self.threads = threads

    def fit(self, X: Table, y: Labels) -> "CondensedClassifier":
        """Keeps the rows that decide some prediction."""
        self._validate_params()
        y = _checked_labels(self, y)
        X, y = validate_data(self, X, y, dtype=np.float64, accept_sparse="csr", ensure_all_finite=False)
        X = _dense(X)
        stretch = math.inf if self.metric == "chebyshev" and X.shape[1] > 2 else 1
        if np.isinf(X).any():
            raise ValueError("row {}, column {} is infinite".format(*np.argwhere(np.isinf(X))[0]))
        self.sample_indices_ = condense(X, y, metric=self.metric, stretch=stretch, threads=self.threads)
        self.points_ = X[self.sample_indices_]
        self.classes_, self.labels_ = np.unique(y[self.sample_indices_], return_inverse=True)
        self.effective_metric_ = self.metric
        self._tree = KDTree(self.points_)
        return self

    def predict(self, X: Table) -> NDArray[Any]:
        """The label of the nearest training row, for each row of `X`."""
        nearest = self._nearest_class(X)
        return self.classes_[nearest]

    def predict_proba(self, X: Table) -> NDArray[np.float64]:
        """For each row of `X`, 1 for the predicted class and 0 for the others."""
        nearest = self._nearest_class(X)
        return (nearest[:, None] == np.arange(len(self.classes_))).astype(np.float64)

    def _nearest_class(self, X: Table) -> NDArray[np.intp]:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64, accept_sparse="csr")
        distances, nearest = self._tree.query(_dense(X), p=_POWERS[self.effective_metric_])
        if np.isinf(distances).any():
            raise ValueError(f"the distances from row {np.isinf(distances).argmax()} overflow; scale the features down")
        return self.labels_[nearest]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "points_" in state:
            self._tree = KDTree(self.points_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _checked_labels(estimator: Any, y: Labels) -> Labels:
    """Names the row of a missing label, which scikit-learn's own checks do not."""
    if y is None:
        raise ValueError(f"{type(estimator).__name__} requires y to be passed, but the target y is None")
    if not hasattr(y, "shape") and not isinstance(y, list | tuple):
        y = np.asarray(y)
    if np.ndim(y) == 1 and not np.iscomplexobj(y):
        codes(y)
    check_classification_targets(y)
    if np.ndim(y) == 2 and np.shape(y)[1] > 1 and isinstance(estimator, ClassifierMixin):
        raise ValueError(f"y has the shape {np.shape(y)}. Multilabel and multioutput targets are not supported.")
    return y


def _dense(X: Table) -> Table:
    return X.toarray() if issparse(X) else X


def _take(values: Any, rows: NDArray[np.intp]) -> Any:
    if issparse(values):
        return values.tocsr()[rows].asformat(values.format)
    indexable = hasattr(values, "shape") or isinstance(values, list | tuple)
    return _safe_indexing(values if indexable else np.asarray(values), rows)
