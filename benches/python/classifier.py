"""A prepared classifier beside scikit-learn on all the rows, on one thread. Times are in nanoseconds a query."""

import argparse
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import Data, ball, best_of, family, globe, heading, queries, read, row
from numpy.typing import NDArray
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

import rectvis

QUERIES = 1_000_000
# scikit-learn answers the first so many, and no fewer than a call's overhead allows.
PEER_QUERIES = 20_000
KINDS = ("uniform", "near", "rows")
PLANAR = ("cluto-t7-10k", "s-set1", "housing", "cities15000")


def versus(model: Any, peer: KNeighborsClassifier, Q: NDArray[np.float64], unit: float = 1.0) -> str:
    """Our time and the ratio. Wherever the k-th row does not tie with the next, the answers must agree."""
    few = Q[:PEER_QUERIES] * unit
    (ours, labels), (theirs, expected) = best_of(3, model.predict, Q, threads=1), best_of(2, peer.predict, few)
    differing = few[labels[: len(few)] != expected]
    if len(differing):
        distances = peer.kneighbors(differing, peer.n_neighbors + 1)[0]
        assert np.allclose(distances[:, -1], distances[:, -2], rtol=1e-6), "the answers differ"
    return f"{ours / len(Q) * 1e9:,.0f} ({theirs / len(few) / ours * len(Q):,.1f})"


def batches(inputs: dict[str, Data]) -> None:
    heading("input", "k", "uniform (times faster)", "near", "rows")
    for name, (X, y) in inputs.items():
        for k in (1, 5):
            model, peer = rectvis.Classifier(X, y, n_neighbors=k).prepare(), KNeighborsClassifier(k).fit(X, y)
            row(name, k, *(versus(model, peer, Q) for Q in (queries(X, QUERIES, kind) for kind in KINDS)))


def sphere(inputs: dict[str, Data]) -> None:
    heading("input", "whole globe (times faster)", "near")
    for name, (X, y) in inputs.items():
        model = rectvis.Classifier(X, y, metric="great-circle").prepare()
        peer = KNeighborsClassifier(1, metric="haversine").fit(np.radians(X), y)
        near = queries(X, QUERIES, "near").clip([-90, -np.inf], [90, np.inf])
        row(name, *(versus(model, peer, Q, np.pi / 180) for Q in (globe(QUERIES), near)))


def one_by_one(predict: Callable[[Any], Any], Q: NDArray[np.float64]) -> float:
    rows = list(Q[:, None])
    return best_of(3, lambda: [predict(query) for query in rows])[0] / len(Q)


def one_row_and_file(name: str, X: NDArray[np.float64], y: NDArray[np.int64], folder: Path) -> None:
    Q = queries(X, 5000, "uniform")
    model, peer = rectvis.Classifier(X, y).prepare(), KNeighborsClassifier(1).fit(X, y)
    one, their_one = one_by_one(model.predict, Q), one_by_one(peer.predict, Q[:300])
    model.save(folder / "model")
    size, their_size = (folder / "model").stat().st_size, len(pickle.dumps(peer))
    row(name, one * 1e6, their_one / one, size / 1e3, their_size / size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    data = parser.parse_args().data

    def files(*names: str) -> dict[str, Data]:
        return {name: found for name in names if (found := read(data, name)) is not None}

    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        made = {"disc": family("disc", 1_000_000), "ball": ball(100_000, 3)}
        batches(files(*PLANAR, "Skin_NonSkin") | made)
        sphere(files("cities15000", "cities15000 by zone"))
        heading("input", "one row, µs", "times faster", "file, kB", "times smaller")
        for name, (X, y) in files(*PLANAR).items():
            one_row_and_file(name, X, y, Path(folder))


if __name__ == "__main__":
    main()
