"""A classifier pays as it goes, and nothing but its speed shows that."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsClassifier

import rectvis
from rectvis.sklearn import CondensedClassifier

ALL_ROWS, CONDENSED, TABULATED = range(3)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def stage(model):
    return model._model.stage()


def job(rng, rows=500, features=2):
    """Rows, their labels, queries and their answers."""
    X, Q = rng.random((rows, features)), rng.random((2000, features))
    y = np.where(X[:, 0] > X[:, 1], "below", "above")
    return X, y, Q, KNeighborsClassifier(1).fit(X, y).predict(Q)


@pytest.mark.parametrize("fit", [rectvis.Classifier, lambda X, y: CondensedClassifier().fit(X, y)])
@pytest.mark.parametrize("size", [1, 2000])
def test_queries_buy_the_table_and_change_no_answer_or_byte(rng, fit, size):
    X, y, Q, expected = job(rng)
    untouched, model = pickle.dumps(fit(X, y)), fit(X, y)
    X[:] = 0
    assert "Classifier" in repr(model) and np.array_equal(model.predict(Q), expected) and stage(model) == ALL_ROWS
    while stage(model) != TABULATED:
        assert np.array_equal(np.concatenate([model.predict(part) for part in np.split(Q, len(Q) // size)]), expected)
    assert pickle.dumps(model) == untouched
    again = pickle.loads(untouched)
    assert stage(again) == CONDENSED and np.array_equal(again.predict(Q), expected)
    assert again.prepare() is again and stage(again) == TABULATED and np.array_equal(again.predict(Q), expected)


def test_each_attribute_builds_what_it_needs(rng, tmp_path):
    X, y, Q, expected = job(rng)
    prepared, path = rectvis.Classifier(X, y).prepare(threads=1), tmp_path / "model"
    model = rectvis.Classifier(X, y)
    assert np.array_equal(model.rows, prepared.rows) and stage(model) == CONDENSED
    assert model.nbytes == prepared.nbytes and stage(model) == TABULATED
    rectvis.Classifier(X, y).save(path)
    loaded = rectvis.Classifier.load(path, threads=1)
    assert [loaded.predict([query])[0] for query in Q[:20].tolist()] == expected[:20].tolist()
    assert stage(loaded) == CONDENSED and loaded.nbytes == prepared.nbytes


def test_an_estimator_has_the_attributes_of_its_last_fit_in_any_order(rng):
    X, y, _, _ = job(rng)
    estimator = CondensedClassifier()
    assert not hasattr(estimator, "points_")
    with pytest.raises(NotFittedError):
        estimator.prepare()
    for rows in (200, 500):
        untouched = pickle.dumps(CondensedClassifier().fit(X[:rows], y[:rows]))
        labels, points, kept = estimator.fit(X[:rows], y[:rows]).labels_, estimator.points_, estimator.sample_indices_
        assert np.array_equal(points, X[kept]) and np.array_equal(estimator.classes_[labels], y[kept])
        assert len(kept) < rows and pickle.dumps(estimator) == untouched


@pytest.mark.parametrize("labels", [[-1, 1, 0], [2**63 - 1, -(2**63), 0], [0.5, -0.5, 7.0], [255, 0, 128]])
@pytest.mark.parametrize("narrow", [False, True])
def test_labels_near_or_far_apart_are_sorted(labels, narrow):
    y = np.array(labels * 2, np.uint8 if narrow and min(labels) == 0 else None)
    model = rectvis.Classifier(np.arange(6.0)[:, None], y)
    assert model.classes.tolist() == sorted(labels) and np.array_equal(model.predict(np.arange(6.0)[:, None]), y)


def test_eight_threads_ask_one_model(rng):
    X, y, Q, expected = job(rng)
    model = rectvis.Classifier(X, y)

    def ask(thread):
        size = 1 if thread % 2 else len(Q)
        while stage(model) != TABULATED:
            assert np.array_equal(model.predict(Q[:size]), expected[:size])
        return model.predict(Q)

    with ThreadPoolExecutor(8) as pool:
        assert all(np.array_equal(found, expected) for found in pool.map(ask, range(8)))


def in_the_middle_of_a_build(model, handler):
    """Signals come all the time, but a handler runs inside the native call only when that polls for them."""

    def on_signal(_, frame):
        if frame.f_code.co_name == "prepare" and stage(model) != TABULATED and next(calls) == 1:
            handler()

    calls = iter(range(10**9))
    before = signal.signal(signal.SIGALRM, on_signal)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        model.prepare(threads=1)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def slow_job(rng):
    """Its build takes long enough to be polled several times."""
    X, _, Q, _ = job(rng, 60_000, 3)
    y = rng.integers(0, 2, len(X))
    return rectvis.Classifier(X, y), Q, KNeighborsClassifier(1).fit(X, y).predict(Q)


@posix
def test_ctrl_c_in_a_build_leaves_a_model_that_answers_and_builds_again(rng):
    model, Q, expected = slow_job(rng)
    with pytest.raises(KeyboardInterrupt):
        in_the_middle_of_a_build(model, lambda: signal.default_int_handler(signal.SIGINT, None))
    assert stage(model) != TABULATED and np.array_equal(model.predict(Q), expected)
    assert np.array_equal(model.prepare().predict(Q), expected)


@posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_in_a_build_buys_its_own(rng):
    X, y, Q, expected = job(rng, 3000)
    many, exits = np.tile(Q, (500, 1)), []

    def work():
        assert np.array_equal(model.predict(many)[: len(Q)], expected) and stage(model) == TABULATED

    # Most of these forks meet the other thread while it holds the claim.
    for _ in range(5):
        model = rectvis.Classifier(X, y)
        builder, child = (
            threading.Thread(target=model.prepare),
            multiprocessing.get_context("fork").Process(target=work),
        )
        builder.start()
        child.start()
        child.join(60)
        builder.join()
        exits.append(child.exitcode)
        child.kill()
    assert exits == [0] * 5
