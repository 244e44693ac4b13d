"""What is dropped before any shuffle, and the options of condensation on each path."""

import logging
import math
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import rectvis
import rectvis.dask

FEATURES = ["a", "b"]
ANY_STRETCH = {"metric": "chebyshev", "stretch": math.inf}


@pytest.fixture
def steps(caplog):
    caplog.set_level(logging.INFO, "rectvis.dask")
    return lambda: [record.args["step"] for record in caplog.records if record.name == "rectvis.dask"]


def table(a, b, label):
    return pd.DataFrame({"a": a, "b": b, "label": label})


def disc(rng, rows):
    a, b = rng.random((2, rows))
    return table(a, b, np.where((a - 0.5) ** 2 + (b - 0.5) ** 2 < 0.04, "inside", "beyond"))


def globe(rng, rows):
    """A cap across the date line, with longitudes from several turns, and two labels at each pole and at 180."""
    a, b = rng.uniform(-90, 90, rows), rng.uniform(-180, 180, rows)
    label = np.where(np.hypot(a - 20, b % 360 - 170) < 30, "inside", "beyond")
    odd = table([90, 90, 90, -90, -90, 0, 0, 0], [1, 2, 3, 4, 5, 180, -180, 540], list("yxyyxyxy"))
    return pd.concat([table(a, b + 360 * rng.integers(-1, 3, rows), label), odd])


def with_conflicts(rng, rows):
    """Adds many copies of a few places, most of them with a label that sorts first but comes last."""
    copies = rows.iloc[rng.integers(0, 6, len(rows) // 20)]
    return pd.concat([rows, copies.assign(label=np.where(rng.random(len(copies)) < 0.5, "another", copies["label"]))])


def check(rows, operation="condense", max_rows=None, features=FEATURES, partitions=3, **options):
    """Compares the result and the warnings with those of one machine."""
    rows = rows.reset_index(drop=True)
    with warnings.catch_warnings(record=True) as alone:
        warnings.simplefilter("always", UserWarning)
        expected = getattr(rectvis, operation)(rows[features], rows["label"], **options)
    with warnings.catch_warnings(record=True) as spread:
        warnings.simplefilter("always", UserWarning)
        frame = dd.from_pandas(rows, npartitions=partitions)
        found = getattr(rectvis.dask, operation)(frame, features, "label", max_rows=max_rows, **options)
    assert np.array_equal(found if operation == "count_pairs" else found.compute().index, expected)
    told = [
        [str(w.message).split("measured")[-1] for w in each if w.category is UserWarning] for each in (alone, spread)
    ]
    assert told[0] == told[1]
    return told[0]


@pytest.mark.parametrize(
    ("operation", "options"),
    [("participating", {}), ("participating", {"rectangle": "open"}), ("count_pairs", {}), ("condense", ANY_STRETCH)],
)
def test_clusters_need_no_shuffle(rng, steps, operation, options):
    label = rng.integers(0, 3, 30_000)
    a, b = np.round(rng.normal(size=(2, 30_000)) + 7 * np.array([label, (label + 1) % 3]), 2)
    check(table(a, (b * 100).astype(np.int64) + 2**54, label), operation, max_rows=8000, **options)
    assert steps() == ["census", "slabs"]


@pytest.mark.parametrize("order", ["random", "sorted"])
@pytest.mark.parametrize("options", [{}, {"metric": "l1"}, {"n_neighbors": 3}], ids=str)
def test_a_short_boundary_needs_no_shuffle(rng, steps, order, options):
    rows = disc(rng, 40_000)
    check(rows.sort_values("a") if order == "sorted" else rows, max_rows=15_000, **options)
    assert steps() == ["census", "survivors"]


@pytest.mark.parametrize("options", [{}, {"n_neighbors": 3}], ids=str)
@pytest.mark.parametrize("conflicts", ["keep", "commonest"])
@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_copies_and_conflicts_are_as_on_one_machine(rng, steps, metric, conflicts, options):
    rows = with_conflicts(rng, (disc if metric == "euclidean" else globe)(rng, 30_000))
    told = check(rows.sample(frac=1, random_state=0), max_rows=25_000, metric=metric, conflicts=conflicts, **options)
    assert steps()[0] == "census"
    assert len(told) == (conflicts == "keep")


@pytest.mark.parametrize(
    "options", [{}, {"n_neighbors": 2}, {"metric": "great-circle"}, ANY_STRETCH], ids=["plain", "two", "sphere", "any"]
)
def test_what_does_not_fit_one_task_is_shuffled(rng, steps, monkeypatch, options):
    monkeypatch.setattr("rectvis.dask._filter._MOST_LEFT", 0)
    rows = with_conflicts(rng, disc(rng, 40_000))
    check(rows, max_rows=30_000, conflicts="keep" if options is ANY_STRETCH else "commonest", **options)
    assert {"tiles", "staircases"} & set(steps())


@pytest.mark.parametrize("partitions", [1, 2, 4])
def test_the_first_rows_of_a_place_are_kept_however_it_is_spelled(partitions):
    rows = table([0, 0, 0, 10], [180, -180, 180, 0], list("aaab"))
    frame = dd.from_pandas(rows, npartitions=partitions)
    kept = rectvis.dask.condense(frame, FEATURES, "label", metric="great-circle", n_neighbors=2)
    assert kept.compute().index.tolist() == [0, 1, 3]


def respelled(rng, rows, metric):
    """Rows at a few places, each of which has several pairs of coordinates."""
    a = rng.choice([90, -90, 0, -0.0, 1e-40, -1e-40, 30], rows)
    b = rng.choice([0, -0.0, 1e-40, -1e-40, 180, -180, 45], rows) + 360 * rng.choice([-1, -0.0, -0.0, -0.0, 2], rows)
    a, b = np.radians([a, b]) if metric == "haversine" else (a, b)
    return table(a, b, np.where(rng.random(rows) < rng.choice([0.05, 0.5]), "another", "beyond"))


@pytest.mark.parametrize("metric", ["great-circle", "haversine", "euclidean"])
@pytest.mark.parametrize("seed", range(8))
def test_places_with_several_spellings_are_as_on_one_machine(seed, metric):
    rng = np.random.default_rng(seed)
    options = {"n_neighbors": [1, 2, 3, 7][seed % 4], "conflicts": ["keep", "commonest"][seed // 4 % 2]}
    rows = respelled(rng, rng.integers(30, 300), metric)
    check(rows, partitions=int(rng.integers(1, 6)), metric=metric, **options)


@pytest.mark.parametrize("seed", range(4))
def test_spellings_keep_their_order_through_a_shuffle(steps, monkeypatch, seed):
    monkeypatch.setattr("rectvis.dask._filter._MOST_LEFT", 0)
    rng, metric = np.random.default_rng(seed), ["great-circle", "haversine"][seed % 2]
    options = {"n_neighbors": [1, 2, 3, 1][seed % 4], "conflicts": ["keep", "commonest"][seed // 2 % 2]}
    a, b = rng.uniform(-1, 1, (2, 60_000)) * [[90], [180]] * (math.pi / 180 if metric == "haversine" else 1)
    rows = pd.concat([table(a, b, "beyond"), respelled(rng, 4000, metric)]).sample(frac=1, random_state=seed)
    check(rows, max_rows=50_000, partitions=2, metric=metric, **options)
    assert "tiles" in steps()


def test_column_names_say_which_is_the_latitude(rng):
    rows = globe(rng, 500)
    rows = rows.assign(lon=np.radians(rows["b"]), lat=np.radians(rows["a"]))
    check(rows, features=["lon", "lat"], metric="haversine", conflicts="commonest")


@pytest.mark.parametrize("options", [{}, {"n_neighbors": 3}, ANY_STRETCH], ids=str)
def test_a_vote_may_leave_one_label(options):
    check(table([0, 0, 0, 1, 2, 3, 3], [0] * 7, list("abbbbbc")), conflicts="commonest", **options)


def test_times_are_measured_with_a_warning():
    assert check(table(pd.to_datetime([1, 2, 3, 4], unit="s"), 0, list("aabb")))


def test_what_does_not_work_says_so(rng):
    frame = dd.from_pandas(table([0.0, 0.0, 0.0, 91.0], 0.0, list("aabb")), npartitions=2)
    for options, message in [
        ({"within": 1.0}, "within does not work on Dask"),
        ({"metric": "manhattan", "n_neighbors": 2}, "more than one neighbour"),
        ({"metric": "minkowski", "p": 3}, "p of 1, 2 or infinity"),
        ({"conflicts": "first"}, "conflicts must be"),
        ({"n_neighbors": 5}, "is 4, not 5"),
        ({"n_neighbors": 4, "conflicts": "commonest"}, "is 3, not 4"),
        ({"metric": "great-circle"}, "row 1, column 'a' of partition 1 is no latitude"),
    ]:
        with pytest.raises(ValueError, match=message):
            rectvis.dask.condense(frame, FEATURES, "label", **options)


def test_a_frame_that_changes_during_the_search_is_an_error(rng):
    def jittered(partition):
        return partition.assign(a=partition["a"] + np.random.default_rng().random() * (partition.index == 7))

    frame = dd.from_pandas(disc(rng, 100), npartitions=2)
    with pytest.raises(ValueError, match="partition 0 holds other rows each time"):
        rectvis.dask.count_pairs(frame.map_partitions(jittered, meta=frame._meta), FEATURES, "label")
