import copy
import math

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array

import rectvis

BIG = 2**53


def read_only(X):
    X = X.astype(float)
    X.flags.writeable = False
    return X


def unaligned(X):
    return np.frombuffer(b"\0" + X.astype(float).tobytes(), offset=1).reshape(X.shape)


def times(values):
    return np.datetime64("2024-01-01", "ns") + values.astype("timedelta64[ns]")


# Each keeps the order of small whole numbers.
INTEGERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
TABLES = {
    **{kind: lambda X, kind=kind: X.astype(kind) for kind in [*INTEGERS, "f2", "f4", "f8", "g", ">f8", ">i8", "O"]},
    "above 2^53": lambda X: X + BIG,
    "below -2^53": lambda X: X + np.iinfo(np.int64).min,
    "above 2^63": lambda X: X.astype(np.uint64) + np.uint64(2**63 - 4),
    "one ulp apart": lambda X: 1 + X * 2.0**-52,
    "infinite": lambda X: np.where(X == 0, -np.inf, X),
    "datetime": times,
    "timedelta": lambda X: X.astype("timedelta64[D]"),
    "fortran": lambda X: np.asfortranarray(X, float),
    "strided": lambda X: np.repeat(X.astype(float), 2, axis=1)[:, ::2],
    "backwards": lambda X: X[::-1].astype(float)[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "masked": np.ma.array,
    "list": lambda X: X.tolist(),
    "mixed list": lambda X: [(a + BIG, b / 2) for a, b in X.tolist()],
    "pandas": lambda X: pd.DataFrame(X, index=["row"] * len(X), columns=["same", "same"]),
    "pandas mixed": lambda X: pd.DataFrame({"a": X[:, 0] + BIG, "b": X[:, 1] / 2}),
    "pandas nullable": lambda X: pd.DataFrame(X + BIG).astype({0: "Int64", 1: "int64[pyarrow]"}),
    "pandas zoned": lambda X: pd.DataFrame({"t": pd.Series(times(X[:, 0])).dt.tz_localize("UTC"), "b": X[:, 1]}),
    "polars": lambda X: pl.DataFrame({"a": X[:, 0] + BIG, "b": X[:, 1] / 2}),
    "polars times": lambda X: pl.DataFrame({"t": times(X[:, 0]), "d": X[:, 1].astype("datetime64[D]")}),
}

NAMES = np.array(["NA", "None", "nan"])
LABELS = {
    **{kind: lambda y, kind=kind: (y - 1).astype(kind) for kind in [*INTEGERS, "f4", "f8", ">i4", "M8[D]", "O"]},
    "huge": lambda y: y << 61,
    "huge list": lambda y: [[-1, 2**63, 2**63 + 1][label] for label in y],
    "fractions and both zeros": lambda y: y / 4 * np.where((y == 0) & (np.arange(len(y)) % 2 == 0), -1, 1),
    "text": lambda y: NAMES[y],
    "bytes": lambda y: NAMES[y].astype("S"),
    "list": lambda y: NAMES[y].tolist(),
    "mixed list": lambda y: [[1, "1", (1, 2)][label] for label in y],
    "strided": lambda y: np.repeat(y, 2)[::2],
    "column": lambda y: y[:, None],
    "pandas": lambda y: pd.Series(y, index=-np.arange(len(y))),
    "pandas text": lambda y: pd.Series(NAMES[y]),
    "pandas category": lambda y: pd.Series(NAMES[y], dtype="category"),
    "pandas categorical": lambda y: pd.Categorical(NAMES[y]),
    "pandas nullable": lambda y: pd.Series(y, dtype="Int8"),
    "pandas frame": lambda y: pd.DataFrame({"label": NAMES[y]}),
    "polars": pl.Series,
    "polars text": lambda y: pl.Series(NAMES[y]),
    "polars category": lambda y: pl.Series(NAMES[y], dtype=pl.Categorical),
    "polars frame": lambda y: pl.DataFrame({"label": NAMES[y]}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_of_every_kind_are_exact_and_left_unchanged(rng, kind):
    X, y = oracle.tied(rng, 40)
    table = TABLES[kind](X)
    before = copy.deepcopy(table)
    assert rectvis.graph(table).tolist() == oracle.graph(X, "closed")
    any_stretch = {"metric": "chebyshev", "stretch": math.inf}
    assert rectvis.condense(table, y, **any_stretch).tolist() == rectvis.condense(X, y, **any_stretch).tolist()
    assert table.equals(before) if hasattr(table, "equals") else np.array_equal(table, before)


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_every_kind(rng, kind):
    X, y = oracle.tied(rng, 40)
    assert rectvis.pairs(X, LABELS[kind](y)).tolist() == rectvis.pairs(X, y).tolist()
    assert len(rectvis.verify(X, LABELS[kind](y), [0]).example.after) == 1


@pytest.mark.parametrize("container", [np.array, list, pd.Series, pl.Series])
def test_boolean_labels(container):
    assert rectvis.participating([[0], [1], [2]], container([True, False, False])).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.array([[0, 0], [1, np.nan]]), "row 1, column 1 is NaN"),
        (np.array([[0, 0], [np.nan, 1]], np.float32), "row 1, column 0 is NaN"),
        (np.array([["2020", "NaT"], ["2021", "2022"]], "M8[Y]"), "row 0, column 1 is NaT"),
        (np.ma.masked_equal([[0, 0], [1, 9]], 9), "row 1, column 1 is masked"),
        (np.array([[0, 1j], [1, 1]]), "row 0, column 0 is not a number"),
        ([[0, 0], [1, None]], "row 1, column 1 is missing"),
        ([[0, 0], [1, "2"]], "row 1, column 1 is not a number"),
        ([[0, 0.5], [1, BIG + 1]], "row 1, column 1 would be rounded"),
        ([[0, 0], [1, 10**400]], "row 1, column 1 would be rounded"),
        ([[0, 0], [1]], "row 1 has 1 columns, but row 0 has 2"),
        ([0, 1], r"not \(2,\); for a single feature"),
        (np.zeros((2, 2, 2)), r"not \(2, 2, 2\)"),
        (np.zeros((2, 0)), "at least one feature"),
        (np.zeros((3, 2)), "3 rows but 2 labels"),
        (pd.DataFrame({"a": [0, 1], "b": [0, np.nan]}), r"row 1, column 1 \('b'\) is NaN"),
        (pd.DataFrame({"a": pd.array([0, None], "Int64")}), r"row 1, column 0 \('a'\) is missing"),
        (pd.DataFrame({"a": [0, 1], "name": ["x", "y"]}), r"row 0, column 1 \('name'\) is not a number"),
        (pl.DataFrame({"a": [0, 1], "b": [0, None]}), r"row 1, column 1 \('b'\) is missing"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(X, message):
    with pytest.raises(ValueError, match=message):
        rectvis.participating(X, [0, 1])


@pytest.mark.parametrize(
    "y",
    [
        ["a", None],
        ["a", math.nan],
        ["a", pd.NA],
        np.array([0, np.nan]),
        np.array(["2020", "NaT"], "M8[Y]"),
        np.ma.masked_equal([0, 9], 9),
        pd.Series(["a", None]),
        pd.Series(["a", None], dtype="category"),
        pd.Series([1, None], dtype="Int64"),
        pl.Series(["a", None]),
        pl.Series([0.0, math.nan]),
    ],
)
def test_a_missing_label_is_refused_with_its_row(y):
    with pytest.raises(ValueError, match="the label of row 1 is missing"):
        rectvis.participating([[0, 0], [1, 1]], y)


def test_other_mistakes_say_what_would_work():
    with pytest.raises(ValueError, match=r"one label for each row, not the shape \(2, 2\)"):
        rectvis.participating(np.eye(2), np.eye(2))
    with pytest.raises(TypeError, match="toarray"):
        rectvis.graph(csr_array(np.eye(2)))
    with pytest.raises(ValueError, match="'closed' or 'open', not 'half'"):
        rectvis.graph(np.eye(2), rectangle="half")
    with pytest.raises(ValueError, match="'instance-optimal' or 'merge', not 'fast'"):
        rectvis.graph(np.eye(2), algorithm="fast")
