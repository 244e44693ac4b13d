"""Every parameter of every public call and estimator takes effect, or is reported."""

import inspect
import math
import pickle
import sys
import warnings

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import rectvis
import rectvis.dask
import rectvis.sklearn
from rectvis.sklearn import CondensedClassifier, ExactCondenser

RNG = np.random.default_rng(0)
X = np.vstack([RNG.integers(0, 30, (200, 2)) * [1, 3], [[2, 2]] * 3]).astype(float)
Y = np.append(X[:200].sum(axis=1) > 55, [True, False, False])
QUERIES = RNG.uniform(0, 90, (500, 2))
FRAME = dd.from_pandas(pd.DataFrame(X, columns=["u", "v"]).assign(label=Y, w=0.0), 2)
MODEL, INDEX = rectvis.Classifier(X, Y, all_rows=True), rectvis.VisibilityIndex(X)
KEPT = rectvis.Classifier(X, Y).rows

# The arguments that have no default.
GIVEN = {"X": X, "y": Y, "Q": QUERIES, "kept": KEPT, "point": X[0], "frame": FRAME, "label": "label"}
# For each parameter, a value other than its default.
OTHER = {
    "algorithm": "merge",
    "all_rows": True,
    "bounds": (0, 0, 9, 9),
    "class_weight": {True: 9},
    "conflicts": "commonest",
    "edges": True,
    "features": ["w", "v"],
    "groups": X[:, 0] // 10,
    "max_distance": 0.5,
    "max_rows": 2,
    "maximize": True,
    "metric": "manhattan",
    "n_jobs": 3,
    "n_neighbors": 4,
    "outlier_label": -1,
    "p": 1,
    "rectangle": "open",
    "sample_weight": RNG.random(len(X)) + 9 * (np.arange(len(X)) == 200),
    "sampling_strategy": [True],
    "scale": "minmax",
    "scoring": "balanced_accuracy",
    "stretch": math.inf,
    "test": (X[:9], Y[:9]),
    "threads": 3,
    "weights": "distance",
    "within": 0.5,
    "y": Y,
}


def answers(model):
    return model.predict_proba(QUERIES).tolist(), len(getattr(model, "rows", ()))


def estimator_call(kind):
    def call(**parameters):
        fitted = kind(**{"n_neighbors": 3, **parameters}).fit(X, Y)
        return answers(fitted) if kind is CondensedClassifier else fitted.sample_indices_

    return call


def public_calls():
    """Each callable with its name, and a way to call it that gives its whole result."""
    for module in (rectvis, rectvis.dask):
        for name in module.__all__:
            if inspect.isfunction(found := getattr(module, name)) and found is not rectvis.dask.predict:
                yield f"{module.__name__}.{name}", found, found
    named = rectvis.Classifier(pd.DataFrame(X[::2], columns=["u", "v"]), Y[::2], all_rows=True)
    yield "dask.predict", rectvis.dask.predict, lambda **given: rectvis.dask.predict(named, **given)
    yield "Classifier", rectvis.Classifier, lambda **given: answers(rectvis.Classifier(**{"n_neighbors": 3, **given}))
    # The parameters of KNeighborsClassifier are scikit-learn's, and are tested beside those.
    for name in sorted(set(rectvis.sklearn.__all__) - {"KNeighborsClassifier"}):
        yield name, getattr(rectvis.sklearn, name), estimator_call(getattr(rectvis.sklearn, name))
    for owner in (MODEL, INDEX, CondensedClassifier().fit(X, Y), ExactCondenser()):
        for name, member in vars(type(owner)).items():
            if inspect.isfunction(member) and not name.startswith(("_", "set_")):
                yield f"{type(owner).__name__}.{name}", member, getattr(owner, name)


def cases():
    for name, function, call in public_calls():
        parameters = inspect.signature(function).parameters.values()
        needed = {each.name for each in parameters if each.default is each.empty}
        given = {key: value for key, value in {**GIVEN, "features": ["u", "v"]}.items() if key in needed}
        for parameter in parameters:
            if parameter.default is not parameter.empty:
                yield pytest.param(call, given, parameter.name, id=f"{name}-{parameter.name}")


def native_arguments(call):
    """The result of `call`, and the threads and algorithms that it asked of the library, which no answer shows."""
    asked = set()

    def watch(frame, event, result):
        if event == "return" and frame.f_code.co_name == "thread_count" and result:
            asked.add(result)
        if event == "return" and frame.f_code.co_name == "settings" and result is not None:
            asked.add(result.algorithm)

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        return call(), asked
    finally:
        sys.setprofile(before)


def outcome(call, arguments):
    def whole():
        result = call(**arguments)
        result = result.compute() if hasattr(result, "compute") else result
        return pickle.dumps(result.toarray() if hasattr(result, "toarray") else result)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = native_arguments(whole)
        except (ValueError, MemoryError) as refusal:
            result = str(refusal)
    return result, {str(warning.message) for warning in caught if warning.category is UserWarning}


@pytest.mark.parametrize(("call", "given", "parameter"), list(cases()))
def test_a_value_other_than_the_default_changes_something_or_is_reported(call, given, parameter):
    usual = outcome(call, given)
    assert not isinstance(usual[0], str) and outcome(call, given) == usual
    assert outcome(call, {**given, parameter: OTHER[parameter]}) != usual


ROWS, LABELS = [[3, 0], [2, 2], [9, 9]], list("abb")


@pytest.mark.filterwarnings("error")
def test_p_chooses_the_metric_unless_one_is_named():
    unfitted = CondensedClassifier(p=1)
    for model in (
        unfitted,
        clone(unfitted),
        pickle.loads(pickle.dumps(unfitted)),
        CondensedClassifier().set_params(p=1),
    ):
        assert model.get_params()["metric"] == "euclidean"
        assert model.fit(ROWS, LABELS).predict([[0, 0]]).tolist() == ["a"]
    assert rectvis.Classifier(ROWS, LABELS, p=math.inf).metric == "chebyshev"
    with pytest.raises(ValueError, match="p of 1, 2 or infinity, not 3"):
        CondensedClassifier(p=3).fit(ROWS, LABELS)
    for metric, p, label in [("euclidean", 1, "b"), ("manhattan", 3, "a"), ("chebyshev", 1, "b")]:
        with pytest.warns(UserWarning, match=f"p={p} has no effect with metric='{metric}'"):
            assert CondensedClassifier(metric, p=p).fit(ROWS, LABELS).predict([[0, 0]]).tolist() == [label]


CHANGES = [{"n_neighbors": 3}, {"metric": "l1"}, {"p": 1}, {"weights": "distance"}, {"class_weight": "balanced"}]


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_a_change_after_the_fit_asks_for_another(change):
    model = CondensedClassifier(n_neighbors=2).fit(ROWS, LABELS).set_params(**change)
    for stale in (model, pickle.loads(pickle.dumps(model))):
        for call in (stale.predict, stale.predict_proba):
            with pytest.raises(NotFittedError, match="call fit again"):
                call([[3.0, 0.0]])
    assert len(model.fit(ROWS, LABELS).predict([[3, 0]])) == 1


def test_a_change_that_leaves_the_model_as_it_is_needs_no_fit():
    model = CondensedClassifier().fit(ROWS, LABELS).set_params(metric="l2", weights="distance", n_jobs=1)
    assert model.predict([[3, 0]]).tolist() == ["a"]


@pytest.mark.filterwarnings("ignore:.*several labels")
@pytest.mark.parametrize("kind", [CondensedClassifier, ExactCondenser])
def test_the_jobs_of_a_joblib_context_are_heeded(kind):
    def threads(**parameters):
        return native_arguments(lambda: estimator_call(kind)(**parameters))[1] - {"auto"}

    assert threads() == set()
    with joblib.parallel_config(n_jobs=1):
        assert (threads(), threads(n_jobs=2), threads(n_jobs=-1)) == ({1}, {2}, set())
    with pytest.warns(UserWarning, match="n_jobs=2 has no effect"):
        assert threads(n_jobs=2, threads=1) == {1}
