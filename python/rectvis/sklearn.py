"""Estimators for scikit-learn and imbalanced-learn. Needs `rectvis[sklearn]`.

Pick `KNeighborsClassifier` to replace scikit-learn's class, and `CondensedClassifier` for the smallest model.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

try:
    from imblearn.under_sampling.base import BaseCleaningSampler
    from imblearn.utils import check_sampling_strategy, check_target_type
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend
    from scipy.sparse import issparse
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import check_is_fitted, column_or_1d
except ImportError as error:
    raise ImportError("rectvis.sklearn needs scikit-learn and imbalanced-learn: install rectvis[sklearn]") from error

from ._classifier import winners
from ._condensation import kept_rows
from ._containers import take
from ._coordinates import Coordinates, Table, as_ranks, coordinates, rounded
from ._estimator_input import Rule, check_parameters, checked_labels, checked_table, one_of, or_none
from ._features import Features, measured
from ._floats import default_floats
from ._kneighbors import KNeighborsClassifier
from ._labels import Labels, ranked
from ._native import Model, Schema
from ._records import Records, as_frame
from ._settings import DEFAULT_METRIC, Conflicts, Metric, Weights, metric_name, named_metric, settings, thread_count
from ._warnings import warn
from ._weights import ClassWeight, SampleWeight, weighted

__all__ = ["CondensedClassifier", "ExactCondenser", "KNeighborsClassifier"]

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
_CLASS_WEIGHTS = Rule("'balanced' or a dict", (str, dict), lambda value: isinstance(value, dict) or value == "balanced")
_CLASSIFIER_RULES = {
    **_SHARED_RULES,
    "weights": or_none(one_of(*get_args(Weights))),
    "class_weight": or_none(_CLASS_WEIGHTS),
}
# What a pickle of release 0.1 lacks.
_LATER_PARAMETERS = {"n_neighbors": 1, "p": 2, "n_jobs": None}
_CHANGED = "class_weight, metric, p, n_neighbors or weights have changed since the last fit"
# A pickle holds these in the smallest type that fits.
_POSITIONS = ("sample_indices_", "labels_")


class ExactCondenser(BaseCleaningSampler):
    """A sampler that drops the rows that a k-nearest-neighbour classifier does not need.

    **Give it the `n_neighbors` of the classifier that follows**: the default is 1 here, and 5 in scikit-learn.
    `rectvis.condense` gives the guarantee with its exception for exact ties, the cost, the errors and the warnings. The
    kept rows come back in their order and in the container that they came in, with its index, names and types. Put any
    scaler before this step: one that is fitted on the kept rows makes a different classifier.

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
        The most threads to use; it overrides `n_jobs`, with a warning if they differ. With neither, the `n_jobs` of a
        `joblib.parallel_config` around the call, and without that one for each core.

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
        metric: Metric = DEFAULT_METRIC,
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

    @default_floats
    def fit(self, X: Table, y: Labels) -> "ExactCondenser":
        """Chooses the rows, and sets `sample_indices_`."""
        check_parameters(self, _SAMPLER_RULES)
        _check_threads(self)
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

    def __getstate__(self) -> dict[str, Any]:
        return _stored(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"within": None, "conflicts": "keep", **_restored(state)})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.sampler_tags.sample_indices = True
        return tags


class CondensedClassifier(ClassifierMixin, BaseEstimator):
    """An exact k-nearest-neighbour classifier that stores only the rows that it needs.

    Without ties it gives the labels and probabilities of `KNeighborsClassifier`. `rectvis.Classifier`, which does the
    work, gives the rule for ties, the cost and the errors. A pickle holds only plain data, and later releases open it.
    As everywhere in scikit-learn, queries have their columns in the order of the training set; a dict goes by name.
    After a change of `metric`, `p`, `n_neighbors`, `weights` or `class_weight`, predictions raise `NotFittedError`
    until the next fit.

    Parameters
    ----------
    metric, n_neighbors, weights, class_weight, p
        As in `rectvis.Classifier`, so also "cosine". The default is one neighbour, where scikit-learn's is 5.
    n_jobs : int, optional
        The most threads to use, as in scikit-learn: -1 is one for each core, and -2 one fewer.
    threads : int, optional
        The most threads to use; it overrides `n_jobs`, with a warning if they differ. With neither, the `n_jobs` of a
        `joblib.parallel_config` around the call, and without that one for each core.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    points_ : ndarray of shape (kept, features)
        The stored rows. This and the next two condense the rows when one of them is first read.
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
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"sample_weight": None}
    # For a subclass whose constructor does not know of it.
    class_weight: ClassWeight | None = None

    def __init__(
        self,
        metric: Metric = DEFAULT_METRIC,
        *,
        n_neighbors: int = 1,
        weights: Weights | None = "uniform",
        class_weight: ClassWeight | None = None,
        p: float = 2,
        n_jobs: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.metric = metric
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.class_weight = class_weight
        self.p = p
        self.n_jobs = n_jobs
        self.threads = threads

    def fit(self, X: Table, y: Labels, *weights: SampleWeight, **params: SampleWeight) -> "CondensedClassifier":
        """Copies the rows. They are condensed when that pays, or when an attribute needs it.

        A third argument, `sample_weight`, multiplies the vote of each row. A row is one neighbour whatever it weighs,
        and a weight of 0 is refused. The signature does not name it, since `BaggingClassifier` would then pass counts
        of copies as weights, in place of drawing the rows.
        """
        return self._fit(X, y, *weights, **params)

    @default_floats
    def _fit(self, X: Table, y: Labels, sample_weight: SampleWeight | None = None) -> "CondensedClassifier":
        check_parameters(self, _CLASSIFIER_RULES)
        _check_threads(self)
        metric = metric_name(self.metric, self.p)
        options = settings(_threads(self), n_neighbors=self.n_neighbors, weights=self.weights or "uniform")
        classes, numbers = ranked(column_or_1d(checked_labels(self, y), warn=True))
        x, features = checked_table(self, X, lambda table: measured(table, metric, wide=rounded), reset=True)
        if self.n_neighbors > len(numbers):
            raise ValueError(f"n_neighbors = {self.n_neighbors} is more than the rows: n_samples = {len(numbers)}")
        self._model = Model(x, numbers, metric, weighted(options, sample_weight, self.class_weight, classes))
        self._class_weight = copy(self.class_weight)
        self._units, self._swapped, self._fitted_with = features.units, features.swapped, self._parameters()
        self.classes_, self.effective_metric_ = classes, metric
        for name in ("points_", *_POSITIONS):
            self.__dict__.pop(name, None)
        return self

    def prepare(self) -> "CondensedClassifier":
        """Builds now all that makes predictions fast, as `rectvis.Classifier.prepare` does. Returns the estimator."""
        self._fitted_model().prepare(thread_count(_threads(self)))
        return self

    @cached_property
    def points_(self) -> NDArray[np.float64]:
        """The stored rows."""
        return self._stored_points()

    @cached_property
    def labels_(self) -> NDArray[np.intp]:
        """The label of each stored row, as a position in `classes_`."""
        return self._fitted_model().row_classes().astype(np.intp)

    @cached_property
    def sample_indices_(self) -> NDArray[np.intp]:
        """The position of each stored row in the training set."""
        return self._fitted_model().rows()

    def predict(self, X: Table) -> NDArray[Any]:
        """The label with the most votes, for each row of `X`."""
        # scikit-learn's checks take many times as long as one row does, and a plain row passes them all.
        if self._is_as_fitted() and "feature_names_in_" not in vars(self) and not self._swapped:
            at = self._model.class_of_row(X)
            if at is not None:
                return self.classes_[at : at + 1].copy()
        x = self._queries(X)
        return winners(self._model, x, self.classes_, thread_count(_threads(self)))

    def predict_proba(self, X: Table) -> NDArray[np.float64]:
        """Each class's share of the votes, for each row of `X`."""
        x = self._queries(X)
        return self._model.predict_proba(x, thread_count(_threads(self)))

    def _fitted_model(self) -> Model:
        if not hasattr(self, "_model"):
            check_is_fitted(self, "_model")
        return self._model

    def _parameters(self) -> tuple[Any, ...]:
        """Those that a prediction depends on."""
        return self.metric, self.metric is DEFAULT_METRIC, self.p, self.n_neighbors, self.weights

    def _is_as_fitted(self) -> bool:
        return vars(self).get("_fitted_with") == self._parameters() and self.class_weight == self._class_weight

    def _asks_for_another_model(self) -> bool:
        metric, neighbors, weights, _ = self._model.rule()
        is_same = (named_metric(self.metric, self.p), self.n_neighbors) == (metric, neighbors)
        is_same &= self.class_weight == self._class_weight
        return not is_same or (neighbors > 1 and (self.weights or "uniform") != weights)

    @default_floats
    def _queries(self, X: Table) -> Coordinates:
        self._fitted_model()
        if not self._is_as_fitted() and self._asks_for_another_model():
            raise NotFittedError(f"{_CHANGED}; call fit again")
        names = tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        features = Features(Schema(self.n_features_in_, None, False), None, self._units)
        if isinstance(X := as_frame(X, names), Records):
            x = replace(features, names=names, strict=True).read(X, "the training set", rounded)
        else:
            x = checked_table(self, X, lambda table: features.read(table, "the training set", rounded), reset=False)
        if self._swapped:
            return x[::-1] if isinstance(x, list) else np.ascontiguousarray(x[:, ::-1])
        return x

    def _stored_points(self) -> NDArray[np.float64]:
        points = self._fitted_model().points()
        return points[:, ::-1].copy() if self._swapped else points

    def __getstate__(self) -> dict[str, Any]:
        state = _stored(self)
        if "_model" in state:
            state["_model"] = self._model.to_bytes()
            # In one order, whichever of them have been read.
            points, _, _ = (state.pop(name, None) for name in ("points_", *_POSITIONS))
            for name in _POSITIONS:
                state[name] = (positions := getattr(self, name)).astype(np.min_scalar_type(positions.max()))
            if points is not None and not np.array_equal(points, self._stored_points()):
                state["points_"] = points
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"weights": "uniform", "class_weight": None, **_restored(state)})
        if "_model" in state:
            self._model = Model.from_bytes(state["_model"])
            self.__dict__.update({name: state[name].astype(np.intp) for name in _POSITIONS})
        elif "points_" in state:
            # Release 0.1 kept only the rows, and every class is among them.
            points = np.require(self.points_, np.float64, ["C", "A"])
            self._model = Model(points, self.labels_.astype(np.uint32), self.effective_metric_, settings(None))
            self._units, self._swapped = {}, False
        if hasattr(self, "_model"):
            self.__dict__.setdefault("_class_weight", None)
        if hasattr(self, "_model") and "_fitted_with" not in state:
            # Earlier releases went on with the model that they had.
            self._fitted_with = self._parameters()
            if self._asks_for_another_model():
                warn(f"{_CHANGED}, and have no effect until you call fit again")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _stored(estimator: ExactCondenser | CondensedClassifier) -> dict[str, Any]:
    """The state of a pickle, in which the default metric would become a "euclidean" like any other."""
    return {**vars(estimator), "_metric_is_default": estimator.metric is DEFAULT_METRIC}


def _restored(state: dict[str, Any]) -> dict[str, Any]:
    state = {**_LATER_PARAMETERS, **state}
    return state | {"metric": DEFAULT_METRIC} if state.pop("_metric_is_default", False) else state


def _check_threads(estimator: ExactCondenser | CondensedClassifier) -> None:
    if None not in (estimator.threads, estimator.n_jobs) and estimator.threads != estimator.n_jobs:
        warn(f"n_jobs={estimator.n_jobs} has no effect, since threads={estimator.threads} overrides it")


def _threads(estimator: ExactCondenser | CondensedClassifier) -> int | None:
    if estimator.threads is not None:
        return estimator.threads
    n_jobs = get_active_backend()[1] if estimator.n_jobs is None else estimator.n_jobs
    return None if n_jobs in (None, -1) else int(effective_n_jobs(n_jobs))


def _take(values: Any, rows: NDArray[np.intp]) -> Any:
    return values.tocsr()[rows].asformat(values.format) if issparse(values) else take(values, rows)
