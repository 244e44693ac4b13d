"""Every kind of table, label column and time, through every function and estimator."""

import datetime
import math
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rectvis
from rectvis.sklearn import CondensedClassifier, ExactCondenser

ANY = {"metric": "chebyshev", "stretch": math.inf}
STEPS, HALVES, Y = np.arange(4), np.arange(4) / 2, list("aabb")
DAYS = [datetime.date(2024, 2, 27) + datetime.timedelta(i) for i in range(4)]
NANOSECONDS = np.datetime64("2024-01-01", "ns") + STEPS


def beside_floats(values):
    return [[value, half] for value, half in zip(values, HALVES.tolist(), strict=True)]


def pandas(values, dtype=None):
    return pd.DataFrame({"a": pd.Series(values, dtype=dtype), "b": HALVES})


def polars(values, dtype=None):
    return pl.DataFrame({"a": pl.Series(values, dtype=dtype), "b": HALVES})


def arrow(values, dtype=None):
    return pa.table({"a": pa.array(values, dtype), "b": HALVES})


# Four rising rows each. A float64 holds these.
NUMBERS = {
    "arrow": arrow(STEPS),
    "arrow batch": arrow(STEPS).to_batches()[0],
    "arrow chunks": pa.concat_tables([arrow(STEPS)[:1], arrow(STEPS)[1:]]),
    "arrow dictionary": pa.table({"a": pa.array(STEPS).dictionary_encode(), "b": HALVES}),
    "arrow decimal": arrow([Decimal(i) / 4 for i in range(4)]),
    "pandas arrow decimal": pandas([Decimal(i) for i in range(4)], pd.ArrowDtype(pa.decimal128(9, 2))),
    "pandas category": pandas(STEPS, "category"),
    "pandas sparse": pandas(STEPS, pd.SparseDtype(int)),
    "pandas with a column named like a method": pd.DataFrame({"column_names": STEPS, "to_physical": HALVES}),
    "polars Int128": polars(STEPS, pl.Int128),
    "polars UInt128": polars(STEPS, pl.UInt128),
    "polars decimal": polars([Decimal(i) / 4 for i in range(4)]),
}
TIMES = {
    "arrow date32": arrow(DAYS),
    "arrow date64": arrow(DAYS, pa.date64()),
    "arrow zoned": arrow(STEPS, pa.timestamp("s", "Asia/Tokyo")),
    "arrow duration": arrow(STEPS, pa.duration("ms")),
    "arrow time32": arrow(STEPS.astype("i4"), pa.time32("s")),
    "arrow time64": arrow(STEPS, pa.time64("ns")),
    "pandas date32": pandas(DAYS, "date32[pyarrow]"),
    "pandas date64": pandas(DAYS, "date64[pyarrow]"),
    "pandas arrow zoned": pandas(pa.array(STEPS, pa.timestamp("s", "UTC")), "timestamp[s, tz=UTC][pyarrow]"),
    "pandas arrow duration": pandas(pa.array(STEPS, pa.duration("s")), "duration[s][pyarrow]"),
    "pandas date objects": pandas(DAYS, object),
    "pandas category of times": pandas(pd.to_datetime(DAYS).tz_localize("UTC"), "category"),
    "polars date": polars(DAYS),
    "polars time": polars(pl.Series(STEPS).cast(pl.Time)),
    "list of dates": beside_floats(DAYS),
    "list of durations in two units": beside_floats(
        [np.timedelta64(n, u) for n, u in zip([0, 86400, 2, 3], "ssDD", strict=True)]
    ),
    "array": np.column_stack([DAYS, DAYS]).astype("M8[D]"),
}
# A float64 would merge these.
BEYOND_FLOATS = {
    "arrow": arrow(2**60 + STEPS),
    "arrow unsigned": arrow(np.uint64(2**63) + STEPS.astype("u8")),
    "arrow nanoseconds": arrow(NANOSECONDS),
    "arrow decimal": arrow([1700000000 + Decimal(i) / 10**9 for i in range(4)], pa.decimal128(38, 9)),
    "list": beside_floats([2**60 + i for i in range(4)]),
    "list of NumPy integers": beside_floats(2**60 + STEPS),
    "list of timestamps": beside_floats(pd.to_datetime(NANOSECONDS)),
    "objects": np.array(beside_floats([2**60 + i for i in range(4)]), object),
    "integers": np.column_stack([2**60 + STEPS, STEPS]),
    "pandas": pandas(2**60 + STEPS),
    "polars Int128": polars([2**100 + i for i in range(4)], pl.Int128),
}
EVERY_TABLE = {
    f"{at}: {name}": X for at, group in enumerate([NUMBERS, TIMES, BEYOND_FLOATS]) for name, X in group.items()
}

MEASURING = {
    "condense": rectvis.condense,
    "verify": lambda X, y: [1, 2] if rectvis.verify(X, y, [1, 2]) else [],
    "ExactCondenser": lambda X, y: ExactCondenser().fit(X, y).sample_indices_,
    "CondensedClassifier": lambda X, y: CondensedClassifier().fit(X, y).sample_indices_,
}
measuring = pytest.mark.parametrize("call", MEASURING.values(), ids=MEASURING)


@pytest.mark.parametrize("X", EVERY_TABLE.values(), ids=EVERY_TABLE)
@pytest.mark.filterwarnings("error::UserWarning")
def test_order_is_exact_in_every_table(X):
    assert rectvis.participating(X, Y).tolist() == rectvis.condense(X, Y, **ANY).tolist() == [1, 2]
    assert rectvis.dominance(X).tolist() == [[0, 1], [1, 2], [2, 3]]
    sampler = ExactCondenser(**ANY)
    X_kept, y_kept = sampler.fit_resample(X, Y)
    assert (sampler.sample_indices_.tolist(), type(X_kept), len(X_kept), y_kept) == ([1, 2], type(X), 2, ["a", "b"])


@measuring
@pytest.mark.filterwarnings("error::UserWarning")
def test_distances_take_every_table_of_numbers(call):
    for name, X in NUMBERS.items():
        assert list(call(X, Y)) == [1, 2], name


@measuring
def test_distances_along_times_warn_of_the_unit(call):
    for name, X in TIMES.items():
        with pytest.warns(UserWarning, match=r"column 0.* is measured in \w+ \((datetime|timedelta)64") as caught:
            assert {1, 2} <= set(call(X, Y)), name
        assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"\('a'\) is measured in milliseconds \(datetime64\[ms\]\)"):
        call(pandas(np.array(DAYS, "M8[ms]")), Y)


@measuring
@pytest.mark.filterwarnings("ignore:.*is measured in")
def test_distances_never_merge_distinct_values(call):
    for X in BEYOND_FLOATS.values():
        with pytest.raises(ValueError, match=r"row 1, column 0.*rounded"):
            call(X, Y)


@pytest.mark.parametrize("estimator", [ExactCondenser, CondensedClassifier])
def test_estimators_still_take_what_scikit_learn_converts(estimator):
    for X in (pandas([Decimal(i) / 10 for i in range(4)]), np.column_stack([2**60 + 1001 * STEPS, STEPS])):
        with pytest.warns(UserWarning, match="column 0.* is rounded to 64-bit floats, first in row 1"):
            assert {1, 2} <= set(estimator().fit(X, Y).sample_indices_)
    assert estimator().fit(pandas(list("0123")), Y).sample_indices_.tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"row 0, column 0 \('a'\) is not a number"):
        estimator().fit(pandas(list("wxyz")), Y)


@pytest.mark.parametrize("kind", ["arrow date32", "pandas date32", "polars date", "list of dates"])
def test_an_index_takes_dates(kind):
    assert rectvis.VisibilityIndex(TIMES[kind]).visible_from([datetime.date(2025, 1, 1), 9]).tolist() == [3]


def test_times_that_share_no_unit_are_refused():
    far, fine = np.datetime64("2500-01-01"), np.datetime64(1, "ns")
    for X in ([[fine], [far]], [np.array([fine]), np.array([far])], np.array([[fine], [far]], object)):
        for call in (rectvis.participating, ExactCondenser(**ANY).fit, CondensedClassifier().fit):
            with pytest.raises(ValueError, match=r"row 1, column 0 is 2500-01-01, which datetime64\[ns\] cannot hold"):
                call(X, [0, 1])
    assert rectvis.dominance([[far + 1, fine + 1], [far, fine]]).tolist() == [[1, 0]]
    with pytest.raises(ValueError, match=r"row 1, column 0 is 400000 days, which timedelta64\[ns\] cannot hold"):
        rectvis.graph([[np.timedelta64(1, "ns")], [np.timedelta64(400_000, "D")]])
    noon = datetime.datetime(2024, 1, 1, 12)
    for other in (5, np.timedelta64(5, "s"), noon.replace(tzinfo=datetime.timezone.utc)):
        with pytest.raises(ValueError, match=r"row 1, column 0 is .*, which cannot be compared with"):
            rectvis.graph([[noon], [other]])


@measuring
def test_what_is_masked_or_null_is_refused(call):
    masked = np.ma.masked_equal(np.column_stack([STEPS, HALVES]), 3)
    for X in (masked, list(masked), arrow([0, 1, 2, None]), polars([0, 1, 2, None], pl.Int128)):
        with pytest.raises(ValueError, match=r"row 3, column 0.* is (masked|missing)"):
            call(X, Y)
    gap = np.ma.masked_equal([0, 0, 1, 9], 9)
    for y in (gap, gap[:, None], pa.array([0, 0, 1, None]), pd.Index(["a", "a", "b", None])):
        with pytest.raises(ValueError, match="label of row 3 is missing"):
            call(NUMBERS["arrow"], y)


LABELS = {
    "index": pd.Index(Y),
    "index of integers": pd.Index([7, 7, 9, 9]),
    "categorical index": pd.CategoricalIndex(Y),
    "categorical": pd.Categorical(Y),
    "extension array": pd.array(Y, "string"),
    "pandas arrow": pd.Series(Y, dtype=pd.ArrowDtype(pa.string())),
    "arrow": pa.array(Y),
    "arrow chunks": pa.chunked_array([[2**60], [2**60, 2**60 + 1, 2**60 + 1]]),
    "arrow dictionary": pa.array(Y).dictionary_encode(),
    "arrow table": pa.table({"label": Y}),
    "polars Int128": pl.Series([7, 7, 9, 9], dtype=pl.Int128),
    "polars enum": pl.Series(Y, dtype=pl.Enum(["b", "a"])),
}


@pytest.mark.parametrize("y", LABELS.values(), ids=LABELS)
def test_every_column_of_labels(y):
    X = np.column_stack([STEPS, HALVES])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A column-vector")
        assert all(list(call(X, y)) == [1, 2] for call in [rectvis.participating, *MEASURING.values()])
        kept = ExactCondenser().fit_resample(X, y)
    assert (type(kept[1]), len(kept[1])) == (type(y), 2)
    assert rectvis.verify(X, y, kept) and not rectvis.verify(X, y, [0, 3, 1])


@pytest.mark.parametrize("estimator", [ExactCondenser, CondensedClassifier])
def test_estimators_do_not_merge_labels(estimator):
    with pytest.raises(ValueError, match="distinct labels of y would be equal"):
        estimator().fit([[0], [1], [2], [3]], [1, 1, "1", "1"])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_verify_matches_columns_by_name(rng, frame):
    X = pd.DataFrame(rng.random((60, 2)) * [1, 3], columns=["a", "b"])
    y = (X.a > 0.5).to_numpy()
    kept = rectvis.condense(X, y)
    a, b = X.to_numpy()[kept].T
    for same in ({"b": b, "a": a}, {"id": kept, "b": b, "a": a}, {"p": a, "q": b}):
        assert rectvis.verify(X, y, (frame(same), y[kept]))
    assert not rectvis.verify(X, y, (frame({"b": a, "a": b}), y[kept]))
    with pytest.raises(ValueError, match=r"in the reduced table, .*'a' occurs 0 times"):
        rectvis.verify(X, y, (frame({"b": b, "c": a}), y[kept]))


@pytest.mark.filterwarnings("ignore:.*counts as a distance")
@pytest.mark.parametrize(("full", "other"), [("s", "ms"), ("ms", "s"), ("s", "ns")])
def test_a_second_table_is_brought_to_the_unit_of_the_first(rng, full, other):
    seconds, level = rng.integers(0, 1000, 80), rng.random(80) * 1000
    y = seconds > level
    X, same = (pd.DataFrame({"t": seconds.astype("M8[s]").astype(f"M8[{u}]"), "level": level}) for u in (full, other))
    kept = rectvis.condense(X, y)
    assert rectvis.verify(X, y, (same.iloc[kept], y[kept]))
