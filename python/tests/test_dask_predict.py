import os

import dask.dataframe as dd
import numpy as np
import oracle
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import rectvis
import rectvis.dask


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


def test_each_worker_opens_the_model_once(rng, queries, tmp_path):
    def note_each_opening(folder):
        restore = rectvis.Classifier.__setstate__

        def noted(model, state):
            with (folder / str(os.getpid())).open("a") as notes:
                notes.write("x")
            restore(model, state)

        rectvis.Classifier.__setstate__ = noted

    model = rectvis.Classifier(*oracle.disc(rng, 500))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        client.run(note_each_opening, tmp_path)
        found = rectvis.dask.predict(model, dd.from_pandas(queries, npartitions=30), ["u", "v"]).compute()
    assert np.array_equal(found, model.predict(queries[["u", "v"]]))
    assert {notes.read_text() for notes in tmp_path.iterdir()} == {"x"}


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
