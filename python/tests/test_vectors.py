"""Columns of vectors, short floats and tensors."""

import pickle
import subprocess
import sys

import dask
import dask.dataframe as dd
import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rectvis
import rectvis.dask
from rectvis._features import measured
from rectvis.sklearn import CondensedClassifier, ExactCondenser

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Eighths, which every short float holds.
X, Q = (np.random.default_rng(0).integers(0, 99, (2, 24, 3)) / 8).astype(np.float32)
Y = (X[:, 0] > 6).astype(int)
MODEL = rectvis.Classifier(X.astype(float), Y, n_neighbors=3, weights="distance")
SHARES = MODEL.predict_proba(Q.astype(float))
FLOATS = pa.list_(pa.float32())


def fixed(rows):
    return pa.FixedSizeListArray.from_arrays(pa.array(rows.ravel()), rows.shape[1])


def lists(rows):
    return pa.array(rows.tolist(), FLOATS)


SERIES = {
    "arrow list": lists,
    "arrow large list": lambda rows: pa.array(rows.tolist(), pa.large_list(pa.float64())),
    "arrow fixed": fixed,
    "arrow half": lambda rows: fixed(rows.astype(np.float16)),
    "arrow chunks": lambda rows: pa.chunked_array([lists(rows)[:5], lists(rows)[:0], lists(rows)[5:]]),
    "polars list": lambda rows: pl.Series(rows.tolist(), dtype=pl.List(pl.Float32)),
    "polars array": pl.Series,
    "polars chunks": lambda rows: pl.concat(
        [pl.Series(rows[:5].tolist()), pl.Series(rows[5:].tolist())], rechunk=False
    ),
    "pandas arrays": lambda rows: pd.Series(list(rows)),
    "pandas lists": lambda rows: pd.Series(rows.tolist()),
    "pandas arrow": lambda rows: pd.Series(pd.arrays.ArrowExtensionArray(lists(rows))),
}


def sliced(kind, rows):
    series = SERIES[kind](np.concatenate([rows[:2] + 1, rows, rows[:1] + 1]))
    return series.iloc[2:-1] if kind.startswith("pandas") else series[2:-1]


def frame(series, **others):
    """A frame of the same library, with the series as "v"."""
    make = (
        pd.DataFrame if isinstance(series, pd.Series) else pl.DataFrame if isinstance(series, pl.Series) else pa.table
    )
    return make({**others, "v": series})


def fit(table):
    return rectvis.Classifier(table, Y, n_neighbors=3, weights="distance")


@pytest.mark.parametrize("kind", SERIES)
def test_a_column_of_vectors_is_so_many_features(kind):
    rows, queries = sliced(kind, X), sliced(kind, Q)
    named, bare = fit(frame(rows)), fit(rows)
    assert (named.features, bare.features) == (["v[0]", "v[1]", "v[2]"], None)
    wide = frame(queries, id=list(range(24)), text=["t"] * 24)
    for model, table in [(named, wide), (named, queries), (named, Q), (bare, queries), (bare, frame(queries))]:
        assert np.array_equal(model.predict_proba(table), SHARES)
    with pytest.warns(rectvis.Note, match="the vectors of column 'v' are taken as the 3 features"):
        assert np.array_equal(bare.predict_proba(wide), SHARES)
    assert named.predict(frame(queries[:0])).shape == bare.predict(frame(queries[:0])).shape == (0,)

    kept = rectvis.condense(X, Y)
    for table in (rows, frame(rows)):
        assert np.array_equal(rectvis.condense(table, Y), kept)
        assert np.array_equal(rectvis.participating(table, Y), rectvis.participating(X, Y))
        reduced = ExactCondenser().fit_resample(table, Y)
        assert type(reduced[0]) is type(table) and len(reduced[0]) == len(kept)
        estimator = CondensedClassifier(n_neighbors=3, weights="distance").fit(table, Y)
        assert estimator.n_features_in_ == 3
        assert np.array_equal(estimator.predict_proba(queries if table is rows else frame(queries)), SHARES)
    assert rectvis.verify(frame(rows), Y, reduced)


@pytest.mark.parametrize("kind", ["arrow list", "polars array", "pandas arrays"])
def test_vectors_stand_beside_flat_columns(kind):
    model = fit(frame(sliced(kind, X[:, 1:]), x=X[:, 0]))
    assert model.features == ["x", "v[0]", "v[1]"]
    assert np.array_equal(model.predict_proba(frame(sliced(kind, Q[:, 1:]), id=[0] * 24, x=Q[:, 0])), SHARES)
    with pytest.raises(ValueError, match=r"features \['x', 'v\[0..1\]'\], but 'x' occurs 0 times"):
        model.predict(frame(sliced(kind, Q[:, 1:])))


def test_flat_columns_come_before_vectors_that_a_model_has_no_name_for():
    queries = pd.DataFrame(Q, columns=["a", "b", "c"]).assign(v=list(X))
    with pytest.warns(rectvis.Note, match='columns "a", "b", "c" are taken'):
        assert np.array_equal(MODEL.predict_proba(queries), SHARES)


@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series])
def test_only_the_vectors_of_a_slice_count(make):
    queries = make([None, [0.5], *Q.tolist(), [0.5, None], []])[2:-2]
    assert np.array_equal(MODEL.predict_proba(queries), SHARES)


def test_vectors_and_a_column_for_each_element_are_one_model():
    names = ["v[0]", "v[1]", "v[2]"]
    flat, packed = fit(pd.DataFrame(X, columns=names)), pickle.loads(pickle.dumps(fit(frame(lists(X)))))
    assert np.array_equal(flat.predict_proba(frame(lists(Q))), SHARES)
    assert np.array_equal(packed.predict_proba(pd.DataFrame(Q, columns=names)[names[::-1]]), SHARES)
    assert np.array_equal(packed.predict_proba([{"v": row, "id": "t"} for row in Q]), SHARES)


def test_the_command_and_python_share_a_model_of_vectors(tmp_path):
    def command(arguments):
        subprocess.run([sys.executable, "-m", "rectvis", *arguments.split()], cwd=tmp_path, check=True)

    queries = frame(fixed(Q), id=list(range(24)))
    pq.write_table(frame(lists(X), label=Y), tmp_path / "rows.parquet")
    pq.write_table(queries, tmp_path / "queries.parquet")
    command("fit rows.parquet --neighbors 3 --weights distance -o command.model")
    assert np.array_equal(rectvis.Classifier.load(tmp_path / "command.model").predict_proba(queries), SHARES)
    fit(frame(lists(X))).save(tmp_path / "python.model")
    command("predict python.model queries.parquet -o out.parquet")
    found = pq.read_table(tmp_path / "out.parquet")
    assert found["prediction"].to_pylist() == MODEL.predict(Q).tolist()
    assert found.drop_columns("prediction").equals(pq.read_table(tmp_path / "queries.parquet"))


@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series, lambda rows: pa.chunked_array([rows[:1], rows[1:]])])
@pytest.mark.parametrize(
    ("last", "message"),
    [
        ([1.0], r"row 2, column 0 \('v'\) has a vector of length 1, but (that of row 0 has|the model needs) 2"),
        ([], r"row 2, column 0 \('v'\) has a vector of length 0"),
        (None, r"row 2, column 0 \('v'\) is missing"),
        ([1.0, None], r"row 2, column 0 \('v(\[1\])?'\) is missing"),
        ([1.0, np.nan], "row 2, column 1 is NaN"),
    ],
)
def test_a_bad_vector_is_refused_with_its_place(make, last, message):
    good = [[0.0, 1.0], [2.0, 3.0]]
    model, bad = rectvis.Classifier(frame(make(good)), [0, 1]), frame(make([*good, last]))
    for call in (lambda: rectvis.Classifier(bad, [0, 1, 1]), lambda: model.predict(bad)):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("queries", "message"),
    [
        (frame(lists(np.zeros((1, 4)))), r"row 0, column 0 \('v'\) has a vector of length 4, but the model needs 3"),
        (pd.DataFrame({"v": [None]}), r"row 0, column 0 \('v'\) is missing"),
        (pd.DataFrame({"v": ["[1, 2, 3]"]}), r"row 0, column 0 \('v'\) is text, not a vector"),
        (pl.DataFrame({"v": [1.5]}), r"row 0, column 0 \('v'\) is not a vector: 1.5"),
        (pa.table({"v": [[[1.0], [2.0], [3.0]]]}), "holds lists of lists"),
        (pa.table({"v": [["a", "b", "c"]]}), r"row 0, column 0 \('v\[0\]'\) is not a number"),
        (pa.table({"v": [[1, 2, 2**53 + 1]]}), "row 0, column 2"),
        (pa.table({"w": lists(Q)}), r"features \['v\[0..2\]'\], but 'v' occurs 0 times"),
    ],
)
def test_queries_must_have_the_vectors_of_the_model(queries, message):
    with pytest.raises(ValueError, match=message):
        fit(frame(lists(X))).predict(queries)


def test_an_estimator_checks_the_name_and_the_length_of_vectors():
    with pytest.raises(ValueError, match=r"\['w\[0..2\]'\], but CondensedClassifier was fitted with \['v\[0..2\]'\]"):
        CondensedClassifier().fit(frame(lists(X)), Y).predict(pa.table({"w": lists(Q)}))
    with pytest.raises(ValueError, match="X has 2 features, but CondensedClassifier is expecting 3"):
        CondensedClassifier().fit(X, Y).predict(frame(lists(Q[:, :2])))


def test_dask_predicts_on_a_column_of_vectors(tmp_path):
    pq.write_table(frame(lists(Q), id=list(range(24))), tmp_path / "queries.parquet")
    named, expected = fit(frame(lists(X))), MODEL.predict(Q).tolist()
    with dask.config.set({"dataframe.convert-string": False}):
        objects = dd.from_pandas(frame(pd.Series(list(Q))), 3)
    for queries in (dd.read_parquet(tmp_path / "queries.parquet"), objects):
        for answers in (rectvis.dask.predict(named, queries), rectvis.dask.predict(MODEL, queries, ["v"])):
            assert answers.compute(scheduler="sync").tolist() == expected
    with pytest.raises(ValueError, match="convert-string"):
        rectvis.dask.predict(named, dd.from_pandas(frame(pd.Series(list(Q))), 3)).compute(scheduler="sync")


class Tensor:
    """Refuses what a tensor of PyTorch refuses."""

    def __init__(self, values, requires_grad=False):
        self._values, self.requires_grad = np.asarray(values), requires_grad
        self.dtype, self.shape, self.ndim = f"torch.{self._values.dtype}", self._values.shape, self._values.ndim

    def __len__(self):
        return len(self._values)

    def __getitem__(self, at):
        return Tensor(self._values[at], self.requires_grad)

    def detach(self):
        return Tensor(self._values)

    def float(self):
        return Tensor(self._values.astype(np.float32), self.requires_grad)

    def item(self):
        return self._values.item()

    def numpy(self):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad. Use tensor.detach().numpy() instead.")
        if self.dtype == "torch.bfloat16":
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self._values

    def __array__(self, dtype=None):
        return self.numpy() if dtype is None else self.numpy().astype(dtype)


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16, np.float32])
@pytest.mark.parametrize(
    "make",
    [
        np.asarray,
        list,
        lambda rows: pd.Series(list(rows)),
        Tensor,
        lambda rows: Tensor(rows, requires_grad=True),
        lambda rows: list(Tensor(rows, requires_grad=True)),
    ],
)
def test_short_floats_and_tensors_are_widened(make, dtype):
    rows, queries = make(X.astype(dtype)), make(Q.astype(dtype))
    found = measured(rows, "euclidean")[0]
    assert found.dtype == np.float32 and np.array_equal(found, X)
    for model in (fit(rows), CondensedClassifier(n_neighbors=3, weights="distance").fit(rows, Y)):
        assert np.array_equal(model.predict_proba(queries), SHARES)


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16])
def test_every_finite_short_float_keeps_its_value(dtype):
    values = np.arange(1 << 16, dtype=np.uint16).view(dtype)
    with np.errstate(invalid="ignore"):
        exact = values.astype(np.float64)
    is_finite = np.isfinite(exact)
    assert np.array_equal(measured(values[is_finite, None], "euclidean")[0].ravel(), exact[is_finite])


@pytest.mark.parametrize("make", [Tensor, lambda y: list(Tensor(y)), lambda y: Tensor(np.float32(y), True)])
def test_labels_may_be_a_tensor_or_its_elements(make):
    for model in (
        rectvis.Classifier([[0], [1], [2]], make([0, 1, 1]), n_neighbors=3),
        CondensedClassifier(n_neighbors=3).fit([[0], [1], [2]], make([0, 1, 1])),
    ):
        assert model.predict([[0]]).tolist() == [1]


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u2", ">f4", "i4", "u4"])
def test_a_matrix_goes_in_the_shortest_float_that_holds_its_type(dtype):
    rows = np.asfortranarray(X.astype(dtype))
    for found in (measured(rows, "euclidean")[0], MODEL._features.read(rows, "the model")):
        assert found.dtype == (np.float64 if dtype in ("i4", "u4") else np.float32) and np.array_equal(found, rows)


class Spy:
    """A native model that notes the tables that it is given."""

    def __init__(self, *arguments):
        self._model, self.tables = rectvis._native.Model(*arguments), [arguments[0]]

    def __getattr__(self, name):
        def call(*arguments):
            self.tables += arguments[:1] if name.startswith("predict") else []
            return getattr(self._model, name)(*arguments)

        return call


def read_only(rows):
    view = rows.view()
    view.flags.writeable = False
    return view


def in_lists(rows):
    return pa.ListArray.from_arrays(np.arange(0, rows.size + 1, 3, dtype=np.int32), pa.array(rows.ravel()))


@pytest.mark.parametrize(
    "make",
    [
        lambda rows: rows[2:],
        lambda rows: read_only(rows)[2:],
        lambda rows: Tensor(rows[2:], requires_grad=True),
        lambda rows: fixed(rows)[2:],
        lambda rows: frame(in_lists(rows))[2:],
        lambda rows: pl.from_arrow(frame(fixed(rows)))[2:],
        lambda rows: pl.from_arrow(in_lists(rows))[2:],
        lambda rows: frame(in_lists(rows)).to_pandas(types_mapper=pd.ArrowDtype).iloc[2:],
    ],
)
def test_float32_reaches_the_native_module_without_a_copy(make, monkeypatch):
    monkeypatch.setattr("rectvis._classifier.Model", Spy)
    monkeypatch.setattr("rectvis.sklearn.Model", Spy)
    for model in (rectvis.Classifier(make(X), Y[2:]), CondensedClassifier().fit(make(X), Y[2:])):
        assert np.array_equal(model.predict(make(X)), model.predict_proba(make(X)).argmax(axis=1))
        tables = model._model.tables
        assert len(tables) == 3 and all(table.dtype == np.float32 and np.shares_memory(table, X) for table in tables)
