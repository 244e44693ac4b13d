"""Another library may have told a thread to flush tiny numbers to zero."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from floats import CAN_FLUSH, TINY, flush_to_zero, is_flushing

import rectvis
import rectvis.dask
from rectvis.dask import _prediction, _reader, _table

pytestmark = CAN_FLUSH

FEATURES = ["a", "b"]


@contextmanager
def flushing():
    """The caller's thread flushes, and so do those that run its tasks."""
    with ThreadPoolExecutor(1, initializer=flush_to_zero) as pool, dask.config.set(scheduler="threads", pool=pool):
        undo = flush_to_zero()
        try:
            yield
            assert is_flushing() and pool.submit(is_flushing).result()
        finally:
            undo()


@pytest.fixture
def rows(rng):
    """Subnormal coordinates with some copies, and subnormal labels."""
    a, b = rng.integers(-150, 150, (2, 8000))
    return pd.DataFrame({"a": a * TINY, "b": b * TINY, "label": (a + b > 0) * TINY})


@pytest.mark.parametrize("route", ["one-task", "filter", "shuffle"])
@pytest.mark.parametrize(
    ("operation", "options"),
    [
        ("participating", {}),
        ("count_pairs", {}),
        ("condense", {"n_neighbors": 2}),
        ("condense", {"metric": "chebyshev", "stretch": math.inf}),
    ],
)
def test_searches_tell_tiny_numbers_apart(rows, monkeypatch, route, operation, options):
    if route == "filter":
        monkeypatch.setattr("rectvis.dask._filter._FEW_ROWS", 0)
    if route == "shuffle":
        monkeypatch.setattr("rectvis.dask._filter._MOST_LEFT", 0)
    # No grid of a fixed metric is fine enough for these coordinates, so its tiles drop nothing.
    max_rows = 6000 if route == "shuffle" and "n_neighbors" not in options else None
    expected = getattr(rectvis, operation)(rows[FEATURES], rows["label"], **options)
    frame = dd.from_pandas(rows, npartitions=2)
    with flushing():
        found = getattr(rectvis.dask, operation)(frame, FEATURES, "label", max_rows=max_rows, **options)
        found = found if operation == "count_pairs" else found.compute().index
    assert np.array_equal(found, expected)


def test_a_vote_among_tiny_labels_may_leave_one():
    frame = dd.from_pandas(pd.DataFrame({"a": 0, "b": 0, "label": [0, TINY, TINY]}), npartitions=1)
    with flushing():
        kept = rectvis.dask.condense(frame, FEATURES, "label", conflicts="commonest").compute()
    assert kept.index.tolist() == [1]


def test_predictions_tell_tiny_numbers_apart():
    # Widening these to 64 bits is arithmetic.
    rows = pd.DataFrame({"a": np.arange(-300, 300) * 1e-44, "b": 0}, dtype=np.float32)
    model, frame = rectvis.Classifier(rows, np.arange(600) // 7), dd.from_pandas(rows, npartitions=2)
    with flushing():
        found = rectvis.dask.predict(model, frame).compute()
    assert np.array_equal(found, np.arange(600) // 7)


def test_tiny_labels_arrive_on_a_worker():
    pickled = pickle.dumps(_reader.Reader(_reader.Columns(("a", "b"), "label"), {0.0: 0, TINY: 1}, {}))
    with flushing():
        reader = pickle.loads(pickled)
    assert reader.codes == {0.0: 0, TINY: 1}


def test_guarded_functions_pickle_by_reference():
    public = [getattr(rectvis.dask, name) for name in rectvis.dask.__all__]
    for function in [*public, _prediction._of_partition, _reader.Reader.select, _table._points]:
        assert pickle.loads(pickle.dumps(function)) is function
