"""A pytest plugin that runs scikit-learn's own tests of `KNeighborsClassifier` with ours in its place."""

import inspect

import pytest
import sklearn.neighbors

from rectvis.sklearn import KNeighborsClassifier

sklearn.neighbors.KNeighborsClassifier = KNeighborsClassifier

# Every test that may fail, with the reason.
EXPECTED = {
    "test_predict_sparse_ball_kd_tree": "it wants sparse queries refused if `algorithm` names a tree; we answer them",
}


def pytest_collection_modifyitems(items):
    def concerns_the_class(item):
        parameters = getattr(item, "callspec", None) and item.callspec.params.values()
        classes = [value for value in parameters or () if inspect.isclass(value) and "Neighbors" in value.__name__]
        body = inspect.getsource(item.function).partition(f"def {item.function.__name__}")[2]
        helpers = "check_precomputed(" in body
        return KNeighborsClassifier in classes if classes else "KNeighborsClassifier" in body or helpers

    items[:] = filter(concerns_the_class, items)
    for item in items:
        if item.function.__name__ in EXPECTED:
            item.add_marker(pytest.mark.xfail(reason=EXPECTED[item.function.__name__], strict=False))
