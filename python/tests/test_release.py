"""What was written for a release, or by it, keeps working."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from release_0_1.program import table
from release_4e2acc5 import program
from sklearn.base import clone

import rectvis

FOLDER = Path(__file__).parent / "release_0_1"
LATER = Path(__file__).parent / "release_4e2acc5"
NUMPY_2 = pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="NumPy 2 wrote these pickles")


@pytest.mark.parametrize("folder", [FOLDER, LATER], ids=lambda folder: folder.name)
def test_its_program_runs(monkeypatch, folder):
    monkeypatch.setattr(sys, "argv", ["program.py"])
    runpy.run_path(str(folder / "program.py"), run_name="__main__")


@NUMPY_2
@pytest.mark.parametrize("name", ["euclidean", "manhattan", "chebyshev"])
def test_its_classifiers_give_their_old_answers(name):
    model, unfitted, answers = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    training, queries = table(model.n_features_in_), table(model.n_features_in_, 200)[0]
    again = pickle.loads(pickle.dumps(model))
    assert np.array_equal(again.points_, training[0].to_numpy()[again.sample_indices_])
    for same in (model, again, clone(model).fit(*training), unfitted.fit(*training)):
        assert same.predict(queries).tolist() == answers and name in repr(same.get_params())


@NUMPY_2
def test_its_sampler_keeps_its_old_rows():
    sampler, unfitted, _ = pickle.loads((FOLDER / "sampler.pickle").read_bytes())
    rows = sampler.sample_indices_.tolist()
    for same in (clone(sampler), unfitted, sampler):
        assert same.fit_resample(*table(2))[0].index.tolist() == rows


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((LATER / "stored.pickle").read_bytes())


@NUMPY_2
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*program.CLASSIFIERS, *program.COMMANDS])
def test_pickles_and_files_of_version_1_answer_as_they_did(stored, name, tmp_path):
    pickled, answers = stored[name] if name in program.CLASSIFIERS else stored[f"{name}.pickle"]
    loaded = rectvis.Classifier.load(LATER / f"{name}.model")
    loaded.save(tmp_path / "again")
    again = pickle.loads(pickle.dumps(pickled)), rectvis.Classifier.load(tmp_path / "again")
    for model in (pickled, loaded, *again):
        assert program.answers(model, program.queries(name)) == answers
    if name in program.COMMANDS:
        program.write_table(tmp_path / "rows", 60, program.COMMANDS[name][1])
        for path in (LATER / f"{name}.model", tmp_path / "again"):
            lines = program.command("predict", path, tmp_path / "rows").splitlines()
            assert [line.split(",")[-1] for line in lines] == stored[f"{name}.csv"]


@NUMPY_2
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pickled_estimators_answer_as_they_did(stored):
    (frame, labels), queries = program.table(), [program.table(60)[0][["lon", "lat"]]]
    for model, answers in map(stored.get, ["votes", "places", "power"]):
        for same in (model, pickle.loads(pickle.dumps(model)), clone(model).fit(frame[["lon", "lat"]], labels)):
            assert program.answers(same, queries) == answers
    sampler, rows = stored["sampler"]
    assert sampler.sample_indices_.tolist() == rows
    assert clone(sampler).fit_resample(frame[["lon", "lat"]], labels)[0].index.tolist() == rows
