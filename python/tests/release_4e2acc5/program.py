"""A program for release 4e2acc5 that uses what that release added. Later releases must run it unchanged.

With a folder as its argument it also stores its models there, with their answers. That release wrote those beside this
file.
"""

import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import rectvis
import rectvis.dask
from rectvis.sklearn import CondensedClassifier, ExactCondenser


def table(start=0):
    """60 rows without ties, the same on every machine, and three labels."""
    steps = np.arange(start, start + 60)[:, None] ** 2 * np.array([7919, 104729, 1299709, 15485863])
    frame = pd.DataFrame(80 * np.sqrt(steps % 1_000_003 / 1_000_003), columns=["lon", "lat", "u", "v"])
    frame["day"] = (steps[:, 0] % 97).astype("M8[D]").astype("M8[s]")
    return frame, np.array(["low", "middle", "high"])[np.digitize(frame["lon"] + frame["lat"] / 2, [70, 90])]


# The columns that each model is fitted on, whether they keep their names, and its arguments.
CLASSIFIERS = {
    "array": (["lon", "lat"], False, {}),
    "named": (["u", "lat", "lon"], True, {"n_neighbors": 5, "weights": "distance"}),
    "wide": (["lon", "lat", "u", "v"], False, {"n_neighbors": 3, "metric": "minkowski", "p": 1}),
    "sphere": (["lon", "lat"], True, {"n_neighbors": 2, "metric": "great-circle"}),
    "times": (["day", "lon"], True, {"metric": "chebyshev"}),
}
# The flags of `rectvis fit`, and whether its file has a header.
COMMANDS = {
    "scaled": ("--features lat,lon --label label --scale standard -k 3", True),
    "positions": ("--features 2,1 --label 5", False),
}


def columns(frame, names, named):
    return frame[names] if named else frame[names].to_numpy()


def queries(name):
    """The tables that a model is asked about. Those without names have the features in the model's order."""
    frame = table(60)[0]
    if name in COMMANDS or name == "sphere":
        return [frame[["lat", "lon"]].to_numpy(), *([] if name == "positions" else [frame])]
    names, named, _ = CLASSIFIERS[name]
    return [columns(frame, names, named), *([frame] if named else [])]


def answers(model, tables):
    return [(model.predict(each).tolist(), model.predict_proba(each).tolist()) for each in tables]


def command(*arguments):
    run = subprocess.run([sys.executable, "-m", "rectvis", *map(str, arguments)], capture_output=True, check=True)
    return run.stdout.decode()


def write_table(path, start, header):
    frame, labels = table(start)
    frame.drop(columns="day").assign(label=labels).to_csv(path, index=False, header=header)


def classifiers(folder):
    frame, labels = table()
    for name, (names, named, arguments) in CLASSIFIERS.items():
        model = rectvis.Classifier(X=columns(frame, names, named), y=labels, threads=1, **arguments)
        assert model.classes.tolist() == ["high", "low", "middle"] and len(model.rows) <= 60 and model.nbytes > 0
        assert model.features == (["lat", "lon"] if name == "sphere" else names if named else None)
        model.save(path=folder / f"{name}.model")
        loaded = rectvis.Classifier.load(path=folder / f"{name}.model")
        assert np.array_equal(loaded.predict(Q=queries(name)[-1], threads=1), model.predict(queries(name)[-1]))
        yield name, (model, answers(model, queries(name)))
        yield f"{name}.model", answers(loaded, queries(name))
    lazy = rectvis.dask.predict(model=model, frame=dd.from_pandas(frame, 2), features=["day", "lon"])
    assert lazy.compute().tolist() == labels.tolist()


def commands(folder):
    for name, (flags, header) in COMMANDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            rows, model = Path(scratch, "rows.csv"), folder / f"{name}.model"
            write_table(rows, 0, header)
            command("fit", rows, "-o", model, *flags.split())
            write_table(rows, 60, header)
            yield f"{name}.csv", [line.split(",")[-1] for line in command("predict", model, rows).splitlines()]
        loaded = rectvis.Classifier.load(model)
        yield f"{name}.pickle", (loaded, answers(loaded, queries(name)))


def estimators():
    (frame, labels), later = table(), table(60)[0][["lon", "lat"]]
    for name, model in {
        "votes": CondensedClassifier("l1", n_neighbors=3, weights="distance", n_jobs=-1),
        "places": CondensedClassifier("great-circle", threads=1),
        "power": CondensedClassifier("euclidean", p=1),
    }.items():
        yield name, (model.fit(frame[["lon", "lat"]], labels), answers(model, [later]))
    sampler = ExactCondenser("minkowski", n_neighbors=2, within=1.0, conflicts="commonest", p=1, n_jobs=1)
    kept = sampler.fit_resample(frame[["lon", "lat"]], labels)
    assert rectvis.verify(frame[["lon", "lat"]], labels, kept, metric="l1", n_neighbors=2, within=1.0)
    yield "sampler", (sampler, kept[0].index.tolist())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        stored = dict([*classifiers(folder), *commands(folder), *estimators()])
        (folder / "stored.pickle").write_bytes(pickle.dumps(stored, protocol=4))
