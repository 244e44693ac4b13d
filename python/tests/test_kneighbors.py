"""`rectvis.sklearn.KNeighborsClassifier` beside scikit-learn's."""

import inspect
import os
import pickle
import pickletools
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import joblib
import numpy as np
import oracle
import pandas as pd
import pytest
from scipy import sparse
from sklearn import neighbors
from sklearn.utils import estimator_checks
from threadpoolctl import threadpool_limits

from rectvis.sklearn import KNeighborsClassifier


def squared(distances):
    return 1 / (0.01 + distances**2)


def both(X, y, **parameters):
    return KNeighborsClassifier(**parameters).fit(X, y), neighbors.KNeighborsClassifier(**parameters).fit(X, y)


def assert_alike(ours, theirs, Q):
    assert (ours.predict(Q) == theirs.predict(Q)).all() and ours.predict(Q).dtype == theirs.predict(Q).dtype
    shares = [model.predict_proba(Q) for model in (ours, theirs)]
    for own, other in zip(*shares, strict=True) if ours.outputs_2d_ else [shares]:
        np.testing.assert_allclose(own, other, atol=1e-7)
    (distances, rows), expected = ours.kneighbors(Q), theirs.kneighbors(Q)
    assert (rows == expected[1]).all() and rows.dtype == expected[1].dtype
    np.testing.assert_allclose(distances, expected[0], atol=1e-9)


@estimator_checks.parametrize_with_checks([KNeighborsClassifier(), KNeighborsClassifier(3, weights="distance", p=1)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_scikit_learn_s_own_tests_pass(tmp_path):
    paths = [Path(__file__).parent, *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths)), "SKLEARN_RUN_FLOAT32_TESTS": "1"}
    command = ["pytest", "-q", "-p", "in_place_of_sklearn", "--pyargs", "sklearn.neighbors.tests.test_neighbors"]
    done = subprocess.run(
        [sys.executable, "-m", *command], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr
    counts = {word: int(count) for count, word in re.findall(r"(\d+) (\w+)", done.stdout.splitlines()[-1])}
    assert counts["passed"] > 100 and counts.get("xfailed", 0) <= 0.03 * counts["passed"]


def test_it_has_the_parameters_and_the_attributes(rng):
    assert inspect.signature(KNeighborsClassifier) == inspect.signature(neighbors.KNeighborsClassifier)
    X, y = pd.DataFrame(rng.random((40, 2)), columns=["u", "v"]), pd.Series(list("abcd") * 10)
    for parameters in [{}, {"p": 1}, {"metric": "l2"}, {"p": None, "metric_params": {"p": np.inf, "w": None}}]:
        ours, theirs = both(X, y, **parameters)
        assert ours.get_params() == theirs.get_params() and ours.search_ == "rectvis"
        for name in (name for name in vars(theirs) if name.endswith("_")):
            assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name
    estimator_checks.check_dataframe_column_names_consistency("KNeighborsClassifier", KNeighborsClassifier())
    assert (neighbors.NearestNeighbors().fit(ours).kneighbors(X.values[:1], 1)[1] == 0).all()


@pytest.mark.parametrize("weights", ["uniform", "distance", squared])
@pytest.mark.parametrize(
    ("metric", "features"),
    [("minkowski", 2), ("l1", 3), ("infinity", 1), ("haversine", 2), ("cosine", 6), ("euclidean", 20)],
)
def test_without_ties_it_answers_as_scikit_learn_does(rng, metric, features, weights):
    X, Q = (rng.normal(size=(rows, features)) for rows in (400, 60))
    names = np.array(["b", "a", "cc"])
    for y in (names[rng.integers(0, 3, 400)], names[rng.integers(0, [3, 2, 1], (400, 3))]):
        ours, theirs = both(X, y, metric=metric, weights=weights)
        assert ours.search_ == "rectvis"
        for queries in (Q, Q[:1], Q[:1].tolist(), None):
            assert_alike(ours, theirs, queries)
        assert_alike(pickle.loads(pickle.dumps(ours)), theirs, Q)
        change = {"n_neighbors": 8, "weights": "distance" if weights == "uniform" else None}
        assert_alike(ours.set_params(**change), theirs.set_params(**change), Q)


def exact_shares(X, y, query, weights):
    """Rows that are equally far share the weights of their places."""
    distances, shares = ((X - query) ** 2).sum(axis=1), [Fraction(0)] * 3
    for distance, label in zip(distances, y, strict=True):
        nearer, tied = int((distances < distance).sum()), int((distances == distance).sum())
        shares[label] += Fraction(sum(weights[nearer : nearer + tied]), tied * sum(weights))
    return shares


@pytest.mark.parametrize("k", [1, 2, 5])
@pytest.mark.parametrize("by_rank", [False, True])
def test_tied_rows_share_their_votes(rng, k, by_rank):
    (X, y), Q = oracle.tied(rng, 60, side=5), rng.integers(-1, 6, (30, 2))
    y[:3], places = range(3), list(range(k, 0, -1)) if by_rank else [1] * k
    weights = (lambda distances: np.ones_like(distances) * places) if by_rank else "uniform"
    of_others = [exact_shares(np.delete(X, row, 0), np.delete(y, row), X[row], places) for row in range(len(X))]
    order = rng.permutation(len(X))
    model, shuffled = (KNeighborsClassifier(k, weights=weights).fit(X[rows], y[rows]) for rows in (slice(None), order))
    several = KNeighborsClassifier(k, weights=weights).fit(X, np.column_stack([y % 2, y]))
    for queries, expected in [(Q, [exact_shares(X, y, query, places) for query in Q]), (None, of_others)]:
        shares = model.predict_proba(queries)
        np.testing.assert_allclose(shares, np.array(expected, float), atol=1e-15)
        assert (shuffled.predict_proba(queries) == (shares[order] if queries is None else shares)).all()
        assert (several.predict_proba(queries)[1] == shares).all()
        assert by_rank or model.predict(queries).tolist() == [own.index(max(own)) for own in expected]


def test_a_row_is_left_out_but_its_copies_are_not():
    model = KNeighborsClassifier(2).fit([[0], [0], [0], [0], [5]], list("abbba"))
    distances, rows = model.kneighbors()
    assert rows.tolist() == [[1, 2], [0, 2], [0, 1], [0, 1], [0, 1]] and distances[:, 1].tolist() == [0, 0, 0, 0, 5]
    graph = model.kneighbors_graph(mode="distance")
    assert graph.nnz == 10 and graph.indices.tolist() == rows.ravel().tolist()
    assert model.predict(None).tolist() == list("bbbbb") and model.score(None, list("abbba")) == 0.6


def test_too_many_neighbours_fail_only_in_a_query():
    model = KNeighborsClassifier().fit([[0], [1], [2]], [0, 1, 1])
    for call in (model.predict, model.predict_proba, model.kneighbors, model.kneighbors_graph):
        with pytest.raises(ValueError, match="n_neighbors = 5, n_samples_fit = 3"):
            call([[0.0]])
    assert model.set_params(n_neighbors=3).predict([[0.0]]).tolist() == [1]
    with pytest.raises(ValueError, match="n_neighbors < n_samples_fit"):
        model.predict(None)


@pytest.mark.filterwarnings("error")
def test_names_do_not_turn_the_sphere_and_a_named_metric_ignores_p(rng):
    X, y = pd.DataFrame(rng.uniform(-3, 3, (90, 2)), columns=["lon", "lat"]), rng.integers(0, 3, 90)
    for parameters in [{"metric": "haversine"}, {"metric": "euclidean", "p": 1}, {"metric": "p", "p": 1}]:
        ours, theirs = both(X, y, **parameters)
        assert ours.search_ == "rectvis"
        assert_alike(ours, theirs, X[:20] * 1.1)


@pytest.mark.parametrize(
    ("parameters", "change"),
    [
        ({"p": 3}, np.asarray),
        ({"metric_params": {"w": np.arange(1.0, 31)}}, np.asarray),
        ({"metric": "canberra"}, np.asarray),
        ({"metric": lambda a, b: np.abs(a - b).max()}, np.asarray),
        ({"metric": "precomputed"}, np.asarray),
        ({"metric": "nan_euclidean"}, lambda X: np.where(X < 0.1, np.nan, X)),
        ({}, lambda X: sparse.csr_matrix(np.tile(X, 5))),
    ],
)
def test_what_we_cannot_serve_goes_to_scikit_learn(rng, parameters, change):
    X, y = rng.random((30, 30)), rng.integers(0, 2, 30)
    ours = KNeighborsClassifier().fit(X[::-1], y).set_params(**parameters).fit(change(X), y)
    assert ours.search_ == "scikit-learn"
    assert_alike(ours, neighbors.KNeighborsClassifier(**parameters).fit(change(X), y), change(rng.random((9, 30))))
    ours.set_params(**KNeighborsClassifier().get_params()).fit(sparse.csr_matrix(X), y)
    assert ours.search_ == "rectvis" and (ours._fit_X == X).all()


@pytest.mark.parametrize(
    "labels", [[b"a", b"b"], [True, False], [2.0, 1.0], np.array(["b", "a"], object), np.int8([3, -1])]
)
def test_labels_keep_their_type(rng, labels):
    assert_alike(*both(rng.random((40, 2)), np.take(labels, rng.integers(0, 2, 40))), rng.random((9, 2)))


def test_the_kneighbors_of_a_subclass_chooses_the_voters():
    class Shifted(KNeighborsClassifier):
        def kneighbors(self, X=None, n_neighbors=None, return_distance=True):
            return super().kneighbors(np.add(X, 7), n_neighbors, return_distance)

    assert Shifted(1).fit([[0], [1], [3], [7]], list("abcd")).predict([[0]]).tolist() == ["d"]


def test_it_takes_the_threads_that_scikit_learn_would(rng):
    def threads(features, **parameters):
        return KNeighborsClassifier(**parameters).fit(rng.random((9, features)), [0] * 9)._threads("euclidean")

    assert (threads(2), threads(2, n_jobs=3), threads(20, n_jobs=3)) == (1, 3, 3)
    with threadpool_limits(1):
        assert threads(20) == 1
    with threadpool_limits(2):
        assert threads(20) == min(2, joblib.cpu_count())


def test_a_pickle_is_plain_and_the_rows_are_copied(rng):
    X, y = oracle.disc(rng, 300)
    Q, model = X.copy(), KNeighborsClassifier(1).fit(X, y)
    X[:] = 0
    pickled = pickle.dumps(model)
    assert (pickle.loads(pickled).kneighbors(Q)[1].ravel() == np.arange(300)).all()
    assert {text for _, text, _ in pickletools.genops(pickled) if "rectvis" in str(text)[:8]} == {
        "rectvis",
        "rectvis.sklearn",
    }
