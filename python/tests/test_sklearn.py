import math
import pickle
import pickletools

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from imblearn.pipeline import Pipeline
from imblearn.utils import estimator_checks as imblearn_checks
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks as sklearn_checks

import rectvis
from rectvis.sklearn import CondensedClassifier, ExactCondenser


@sklearn_checks.parametrize_with_checks(
    [CondensedClassifier(), CondensedClassifier("manhattan", n_neighbors=3, weights="distance"), ExactCondenser()]
)
def test_scikit_learn_checks(estimator, check, request):
    if check.func.__name__ == "check_class_weight_classifiers":
        request.applymarker(pytest.mark.xfail(reason="it wants weights to change which rows are nearest", strict=True))
    check(estimator)


def listed(mark):
    """imbalanced-learn hands pytest a generator, which pytest is about to refuse."""
    return pytest.mark.parametrize(mark.args[0], list(mark.args[1]), **mark.kwargs)


@listed(imblearn_checks.parametrize_with_checks([CondensedClassifier(), ExactCondenser()]))
def test_imbalanced_learn_checks(estimator, check, request):
    if check.func.__name__ == "check_samplers_fit_resample":
        request.applymarker(pytest.mark.xfail(reason="it wants rows dropped in 20 dimensions, where all are needed"))
    check(estimator)


@pytest.mark.parametrize("estimator", [CondensedClassifier(), ExactCondenser()], ids=repr)
def test_checks_that_neither_library_runs_by_default(estimator):
    imblearn_checks.check_param_validation(type(estimator).__name__, estimator)
    sklearn_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize(
    ("metric", "features"),
    [("euclidean", 1), ("euclidean", 2), ("euclidean", 3), ("manhattan", 2), ("chebyshev", 2), ("chebyshev", 3)],
)
def test_predictions_equal_those_of_scikit_learn(rng, metric, features):
    X, inside = oracle.disc(rng, 2000, features)
    y = np.array(["out", "in", "east"])[np.where(X[:, 0] > 0.9, 2, inside)]
    model = CondensedClassifier(metric).fit(X, y)
    full = KNeighborsClassifier(1, metric=metric, algorithm="kd_tree").fit(X, y)
    queries = rng.random((20_000, features)) * 1.4 - 0.2
    assert (model.predict(queries) == full.predict(queries)).all()
    assert (model.predict_proba(queries) == full.predict_proba(queries)).all()
    assert len(model.points_) < len(X)


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize(("metric", "features"), [("euclidean", 2), ("euclidean", 3), ("haversine", 2)])
def test_five_neighbours_vote_the_same_with_and_without_the_sampler(rng, metric, features, weights):
    (X, y), queries = oracle.disc(rng, 3000, features), rng.random((3000, features)) * 1.4 - 0.2
    tree = "ball_tree" if metric == "haversine" else "kd_tree"
    knn = KNeighborsClassifier(metric=metric, weights=weights, algorithm=tree)
    expected = clone(knn).fit(X, y).predict_proba(queries)
    pipeline = Pipeline([("condense", ExactCondenser(metric, n_neighbors=5)), ("knn", knn)]).fit(X, y)
    model = CondensedClassifier(metric, n_neighbors=5, weights=weights).fit(X, y)
    for same in (pipeline, model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(same.predict_proba(queries), expected, atol=1e-9)
    assert max(len(pipeline[0].sample_indices_), len(model.points_)) < 0.8 * len(X)


def test_the_sampler_keeps_the_predictions_near_the_rows(rng):
    X, y = oracle.disc(rng, 1000, 5)
    kept = ExactCondenser("manhattan", within=0.01).fit_resample(X, y)
    queries = X + rng.uniform(-0.0019, 0.0019, X.shape)
    full, reduced = (KNeighborsClassifier(1, p=1).fit(*table).predict(queries) for table in ((X, y), kept))
    assert np.array_equal(full, reduced) and len(kept[1]) < 600


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_queries_on_the_sphere_follow_the_training_set(rng):
    X, y = oracle.disc(rng, 500)
    places = pd.DataFrame({"lon": X[:, 1] * 80, "lat": X[:, 0] * 80})
    fitted = CondensedClassifier("great-circle").fit(places, y)
    for model in (fitted, pickle.loads(pickle.dumps(fitted))):
        assert model.sample_indices_.tolist() == rectvis.Classifier(X * 80, y, metric="great-circle").rows.tolist()
        assert np.array_equal(model.points_, places.iloc[model.sample_indices_])
        assert np.array_equal(model.classes_[model.labels_], y[model.sample_indices_])
        assert model.score(places, y) == model.score(places.to_numpy(), y) == 1


def test_pandas_frames_come_back_as_they_went_in(rng, metric):
    points, labels = oracle.disc(rng, 300)
    index = pd.Index(list("abc") * 100, name="site")
    X = pd.DataFrame({"width": points[:, 0].astype("f4"), "count": pd.array(points[:, 1] * 1e6 // 1, "Int64")}, index)
    y = pd.Series(pd.Categorical.from_codes(labels, ["out", "in", "unused"]), index, name="class")
    sampler = ExactCondenser(**metric)
    X_kept, y_kept = sampler.fit_resample(X, y)
    assert sampler.sample_indices_.tolist() == rectvis.condense(X, y, **metric).tolist()
    pd.testing.assert_frame_equal(X_kept, X.iloc[sampler.sample_indices_])
    pd.testing.assert_series_equal(y_kept, y.iloc[sampler.sample_indices_])


def test_polars_frames_come_back_as_they_went_in(rng):
    points, labels = oracle.disc(rng, 300)
    X, y = pl.DataFrame(points, ["a", "b"]), pl.Series("class", np.array(["out", "in"])[labels], pl.Categorical)
    X_kept, y_kept = ExactCondenser().fit_resample(X, y)
    rows = rectvis.condense(points, labels)
    assert X_kept.equals(X[rows]) and y_kept.equals(y[rows], check_dtypes=True, check_names=True)


@pytest.mark.parametrize(("strategy", "reduced"), [("all", [0, 1]), ("auto", [0]), ("not majority", [1]), ([1], [1])])
def test_only_the_chosen_classes_are_reduced(rng, strategy, reduced):
    X, y = oracle.disc(rng, 500)
    rows = ExactCondenser(sampling_strategy=strategy).fit(X, y).sample_indices_
    assert rows.tolist() == np.union1d(rectvis.condense(X, y), np.flatnonzero(~np.isin(y, reduced))).tolist()


def test_a_grid_search_scores_the_same_with_and_without_the_sampler(rng):
    X, y = oracle.disc(rng, 600)
    steps = [("scale", StandardScaler()), ("condense", ExactCondenser()), ("knn", KNeighborsClassifier(1))]
    grid = [
        {"condense": [ExactCondenser(metric), "passthrough"], "knn__metric": [metric]}
        for metric in ("euclidean", "manhattan", "chebyshev")
    ]
    grid.append({"condense__metric": ["chebyshev"], "condense__stretch": [4, math.inf], "knn__metric": ["chebyshev"]})
    scores = GridSearchCV(Pipeline(steps), grid, cv=3, error_score="raise").fit(X, y).cv_results_["mean_test_score"]
    assert scores[::2].tolist() == scores[1::2].tolist() and scores.min() > 0.9


@pytest.mark.parametrize("estimator", [CondensedClassifier(), ExactCondenser()], ids=repr)
def test_faults_are_named_by_place(estimator):
    with pytest.raises(ValueError, match="row 1, column 0 is NaN"):
        estimator.fit([[0, 0], [math.nan, 1]], [0, 1])
    with pytest.raises(ValueError, match="label of row 1 is missing"):
        estimator.fit([[0, 0], [1, 1]], pd.Series(["a", None]))


def test_a_pickle_names_only_the_estimator_and_numpy(rng):
    X, y = oracle.disc(rng, 5000)
    for estimator in (CondensedClassifier().fit(X, y), ExactCondenser().fit(X, y)):
        stored = pickle.dumps(estimator, protocol=3)
        modules = {name.split()[0] for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"}
        assert {name for name in modules if not name.startswith("numpy")} <= {"rectvis.sklearn", "collections"}
        assert len(stored) < X.nbytes / 5
        assert pickle.loads(stored).sample_indices_.tolist() == clone(estimator).fit(X, y).sample_indices_.tolist()


def restored(kind, state):
    """What `pickle.loads` makes of this state."""
    estimator = kind.__new__(kind)
    estimator.__setstate__(state)
    return estimator


# Users hold pickles with the states below. Never change them: add those of a later format beside them.
def test_a_classifier_pickled_by_release_0_1_opens():
    state = {
        "metric": "manhattan",
        "threads": None,
        "n_features_in_": 2,
        "sample_indices_": np.array([1, 2]),
        "points_": np.array([[3.0, 3.0], [5.0, 0.0]]),
        "classes_": np.array(["a", "b"]),
        "labels_": np.array([0, 1]),
        "effective_metric_": "manhattan",
    }
    model = restored(CondensedClassifier, state)
    assert model.predict([[0, 0], [3, 4]]).tolist() == ["b", "a"]
    assert clone(model).fit([[0, 0], [1, 1]], [0, 1]).__getstate__().keys() == model.__getstate__().keys()


def test_a_sampler_pickled_by_release_0_1_opens():
    state = {
        "sampling_strategy": "all",
        "metric": "chebyshev",
        "stretch": 4,
        "threads": None,
        "n_features_in_": 2,
        "sampling_strategy_": {0: 2, 1: 2},
        "sample_indices_": np.array([1, 2]),
    }
    sampler = restored(ExactCondenser, state)
    assert sampler.get_feature_names_out().tolist() == ["x0", "x1"]
    assert sampler.fit_resample([[0, 0], [1, 1], [2, 2]], [0, 1, 1]) == ([[0, 0], [1, 1]], [0, 1])
