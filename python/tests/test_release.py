"""What was written for release 0.1, or by it, keeps working."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from release_0_1.program import table
from sklearn.base import clone

FOLDER = Path(__file__).parent / "release_0_1"


def test_its_program_runs(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["program.py"])
    runpy.run_path(str(FOLDER / "program.py"), run_name="__main__")


@pytest.mark.parametrize("name", ["euclidean", "manhattan", "chebyshev"])
def test_its_classifiers_give_their_old_answers(name):
    model, unfitted, answers = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    training, queries = table(model.n_features_in_), table(model.n_features_in_, 200)[0]
    again = pickle.loads(pickle.dumps(model))
    assert np.array_equal(again.points_, training[0].to_numpy()[again.sample_indices_])
    for same in (model, again, clone(model).fit(*training), unfitted.fit(*training)):
        assert same.predict(queries).tolist() == answers and name in repr(same.get_params())


def test_its_sampler_keeps_its_old_rows():
    sampler, unfitted, _ = pickle.loads((FOLDER / "sampler.pickle").read_bytes())
    rows = sampler.sample_indices_.tolist()
    for same in (clone(sampler), unfitted, sampler):
        assert same.fit_resample(*table(2))[0].index.tolist() == rows
