"""`kneighbors` beside pykdtree and FAISS, and `KNeighborsClassifier` beside scikit-learn's. All run on one thread."""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sklearn.neighbors
from common import FILES, SHAPES, Data, best_of, heading, in_turns, queries, read, row, shapes
from numpy.typing import NDArray
from pykdtree.kdtree import KDTree
from sklearn.datasets import load_iris

import rectvis
import rectvis.sklearn

COUNTS = (1, 5, 50)


def share(ours: Callable[[], Any], theirs: Callable[[], Any]) -> float:
    """Our time over theirs. Short calls are repeated more."""
    rounds = int(np.clip(0.1 / best_of(1, theirs)[0], 2, 20))
    own, other = in_turns(rounds, [ours, theirs], repeats=1 if rounds == 2 else 3)
    return own / other


def unit_vectors(places: NDArray[np.float64]) -> NDArray[np.float64]:
    latitude, longitude = np.radians(places).T
    flat = np.cos(latitude)
    return np.column_stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)])


def job(data: Data, Q: NDArray[np.float64], k: int, *, on_sphere: bool = False) -> float:
    """To build and to search. On the sphere, pykdtree gets unit vectors, and its chords are turned into arcs."""

    def ours() -> NDArray[np.float64]:
        model = rectvis.Classifier(*data, metric="great-circle" if on_sphere else "euclidean", all_rows=True, threads=1)
        return model.kneighbors(Q, k, threads=1)[0]

    def theirs() -> NDArray[np.float64]:
        if not on_sphere:
            return KDTree(data[0]).query(Q, k)[0]
        return np.degrees(2 * np.arcsin(KDTree(unit_vectors(data[0])).query(unit_vectors(Q), k)[0] / 2))

    assert np.allclose(ours().ravel(), theirs().ravel(), 1e-12, 1e-11), "the answers differ"
    return share(ours, theirs)


def jobs(inputs: dict[str, Data], kinds: list[str]) -> None:
    heading("build and search, of pykdtree's time, k = 1 / 5 / 50", "rows", *kinds)
    for name, (X, y) in inputs.items():
        batches = [X if kind == "rows" else queries(X, len(X), kind) for kind in kinds]
        for on_sphere in [False, True] if name == "cities15000" else [False]:
            batches = [Q.clip([-90, -180], [90, 180]) for Q in batches] if on_sphere else batches
            cells = (" / ".join(f"{job((X, y), Q, k, on_sphere=on_sphere):.2f}" for k in COUNTS) for Q in batches)
            row(name + ", on the sphere" * on_sphere, len(X), *cells)


def ten_features(path: Path) -> None:
    heading("prepared, 10,000 rows in 10 features, of pykdtree's time", *(f"k = {k}" for k in COUNTS))
    for name in sorted(set(SHAPES) - {"globe", "helix"}):
        X, y = runpy.run_path(str(path))["make"](name, 10_500, 10)
        held, kept = np.split(np.random.default_rng(0).permutation(len(X)), [500])
        X, y, Q = X[kept].astype(np.float64), y[kept], X[held].astype(np.float64)
        model, tree = rectvis.Classifier(X, y, all_rows=True).prepare(), KDTree(X)
        row(name, *(share(partial(model.kneighbors, Q, k, 1), partial(tree.query, Q, k)) for k in COUNTS))


def fashion(folder: Path) -> None:
    from embeddings import flat_index, images

    heading("prepared, k = 10", "µs a query", "FAISS", "times faster")
    for name, (X, y, Q) in images(folder).items():
        model, index = rectvis.Classifier(X, y, all_rows=True).prepare(), flat_index(X)
        assert np.allclose(model.kneighbors(Q[:50], 10)[0] ** 2, index.search(Q[:50], 10)[0], 1e-3), (
            "the answers differ"
        )
        ours, theirs = in_turns(3, [partial(model.kneighbors, Q, 10, 1), partial(index.search, Q, 10)])
        row(name, 1e6 * ours / len(Q), 1e6 * theirs / len(Q), theirs / ours)


def estimators(inputs: dict[str, Data]) -> None:
    def whole(module: Any, X: NDArray[np.float64], y: NDArray[Any], Q: NDArray[np.float64]) -> None:
        module.KNeighborsClassifier().fit(X, y).predict(Q)

    heading("times faster than scikit-learn", "rows", "fit and five queries a row", "fit and one query", "one query")
    modules = rectvis.sklearn, sklearn.neighbors
    for name, (X, numbers) in inputs.items():
        for kind, y in [("", numbers), (", text labels", np.char.add("c", numbers.astype(str)).astype(object))]:
            Q = queries(X, 5 * len(X), "near")
            calls = [[partial(whole, module, X, y, batch) for module in modules] for batch in (Q, Q[:1])]
            calls.append([partial(module.KNeighborsClassifier().fit(X, y).predict, Q[:1]) for module in modules])
            row(name + kind, len(X), *(1 / share(*pair) for pair in calls))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    parser.add_argument("--images", type=Path, help="a folder with the four files of Fashion-MNIST")
    parser.add_argument("--shapes", type=Path, help="a Python file with make(name, rows, features)")
    given = parser.parse_args()
    files = {name: data for name in FILES if len(FILES[name][1]) <= 3 and (data := read(given.data, name))}
    files.pop("cities15000 by zone", None)
    jobs(files, ["rows", "near", "uniform"])
    estimators(
        {name: files[name] for name in ("housing", "cities15000") if name in files}
        | {"iris": load_iris(return_X_y=True)}
    )
    if given.images:
        fashion(given.images)
    if given.shapes:
        jobs(
            {name: (X.astype(np.float64), y) for name, (X, y) in shapes(given.shapes, 20_000).items()}, ["rows", "near"]
        )
        ten_features(given.shapes)


if __name__ == "__main__":
    main()
