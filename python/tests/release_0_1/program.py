"""A program for release 0.1 that uses all of its public interface. Later releases must run it unchanged.

With a folder as its argument it also pickles its estimators there. Release 0.1 wrote those beside this file.
"""

import dataclasses
import math
import pickle
import sys
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from sklearn.base import clone

import rectvis
import rectvis.dask
from rectvis.sklearn import CondensedClassifier, ExactCondenser

X, y = [[0, 0], [1, 1], [2, 2], [3, 3]], ["a", "a", "b", "b"]
CHAIN = [[0, 1], [1, 2], [2, 3]]


def visibility():
    for algorithm in ("auto", "instance-optimal", "merge"):
        options = {"rectangle": "open", "algorithm": algorithm, "threads": 1}
        assert rectvis.participating(X=X, y=y, **options).tolist() == [1, 2]
        assert rectvis.pairs(X=X, y=y, **options).tolist() == [[1, 2]]
        assert rectvis.count_pairs(X=X, y=y, **options) == 1
        assert rectvis.graph(X=X, **options).tolist() == rectvis.dominance(X=X, **options).tolist() == CHAIN
        assert (rectvis.adjacency(X=X, y=y, **options).nnz, rectvis.adjacency(X).nnz) == (2, 6)
    found = rectvis.explain(X=X, y=y, rectangle="closed", threads=1)
    assert isinstance(found, rectvis.Explanation) and 0 <= found.entropy <= 2 and found.comparisons > 0
    assert (len(found.parts), found.participating.tolist()) == (4, [1, 2])


def index():
    points = rectvis.VisibilityIndex(X=X)
    assert (points.features, len(points), points.insert(point=[9, -1])) == (2, 4, 4)
    points.remove(id=0)
    assert 0 not in points and points.visible_from(point=[0, 0], rectangle="closed").tolist() == [1, 4]


def condensation():
    for metric, stretch in [("euclidean", 1), ("manhattan", 1), ("chebyshev", 1), ("chebyshev", math.inf)]:
        options = {"metric": metric, "stretch": stretch, "threads": 1}
        assert rectvis.condense(X=X, y=y, **options).tolist() == [1, 2]
        for kept in ([1, 2], [False, True, True, False], (X[1:3], y[1:3])):
            found = rectvis.verify(X=X, y=y, kept=kept, **options)
            assert found and found == rectvis.Verification(found.probes, 0, None)
    found = rectvis.verify(X, y, [0])
    assert found.changed and found.example == rectvis.Change(
        found.example.query, (1, 1), found.example.before, frozenset("a")
    )
    assert "b" in dataclasses.replace(found.example, factors=()).before


def dask():
    frame = dd.from_pandas(pd.DataFrame(X, columns=["u", "v"]).assign(label=y), npartitions=2)
    arguments = {"frame": frame, "features": ["u", "v"], "label": "label", "max_rows": 1000}
    assert rectvis.dask.participating(**arguments, rectangle="open").compute().index.tolist() == [1, 2]
    assert rectvis.dask.condense(**arguments, metric="chebyshev", stretch=2).compute().index.tolist() == [1, 2]
    assert rectvis.dask.count_pairs(**arguments, rectangle="closed") == 1


def table(features, start=0):
    """200 rows without ties, the same on every machine, and three labels."""
    steps = np.arange(start, start + 200)[:, None] ** 2 * np.array([7919, 104729, 1299709])[:features]
    points = np.sqrt(steps % 1_000_003 / 1_000_003)
    labels = np.array(["low", "middle", "high"])[np.digitize(points.sum(axis=1) / features, [0.6, 0.75])]
    return pd.DataFrame(points, columns=list("uvw")[:features]), labels


def estimators():
    """Each estimator by name, with the number of features that it was fitted on."""
    fitted = {
        "euclidean": (CondensedClassifier(), 2),
        "manhattan": (CondensedClassifier("manhattan", threads=1), 2),
        "chebyshev": (CondensedClassifier(metric="chebyshev"), 3),
        "sampler": (ExactCondenser("chebyshev", 4, sampling_strategy=["low"], threads=1), 2),
    }
    for model, features in fitted.values():
        points, labels = table(features)
        assert clone(model).get_params() == model.fit(X=points, y=labels).get_params()
        assert (model.n_features_in_, list(model.feature_names_in_)) == (features, list(points))
        if isinstance(model, ExactCondenser):
            assert model.fit_resample(X=points, y=labels)[0].index.tolist() == model.sample_indices_.tolist()
            assert list(model.sampling_strategy_) == ["low"] and list(model.get_feature_names_out()) == list(points)
        else:
            assert model.score(points, labels) == 1 and model.effective_metric_ == model.metric
            assert np.array_equal(model.classes_[model.predict_proba(X=points).argmax(axis=1)], model.predict(X=points))
            assert np.array_equal(model.points_, points.to_numpy()[model.sample_indices_])
            assert np.array_equal(model.classes_[model.labels_], labels[model.sample_indices_])
    return fitted


if __name__ == "__main__":
    assert rectvis.__version__
    for part in (visibility, index, condensation, dask):
        part()
    for name, (model, features) in estimators().items():
        for folder in sys.argv[1:]:
            answers = model.predict(table(features, 200)[0]).tolist() if hasattr(model, "predict") else None
            Path(folder, f"{name}.pickle").write_bytes(pickle.dumps((model, clone(model), answers), protocol=4))
