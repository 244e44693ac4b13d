"""The result does not depend on how a frame was made."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import rectvis
import rectvis.dask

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
        repr(frame), frame.divisions, len(frame)
    operation = "participating" if looked_at and maker in ("shuffle", "sort_values") else "condense"
    found = getattr(rectvis.dask, operation)(frame, FEATURES, "label")
    rows = frame.compute()
    expected = rows.iloc[getattr(rectvis, operation)(rows[FEATURES], rows["label"])]
    assert sorted(found.compute()["id"]) == sorted(expected["id"])
    if found.known_divisions:
        for number, (low, high) in enumerate(found.map_partitions(_index_range, meta=(None, object)).compute()):
            assert not (low < found.divisions[number] or high > found.divisions[number + 1])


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
