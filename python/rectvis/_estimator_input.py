"""The estimators' checks: scikit-learn's conventions and messages, without its silent rounding."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.base import is_classifier
from sklearn.utils import check_array
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from ._arrays import EXACT_INTEGERS, NotNumeric, as_array
from ._containers import is_arrow, is_frame, is_pandas, is_tensor, to_numpy
from ._coordinates import Table, floats_hold, matrix
from ._labels import Labels, codes, one_column
from ._names import shortened
from ._vectors import Unpacked, is_vectors, unpacked

T = TypeVar("T")


class Rule(NamedTuple):
    """The values that a parameter may have."""

    words: str
    types: tuple[type, ...]
    holds: Callable[[Any], bool]


class ParameterError(ValueError, TypeError):
    """A parameter breaks its rule. scikit-learn's own error for that is of both kinds too."""


def one_of(*names: str) -> Rule:
    return Rule(f"one of {', '.join(map(repr, names))}", (str,), lambda value: value in names)


def or_none(rule: Rule) -> Rule:
    return Rule(f"{rule.words}, or None", (*rule.types, type(None)), lambda value: value is None or rule.holds(value))


def check_parameters(estimator: Any, rules: Mapping[str, Rule]) -> None:
    for name, rule in rules.items():
        value = getattr(estimator, name)
        if not (isinstance(value, rule.types) and rule.holds(value)):
            owner = type(estimator).__name__
            raise ParameterError(f"The {name!r} parameter of {owner} must be {rule.words}. Got {value!r} instead.")


def checked_labels(estimator: Any, y: Labels) -> NDArray[Any]:
    """`y` as an array. Names the row of a missing label, which scikit-learn's own checks do not."""
    if y is None:
        raise ValueError(f"{type(estimator).__name__} requires y to be passed, but the target y is None")
    if not hasattr(y, "shape") and not is_arrow(y) and not isinstance(y, list | tuple):
        y = np.asarray(y)
    if isinstance(y, list | tuple) and y and is_tensor(type(y[0])):
        y = [to_numpy(label).tolist() for label in y]
    labels = y if issparse(y) else to_numpy(one_column(y)) if is_frame(y) and y.shape[1] == 1 else to_numpy(y)
    if labels.shape[1:] in ((), (1,)) and labels.ndim and not np.iscomplexobj(labels):
        numbered = codes(y)
        if isinstance(y, list | tuple) and len(np.unique(numbered)) != len(np.unique(codes(labels))):
            raise ValueError(f"as an array of {labels.dtype}, distinct labels of y would be equal; give them one type")
    check_classification_targets(labels)
    if labels.ndim == 2 and labels.shape[1] > 1 and is_classifier(estimator):
        raise ValueError(f"y has the shape {labels.shape}. Multilabel and multioutput targets are not supported.")
    return labels


def checked_table(estimator: Any, X: Table, read: Callable[[Table], T], *, reset: bool) -> T:
    """What `read` makes of `X`. Also sets or checks `n_features_in_` and `feature_names_in_`."""
    if not reset and is_plain(estimator, X):
        return read(X)
    if isinstance(X := unpacked(X), Unpacked):
        _check_unpacked(estimator, X, reset=reset)
        return read(X.matrix if X.matrix is not None and floats_hold(X.matrix) else X)
    if is_vectors(X):
        X = matrix(X)
    elif isinstance(X, list | tuple | np.ndarray) or is_tensor(type(X)):
        X = as_array(X)
    if _needs_own_reading(X):
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    else:
        X = validate_data(estimator, X, reset=reset, dtype=None, accept_sparse="csr", ensure_all_finite=False)
    try:
        return read(X.toarray() if issparse(X) else X)
    except NotNumeric as error:
        return read(_numerals(X, error))


def _check_unpacked(estimator: Any, X: Unpacked, *, reset: bool) -> None:
    """What `validate_data` does for a frame that it knows. Each element of a vector counts as a feature."""
    names = X.columns if X.has_names and all(isinstance(name, str) for name in X.columns) else None
    if reset:
        estimator.n_features_in_ = len(X.columns)
        vars(estimator).pop("feature_names_in_", None)
        if names is not None:
            estimator.feature_names_in_ = np.array(names, object)
        return
    owner, fitted = type(estimator).__name__, list(getattr(estimator, "feature_names_in_", ()))
    if names and fitted and names != fitted:
        raise ValueError(f"X has the features {shortened(names)}, but {owner} was fitted with {shortened(fitted)}")
    if len(X.columns) != (expected := estimator.n_features_in_):
        raise ValueError(f"X has {len(X.columns)} features, but {owner} is expecting {expected} features as input.")


def is_plain(estimator: Any, X: Table) -> bool:
    """Whether scikit-learn's checks, which are slow, would find nothing to change or to say of these queries."""
    if type(X) is not np.ndarray or X.dtype not in (np.float64, np.float32) or hasattr(estimator, "feature_names_in_"):
        return False
    return X.size > 0 and X.shape[1:] == (estimator.n_features_in_,)


def _needs_own_reading(X: Table) -> bool:
    """Whether one NumPy type for the whole table could change a value. An empty table has none to change."""
    if is_frame(X) or (isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OmM"):
        return 0 not in X.shape
    return False


def _numerals(X: Table, error: NotNumeric) -> Table:
    """Reads text such as "1.5" as a number, as scikit-learn does, unless an integer might be rounded."""
    try:
        floats = check_array(X, dtype=np.float64, ensure_all_finite=False)
    except (ValueError, TypeError) as refusal:
        if isinstance(refusal, TypeError) and not is_frame(X):
            raise
        raise error from None
    if (np.abs(floats) >= EXACT_INTEGERS).any():
        raise error
    return X.astype(np.float64) if is_pandas(X) else floats
