"""Queries are read as the model was fitted, in every container."""

import collections
import errno
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.preprocessing import MinMaxScaler, StandardScaler

import rectvis
from rectvis.sklearn import CondensedClassifier

PLACES = [[0, 80], [60, 62]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [("ra", "dec"), ("GPSLon", "GPSLat"), ("lon", "y"), ("glon", "glat")], ids=str)
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_latitude_is_the_column_that_it_was(frame, names, tmp_path):
    rows, query = (frame(dict(zip(names, np.transpose(values), strict=True))) for values in (PLACES, [[70, 85]]))
    fitted = rectvis.Classifier(rows, ["a", "b"], metric="great-circle")
    fitted.save(tmp_path / "model")
    for model in (fitted, pickle.loads(pickle.dumps(fitted)), rectvis.Classifier.load(tmp_path / "model")):
        assert model.predict(query).tolist() == model.predict({"lat": 85, "lon": 70}).tolist() == ["a"]
        for bare in ([[70, 85]], np.array([[70.0, 85.0]]), pd.DataFrame([[70, 85]])):
            with pytest.warns(UserWarning, match="is read with its longitude first"):
                assert model.predict(bare).tolist() == ["a"]
    assert CondensedClassifier("great-circle").fit(rows, ["a", "b"]).predict(query).tolist() == ["a"]
    assert rectvis.Classifier(np.fliplr(PLACES), ["a", "b"], metric="great-circle").predict(query).tolist() == ["a"]


def test_names_that_do_not_tell_the_latitude_draw_a_warning():
    unclear = pd.DataFrame(PLACES, columns=["u", "v"])
    model = rectvis.Classifier(PLACES, ["a", "b"], metric="great-circle")
    for call in (lambda: rectvis.condense(unclear, [0, 1], metric="great-circle"), lambda: model.predict(unclear)):
        with pytest.warns(rectvis.Note, match="using column 'u' as the latitude"):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [rectvis.Classifier, lambda X, y: CondensedClassifier().fit(X, y)])
def test_rows_with_names_go_by_them(kind):
    model = kind(pd.DataFrame({"u": [0, 5], "v": [5, 0]}), ["a", "b"])
    row = {"v": 5, "note": "n", "u": 0}
    structured = np.array([(5, 0)], [("v", "i4"), ("u", "f8")])
    tupled = collections.namedtuple("Row", row)(**row)
    for queries in (row, [row], {"v": [5], "u": np.zeros(1)}, [pd.Series(row)], [tupled], structured):
        assert model.predict(queries).tolist() == ["a"] and model.predict_proba(queries).tolist() == [[1, 0]]
    assert model.predict({"u": iter([0]), "v": {1: 5}.values(), "image": np.eye(2)}).tolist() == ["a"]
    assert rectvis.Classifier({"u": [0, 5], "v": [5, 0]}, ["a", "b"]).predict(
        [pd.Series({"u": 0, "v": 5}), [5, 0]]
    ).tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="column 'u' is a dict"):
        model.predict(pd.DataFrame([row]).to_dict())
    with pytest.raises(ValueError, match="different indexes"):
        model.predict({"u": pd.Series([0, 5]), "v": pd.Series([0, 5], [1, 0])})
    with pytest.raises(ValueError, match="'v' occurs 0 times"):
        model.predict({"u": 0, "w": 5})
    with pytest.raises(ValueError, match=r"row 1, column 0 \('v'\) is missing"):
        model.predict([row, {"u": 0}])


def test_names_match_as_in_the_command():
    model = rectvis.Classifier(pd.DataFrame({"Bill Length": [0, 5], "mass": [5, 0]}), ["a", "b"])
    assert model.predict(pd.DataFrame({"MASS": [5], "bill_length": [0]})).tolist() == ["a"]
    for own, other in [(["1.5", "x"], ["15", "x"]), ([-1, 2], [1, 2]), ([1, 2], ["1", "2"])]:
        with pytest.raises(ValueError, match="occurs 0 times"):
            rectvis.Classifier(pd.DataFrame([[0, 1]], columns=own), [0]).predict(pd.DataFrame([[0, 1]], columns=other))


@pytest.mark.parametrize("row", [[0.0, 5.0], np.array([0.0, 5.0]), pd.Series([0.0, 5.0])], ids=type)
def test_the_hints_for_one_dimension_can_be_followed(row):
    with pytest.raises(ValueError, match="for a single feature") as refusal:
        rectvis.Classifier(row, ["a", "b"])
    column, single = str(refusal.value).split("pass ")[1].split(", and for a single row, ")
    assert rectvis.Classifier(eval(column, {"X": row, "numpy": np}), ["a", "b"]).n_features == 1
    assert rectvis.Classifier(eval(single, {"X": row}), ["a"]).n_features == 2


@pytest.mark.parametrize(("scale", "scaler"), [("standard", StandardScaler()), ("minmax", MinMaxScaler())])
def test_a_scale_is_fitted_kept_and_applied(rng, scale, scaler, tmp_path):
    X, queries = rng.random((2, 300, 2)) * [1, 1000]
    y, frame = X[:, 0] + X[:, 1] / 1000 > 1, pd.DataFrame(X, columns=["u", "v"])
    fitted = rectvis.Classifier(frame, y, n_neighbors=3, weights="distance", metric="l1", scale=scale)
    np.testing.assert_allclose(fitted.scale, scaler.fit(X).scale_ ** (-1 if scale == "standard" else 1))
    expected = rectvis.Classifier(X * fitted.scale, y, n_neighbors=3, weights="distance", metric="l1")
    fitted.save(tmp_path / "model")
    named = {"v": fitted.scale[1], "u": fitted.scale[0]}
    given = rectvis.Classifier(frame, y, n_neighbors=3, weights="distance", metric="l1", scale=named)
    for model in (fitted, given, pickle.loads(pickle.dumps(fitted)), rectvis.Classifier.load(tmp_path / "model")):
        assert (model.metric, model.n_neighbors, model.weights, model.n_features) == ("manhattan", 3, "distance", 2)
        assert np.array_equal(model.scale, fitted.scale)
        assert np.array_equal(model.predict_proba(queries), expected.predict_proba(queries * fitted.scale))
    assert expected.scale is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "robust"}, "scale must be 'standard', 'minmax' or"),
        ({"scale": 2}, "scale must be 'standard', 'minmax' or"),
        ({"scale": [1]}, "1 scale factors for 2 features"),
        ({"scale": [1, 0]}, "positive and finite, not 0"),
        ({"scale": {"u": 1}}, "but X has none"),
        ({"scale": [1, 1e308]}, "row 0, column 1 times its factor is too large"),
        ({"scale": "minmax", "metric": "haversine"}, "needs a flat metric"),
    ],
)
def test_a_bad_scale_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rectvis.Classifier(PLACES, ["a", "b"], **options)


class Unordered:
    """Equal by value and hashed by identity, as a tensor is."""

    __hash__ = object.__hash__

    def __init__(self, value):
        self.value = value

    def __eq__(self, other):
        return self.value == getattr(other, "value", other)


class Ordered(Unordered):
    def __lt__(self, other):
        return self.value < other.value


class Tensor(Ordered):
    shape = ()

    def item(self):
        return self.value


@pytest.mark.parametrize("kind", [Unordered, Ordered, Tensor, np.array])
def test_labels_that_are_equal_are_one_class_however_they_hash(kind):
    X, y = [[0], [1], [2]], [kind(0), kind(1), kind(1)]
    model = rectvis.Classifier(X, y, n_neighbors=3)
    assert len(model.classes) == 2 and model.predict([[0]])[0] == 1
    assert rectvis.participating(X, y).tolist() == [0, 1]


def test_a_failure_of_the_system_has_its_number(tmp_path):
    model = rectvis.Classifier(PLACES, ["a", "b"])
    (tmp_path / "locked").touch(0o444)
    for path, number in [("absent/model", errno.ENOENT), (".", errno.EISDIR), ("locked", errno.EACCES)]:
        with pytest.raises(OSError) as failure:
            model.save(tmp_path / path)
        assert (failure.value.errno, failure.value.filename) == (number, str(tmp_path / path))
