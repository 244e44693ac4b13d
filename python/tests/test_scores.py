"""`score`, and weights of rows and classes."""

import pickle
from decimal import Decimal
from fractions import Fraction

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn import config_context, metrics
from sklearn.ensemble import BaggingClassifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import rectvis
import rectvis.dask
from rectvis.sklearn import CondensedClassifier

ROWS, LABELS = [[0, 0], [1, 0], [2, 0]], ["a", "b", "b"]


def fractions(X, y, weights, query, k, by_distance):
    """Each label's votes under the Manhattan metric, whose distances are rational."""
    distances = [sum(abs(Fraction(a) - Fraction(b)) for a, b in zip(row, query, strict=True)) for row in X.tolist()]
    last = sorted(distances)[k - 1]
    tied = Fraction(k - sum(d < last for d in distances), distances.count(last))
    votes = dict.fromkeys(sorted(set(y)), Fraction(0))
    for distance, label, weight in zip(distances, y, weights, strict=True):
        factor = 1 if not by_distance else distance == 0 if 0 in distances else 1 / distance
        votes[label] += weight * factor * (1 if distance < last else tied if distance == last else 0)
    return list(votes.values())


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("class_weight", [None, "balanced", {0: 0.1, 2: 3}], ids=str)
def test_weighted_votes_equal_exact_fractions_at_every_stage(rng, tmp_path, weights, class_weight):
    X, y, Q = rng.integers(0, 7, (60, 2)), rng.permutation(60) % 4 % 3, rng.integers(-2, 15, (60, 2)) / 2
    rows, sizes = rng.choice([1, 2, 3, 0.1], 60), np.bincount(y).tolist()
    given = {at: Fraction(60, 3 * sizes[at]) for at in range(3)} if class_weight == "balanced" else class_weight or {}
    exact = [Fraction(weight) * Fraction(given.get(label, 1)) for weight, label in zip(rows, y, strict=True)]
    votes = [fractions(X, y, exact, query, 4, weights == "distance") for query in Q.tolist()]
    options = {"n_neighbors": 4, "weights": weights, "metric": "manhattan", "class_weight": class_weight}

    def models():
        yield (model := rectvis.Classifier(X, y, sample_weight=rows, **options))
        model.save(tmp_path / "model")
        yield from (model, rectvis.Classifier.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)))
        yield model.prepare()
        yield pickle.loads(pickle.dumps(CondensedClassifier(**options).fit(X, y, sample_weight=rows)))

    for model in models():
        assert model.predict(Q).tolist() == [own.index(max(own)) for own in votes]
        np.testing.assert_allclose(model.predict_proba(Q), [[float(v / sum(own)) for v in own] for own in votes], 1e-13)


def test_weights_come_in_any_container_and_serve_dask():
    for given in (list, np.array, pd.Series, pl.Series, pa.array, lambda all: [*map(Decimal, all)]):
        model = rectvis.Classifier(ROWS, LABELS, n_neighbors=3, sample_weight=given([6, 1, 1]))
        assert model.predict_proba([[1, 1]]).tolist() == [[0.75, 0.25]]
    frame = pd.DataFrame(ROWS, columns=["u", "v"])
    model = rectvis.Classifier(frame, LABELS, n_neighbors=3, class_weight={"a": 3}, all_rows=True)
    assert (model.class_weight.tolist(), "weights of classes" in repr(model)) == ([3, 1], True)
    assert rectvis.dask.predict(model, dd.from_pandas(frame, 2)).compute().tolist() == ["a"] * 3


@pytest.mark.parametrize(
    "call",
    [
        lambda **given: rectvis.Classifier(ROWS, LABELS, **given),
        lambda **given: rectvis.score(ROWS, LABELS, **given),
        lambda sample_weight=None, **given: CondensedClassifier(**given).fit(ROWS, LABELS, sample_weight),
    ],
)
def test_a_bad_weight_is_named(call):
    bad = [[1, 1, weight] for weight in (0, -1, np.nan, np.inf, None, "x", 10**400)]
    masked = np.ma.masked_equal([1, 1, 2], 2)
    for weights in [*bad, masked, pl.Series([1, 1, None]), pd.Series([1, 1, None], dtype="Int64")]:
        with pytest.raises(ValueError, match="the weight of row 2 is"):
            call(sample_weight=weights)
    for given, cause in [
        ({"sample_weight": [1, 1]}, "2 weights for 3 rows"),
        ({"sample_weight": np.ones((3, 2))}, "one weight for each row"),
        ({"class_weight": {"c": 1}}, "has 'c', but no row has that label"),
        ({"class_weight": {"b": 0}}, "class 'b' is 0"),
        ({"class_weight": "even"}, "'balanced' or a dict"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call(**given)


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("features", [2, 6])
def test_scores_equal_those_of_scikit_learn_without_ties(rng, weights, features):
    X, groups = rng.random((300, features)) * np.arange(1, features + 1), rng.choice(list("pqrs"), 300)
    y = np.array(["x", "y", "rare"])[np.where(rng.random(300) < 0.1, 2, X[:, 0] + rng.random(300) > 1)]
    options = {"weights": weights, "scale": "standard", "scoring": "balanced_accuracy"}
    found = rectvis.score(pd.DataFrame(X), y, groups=groups, n_neighbors=[5, 1, 2], **options)
    assert list(found.accuracy) == [1, 2, 5] and found.best == max([1, 2, 5], key=found.balanced_accuracy.get)
    for k in found.accuracy:
        knn = KNeighborsClassifier(k, weights=weights, algorithm="kd_tree")
        shares = cross_val_predict(knn, X / X.std(0), y, groups=groups, cv=LeaveOneGroupOut(), method="predict_proba")
        predicted = found.classes[shares.argmax(axis=1)]
        assert found.accuracy[k] == metrics.accuracy_score(y, predicted)
        assert found.balanced_accuracy[k] == pytest.approx(metrics.balanced_accuracy_score(y, predicted))
        if k == found.best:
            assert (found.predictions == predicted).all()
            assert (found.confusion == metrics.confusion_matrix(y, predicted)).all()
            np.testing.assert_allclose(found.label_shares, shares[y[:, None] == found.classes], atol=1e-12)
    assert "'rare' has only" in repr(rectvis.score(X, y)) and "has only" not in repr(found)


def test_a_test_table_is_read_as_queries_are_and_may_have_new_labels():
    X = pd.DataFrame({"u": [0.0, 1.0], "v": [0.0, 1000.0]})
    test = pl.DataFrame({"v": [100.0, 0.0], "other": [7, 7], "u": [1.0, 0.0]}), pl.Series(["d", "a"])
    found = rectvis.score(X, ["b", "d"], test=test, scale="minmax", class_weight={"d": 2})
    assert (found.classes.tolist(), found.predictions.tolist()) == (["a", "b", "d"], ["d", "b"])
    assert (found.accuracy, found.confusion.tolist()) == ({1: 0.5, 2: 0.5}, [[0, 1, 0], [0, 0, 0], [0, 0, 1]])
    assert rectvis.score(ROWS, [1, 2, 2], test=(ROWS, [1.0, 2.0, 2.0]), n_neighbors=1).accuracy == {1: 1}
    assert pickle.loads(pickle.dumps(found)).best == 1
    with pytest.warns(UserWarning, match="any label of the test table, such as '1'"):
        rectvis.score(ROWS, [1, 2, 2], test=(ROWS, list("122")))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"n_neighbors": range(1, 16)}, "too few for k = 15"),
        ({"n_neighbors": range(1, 10**15)}, "leaving out a row leaves 2"),
        ({"n_neighbors": np.array(3)}, "leaving out a row leaves 2"),
        ({"n_neighbors": []}, "is empty"),
        ({"groups": [1, None, 2]}, "the group of row 1 is missing"),
        ({"groups": [1, 2]}, "2 groups given for 3 rows"),
        ({"groups": [1, 2, 3], "test": (ROWS, LABELS)}, "not both"),
        ({"test": ([[0, np.nan]], ["a"])}, "in the test table, row 0, column 1 is NaN"),
        ({"test": (ROWS, ["a"])}, "in the test table, there are 3 rows but 1 labels"),
        ({"scoring": "f1"}, "scoring must be"),
        ({"metric": "great-circle", "scale": "minmax"}, "needs a flat metric"),
        ({"metric": "cosine", "scale": "minmax"}, "with the cosine metric"),
    ],
)
def test_what_cannot_be_scored_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        rectvis.score(ROWS, LABELS, **given)


def test_bagging_draws_rows_and_weights_can_be_routed(rng):
    X, y, weights = rng.random((80, 2)), rng.integers(0, 2, 80), rng.random(80)
    bagged = BaggingClassifier(CondensedClassifier(), random_state=0).fit(X, y)
    drawn = bagged.estimators_samples_[0]
    assert (bagged.estimators_[0].predict(X) == rectvis.Classifier(X[drawn], y[drawn]).predict(X)).all()
    expected = rectvis.Classifier(X, y, n_neighbors=4, sample_weight=weights).predict_proba(X)
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(CondensedClassifier(n_neighbors=4).set_fit_request(sample_weight=True))
        assert (routed.fit(X, y, sample_weight=weights).predict_proba(X) == expected).all()
