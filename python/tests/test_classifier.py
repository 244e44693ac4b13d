import copy
import datetime
import math
import pickle
import pickletools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.neighbors import KNeighborsClassifier

import rectvis

LINE = [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]]
LABELS = {
    "booleans": [True, False, True],
    "integers": [7, -2, 2**60],
    "unsigned": [2**64 - 1, 0, 5],
    "int8": np.array([3, -1, 2], np.int8),
    "uint16": np.array([3, 1, 2], np.uint16),
    "big-endian": np.array([256, 1, 2], ">i4"),
    "float32": np.array([0.1, -1, 2], np.float32),
    "text": ["é", "", "10"],
    "long text": ["b" * 30, "a", "c"],
    "bytes": [b"\xff", b"a", b"bc"],
    "objects": pd.Series(["b", "c", "a"]),
    "mixed": [1, "1", 0.5],
    "categories": pd.Series(pd.Categorical(["b", "c", "a"], ["c", "unused", "b", "a"])),
    "polars": pl.Series(["b", "c", "a"], dtype=pl.Categorical),
    "days": np.array(["2024-02-01", "1900-01-01", "2500-01-01"], "M8[D]"),
    "durations": np.array([5, -1, 3], "m8[ns]"),
}


@pytest.mark.parametrize(("n_neighbors", "weights"), [(1, "uniform"), (4, "uniform"), (5, "distance")])
@pytest.mark.parametrize(
    ("metric", "features"), [("euclidean", 2), ("euclidean", 3), ("l2", 7), ("manhattan", 4), ("chebyshev", 2)]
)
def test_answers_equal_those_of_scikit_learn(rng, metric, features, n_neighbors, weights):
    X, inside = oracle.disc(rng, 1000, features)
    y, queries = np.array(["out", "in", "east"])[np.where(X[:, 0] > 0.9, 2, inside)], rng.random((2000, features))
    options = {"metric": metric, "n_neighbors": n_neighbors, "weights": weights}
    model, full = rectvis.Classifier(X, y, **options), KNeighborsClassifier(algorithm="kd_tree", **options).fit(X, y)
    assert np.array_equal(model.classes, full.classes_)
    assert np.array_equal(model.predict(queries), full.predict(queries))
    np.testing.assert_allclose(model.predict_proba(queries), full.predict_proba(queries), atol=1e-12)


@pytest.mark.parametrize("n_neighbors", [1, 3])
def test_answers_on_the_globe_equal_those_of_scikit_learn(rng, n_neighbors):
    X, queries = rng.uniform([-90, -180], [90, 360], (2, 2000, 2))
    y = (X[:, 0] > 30) + (X[:, 1] % 360 // 100).astype(int)
    expected = KNeighborsClassifier(n_neighbors, metric="haversine").fit(np.radians(X), y).predict(np.radians(queries))
    for metric, unit in [("great-circle", np.asarray), ("haversine", np.radians)]:
        model = rectvis.Classifier(unit(X), y, metric=metric, n_neighbors=n_neighbors)
        assert np.array_equal(model.predict(unit(queries)), expected)


def test_it_stores_what_condense_keeps(rng):
    X, y = oracle.disc(rng, 5000)
    model = rectvis.Classifier(X, y)
    assert np.array_equal(model.rows, rectvis.condense(X, y))
    assert 16 * len(model.rows) < model.nbytes <= 64_000 + 300 * len(model.rows)
    assert f"{len(model.classes)} classes" in repr(model)


@pytest.mark.filterwarnings("error")
def test_copies_vote():
    model = rectvis.Classifier([[0, 0]] * 36, ["a"] + ["b"] * 35)
    assert (model.predict([[1, 1]]).tolist(), model.predict_proba([[1, 1]]).tolist()) == (["b"], [[1 / 36, 35 / 36]])


@pytest.mark.parametrize("y", LABELS.values(), ids=LABELS)
def test_labels_keep_their_type(y, tmp_path):
    fitted = rectvis.Classifier(LINE, y)
    fitted.save(tmp_path / "model")
    for model in (fitted, pickle.loads(pickle.dumps(fitted)), rectvis.Classifier.load(tmp_path / "model")):
        assert model.classes.dtype.name == fitted.classes.dtype.name
        for times in (1, 50):
            found = model.predict(LINE * times)
            assert list(found) == list(y) * times and found.dtype == model.classes.dtype
        assert [model.predict([row])[0] for row in LINE] == list(y)
        assert model.predict(np.empty((0, 2))).shape == (0,)


def test_a_label_that_no_file_holds_can_be_pickled(tmp_path):
    days = [datetime.date(2024, 1, day) for day in (3, 1, 2)]
    model = rectvis.Classifier(LINE, days)
    assert copy.deepcopy(model).predict(LINE).tolist() == days
    with pytest.raises(TypeError, match=r"cannot hold the label datetime.date\(2024, 1, 1\)"):
        model.save(tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_one_row_is_answered_as_a_batch_is(rng):
    X, y = oracle.tied(rng, 300)
    model, queries = rectvis.Classifier(X, y, n_neighbors=2), rng.integers(-2, 18, (50, 2)) / 2
    kinds = [np.array, list, lambda rows: [tuple(rows[0])], lambda rows: np.array(rows, "f4"), pd.DataFrame]
    for kind in [*kinds, lambda rows: np.repeat(rows, 2, axis=1)[:, ::2], lambda rows: np.array(rows, ">f8")]:
        assert [model.predict(kind([row])).item() for row in queries.tolist()] == model.predict(queries).tolist()


@pytest.mark.parametrize("rows", [3, 400])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_are_matched_by_name(rng, frame, rows, tmp_path):
    X, y = oracle.disc(rng, 400)
    u, v = (X * [1, 5]).T.copy()
    rectvis.Classifier(frame({"u": u, "v": v}), y).save(tmp_path / "model")
    model, u, v = rectvis.Classifier.load(str(tmp_path / "model")), u[:rows], v[:rows]
    assert model.features == ["u", "v"]
    for queries in (frame({"v": v, "u": u}), frame({"note": ["a"] * rows, "v": v, "u": u}), np.column_stack([u, v])):
        assert np.array_equal(model.predict(queries), y[:rows])
    with pytest.raises(ValueError, match="'v' occurs 0 times among the columns"):
        model.predict(frame({"u": u, "w": v}))


def test_latitude_and_longitude_are_put_in_order():
    places = pd.DataFrame({"lon": [179, 100, 0, -170, -100], "lat": 0})
    model = rectvis.Classifier(places, list("AABBB"), metric="great-circle")
    assert model.features == ["lat", "lon"]
    for names in (["lon", "lat"], ["Longitude", "Latitude"]):
        assert model.predict(pd.DataFrame([[-171, 0], [-179, 0]], columns=names)).tolist() == ["B", "A"]
    with pytest.warns(UserWarning, match="read with its latitude first"):
        assert model.predict([[0, -171]]).tolist() == ["B"]
    with pytest.raises(ValueError, match="row 1: the latitude 100"):
        model.predict(pd.DataFrame({"lat": [0, 100], "lon": 0}))


def test_times_keep_their_unit(tmp_path):
    days = pd.DataFrame({"when": np.array(["2024-01-01", "2024-01-11"], "M8[s]")})
    with pytest.warns(UserWarning, match="measured in seconds"):
        fitted = rectvis.Classifier(days, ["early", "late"])
    fitted.save(tmp_path / "model")
    queries = pd.DataFrame({"when": np.array(["2024-01-05", "2024-01-07"], "M8[ns]")})
    for model in (fitted, copy.copy(fitted), rectvis.Classifier.load(tmp_path / "model")):
        assert model.predict(queries).tolist() == ["early", "late"]


@pytest.mark.parametrize(
    ("queries", "message"),
    [
        ([[0, math.nan]], "row 0, column 1 is NaN"),
        (np.array([[0, 0], [math.inf, 0]]), "row 1, column 0 is infinite"),
        ([[0, 2**53 + 1]], "row 0, column 1 is an integer that a 64-bit float cannot hold"),
        (pd.DataFrame({"a": [0.5], "b": [2**53 + 1]}), "row 0, column 1 is an integer that"),
        (pd.DataFrame({"a": [0.5], "b": pd.array([None], "Int64")}), r"row 0, column 1 \('b'\) is missing"),
        (np.ma.masked_equal([[0.0, 9.0]], 9), "row 0, column 1 is masked"),
        ([[0.0, 0.0, 0.0]], "the queries have 3 features, but the model has 2"),
        ([0.0, 0.0], r"for a single row, \[X\]"),
    ],
)
def test_bad_queries_are_named_by_place(queries, message):
    model = rectvis.Classifier(LINE, list("abc"))
    for call in (model.predict, model.predict_proba):
        with pytest.raises(ValueError, match=message):
            call(queries)


def test_bad_training_sets_and_options_are_refused():
    for X, y, options, message in [
        (LINE, list("abc"), {"n_neighbors": 4}, "which is 3, not 4"),
        (LINE, list("abc"), {"weights": "rank"}, "weights must be 'uniform' or 'distance'"),
        (LINE, list("ab"), {}, "3 rows but 2 labels"),
        (LINE, ["a", None, "b"], {}, "label of row 1 is missing"),
        ([[0, math.inf]], [0], {}, "row 0, column 1 is infinite"),
        ([], [], {}, "which is 0, not 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            rectvis.Classifier(X, y, **options)


def test_bad_files_are_refused(tmp_path):
    path, model = tmp_path / "model", rectvis.Classifier(LINE, list("abc"))
    with pytest.raises(FileNotFoundError, match="model"):
        rectvis.Classifier.load(path)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        model.save(tmp_path / "nowhere" / "model")
    model.save(path)
    whole = path.read_bytes()
    for content, message in [(whole[:-1], "cut short"), (whole[:-9] + b"?" * 9, "checksum"), (b"x,y\n", "not a")]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            rectvis.Classifier.load(path)


def test_the_command_reads_and_writes_the_same_file(rng, tmp_path):
    def command(*arguments):
        subprocess.run([sys.executable, "-m", "rectvis", *arguments], cwd=tmp_path, check=True, capture_output=True)

    X, y = oracle.disc(rng, 300)
    rows, queries = pd.DataFrame(X, columns=["u", "v"]), pd.DataFrame(rng.random((300, 2)), columns=["v", "u"])
    rows.assign(label=y + 9).to_parquet(tmp_path / "rows.parquet")
    queries.to_parquet(tmp_path / "queries.parquet")
    scaled = rectvis.Classifier(rows * [1, 4], y + 9, n_neighbors=3)
    command("fit", "rows.parquet", "-o", "theirs", "--neighbors", "3", "--scale", "1,4")
    theirs = rectvis.Classifier.load(tmp_path / "theirs")
    for model in (theirs, copy.copy(theirs)):
        assert model.predict(queries).tolist() == scaled.predict(queries * [4, 1]).tolist()
    scaled.save(tmp_path / "ours")
    command("predict", "ours", "queries.parquet", "-o", "answers.parquet")
    assert pd.read_parquet(tmp_path / "answers.parquet")["prediction"].tolist() == scaled.predict(queries).tolist()


def test_a_pickle_names_only_the_classifier_and_numpy():
    stored = pickle.dumps(rectvis.Classifier(pd.DataFrame(LINE, columns=["u", "v"]), list("abc")), protocol=3)
    names = {name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"}
    assert {name for name in names if not name.startswith("numpy")} == {"rectvis Classifier"}


def test_threads_share_a_classifier(rng):
    model, queries = rectvis.Classifier(*oracle.disc(rng, 2000)), rng.random((200_000, 2))
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda threads: model.predict(queries, threads), [1, 2, 3, None])
    assert all(np.array_equal(first, other) for other in others)
