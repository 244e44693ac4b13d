"""`score` beside pykdtree's search and scikit-learn's grid search, and what weights cost. All run on one thread."""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import FILES, Data, best_of, family, heading, in_turns, queries, read, row, shapes
from neighbors import share
from numpy.typing import NDArray
from pykdtree.kdtree import KDTree
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.neighbors import KNeighborsClassifier

import rectvis

score = partial(rectvis.score, threads=1)


def beside_tree(inputs: dict[str, Data]) -> None:
    def search(X: NDArray[np.float64]) -> Any:
        return KDTree(X).query(X, 16)

    votes: list[dict[str, Any]] = [{}, {"weights": "distance"}, {"class_weight": "balanced"}]
    heading("k = 1 to 15, of pykdtree's build and search", "rows", "plain votes", "by distance", "balanced")
    for name, (X, y) in inputs.items():
        row(name, len(X), *(share(partial(score, X, y, **given), partial(search, X)) for given in votes))


def beside_grid(inputs: dict[str, Data]) -> None:
    """The five groups are drawn at random, or are slabs along the first feature."""
    heading("k = 1 to 15, of GridSearchCV's time", "rows", "each row", "five groups", "five slabs")
    for name, (X, y) in inputs.items():
        drawn = np.random.default_rng(0).permutation(len(X)) % 5
        slabs = X[:, 0].argsort(kind="stable").argsort() * 5 // len(X)
        shares = []
        for groups in (drawn, slabs):
            folds = PredefinedSplit(groups)
            grid = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": range(1, 16)}, cv=folds, refit=False)
            theirs, (ours, found) = best_of(1, grid.fit, X, y)[0], best_of(3, score, X, y, groups=groups)
            # Ties fall otherwise there, and the folds are not quite equal.
            gap = np.abs(grid.cv_results_["mean_test_score"] - list(found.accuracy.values())).max()
            assert gap < 0.05, "the answers differ"
            shares += [best_of(3, score, X, y)[0] / theirs] if groups is drawn else []
            shares.append(ours / theirs)
        row(name, len(X), *shares)


def weighted(inputs: dict[str, Data]) -> None:
    heading("prepared, of the time without, k = 1 / 4 / 15", "whole", "fractions", "balanced", "0.1 and 0.3")
    for name, (X, y) in inputs.items():
        rng, Q = np.random.default_rng(0), queries(X, 200_000 if X.shape[1] <= 3 else 5000, "near")
        whole, fractions = {"sample_weight": rng.integers(1, 4, len(X))}, {"sample_weight": rng.lognormal(size=len(X))}
        kinds: list[dict[str, Any]] = [{}, whole, fractions, {"class_weight": "balanced"}]
        kinds.append({"class_weight": {label: [0.1, 0.3][label % 2] for label in np.unique(y)}})
        ratios = []
        for k in (1, 4, 15):
            models = [rectvis.Classifier(X, y, n_neighbors=k, **given).prepare() for given in kinds]
            plain, *others = in_turns(5, [partial(model.predict, Q, 1) for model in models])
            ratios.append([f"{own / plain:.2f}" for own in others])
        row(name, *map(" / ".join, zip(*ratios, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=["tree", "grid", "weights"])
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    parser.add_argument("--shapes", type=Path, help="a Python file with make(name, rows, features)")
    given = parser.parse_args()
    warnings.filterwarnings("ignore", module="sklearn")
    files = {name: data for name in FILES if (data := read(given.data, name))}
    made = {name: (X.astype(np.float64), y) for name, (X, y) in shapes(given.shapes, 20_000).items()}
    if "tree" in given.tables:
        beside_tree({name: data for name, data in files.items() if data[0].shape[1] <= 3} | made)
    if "grid" in given.tables:
        beside_grid(files | made)
    if "weights" in given.tables:
        weighted(files | {"noise": family("noise", 20_000)} | made)


if __name__ == "__main__":
    main()
