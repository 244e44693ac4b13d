"""scikit-learn's spellings, and places with several labels."""

import ast
import math
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import rectvis
from rectvis.sklearn import CondensedClassifier, ExactCondenser

SPELLINGS = [
    ({"metric": "l1"}, "manhattan"),
    ({"metric": "cityblock"}, "manhattan"),
    ({"metric": "minkowski", "p": 1}, "manhattan"),
    ({"metric": "l2"}, "euclidean"),
    ({"metric": "minkowski"}, "euclidean"),
    ({"metric": "p", "p": 2.0}, "euclidean"),
    ({"metric": "euclidean", "p": 1}, "euclidean"),
    ({"metric": "infinity"}, "chebyshev"),
    ({"metric": "minkowski", "p": math.inf}, "chebyshev"),
]


@pytest.mark.parametrize(("spelling", "name"), SPELLINGS, ids=str)
def test_metrics_may_be_spelled_as_in_scikit_learn(rng, spelling, name):
    X, y = oracle.disc(rng, 100)
    kept = rectvis.condense(X, y, metric=name).tolist()
    assert rectvis.condense(X, y, **spelling).tolist() == kept
    assert ExactCondenser(**spelling).fit(X, y).sample_indices_.tolist() == kept
    assert CondensedClassifier(**spelling).fit(X, y).effective_metric_ == name
    assert rectvis.verify(X, y, kept, **spelling)


@pytest.mark.parametrize("estimator", [ExactCondenser, CondensedClassifier])
def test_jobs_and_powers(rng, estimator):
    X, y = oracle.disc(rng, 100)
    for n_jobs in (-1, -2, -999, 1, 3):
        assert np.array_equal(estimator(n_jobs=n_jobs).fit(X, y).sample_indices_, rectvis.condense(X, y))
    with pytest.raises(ValueError, match=r"'n_jobs' parameter .* other than 0"):
        estimator(n_jobs=0).fit(X, y)
    with pytest.raises(ValueError, match="p of 1, 2 or infinity, not 3"):
        estimator("minkowski", p=3).fit(X, y)


@pytest.mark.parametrize("strategy", [lambda y: [y.max()], lambda y: {1: 5}], ids=["list", "dict"])
def test_a_callable_chooses_the_classes(rng, strategy):
    X, y = oracle.disc(rng, 200)
    rows = ExactCondenser(sampling_strategy=strategy).fit(X, y).sample_indices_
    assert rows.tolist() == np.union1d(rectvis.condense(X, y), np.flatnonzero(y == 0)).tolist()


def test_nothing_private_is_imported_from_scikit_learn():
    trees = [ast.parse(file.read_text()) for file in Path(rectvis.__file__).parent.glob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    names = [f"{node.module}.{alias.name}" for node in imports if not node.level for alias in node.names]
    theirs = [name for name in names if name.startswith(("sklearn.", "imblearn."))]
    assert theirs and not [name for name in theirs if "._" in name]


# At 0 there is one "z" and 35 of "m"; at 5, one of each of "z" and "b".
PLACES = np.array([[0, 0]] * 36 + [[5, 5], [5, 5], [9, 9]])
LABELS = ["z"] + ["m"] * 35 + ["z", "b", "z"]


def test_places_with_several_labels_are_counted(metric):
    for call in (
        lambda: rectvis.condense(PLACES, LABELS, **metric),
        lambda: ExactCondenser(**metric).fit(PLACES, LABELS),
    ):
        with pytest.warns(UserWarning, match="^2 places have several labels.*conflicts='commonest'") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("names", [("b", "m", "z"), (-3, -2, 1), (-2.5, -0.5, 0.25), (2, "m", "z")], ids=str)
def test_the_commonest_label_wins_and_then_the_first_in_sort_order(metric, names):
    y = [names["bmz".index(label)] for label in LABELS]
    kept = rectvis.condense(PLACES, y, conflicts="commonest", **metric)
    assert kept.tolist() == [1, 37, 38]
    assert rectvis.verify(PLACES, y, kept, conflicts="commonest", **metric)
    assert rectvis.verify(PLACES, y, (PLACES[kept], [y[row] for row in kept]), conflicts="commonest", **metric)
    assert not rectvis.verify(PLACES, y, kept, **metric)


def test_the_sampler_settles_conflicts_only_if_it_reduces_every_class():
    assert ExactCondenser(conflicts="commonest").fit_resample(PLACES, LABELS)[1] == ["m", "b", "z"]
    with pytest.raises(ValueError, match="only if every class is reduced"):
        ExactCondenser(conflicts="commonest", sampling_strategy=["m"]).fit(PLACES, LABELS)
    with pytest.raises(ValueError, match="conflicts must be 'keep' or 'commonest', not 'first'"):
        rectvis.condense(PLACES, LABELS, conflicts="first")


def test_verify_tells_for_how_many_neighbours_a_vote_changed(rng):
    X, y = oracle.disc(rng, 500)
    assert rectvis.verify(X, y, rectvis.condense(X, y, n_neighbors=5), n_neighbors=5)
    assert 1 < rectvis.verify(X, y, rectvis.condense(X, y), n_neighbors=5).example.n_neighbors <= 5


def test_a_radius_gives_a_weaker_promise(rng):
    X, y = oracle.disc(rng, 500, 3)
    kept = rectvis.condense(X, y, within=0.001)
    assert rectvis.verify(X, y, kept, within=0.001) and not rectvis.verify(X, y, kept)
    with pytest.raises(ValueError, match="at least 0, not -1"):
        rectvis.condense(X, y, within=-1)


def test_the_sphere_wraps_round():
    places, y = pd.DataFrame({"lon": [179, 100, 0, -170, -100], "lat": 0}), list("AABBB")
    kept = rectvis.condense(places, y, metric="great-circle")
    assert {0, 3} <= set(kept) and rectvis.verify(places, y, kept, metric="great-circle")
    assert not rectvis.verify(places, y, rectvis.condense(places, y), metric="great-circle")
