"""No answer changes when another library has told the processor to flush tiny numbers to zero."""

import pickle

import numpy as np
import pandas as pd
import pytest
from floats import CAN_FLUSH, flush_to_zero, is_flushing

import rectvis
from rectvis.sklearn import CondensedClassifier, ExactCondenser

pytestmark = CAN_FLUSH


@pytest.mark.parametrize("container", [np.asarray, np.ndarray.tolist, pd.DataFrame])
@pytest.mark.parametrize(("size", "dtype"), [(2.0**-1021, "f8"), (1e-310, "f8"), (1e-41, "f4")])
def test_every_call_answers_as_it_does_without(rng, container, size, dtype, tmp_path):
    X, Q = (container(values) for values in (rng.random((2, 30, 2)) * size).astype(dtype))
    y, line = rng.integers(3, size=30) * 5e-324, rectvis.Classifier([[-1], [1]], ["left", "right"])
    one, many = [[1e-310]], np.full((100_000, 1), 1e-310)

    def answers():
        model = rectvis.Classifier(X, y, n_neighbors=3, weights="distance", scale=[0.5, 3])
        model.save(tmp_path / "model")
        models = [model, pickle.loads(pickle.dumps(model)), rectvis.Classifier.load(tmp_path / "model")]
        codes = y.view(np.int64)
        return [
            *(each.predict_proba(Q) for each in [*models, CondensedClassifier().fit(X, codes)]),
            *(call(X, y) for call in (rectvis.condense, rectvis.participating, rectvis.pairs)),
            ExactCondenser().fit(X, codes).sample_indices_,
            rectvis.verify(X, y, range(15)).changed,
            rectvis.VisibilityIndex(X).visible_from([0, 0]),
            line.predict(one),
            np.unique(line.predict(many, threads=2)),
        ]

    expected, undo = answers(), flush_to_zero()
    try:
        found = answers()
        assert is_flushing()
    finally:
        undo()
    assert expected[-1].tolist() == expected[-2].tolist() == ["right"]
    assert all(np.array_equal(*pair) for pair in zip(found, expected, strict=True))
