import math

import numpy as np
import oracle
import pytest
from scipy.spatial import Delaunay

import rectvis


@pytest.mark.parametrize(("features", "rows"), [(2, 20_000), (3, 2000), (4, 300)])
def test_euclidean_keeps_what_the_delaunay_triangulation_says(rng, features, rows):
    X, y = oracle.disc(rng, rows, features)
    simplices = Delaunay(X).simplices
    mixed = (y[simplices] != y[simplices[:, :1]]).any(axis=1)
    assert rectvis.condense(X, y).tolist() == np.unique(simplices[mixed]).tolist()


def test_a_result_over_the_budget_draws_a_note():
    at, middle, zero = np.arange(20_000), np.full(20_000, 10_000), np.zeros(20_000)
    X, y = np.r_[np.c_[at, middle, zero], np.c_[middle, at, zero + 20_000]], np.r_[at > 18_000, zero > 0]
    with pytest.warns(rectvis.Note, match="not minimal"):
        kept = rectvis.condense(X, y)
    assert set(range(18_000, 40_000)) <= set(kept.tolist())


def test_the_nearest_labels_stay_on_ties(rng, metric):
    queries = np.mgrid[-6:30, -6:30].reshape(2, -1).T
    for rows in (20, 100, 300):
        X, y = oracle.tied(rng, rows, side=12, labels=4)
        kept = rectvis.condense(X, y, **metric)
        before = oracle.nearest_labels(2 * X, y, queries, metric["metric"])
        assert (before == oracle.nearest_labels(2 * X[kept], y[kept], queries, metric["metric"])).all()
    assert len(kept) < rows


def test_ten_classes_are_each_reduced_and_none_is_lost(rng):
    X = rng.random((5000, 2))
    y = (X[:, 0] * 10).astype(int)
    kept = np.bincount(y[rectvis.condense(X, y)], minlength=10)
    assert (kept > 0).all() and (kept < np.bincount(y) / 2).all()


def test_moving_scaling_and_shuffling_change_nothing(rng, metric):
    X, y = oracle.disc(rng, 500)
    X = np.floor(X * 2**24)
    kept = rectvis.condense(X, y, **metric).tolist()
    for same in (X + np.array([5e5, 5e6]), X * 2.0**300, X * 2.0**-300):
        assert rectvis.condense(same, y, **metric).tolist() == kept
    order = rng.permutation(len(y))
    assert sorted(order[rectvis.condense(X[order], y[order], **metric)]) == kept


def test_verify_passes_condense_and_catches_one_row_less(rng, metric):
    X, y = oracle.disc(rng, 40)
    kept = rectvis.condense(X, y, **metric)
    passed, failed = rectvis.verify(X, y, kept, **metric), rectvis.verify(X, y, kept[1:], **metric)
    assert passed and passed.probes > len(y) and passed.example is None
    assert not failed and failed.example.before != failed.example.after


def test_verify_takes_a_mask_or_another_table():
    X, y = [[0, 0], [1, 0], [4, 0]], ["a", "a", "b"]
    assert rectvis.verify(X, y, [False, True, True])
    assert rectvis.verify(X, y, ([[3, 7], [2, 7]], np.array(["b", "a"])))
    change = rectvis.verify(X, y, ([[1, 0], [4, 0]], ["a", "c"])).example
    assert change == rectvis.Change(change.query, (1.0, 1.0), frozenset("b"), frozenset("c"))
    assert rectvis.verify(X, y, []).example.after == frozenset()


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        ([3], "no row 3 among 3"),
        ([-1], "no row -1"),
        ([0.5], "kept must be"),
        ([True], "mask of 3"),
        (([[0, math.nan]], [0]), "in the reduced table, row 0, column 1 is NaN"),
        (([[0, 0]], [None]), "in the reduced table, the label of row 0"),
        (([[0, 0]], [0, 1]), "in the reduced table, there are 1 rows but 2 labels"),
    ],
)
def test_verify_refuses_a_bad_reduction(kept, message):
    with pytest.raises(ValueError, match=message):
        rectvis.verify([[0, 0], [1, 0], [4, 0]], [0, 0, 1], kept)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        ([[0, 0]], {"metric": "dice"}, "metric must be 'euclidean', 'manhattan' or 'chebyshev', not 'dice'"),
        ([[0, 0]], {"stretch": 2}, "a stretch needs metric='chebyshev'"),
        ([[0, 0]], {"metric": "chebyshev", "stretch": 0.5}, "at least 1"),
        ([[0, 0]], {"threads": 0}, "threads must be at least 1"),
        ([[0, 0, 0]], {"metric": "manhattan"}, "at most two features"),
        ([[0, math.inf]], {}, "row 0, column 1 is infinite"),
        ([[0, 2**53 + 1]], {}, "row 0, column 1 is an integer that a 64-bit float cannot hold"),
    ],
)
def test_condense_refuses(X, options, message):
    with pytest.raises(ValueError, match=message):
        rectvis.condense(X, [0], **options)
