"""Exact condensation as an imbalanced-learn sampler and as a scikit-learn classifier. Needs `rectvis[sklearn]`."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, ClassVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

try:
    from imblearn.under_sampling.base import BaseCleaningSampler
    from imblearn.utils import check_sampling_strategy, check_target_type
    from joblib import effective_n_jobs
    from scipy.sparse import issparse
    from scipy.spatial import KDTree
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data
except ImportError as error:
    raise ImportError("rectvis.sklearn needs scikit-learn and imbalanced-learn: install rectvis[sklearn]") from error

from ._condensation import kept_rows
from ._containers import take
from ._coordinates import Coordinates, Table, as_ranks, coordinates, rounded
from ._estimator_input import Rule, check_parameters, checked_labels, checked_table, one_of, or_none
from ._features import measured
from ._labels import Labels
from ._settings import Conflicts, Metric, metric_name, settings

__all__ = ["CondensedClassifier", "ExactCondenser"]

_COUNT = Rule("an int of at least 1", (Integral,), lambda value: value >= 1)
_STRATEGIES = one_of("all", "majority", "not minority", "not majority", "auto")
_SHARED_RULES = {
    "metric": one_of(*get_args(Metric)),
    "n_neighbors": _COUNT,
    "p": or_none(Rule("a number above 0", (Real,), lambda value: value > 0)),
    "n_jobs": or_none(Rule("an int other than 0", (Integral,), lambda value: value != 0)),
    "threads": or_none(_COUNT),
}
_SAMPLER_RULES = {
    **_SHARED_RULES,
    "stretch": Rule("a number of at least 1", (Real,), lambda value: value >= 1),
    "within": or_none(Rule("a distance of at least 0", (Real,), lambda value: value >= 0)),
    "conflicts": one_of(*get_args(Conflicts)),
    "sampling_strategy": Rule(
        f"{_STRATEGIES.words}, a list of classes or a callable",
        (str, list, cast(type, Callable)),
        lambda value: not isinstance(value, str) or _STRATEGIES.holds(value),
    ),
}
_CLASSIFIER_RULES = {name: rule for name, rule in _SHARED_RULES.items() if name != "n_neighbors"}
_POWERS = {"euclidean": 2, "manhattan": 1, "chebyshev": math.inf}
# What a pickle of release 0.1 lacks.
_LATER_PARAMETERS = {"n_neighbors": 1, "p": 2, "n_jobs": None}
# A pickle holds these in the smallest type that fits.
_POSITIONS = ("sample_indices_", "labels_")


class ExactCondenser(BaseCleaningSampler):
    """A sampler that drops the rows that a k-nearest-neighbour classifier does not need.

    **Give it the `n_neighbors` of the classifier that follows**: the default is 1 here, and 5 in scikit-learn.
    `rectvis.condense` gives the guarantee, the cost, the errors and the warnings. The kept rows come back in their
    order and in the container that they came in, with its index, names and types. Put any scaler before this step: one
    that is fitted on the kept rows makes a different classifier.

    Parameters
    ----------
    metric, stretch, n_neighbors, within, conflicts, p
        As in `rectvis.condense`.
    sampling_strategy : {"all", "majority", "not minority", "not majority", "auto"}, list or callable
        The classes to reduce, as in imbalanced-learn, where "auto" means "not minority". A callable gets `y`, and gives
        the classes as a list or as the keys of a dict. The others keep all their rows, and the guarantee holds either
        way. `within` and `conflicts="commonest"` need every class reduced.
    n_jobs : int, optional
        The most threads to use, as in scikit-learn: -1 is one for each core, and -2 one fewer.
    threads : int, optional
        The most threads to use; it overrides `n_jobs`. With neither, one for each core.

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

    _parameter_constraints: ClassVar[dict[str, Any]] = {name: [*rule.types] for name, rule in _SAMPLER_RULES.items()}

    def __init__(
        self,
        metric: Metric = "euclidean",
        stretch: float = 1,
        *,
        n_neighbors: int = 1,
        within: float | None = None,
        conflicts: Conflicts = "keep",
        p: float = 2,
        sampling_strategy: Any = "all",
        n_jobs: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(sampling_strategy=sampling_strategy)
        self.metric = metric
        self.stretch = stretch
        self.n_neighbors = n_neighbors
        self.within = within
        self.conflicts = conflicts
        self.p = p
        self.n_jobs = n_jobs
        self.threads = threads

    def fit(self, X: Table, y: Labels) -> "ExactCondenser":
        """Chooses the rows, and sets `sample_indices_`."""
        check_parameters(self, _SAMPLER_RULES)
        metric = metric_name(self.metric, self.p)
        options = settings(_threads(self), n_neighbors=self.n_neighbors, within=self.within, conflicts=self.conflicts)
        labels = check_target_type(checked_labels(self, y))
        x = checked_table(self, X, lambda table: self._coordinates(table, metric), reset=True)
        kept = kept_rows(x, labels, metric, self.stretch, options)
        self.sampling_strategy_ = self._reduced_classes(labels)
        chosen = ~np.isin(labels, list(self.sampling_strategy_))
        # Both options drop rows in favour of others that may go in turn. A row that is put back could then win.
        if chosen.any() and (self.within is not None or self.conflicts != "keep"):
            option = "within" if self.within is not None else f"conflicts={self.conflicts!r}"
            raise ValueError(
                f"{option} keeps its guarantee only if every class is reduced: use sampling_strategy='all'"
            )
        chosen[kept] = True
        self.sample_indices_ = np.flatnonzero(chosen)
        return self

    def fit_resample(self, X: Table, y: Labels) -> tuple[Any, Any]:
        """Chooses the rows, and returns those of `X` and of `y`."""
        return self._fit_resample(X, y)

    def _fit_resample(self, X: Table, y: Labels) -> tuple[Any, Any]:
        rows = self.fit(X, y).sample_indices_
        return _take(X, rows), _take(y, rows)

    def _coordinates(self, X: Table, metric: str) -> Coordinates:
        return coordinates(X, as_ranks) if self.stretch == math.inf else measured(X, metric, wide=rounded)[0]

    def _reduced_classes(self, labels: NDArray[Any]) -> Any:
        strategy = self.sampling_strategy
        # imbalanced-learn wants a dict from a callable, and then refuses a dict for this kind of sampler.
        if callable(strategy):
            strategy = list(strategy(labels))
        return check_sampling_strategy(strategy, labels, "clean-sampling")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({**_LATER_PARAMETERS, "within": None, "conflicts": "keep", **state})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.sampler_tags.sample_indices = True
        return tags


class CondensedClassifier(ClassifierMixin, BaseEstimator):
    """An exact k-nearest-neighbour classifier that stores only the rows that it needs.

    Without ties it gives the labels and probabilities of `KNeighborsClassifier`. `rectvis.Classifier`, which does the
    work, gives the rule for ties, the cost and the errors. A pickle holds only plain data, and later releases open it.

    Parameters
    ----------
    metric, n_neighbors, weights, p
        As in `rectvis.Classifier`. The default is one neighbour, where scikit-learn's is 5.
    n_jobs : int, optional
        The most threads to use, as in scikit-learn: -1 is one for each core, and -2 one fewer.
    threads : int, optional
        The most threads to use; it overrides `n_jobs`. With neither, one for each core.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    points_ : ndarray of shape (kept, features)
        The stored rows.
    labels_ : ndarray of shape (kept,)
        The label of each, as a position in `classes_`.
    sample_indices_ : ndarray of shape (kept,)
        Their positions in the training set.
    effective_metric_ : str
        Our name for the metric.
    n_features_in_ : int
    feature_names_in_ : ndarray
        Only after a data frame with text for column names.

    Examples
    --------
    >>> model = CondensedClassifier().fit([[0, 0], [1, 1], [2, 2], [3, 3]], ["a", "a", "b", "b"])
    >>> model.sample_indices_.tolist(), model.predict([[0, 2], [9, 0]]).tolist()
    ([1, 2], ['a', 'b'])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {name: [*rule.types] for name, rule in _CLASSIFIER_RULES.items()}

    def __init__(
        self,
        metric: Metric = "euclidean",
        *,
        p: float = 2,
        n_jobs: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.metric = metric
        self.p = p
        self.n_jobs = n_jobs
        self.threads = threads

    def fit(self, X: Table, y: Labels) -> "CondensedClassifier":
        """Keeps the rows that decide some prediction."""
        check_parameters(self, _CLASSIFIER_RULES)
        metric = metric_name(self.metric, self.p)
        labels = column_or_1d(checked_labels(self, y), warn=True)
        points = _matrix(checked_table(self, X, lambda table: measured(table, metric, wide=rounded)[0], reset=True))
        if np.isinf(points).any():
            raise ValueError("row {}, column {} is infinite".format(*np.argwhere(np.isinf(points))[0]))
        stretch = math.inf if metric == "chebyshev" and points.shape[1] > 2 else 1
        self.sample_indices_ = kept_rows(points, labels, metric, stretch, settings(_threads(self)))
        self.points_ = points[self.sample_indices_]
        self.classes_, self.labels_ = np.unique(labels[self.sample_indices_], return_inverse=True)
        self.effective_metric_ = metric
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
        distances, nearest = self._tree.query(X.toarray() if issparse(X) else X, p=_POWERS[self.effective_metric_])
        if np.isinf(distances).any():
            raise ValueError(f"the distances from row {np.isinf(distances).argmax()} overflow; scale the features down")
        return self.labels_[nearest]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"p": 2, "n_jobs": None, **state})
        if "points_" in state:
            self._tree = KDTree(self.points_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _threads(estimator: ExactCondenser | CondensedClassifier) -> int | None:
    if estimator.threads is not None or estimator.n_jobs in (None, -1):
        return estimator.threads
    return int(effective_n_jobs(estimator.n_jobs))


def _matrix(x: Coordinates) -> NDArray[np.float64]:
    """The rule `rounded` leaves only floats, so joining the columns changes no value."""
    return np.column_stack(x) if isinstance(x, list) else x


def _take(values: Any, rows: NDArray[np.intp]) -> Any:
    return values.tocsr()[rows].asformat(values.format) if issparse(values) else take(values, rows)
