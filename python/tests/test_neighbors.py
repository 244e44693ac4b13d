"""`all_rows`, `kneighbors` and `max_distance`."""

import math
import pickle

import dask.dataframe as dd
import mpmath
import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest

import rectvis
import rectvis.dask

TOWNS = pd.DataFrame({"lon": [178.4, -171.8, 166.5], "lat": [-18.1, -13.8, -22.3]})
PLACES = pd.DataFrame({"lat": [-18.0, -16.0, -14.0], "lon": [178.0, -177.0, 188.0]})


def towns(labels=("FJ", "WS", "NC")):
    return rectvis.Classifier(TOWNS, labels, metric="great-circle", all_rows=True)


@pytest.mark.parametrize("features", [1, 2, 3, 7])
@pytest.mark.parametrize(("metric", "order"), [("euclidean", 2), ("manhattan", 1), ("chebyshev", np.inf)])
def test_neighbours_come_by_distance_and_then_by_row(rng, tmp_path, metric, order, features):
    (X, y), Q = oracle.tied(rng, 300, features, side=5), rng.integers(-2, 14, (40, features)) / 2
    model = rectvis.Classifier(X, y, metric=metric, n_neighbors=3, scale=[2] * features, all_rows=True)
    model.save(tmp_path / "model")
    distances = np.linalg.norm(2 * (Q[:, None] - X), order, axis=2)
    expected = np.argsort(distances, axis=1, kind="stable")
    for own in (model, rectvis.Classifier.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)).prepare()):
        assert own.all_rows and own.rows.tolist() == list(range(300)) and "all_rows=True" in repr(own)
        for k in (None, 1, 40, 300):
            found, rows = own.kneighbors(Q, k)
            assert rows.dtype == np.intp and (rows == expected[:, : k or 3]).all()
            np.testing.assert_allclose(found, np.take_along_axis(distances, rows, 1), rtol=3e-16)
    assert (own.predict(Q) == rectvis.Classifier(X, y, metric=metric, n_neighbors=3).predict(Q)).all()
    assert [each.shape for each in model.kneighbors(Q[:0])] == [(0, 3), (0, 3)]


@pytest.mark.parametrize(("metric", "unit"), [("great-circle", 1), ("haversine", math.pi / 180)])
def test_arcs_are_within_a_few_ulps(rng, metric, unit):
    centres = np.array([[47, 8], [0, 180], [89.999, 30], [-90, 0], [-33, 511]])
    X = centres.repeat(12, 0) + rng.normal(size=(60, 2)) * np.resize([1e-7, 1e-3, 1, 3, 30], 60)[:, None]
    X = np.vstack([X, X[::7] * [-1, 1] + [0, 180], X[12:24] - [0, 360 + 1e-6]])
    X = np.column_stack([X[:, 0].clip(-89.9999, 89.9999), X[:, 1]]) * unit
    distances, rows = rectvis.Classifier(X, [0] * len(X), metric=metric, all_rows=True).kneighbors(X[::3], len(X))
    assert (np.diff(distances) >= 0).all()
    with mpmath.workdps(50):
        radians = mpmath.pi / 180 if unit == 1 else 1
        places = [[mpmath.mpf(value) * radians for value in place] for place in X]
        for (a, b), own, others in zip(places[::3], distances, rows, strict=True):
            for distance, (c, d) in zip(own, (places[row] for row in others), strict=True):
                square = mpmath.sin((a - c) / 2) ** 2 + mpmath.cos(a) * mpmath.cos(c) * mpmath.sin((b - d) / 2) ** 2
                assert abs(distance - 2 * mpmath.asin(mpmath.sqrt(square)) / radians) <= 6 * np.spacing(distance)


def test_every_container_of_queries_has_neighbours():
    expected = towns().kneighbors(PLACES)
    assert expected[1].tolist() == [[0], [0], [1]]
    for Q in (pl.from_pandas(PLACES), PLACES.assign(id=1), PLACES.to_dict("list")):
        assert np.array_equal(towns().kneighbors(Q), expected)
    vectors = rectvis.Classifier(
        pd.DataFrame({"e": [[1.0, 2], [3, 0], [0, 0]]}), [1, 2, 3], metric="cosine", all_rows=True
    )
    distances, rows = vectors.kneighbors(pd.DataFrame({"e": [[3.0, 6]]}), 3)
    assert rows.tolist() == [[0, 1, 2]] and distances[0, ::2].tolist() == [0, 1]


@pytest.mark.parametrize("features", [2, 9])
def test_a_model_without_all_rows_refuses_whatever_it_holds(features):
    model = rectvis.Classifier(np.eye(features), range(features))
    for call in (
        lambda Q: model.kneighbors(Q),
        lambda Q: model.predict(Q, max_distance=1),
        lambda Q: model.predict_proba(Q, max_distance=1),
        lambda Q: rectvis.dask.predict(model, dd.from_pandas(pd.DataFrame(Q), 1), range(features), max_distance=1),
    ):
        with pytest.raises(ValueError, match="all_rows"):
            call(np.eye(features))


def test_a_query_that_is_too_far_has_no_label():
    model = rectvis.Classifier([[0, 0], [9, 0], [9, 1]], list("abb"), n_neighbors=3, all_rows=True)
    Q = [[-3, 4], [-1, 0], [-5, 2.0**-40]]
    # The voters may be farther, and the last query is beyond 5 by far less than an ulp.
    assert model.predict(Q, max_distance=5, outlier_label="none").tolist() == ["b", "b", "none"]
    assert model.predict_proba(Q, max_distance=5).sum(axis=1).tolist() == [1, 1, 0]
    assert model.predict(Q, max_distance=model.kneighbors(Q)[0][2, 0]).tolist() == list("bbb")
    with pytest.raises(ValueError, match=r"query 2 has no training row within max_distance=5 .*outlier_label"):
        model.predict(Q, max_distance=5)


@pytest.mark.parametrize("limit", ["50km", "50000 m", "31mi", "0.45deg", "0.008rad", 0.45])
def test_the_sphere_takes_units(limit):
    expected = ["FJ", "", "WS"]
    assert towns().predict(PLACES, max_distance=limit, outlier_label="").tolist() == expected
    frame = dd.from_pandas(PLACES, 2)
    assert rectvis.dask.predict(towns(), frame, max_distance=limit, outlier_label="").compute().tolist() == expected
    with pytest.raises(ValueError, match="in partition 0, query 1 has no"):
        rectvis.dask.predict(towns(), frame, max_distance=limit).compute()


@pytest.mark.parametrize(
    ("labels", "outlier", "kind"),
    [
        (np.uint8([1, 2, 3]), 0, "uint8"),
        (np.uint8([1, 2, 3]), -1, "int64"),
        (np.uint64([2**64 - 1, 2, 3]), -1, "object"),
        ([1, 2, 3], math.nan, "float64"),
        ([2**60 + 1, 2, 3], 0.5, "object"),
        ([1, 2, 3], "sea", "object"),
        ([True, False, True], -1, "object"),
        (np.float32([1, 2, 3]), math.nan, "float32"),
        (["FJ", "WS", "NC"], "at sea", "<U6"),
        (["FJ", "WS", "NC"], 0, "object"),
        (["FJ", "WS", "NC"], pd.NA, "object"),
    ],
)
def test_the_label_of_an_outlier_changes_no_other(labels, outlier, kind):
    model = towns(labels)
    found = model.predict(PLACES, max_distance="50km", outlier_label=outlier)
    assert found.dtype == kind and found[::2].tolist() == model.predict(PLACES)[::2].tolist()
    assert pd.isna(found[1]) if pd.isna(outlier) else found[1] == outlier
    lazy = rectvis.dask.predict(model, dd.from_pandas(PLACES, 3), max_distance="50km", outlier_label=outlier)
    assert lazy.compute().dtype == lazy.dtype and lazy.compute()[::2].tolist() == found[::2].tolist()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda model: model.kneighbors(PLACES, 4), ValueError, "which is 3, not 4"),
        (lambda model: model.kneighbors(PLACES, 0), ValueError, "n_neighbors must be from 1"),
        (lambda model: model.kneighbors(PLACES, 1.5), TypeError, "whole number"),
        (lambda model: model.kneighbors(PLACES.assign(lat=[0, 99, 0])), ValueError, "row 1: the latitude 99"),
        (lambda model: model.predict(PLACES, max_distance="50"), ValueError, "'50' needs a unit"),
        (lambda model: model.predict(PLACES, max_distance="5 nm"), ValueError, "'5 nm' needs a unit"),
        (lambda model: model.predict(PLACES, max_distance=-1), ValueError, "from 0 up"),
        (lambda model: model.predict(PLACES, max_distance=math.nan), ValueError, "from 0 up"),
        (lambda model: model.predict(PLACES, max_distance=True), TypeError, "must be a number"),
        (lambda model: model.predict(PLACES, outlier_label=0), ValueError, "needs max_distance"),
        (
            lambda _: rectvis.Classifier([[0]], [0], all_rows=True).predict([[0]], max_distance="1km"),
            ValueError,
            "only on",
        ),
        (lambda _: rectvis.Classifier([[0]], [0], all_rows="no"), TypeError, "True or False"),
    ],
)
def test_bad_arguments_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call(towns())
