"""Many features, 32-bit rows and the cosine, with every way to fit, store and ask a classifier."""

import pickle

import dask.dataframe as dd
import mpmath
import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

import rectvis
import rectvis.dask
from rectvis.sklearn import CondensedClassifier, ExactCondenser


@pytest.fixture
def table(rng):
    """Rows and queries near six directions of 40 features, of unlike lengths."""
    hidden = rng.normal(size=(1300, 6))
    X = (hidden @ rng.normal(size=(6, 40)) + 0.1 * rng.normal(size=(1300, 40))) * rng.uniform(0.2, 5, (1300, 1))
    return X[:1000].astype(np.float32), hidden[:1000, :3].argmax(axis=1), X[1000:].astype(np.float32)


@pytest.mark.parametrize(("n_neighbors", "weights"), [(1, "uniform"), (5, "uniform"), (4, "distance")])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "cosine"])
def test_answers_equal_those_of_scikit_learn_in_64_bits(table, tmp_path, metric, n_neighbors, weights):
    (X, y, Q), options = table, {"metric": metric, "n_neighbors": n_neighbors, "weights": weights}
    expected = KNeighborsClassifier(**options).fit(X.astype(float), y).predict_proba(Q.astype(float))
    prepared, estimator = rectvis.Classifier(X, y, **options).prepare(), CondensedClassifier(**options).fit(X, y)
    prepared.save(tmp_path / "model")
    stored = [rectvis.Classifier.load(tmp_path / "model"), *pickle.loads(pickle.dumps([prepared, estimator]))]
    assert stored[0].metric == estimator.effective_metric_ == metric
    for model in [rectvis.Classifier(X, y, **options), prepared, estimator, *stored]:
        for queries in (Q, Q.astype(float)):
            np.testing.assert_allclose(model.predict_proba(queries), expected, atol=1e-9)
            assert [model.predict(query)[0] for query in queries[:20, None]] == expected[:20].argmax(axis=1).tolist()


def test_parallel_rows_tie_and_zeros_are_at_right_angles_to_all():
    model = rectvis.Classifier([[1, 2], [3, 6], [0, 0], [-1, 0]], list("abcd"), metric="cosine")
    shares = model.predict_proba([[0.1, 0.7], [0, 0], [0, -1], [1, -1]])
    assert shares.tolist() == [[0.5, 0.5, 0, 0], [0.25] * 4, [0, 0, 0.5, 0.5], [0, 0, 1, 0]]


def test_weighted_votes_that_differ_only_by_rounding_are_told_apart(rng):
    rows, Q = rng.normal(size=(40, 6)), rng.normal(size=(8, 6))
    model = rectvis.Classifier(
        np.vstack([rows, 3 * rows]), [0] * 40 + [1] * 40, metric="cosine", weights="distance", n_neighbors=80
    )

    def weight(X, query):
        def length(row):
            return mpmath.sqrt(mpmath.fdot(row, row))

        return sum(1 / (1 - mpmath.fdot(row, query) / length(row) / length(query)) for row in X.tolist())

    with mpmath.workdps(60):
        expected = [int(weight(3 * rows, query) > weight(rows, query)) for query in Q.tolist()]
    assert model.predict(Q).tolist() == expected and set(expected) == {0, 1}


def test_the_cosine_takes_factors_but_no_fitted_scale(table):
    X, y, Q = table
    factors = np.arange(1.0, 41)
    expected = rectvis.Classifier(X * factors, y, metric="cosine").predict(Q * factors)
    assert np.array_equal(rectvis.Classifier(X, y, metric="cosine", scale=factors).predict(Q), expected)
    for scale in ("standard", "minmax"):
        with pytest.raises(ValueError, match="standard or minmax scale with the cosine"):
            rectvis.Classifier(X, y, metric="cosine", scale=scale)


def test_other_operations_refuse_the_cosine_and_say_what_to_do(table):
    X, y, _ = table
    for call in (
        lambda: rectvis.condense(X, y, metric="cosine"),
        lambda: rectvis.verify(X, y, [0, 1], metric="cosine"),
        lambda: ExactCondenser(metric="cosine").fit_resample(X, y),
    ):
        with pytest.raises(ValueError, match=r"cosine.*unit length"):
            call()


def test_dask_predicts_by_the_cosine(table):
    X, y, Q = table
    model = rectvis.Classifier(pd.DataFrame(X).add_prefix("f"), y, metric="cosine", n_neighbors=3)
    answers = rectvis.dask.predict(model, dd.from_pandas(pd.DataFrame(Q).add_prefix("f"), npartitions=3))
    assert answers.compute().tolist() == model.predict(Q).tolist()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_32_bit_rows_are_saved_in_32_bits(rng, tmp_path, metric):
    X = rng.normal(size=(200, 128))
    for rows in (X, X.astype(np.float32)):
        rectvis.Classifier(rows, X[:, 0] > 0, metric=metric).save(tmp_path / "model")
        assert 1 < (tmp_path / "model").stat().st_size / rows.nbytes < 1.1


def test_a_64_bit_query_is_not_rounded_to_the_rows():
    X = np.zeros((2, 8), np.float32)
    X[1, 0] = 2
    Q = np.zeros((2, 8))
    Q[:, 0] = 1 - 2.0**-40, 1 + 2.0**-40
    assert rectvis.Classifier(X, ["low", "high"]).predict(Q).tolist() == ["low", "high"]
