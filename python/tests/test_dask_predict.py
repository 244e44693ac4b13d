import gc
import os
import subprocess
import sys

import dask
import dask.dataframe as dd
import numpy as np
import oracle
import pandas as pd
import pytest
from dask.dataframe.io.parquet.arrow import ArrowDatasetEngine
from distributed import Client, LocalCluster, Worker

import rectvis
import rectvis.dask

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
SCHEDULER_WITHOUT_RECTVIS = f"""
import asyncio, sys
sys.modules["rectvis"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(scheduler_file=sys.argv[1], port=0, **{LOOPBACK}) as scheduler:
        await scheduler.finished()

asyncio.run(serve())
"""


@pytest.fixture
def queries(rng):
    index = pd.Index(np.arange(900) // 2, name="key")
    return pd.DataFrame(rng.random((900, 3)), index, ["w", "v", "u"]).assign(note="unused")


@pytest.mark.parametrize("names", [[False, True], [4, -1], ["out", "in"], [1, "1"]], ids=str)
def test_the_series_lines_up_with_the_frame(rng, queries, names):
    X, y = oracle.disc(rng, 500, 3)
    model = rectvis.Classifier(pd.DataFrame(X * [1, 1, 2], columns=list("uvw")), [names[at] for at in y], n_neighbors=3)
    frame = dd.from_pandas(queries.assign(late=queries.index >= 200), npartitions=4)
    frame = frame[frame["late"]]
    expected = model.predict(frame.compute()).tolist()
    for features in (None, list("uvw"), list("wuv")):
        found = rectvis.dask.predict(model, frame, features)
        assert found.divisions == frame.divisions and found.dtype == found.compute().dtype
        assert frame.assign(answer=found).compute()["answer"].tolist() == expected
    renamed = frame.rename(columns=str.upper)
    assert rectvis.dask.predict(model, renamed, list("UVW")).compute().tolist() == expected


def test_names_say_which_is_the_latitude():
    model = rectvis.Classifier([[0, 179], [0, -170]], ["east", "west"], metric="great-circle")
    frame = dd.from_pandas(pd.DataFrame({"lon": [-179, -171], "lat": 0}), npartitions=2)
    assert rectvis.dask.predict(model, frame, ["lon", "lat"]).compute().tolist() == ["east", "west"]


def test_faults_are_named(rng, queries):
    model = rectvis.Classifier(*oracle.disc(rng, 50))
    queries.iloc[452, 1] = np.nan
    frame = dd.from_pandas(queries, npartitions=2)
    for features, message in [(None, "list of columns"), (["u", "x"], "no column 'x'"), (["u"], "model has 2")]:
        with pytest.raises(ValueError, match=message):
            rectvis.dask.predict(model, frame, features)
    lazy = rectvis.dask.predict(model, frame, ["u", "v"])
    with pytest.raises(ValueError, match=r"in partition 1, row 2, column 1 \('v'\) is NaN"):
        lazy.compute()


def test_only_workers_open_a_model_and_each_once(rng, queries, tmp_path, monkeypatch):
    def note_each_opening(folder, replace=setattr):
        restore = rectvis.Classifier.__setstate__

        def noted(model, state):
            with (folder / str(os.getpid())).open("a") as notes:
                notes.write("x")
            restore(model, state)

        replace(rectvis.Classifier, "__setstate__", noted)

    def models_held(dask_worker):
        gc.collect()
        return len(dask_worker.state.tasks), sum(type(each) is rectvis.Classifier for each in gc.get_objects())

    frame, models = dd.from_pandas(queries, npartitions=30), [rectvis.Classifier(*oracle.disc(rng, 500)) for _ in "abc"]
    with LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster, Client(cluster) as client:
        client.run(note_each_opening, tmp_path)
        # The scheduler runs in this process.
        note_each_opening(tmp_path, monkeypatch.setattr)
        for model in models:
            found = rectvis.dask.predict(model, frame, ["u", "v"])
            for series in (found, found, rectvis.dask.predict(model, frame, ["u", "v"])):
                assert np.array_equal(series.compute(), model.predict(queries[["u", "v"]]))
            openings = {int(notes.name): len(notes.read_text()) for notes in tmp_path.iterdir()}
            assert os.getpid() not in openings and max(openings.values()) == 1
            for notes in tmp_path.iterdir():
                notes.unlink()
        # Dask releases its tasks a little later. Then each worker is left with no task and the last model.
        assert any(set(client.run(models_held).values()) <= {(0, 0), (0, 1)} for _ in range(100))


def test_threads_share_the_model_of_the_caller(rng, queries, monkeypatch):
    X, y = oracle.disc(rng, 500)
    monkeypatch.setattr(rectvis.Classifier, "__setstate__", lambda *_: pytest.fail("the model was opened again"))
    monkeypatch.setattr(rectvis.Classifier, "__getstate__", lambda _: pytest.fail("the model was condensed"))
    found = rectvis.dask.predict(rectvis.Classifier(X, y), dd.from_pandas(queries, npartitions=3), ["u", "v"])
    assert np.array_equal(found.compute(), rectvis.Classifier(X, y).predict(queries[["u", "v"]]))


def test_the_scheduler_needs_no_rectvis(rng, queries, tmp_path):
    queries.to_parquet(tmp_path / "rows.parquet")
    model, file = rectvis.Classifier(*oracle.disc(rng, 500)), str(tmp_path / "scheduler.json")
    frame, expected = dd.read_parquet(tmp_path / "rows.parquet"), model.predict(queries[["u", "v"]])
    process = subprocess.Popen([sys.executable, "-c", SCHEDULER_WITHOUT_RECTVIS, file])
    try:
        with Client(scheduler_file=file) as client:

            async def start():
                return await Worker(scheduler_file=file, nthreads=1, **LOOPBACK)

            worker = client.sync(start)
            found = rectvis.dask.predict(model, frame, ["u", "v"])
            for answers in (
                frame.assign(p=found).compute()["p"],
                client.compute(found).result(),
                found.persist().compute(),
            ):
                assert np.array_equal(answers, expected)
            assert np.array_equal(pd.concat(dask.compute(*found.to_delayed())), expected)
            client.sync(worker.close)
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def stored(queries, tmp_path):
    """The queries in six Parquet files, with so many other columns that Dask would join files to read two."""
    rows = queries.reset_index(drop=True).assign(**{f"other{number}": number for number in range(9)})
    for number in range(6):
        rows.iloc[150 * number : 150 * (number + 1)].to_parquet(tmp_path / f"{number}.parquet", index=False)
    return tmp_path


@pytest.mark.parametrize(
    "make",
    [
        dd.read_parquet,
        lambda path: (frame := dd.read_parquet(path))[frame["w"] < 0.5],
        lambda path: dd.read_parquet(path).repartition(partition_size="9kB"),
        lambda path: dd.read_parquet(path, columns=list("uvw")),
        lambda path: dd.read_parquet(str(path), filesystem="arrow"),
    ],
    ids=["plain", "filtered", "by-size", "some-columns", "arrow"],
)
def test_the_series_has_the_partitions_of_parquet_files(rng, stored, make):
    model, frame = rectvis.Classifier(*oracle.disc(rng, 500)), make(stored)
    found, parts = rectvis.dask.predict(model, frame, ["u", "v"]), dask.compute(*frame.to_delayed())
    expected = [model.predict(part[["u", "v"]]) for part in parts]
    assert [part.tolist() for part in dask.compute(*found.to_delayed())] == [part.tolist() for part in expected]
    assert found.map_partitions(len).compute().tolist() == list(map(len, parts))
    rows = frame.compute().assign(answer=np.concatenate(expected))
    assert found.compute().equals(rows["answer"])
    assert np.array_equal(frame.assign(answer=found)[["w", "answer"]].compute(), rows[["w", "answer"]])
    assert np.array_equal(frame["w"][found == 1].compute(), rows["w"][rows["answer"].to_numpy() == 1])
    assert ((frame["w"] < 0.2) == found).sum().compute() == ((rows["w"] < 0.2) == rows["answer"]).sum()


def test_only_the_features_are_read_and_a_fault_names_its_file(rng, stored, monkeypatch):
    pd.read_parquet(stored / "5.parquet").assign(v=np.nan).to_parquet(stored / "5.parquet")
    found = rectvis.dask.predict(rectvis.Classifier(*oracle.disc(rng, 50)), dd.read_parquet(stored), ["u", "v"])
    read, columns = ArrowDatasetEngine.read_partition, []

    def noted(fs, pieces, wanted, *arguments, **options):
        columns.append(sorted(wanted))
        return read(fs, pieces, wanted, *arguments, **options)

    monkeypatch.setattr(ArrowDatasetEngine, "read_partition", noted)
    with pytest.raises(ValueError, match="in partition 5, row 0"):
        found.compute()
    assert columns and all(wanted == ["u", "v"] for wanted in columns)


@pytest.mark.parametrize("partitions", [1, 3])
def test_the_series_is_like_any_other(rng, queries, partitions):
    model = rectvis.Classifier(*oracle.disc(rng, 500))
    expected = queries.assign(answer=model.predict(queries[["u", "v"]]))
    plain = dd.from_pandas(queries, npartitions=partitions)
    for frame in (plain, plain.clear_divisions(), plain.reset_index().set_index("w")):
        found = rectvis.dask.predict(model, frame, ["u", "v"])
        assert found.sum().compute() == expected["answer"].sum() and len(found) == len(queries)
        assert sorted(frame[found == 1]["u"].compute()) == sorted(expected.query("answer == 1")["u"])
        both = frame.assign(answer=found).compute()
        assert len(both) == len(queries) and both["answer"].tolist() == model.predict(both[["u", "v"]]).tolist()
        last = frame.partitions[-1].compute()
        assert found.partitions[-1].compute().tolist() == model.predict(last[["u", "v"]]).tolist()
        assert found.head(3).tolist() == model.predict(frame.head(3)[["u", "v"]]).tolist()
