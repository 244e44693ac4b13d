"""The result does not depend on how a frame was made."""

from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, SpecCluster
from distributed.scheduler import Scheduler
from distributed.worker import Worker

import rectvis
import rectvis.dask
from rectvis.dask._exchange import task_rows

FEATURES = ["x", "y"]
GROUPS = pd.DataFrame({"group": range(7), "weight": np.arange(7.0)})

MAKERS = {
    "set_index": lambda frame: frame.set_index("k"),
    "sort_values": lambda frame: frame.sort_values("k"),
    "shuffle": lambda frame: frame.shuffle("group"),
    "fewer": lambda frame: frame.repartition(npartitions=3),
    "by-size": lambda frame: frame.repartition(partition_size="20kB"),
    "shuffle-more": lambda frame: frame.shuffle("group").repartition(npartitions=9),
    "merge": lambda frame: frame.merge(dd.from_pandas(GROUPS, npartitions=2), on="group", broadcast=False),
    "filter": lambda frame: frame[frame["k"] < 0.7],
    "set_index-filter": lambda frame: (indexed := frame.set_index("k"))[indexed["group"] > 1],
}


@pytest.fixture
def stored(rng, tmp_path):
    x, y, k = rng.random((3, 3000))
    rows = pd.DataFrame({"id": range(3000), "x": x, "y": y, "k": k, "label": (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.09})
    dd.from_pandas(rows.assign(group=rows["id"] % 7), npartitions=4).to_parquet(tmp_path)
    return dd.read_parquet(tmp_path)


@pytest.mark.parametrize("looked_at", [False, True], ids=["fresh", "looked-at"])
@pytest.mark.parametrize("maker", MAKERS)
def test_the_rows_are_those_of_one_machine(stored, maker, looked_at):
    frame = MAKERS[maker](stored)
    if looked_at:
        repr(frame), frame.divisions, frame.npartitions
    operation = "participating" if looked_at and maker in ("shuffle", "sort_values") else "condense"
    found = getattr(rectvis.dask, operation)(frame, FEATURES, "label")
    rows = frame.compute()
    expected = rows.iloc[getattr(rectvis, operation)(rows[FEATURES], rows["label"])]
    assert sorted(found.compute()["id"]) == sorted(expected["id"])
    if found.known_divisions:
        for number, (low, high) in enumerate(found.map_partitions(_index_range, meta=(None, object)).compute()):
            assert not (low < found.divisions[number] or high > found.divisions[number + 1])


@pytest.mark.parametrize("columns", [None, ["x", "y", "label"]], ids=["all", "some"])
def test_the_rows_stay_in_the_partitions_of_their_files(stored, columns):
    frame = stored if columns is None else stored[columns]
    found, rows = rectvis.dask.participating(frame, FEATURES, "label"), stored.compute()
    expected = rectvis.participating(rows[FEATURES], rows["label"])
    assert found.map_partitions(len).compute().tolist() == np.bincount(expected // 750).tolist()


def _index_range(partition):
    return pd.Series([(partition.index.min(), partition.index.max())])


def test_a_chosen_row_that_is_gone_is_an_error(stored):
    shift = np.zeros(1)

    def moved(partition):
        return partition.assign(x=partition["x"] + shift[0])

    found = rectvis.dask.condense(stored.map_partitions(moved, meta=stored._meta), FEATURES, "label")
    shift[0] = 1
    with pytest.raises(ValueError, match="holds other rows each time"):
        found.compute()


@pytest.mark.parametrize("labels", ["aabb", "aaaa"])
@pytest.mark.parametrize("source", ["parquet", "pandas"])
def test_every_column_is_as_dask_computes_it(tmp_path, source, labels):
    columns = {
        "x": [0.0, 1.0, 2.0, 3.0],
        "y": [0.0, 1.0, 2.0, 3.0],
        "label": list(labels),
        "list": [[1, 2], [3], [], [4, 5]],
        "struct": [{"a": number} for number in range(4)],
        "bytes": [b"\xff", b"\xfe\x00", b"", None],
        "decimal": [Decimal("0.1")] * 4,
        "category": pa.array(list("SMLM")).dictionary_encode(),
    }
    if source == "parquet":
        pq.write_table(pa.table(columns), tmp_path / "rows.parquet", row_group_size=2)
        frame = dd.read_parquet(tmp_path, split_row_groups=True)
    else:
        with dask.config.set({"dataframe.convert-string": False}):
            frame = dd.from_pandas(pa.table(columns).to_pandas(), npartitions=2)
    found = rectvis.dask.condense(frame, FEATURES, "label")
    assert found.dtypes.equals(frame.dtypes)
    pd.testing.assert_frame_equal(found.compute(), frame.compute().iloc[[1, 2] if "b" in labels else [0]])


def test_the_smallest_of_seven_workers_sets_the_size_of_a_task():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": Scheduler, "options": {**local, "dashboard": False}}
    workers = {
        name: {"cls": Worker, "options": {**local, "nthreads": 1, "memory_limit": gigabytes * 10**9}}
        for name, gigabytes in enumerate([8, 8, 8, 8, 8, 8, 4])
    }
    with SpecCluster(workers, scheduler) as cluster, Client(cluster) as client:
        client.wait_for_workers(7)
        assert task_rows(None) == 10**7
