"""How well a classifier predicts rows that it has not seen, for many k at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._classifier import Scale, check_scale, factors
from ._coordinates import Table, row_count
from ._features import measured
from ._floats import default_floats
from ._labels import Labels, as_objects, classes_of, narrowed, one_column, ranked
from ._settings import DEFAULT_METRIC, Metric, Weights, metric_name, neighbor_count, settings
from ._warnings import warn
from ._weights import ClassWeight, SampleWeight, weighted

# It ends early where there are too few rows, which a range of the caller's does not. So it is told by identity.
_USUAL_NEIGHBORS = range(1, 16)


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """What `score` found. The rows are those that were predicted: with `test`, its own."""

    accuracy: dict[int, float]
    """For each k, the share of the rows that got their own label."""
    balanced_accuracy: dict[int, float]
    """For each k, the mean of that share over the labels that the rows have."""
    scoring: str
    """Which of the two chose the best k: "accuracy" or "balanced_accuracy"."""
    best: int
    """The smallest k with the highest score. All that follows is at this k."""
    classes: NDArray[Any]
    """The distinct labels, sorted, also those of `test`."""
    predictions: NDArray[Any]
    """The label that each row got."""
    label_shares: NDArray[np.float64]
    """The share of each row's votes that its own label got. A row with a small one may be mislabelled."""
    _entries: NDArray[np.intp]
    _rare: tuple[int, int] | None

    @cached_property
    def confusion(self) -> NDArray[np.intp]:
        """The number of rows with each label (down) and each prediction (across), in the order of `classes`."""
        table = np.zeros((len(self.classes), len(self.classes)), np.intp)
        table[self._entries[:, 0], self._entries[:, 1]] = self._entries[:, 2]
        return table

    def __repr__(self) -> str:
        scores = f"accuracy {self.accuracy[self.best]:.2%}, balanced accuracy {self.balanced_accuracy[self.best]:.2%}"
        if self._rare is not None and self.scoring == "accuracy":
            at, rows = self._rare
            scores += f"; label {as_objects(self.classes)[at]!r} has only {rows:,}, so try scoring='balanced_accuracy'"
        return f"<Scores of {len(self.predictions):,} rows: best k = {self.best}, {scores}>"


# A pickle names the class by its public name, so that the modules behind it may change.
Scores.__module__ = "rectvis"


@default_floats
def score(
    X: Table,
    y: Labels,
    *,
    n_neighbors: int | Iterable[int] = _USUAL_NEIGHBORS,
    test: tuple[Table, Labels] | None = None,
    groups: Labels | None = None,
    scoring: Literal["accuracy", "balanced_accuracy"] = "accuracy",
    weights: Weights = "uniform",
    metric: Metric = DEFAULT_METRIC,
    p: float = 2,
    scale: Scale | None = None,
    sample_weight: SampleWeight | None = None,
    class_weight: ClassWeight | None = None,
    threads: int | None = None,
) -> Scores:
    """The accuracy of a `Classifier` on rows that it has not seen, for each k, from one search.

    Each row is predicted from all the others, among which are its copies: exactly as by a classifier that is fitted
    without it. The scale and the class weights are fitted once, on all rows. Weights apply to the votes, and in a score
    each row counts once.

    Parameters
    ----------
    n_neighbors : int, or several
        The numbers of neighbours to try. The default ends early if fewer rows are left to vote.
    test : (X, y), optional
        Predicts these rows instead, from all the rows of `X`. They are read as queries are.
    groups : array, list or series of shape (rows,), optional
        Predicts each row from the rows of the other groups. Give them where near rows come from one source, as on a
        map or in a time series: leaving out single rows flatters there.
    scoring : {"accuracy", "balanced_accuracy"}
        The score that chooses the best k. With rare classes, take the second.
    X, y, weights, metric, p, scale, sample_weight, class_weight, threads
        As in `Classifier`.

    Raises
    ------
    ValueError
        As `Classifier` does; for a missing group; and for more neighbours than rows are left to vote.

    Examples
    --------
    >>> found = rectvis.score([[0], [1], [2], [3], [4], [10], [11], [12]], list("aabaabbb"), n_neighbors=[1, 3, 7])
    >>> found.accuracy, found.best, found.confusion.tolist()
    ({1: 0.875, 3: 0.875, 7: 0.0}, 1, [[4, 0], [1, 3]])
    >>> found.label_shares.tolist()
    [1.0, 0.5, 0.0, 0.5, 1.0, 1.0, 1.0, 1.0]
    """
    name, options = metric_name(metric, p), settings(threads, weights=weights)
    check_scale(scale, name)
    if test is not None and groups is not None:
        raise ValueError("give test or groups, not both: the rows of a test table are predicted from all the rows of X")
    (x, features), (classes, numbers) = measured(X, name), classes_of(y)
    options, held_out = weighted(options, sample_weight, class_weight, classes), None
    if test is not None:
        if not isinstance(test, tuple | list) or len(test) != 2:
            raise TypeError("test must be a tuple (X, y)")
        try:
            queries, (own, truths) = features.read(test[0], "X"), ranked(test[1])
        except ValueError as error:
            raise ValueError(f"in the test table, {error}") from None
        classes, fitted, tested = _united(classes, own)
        if len(own) and len(classes) == len(fitted) + len(tested):
            warn(f"no row of X has any label of the test table, such as {as_objects(own)[0]!r}; are they of one type?")
        numbers, held_out = fitted.take(numbers), (queries, tested.take(truths))

    folds = None if groups is None else _folds(groups)
    plan = (held_out, folds, _neighbors(n_neighbors, row_count(x)), str(scoring))
    found = _native.score((x, numbers), name, factors(scale, features.names), plan, options)
    chosen = plan[-1].replace("-", "_"), found["best"]
    accuracy = dict(zip(found["neighbors"], found["accuracy"], strict=True))
    balanced = dict(zip(found["neighbors"], found["balanced_accuracy"], strict=True))
    predictions, shares = classes.take(found["predictions"]), found["label_shares"]
    return Scores(accuracy, balanced, *chosen, classes, predictions, shares, found["confusion"], found["rare_class"])


def _folds(groups: Labels) -> NDArray[np.uint32]:
    column = one_column(groups, "groups must have one group")
    try:
        return ranked(column)[1]
    except ValueError as error:
        raise ValueError(str(error).replace("label", "group")) from None


def _neighbors(given: int | Iterable[int], rows: int) -> list[int] | None:
    if given is _USUAL_NEIGHBORS:
        return None
    if isinstance(given, np.ndarray):
        return _neighbors(given.tolist(), rows)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [neighbor_count(given)]
    # A range of more numbers than rows is refused by one of its ends.
    chosen = [
        neighbor_count(k) for k in ((given[0], given[-1]) if isinstance(given, range) and given[rows:] else given)
    ]
    if not chosen:
        raise ValueError("n_neighbors is empty; give at least one number of neighbours")
    return chosen


def _united(classes: NDArray[Any], others: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.uint32], NDArray[np.uint32]]:
    """The labels of two tables together, and the position among them of those of each."""
    is_alike = classes.dtype.kind == others.dtype.kind
    united, places = ranked(
        np.concatenate([classes, others] if is_alike else [as_objects(classes), as_objects(others)])
    )
    if len(united) == len(classes):
        united = classes
    elif classes.dtype != object:
        united = narrowed(united)
    return united, places[: len(classes)], places[len(classes) :]
