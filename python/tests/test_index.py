import datetime
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pandas as pd
import pytest

from rectvis import VisibilityIndex


@pytest.mark.parametrize("features", [1, 2, 3])
def test_a_random_history_follows_the_definition(rng, rectangle, features):
    points = dict(enumerate(rng.integers(-4, 4, (20, features))))
    index = VisibilityIndex(np.array(list(points.values())))
    for new in range(20, 80):
        points[new] = rng.integers(-8, 8, features) / 2
        assert index.insert(points[new]) == new
        gone = rng.choice(list(points))
        index.remove(gone)
        del points[gone]
        assert len(index) == 20 and gone not in index and min(points) in index
        query, X = rng.integers(-8, 8, features) / 2, np.array(list(points.values()))
        expected = [id for id, point in points.items() if oracle.sees(X, query, point, rectangle)]
        assert index.visible_from(query, rectangle=rectangle).tolist() == expected


@pytest.mark.parametrize("base", [2**53, -(2**63) + 9, 2**63 - 2])
def test_large_integers_stay_exact_beside_floats(base):
    index = VisibilityIndex([[base + 1, 0.5], [base + 2, 0.5]])
    assert index.visible_from([base, 0.5]).tolist() == [0]
    assert index.visible_from([base + 3, -math.inf]).tolist() == [1]
    with pytest.raises(ValueError, match=r"coordinate 0 of the point is 0\.5, but that feature holds whole numbers"):
        index.insert([0.5, 0.5])


def test_times_are_compared_in_any_unit():
    index = VisibilityIndex(pd.DataFrame({"t": np.array(["2024-01-01", "2024-01-03"], "M8[s]"), "v": [1, 1]}))
    for day in (datetime.date(2024, 1, 4), pd.Timestamp("2024-01-04", tz="UTC"), np.datetime64("2024-01-04", "ns")):
        assert index.visible_from([day, 1]).tolist() == [1]
    for bad in (np.datetime64("2024-01-04T00:00:00.5"), np.datetime64("NaT", "s"), 5):
        with pytest.raises(ValueError, match=r"times that fit datetime64\[s\]"):
            index.insert([bad, 1])


def test_mistakes_leave_the_index_as_it_was():
    index = VisibilityIndex(np.empty((0, 2)))
    for point in ([0], [0, math.nan], [0, "1"], [0, 2**53 + 1]):
        with pytest.raises(ValueError, match="the point"):
            index.insert(point)
    for id in (-1, 0, 2**70):
        with pytest.raises(KeyError, match="no point with id"):
            index.remove(id)
    assert index.insert([0, -0.0]) == 0 and index.visible_from([-0.0, 0]).tolist() == [0]
    with pytest.raises(ValueError, match="row 0, column 1 is NaN"):
        VisibilityIndex([[0, math.nan]])


def test_threads_share_an_index():
    index = VisibilityIndex(np.empty((0, 2)))
    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(lambda i: index.insert([i, i]) in index.visible_from([i, i]), range(500)))
    assert all(seen) and len(index) == 500
