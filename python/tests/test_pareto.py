"""Pareto fronts and ranks, in memory and on Dask, against brute force and against moocore."""

import dask
import dask.dataframe as dd
import moocore
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rectvis
import rectvis.dask

HOTELS = {"price": [60, 90, 95, 150, 90], "stars": [2, 4, 3, 5, 4]}
FRONT = [0, 1, 3, 4]


def peeled(X):
    dominates = (X[:, None] <= X).all(axis=2) & (X[:, None] < X).any(axis=2)
    ranks, left = np.zeros(len(X), int), np.ones(len(X), bool)
    while left.any():
        left &= dominates[left].any(axis=0)
        ranks += left
    return ranks


@pytest.mark.parametrize("features", [1, 2, 3, 5])
def test_ties_and_copies_match_brute_force(rng, features):
    for levels in (2, 6, 100):
        X, maximize = rng.integers(0, levels, (400, features)), rng.random(features) < 0.5
        ranks = peeled(np.where(maximize, -X, X))
        assert rectvis.pareto_ranks(X, maximize=maximize).tolist() == ranks.tolist()
        assert rectvis.pareto(X, maximize=maximize).tolist() == np.flatnonzero(ranks == 0).tolist()
        lower, upper = rectvis.dominance(X, maximize=maximize).T
        longest = np.zeros(len(X), int)
        np.maximum.at(longest, upper, ranks[lower] + 1)
        assert longest.tolist() == ranks.tolist()


@pytest.mark.parametrize("features", [2, 3, 4, 5])
def test_large_tables_match_moocore(rng, features):
    normal, maximize = rng.normal(size=(200_000, features)), [True, *[False] * (features - 1)]
    shell = np.abs(normal[:20_000]) / np.linalg.norm(normal[:20_000], axis=1, keepdims=True)
    for X in (normal, normal.round(1), (shell * np.where(maximize, -1, 1)).round(3)):
        expected = np.flatnonzero(moocore.is_nondominated(X, maximise=maximize, keep_weakly=True))
        assert np.array_equal(rectvis.pareto(X, maximize=maximize), expected)
        assert np.array_equal(rectvis.pareto_ranks(X[:20_000]), moocore.pareto_rank(X[:20_000]))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_maximize_takes_names_and_masks(kind):
    for maximize in ("stars", ["stars"], {"stars"}, (False, True), np.array([False, True]), pd.Series([False, True])):
        assert rectvis.pareto(kind(HOTELS), maximize=maximize).tolist() == FRONT
    assert rectvis.pareto(kind(HOTELS), maximize=[]).tolist() == [0]
    assert rectvis.pareto(kind(HOTELS), maximize=np.True_).tolist() == [3]
    assert rectvis.dominance(kind(HOTELS), maximize="stars").tolist() == [[1, 2], [4, 2]]


def test_the_name_of_a_column_of_vectors_stands_for_all_its_elements():
    frame = pl.DataFrame({"cost": [1, 1, 0], "gains": [[1, 1], [2, 2], [0, 0]]})
    assert rectvis.pareto(frame, maximize="gains").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("X", "maximize", "error", "words"),
    [
        (HOTELS, [0, 1], TypeError, "positions or a mask"),
        (pd.DataFrame([[1, 2]]), [1], TypeError, "positions or a mask"),
        (HOTELS, [True, "stars"], TypeError, "a mixture"),
        (pl.LazyFrame(HOTELS), False, ValueError, r"X\.collect"),
        (HOTELS, 1, TypeError, "True or False"),
        (HOTELS, None, TypeError, "True or False"),
        (HOTELS, {"stars": True}, TypeError, "True or False"),
        (HOTELS, {False, True}, TypeError, "no order"),
        (HOTELS, pd.Series({"stars": True, "price": False}), ValueError, "is labelled"),
        (HOTELS, [True], ValueError, "each of the 2 features, and has 1"),
        (HOTELS, ["star"], ValueError, r"'star', which is not among the features \['price', 'stars'\]"),
        ([[1, 2]], ["stars"], ValueError, "no column names"),
        (np.array([[1, 2], [3, np.nan]]), False, ValueError, "row 1, column 1 is NaN"),
    ],
)
def test_bad_input_is_named(X, maximize, error, words):
    for call in (rectvis.pareto, rectvis.pareto_ranks, rectvis.dominance):
        with pytest.raises(error, match=words):
            call(X, maximize=maximize)


@pytest.fixture
def on_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


def test_times_long_integers_and_infinities_are_exact(on_this_thread):
    times = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta([1, 0, 1, 2], "ns")
    rows = pd.DataFrame(
        {"at": times, "id": np.uint64(2**64 - 1) - np.uint64([0, 0, 1, 0]), "loss": [-np.inf] * 3 + [np.inf]}
    )
    assert rectvis.pareto_ranks(rows, maximize="at").tolist() == [1, 2, 0, 0]
    assert rectvis.dask.pareto(dd.from_pandas(rows, 3), list(rows), maximize="at").compute().equals(rows[2:])
    assert rectvis.pareto(rows[:0]).tolist() == rectvis.pareto_ranks(np.empty((0, 3))).tolist() == []


@pytest.mark.parametrize("features", [1, 2, 4])
def test_dask_equals_one_machine(rng, on_this_thread, features):
    names = list("abcd")[:features]
    rows = pd.DataFrame(rng.integers(0, 9, (3000, features)), columns=names).assign(other=rng.random(3000))
    frame = dd.from_pandas(rows, 20)
    for part, whole in [(frame, rows), *[(frame[keep(frame)], rows[keep(rows)]) for keep in (is_rare, is_none)]]:
        found = rectvis.dask.pareto(part, names, maximize=["a"], max_rows=100)
        assert found.divisions == frame.divisions
        assert found.compute().equals(whole.iloc[rectvis.pareto(whole[names], maximize=["a"])])


def is_rare(rows):
    return rows["other"] < 0.005


def is_none(rows):
    return rows["other"] < 0


def test_categories_in_an_order_of_their_own_draw_a_warning(on_this_thread):
    rows = pd.DataFrame({"grade": pd.Categorical([1, 2, 3], [3, 2, 1], ordered=True)})
    with pytest.warns(UserWarning, match="'grade' is compared by its values"):
        assert rectvis.pareto(rows).tolist() == [0]
    with pytest.warns(UserWarning, match="'grade' is compared by its values"):
        assert rectvis.dask.pareto(dd.from_pandas(rows, 2), ["grade"]).compute().index.tolist() == [0]


def test_dask_names_what_it_refuses(on_this_thread):
    frame = dd.from_pandas(pd.DataFrame({"a": range(99), "b": [*range(98), None]}), 3)
    with pytest.raises(ValueError, match="row 32, column 'b' of partition 2 is NaN"):
        rectvis.dask.pareto(frame, ["a", "b"])
    with pytest.raises(MemoryError, match="joining two fronts would put 65 rows in one task"):
        rectvis.dask.pareto(frame.dropna(), ["a", "b"], maximize="a", max_rows=50)
    with pytest.raises(ValueError, match="no column 'c'"):
        rectvis.dask.pareto(frame, ["c"])
