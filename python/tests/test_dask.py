import logging
import math
import os
import re
from itertools import pairwise
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import rectvis
import rectvis.dask

FEATURES = ["a", "b"]


def table(a, b, label):
    return pd.DataFrame({"note": np.arange(len(a)), "a": a, "b": b, "label": label})


def tied(rng, rows, side=60):
    """A lattice with copies, in five bands of labels with a few strays."""
    a, b = rng.integers(0, side, (2, rows))
    band = np.where(rng.random(rows) < 0.002, 4, (a + 2 * b) * 4 // (3 * side))
    return table(a, b, pd.array(np.array(["p", "q", "r", "s", "NA"])[band], dtype="string"))


def disc(rng, rows):
    a, b = rng.random((2, rows))
    return table(a, b, (a - 0.5) ** 2 + (b - 0.5) ** 2 < 0.09)


def unevenly(rng, rows, partitions=6):
    """Partitions of any size, two of them empty."""
    cuts = sorted([0, 0, *rng.integers(0, len(rows) + 1, partitions - 3), len(rows), len(rows)])
    parts = [dask.delayed(rows.iloc[start:end]) for start, end in pairwise(cuts)]
    return dd.from_delayed(parts, meta=rows.iloc[:0])


def check(frame, rows, operation, max_rows=None, **options):
    expected = getattr(rectvis, operation)(rows[FEATURES], rows["label"], **options)
    found = getattr(rectvis.dask, operation)(frame, FEATURES, "label", max_rows=max_rows, **options)
    if operation == "count_pairs":
        assert found == expected
    elif operation == "condense" and options.get("stretch") != math.inf and rows["a"].duplicated().any():
        kept = found.compute()["note"].to_numpy()
        assert rectvis.verify(rows[FEATURES], rows["label"], kept, **options)
        assert not rows.duplicated([*FEATURES, "label"]).iloc[kept].any()
        assert len(kept) <= 1.1 * len(expected)
    else:
        assert isinstance(found, dd.DataFrame)
        assert found.compute()["note"].tolist() == expected.tolist()


@pytest.fixture
def steps(caplog):
    caplog.set_level(logging.INFO, "rectvis.dask")
    return lambda: [record.args for record in caplog.records if record.name == "rectvis.dask"]


@pytest.mark.parametrize("operation", ["participating", "count_pairs"])
@pytest.mark.parametrize("seed", range(3))
def test_visibility_equals_one_machine(seed, operation, rectangle):
    rng = np.random.default_rng(seed)
    rows = tied(rng, 1500, side=[6, 40, 500][seed])
    check(unevenly(rng, rows), rows, operation, max_rows=[None, 1000, 1000][seed], rectangle=rectangle)


@pytest.mark.parametrize("make", [tied, disc])
def test_condense_equals_one_machine(rng, make, metric):
    rows = make(rng, 20_000)
    check(unevenly(rng, rows), rows, "condense", **metric)


@pytest.mark.parametrize(
    ("operation", "options"),
    [("participating", {}), ("count_pairs", {}), ("condense", {"metric": "chebyshev", "stretch": math.inf})],
)
def test_many_staircases_are_split_again(rng, steps, operation, options):
    rows = tied(rng, 6000, side=1500)
    rows = pd.concat([rows, rows.head(300)], ignore_index=True).assign(note=range(6300))
    check(dd.from_pandas(rows, npartitions=3), rows, operation, max_rows=1200, **options)
    assert [step["step"] for step in steps()][:3] == ["slabs", "staircases", "staircases"]
    assert max(step["largest"] for step in steps()) <= 1200


def test_tiles_drop_most_rows_before_they_are_gathered(rng, steps, monkeypatch):
    monkeypatch.setattr("rectvis.dask._filter._MOST_LEFT", 0)
    rows = disc(rng, 400_000)
    check(dd.from_pandas(rows, npartitions=9), rows, "condense", max_rows=100_000)
    assert [step["step"] for step in steps()] == ["census", "tiles", "survivors"]
    assert max(step["largest"] for step in steps()) < len(rows) / 5


@pytest.mark.parametrize("operation", ["participating", "count_pairs", "condense"])
def test_one_location_repeated_a_million_times(rng, operation):
    rows = pd.concat([disc(rng, 2000), table([0.5] * 10**6, [0.79] * 10**6, np.arange(10**6) % 3 == 0)])
    rows = rows.sample(frac=1, random_state=0).assign(note=range(len(rows))).reset_index(drop=True)
    frame = dd.from_pandas(rows, npartitions=4)
    if operation == "condense":
        kept = rectvis.dask.condense(frame, FEATURES, "label", max_rows=5000).compute()["note"]
        assert kept.tolist() == rectvis.condense(rows[FEATURES], rows["label"]).tolist()
    else:
        check(frame, rows, operation, max_rows=5000)


@pytest.mark.parametrize("operation", ["participating", "count_pairs", "condense"])
@pytest.mark.parametrize(
    "rows",
    [
        table(np.empty(0), np.empty(0), np.empty(0, int)),
        table([1.0, 2.0, 3.0], [1.0, 5.0, 2.0], [7, 7, 7]),
        table([0.0, -0.0, 0.0, 0.0], [1.0] * 4, [1, 2, 1, 2]),
        table([4] * 8, range(8), [0, 0, 0, 0, 1, 1, 1, 1]),
    ],
    ids=["empty", "one-label", "one-location", "one-line"],
)
def test_degenerate_frames(rng, rows, operation):
    check(unevenly(rng, rows), rows, operation)


def test_rows_keep_their_columns_types_and_index(rng, tmp_path):
    rows = disc(rng, 3000)
    rows["a"] = pd.to_datetime(2**60 + rng.permutation(3000), unit="ns")
    rows["b"] = (rows["b"] * 50).astype(np.int64) + 2**62
    rows["label"] = pd.Categorical(np.where(rows["b"] % 50 < 20, "low", "high"))
    rows["unused"] = np.nan
    rows.index = pd.Index(np.arange(3000) // 2 * 10, name="key")
    dd.from_pandas(rows, npartitions=5).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path, calculate_divisions=True)
    found = rectvis.dask.participating(frame, FEATURES, "label")
    assert found.divisions == frame.divisions
    expected = frame.compute().iloc[rectvis.participating(rows[FEATURES], rows["label"])]
    pd.testing.assert_frame_equal(found.compute(), expected)


def test_the_order_within_a_partition_may_change(rng):
    rows = disc(rng, 3000)
    frame = dd.from_pandas(rows, npartitions=4).map_partitions(lambda part: part.sample(frac=1))
    found = rectvis.dask.condense(frame, FEATURES, "label").compute()
    assert sorted(found["note"]) == rectvis.condense(rows[FEATURES], rows["label"]).tolist()


def test_what_cannot_be_split_is_refused_with_its_size(rng):
    along, side = rng.random(8000), rng.integers(0, 2, 8000)
    for rows, operation, message in [
        (table(along + 2 * side, 1 - along + 2 * side, side), "count_pairs", "8,000 rows are on the staircases"),
        (table(along, rng.random(8000), side), "condense", "survivors of the tiles would put 8,000 rows"),
        (table(np.zeros(8000), along, side), "participating", "8,000 rows .* share a coordinate"),
    ]:
        with pytest.raises(MemoryError, match=message):
            getattr(rectvis.dask, operation)(dd.from_pandas(rows, npartitions=4), FEATURES, "label", max_rows=3000)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("a", np.nan, "row 2, column 'a' of partition 1 is NaN"),
        ("b", np.inf, "row 2, column 'b' of partition 1 is infinite"),
        ("label", np.nan, "row 2, column 'label' of partition 1 is missing"),
    ],
)
def test_a_bad_value_is_named(rng, column, value, message):
    rows = disc(rng, 10).astype(float)
    rows.loc[7, column] = value
    with pytest.raises(ValueError, match=re.escape(message)):
        rectvis.dask.condense(dd.from_pandas(rows, npartitions=2), FEATURES, "label")


def test_bad_arguments_are_named(rng):
    rows = disc(rng, 10)
    frame = dd.from_pandas(rows, npartitions=2)
    mixed = dd.from_delayed([dask.delayed(rows), dask.delayed(rows.astype(int))], meta=rows, verify_meta=False)
    for arguments, options, message in [
        ((frame, ["a"], "label"), {}, "exactly two features"),
        ((frame, ["a", "c"], "label"), {}, "no column 'c' among"),
        ((frame, FEATURES, "label"), {"stretch": 2}, "needs metric='chebyshev'"),
        ((frame, FEATURES, "label"), {"max_rows": 0}, "max_rows"),
        ((frame.assign(a=2**53 + 1), FEATURES, "label"), {}, "would be rounded"),
        ((mixed, FEATURES, "label"), {}, "float64 in partition 0 and int64 in partition 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            rectvis.dask.condense(*arguments, **options)
    with pytest.raises(TypeError, match="Dask data frame"):
        rectvis.dask.participating(rows, FEATURES, "label")


@pytest.fixture(scope="class")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


class TestOnTwoWorkerProcesses:
    def test_results_equal_one_machine(self, client, rng):
        rows = tied(rng, 8000, side=150)
        frame = unevenly(rng, rows)
        check(frame, rows, "participating", max_rows=5000)
        check(frame, rows, "count_pairs", rectangle="open")
        check(frame, rows, "condense")
        check(frame, rows, "condense", metric="chebyshev", stretch=math.inf)

    def test_a_worker_is_lost_in_the_shuffle(self, client, rng, tmp_path, steps, monkeypatch):
        def die_on_third_reading(part, folder):
            if 5000 in part.index:
                with Path(folder, "readings").open("a") as readings:
                    readings.write("x")
                if Path(folder, "readings").read_text() == "xxx":
                    os._exit(1)
            return part

        # With this the census is taken and then left unused, so the third reading feeds a shuffle.
        shares = iter([0, 1])
        monkeypatch.setattr("rectvis.dask._filter._share", lambda *_: next(shares))
        rows, before = tied(rng, 8000, side=150), set(client.scheduler_info()["workers"])
        frame = dd.from_pandas(rows, npartitions=8)
        frame = frame.map_partitions(die_on_third_reading, str(tmp_path), meta=frame)
        check(frame, rows, "participating", max_rows=5000)
        assert len((tmp_path / "readings").read_text()) > 4 and "staircases" in [step["step"] for step in steps()]
        assert before - set(client.scheduler_info()["workers"])

    def test_a_worker_is_lost_before_the_rows_are_read(self, client, rng):
        rows = disc(rng, 8000)
        client.wait_for_workers(2)
        found = rectvis.dask.condense(dd.from_pandas(rows, npartitions=8), FEATURES, "label")
        client.restart_workers([max(client.has_what().items(), key=lambda held: len(held[1]))[0]])
        assert found.compute()["note"].tolist() == rectvis.condense(rows[FEATURES], rows["label"]).tolist()
