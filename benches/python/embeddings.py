"""Many features in 32 bits, beside FAISS's flat index, scikit-learn-intelex and pykdtree, each held to one thread."""

import os

# pykdtree and intelex read this when they are imported.
os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import gzip
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import daal4py
import faiss
import numpy as np
from common import arrays, best_of, heading, in_turns, read, row
from numpy.typing import NDArray
from pykdtree.kdtree import KDTree
from sklearn.datasets import load_digits
from sklearnex.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

import rectvis

QUERIES = 2000
# Beyond so many features a kd-tree takes minutes.
TREE_FEATURES = 64


class Split(NamedTuple):
    X: NDArray[np.float32]
    y: NDArray[np.int64]
    Q: NDArray[np.float32]


def split(X: NDArray[Any], y: NDArray[Any], Q: NDArray[Any] | None = None) -> Split:
    """Without queries, a fifth of the rows are held out, or `QUERIES` of them."""
    if Q is None:
        held, kept = np.split(np.random.default_rng(0).permutation(len(X)), [min(len(X) // 5, QUERIES)])
        X, y, Q = X[kept], y[kept], X[held]
    return Split(np.ascontiguousarray(X, np.float32), y.astype(np.int64), np.ascontiguousarray(Q[:QUERIES], np.float32))


def images(folder: Path) -> dict[str, Split]:
    def values(name: str, header: int) -> NDArray[np.uint8]:
        return np.frombuffer(gzip.decompress((folder / f"{name}-ubyte.gz").read_bytes()), np.uint8, offset=header)

    X, Q = (values(f"{part}-images-idx3", 16).reshape(-1, 784) for part in ("train", "t10k"))
    y, rotation = values("train-labels-idx1", 8), np.linalg.qr(np.random.default_rng(0).normal(size=(784, 784)))[0]
    return {"Fashion-MNIST": split(X, y, Q), "half of it, turned": split(X[::2] @ rotation, y[::2], Q @ rotation)}


def flat_index(X: NDArray[np.float32]) -> Any:
    index = faiss.IndexFlatL2(X.shape[1])
    index.add(X)
    return index


def check(model: rectvis.Classifier, data: Split, k: int) -> None:
    """The peers round, so 64-bit distances are the judge, wherever they leave the k-th row in no doubt."""
    X, Q = data.X.astype(np.float64), data.Q[:200].astype(np.float64)
    distances = (X**2).sum(axis=1) - 2 * Q @ X.T + (Q**2).sum(axis=1)[:, None]
    order = np.argsort(distances, axis=1)[:, : k + 1]
    last, after = np.take_along_axis(distances, order[:, -2:], axis=1).T
    expected = np.array([np.bincount(labels).argmax() for labels in data.y[order[:, :k]]])
    assert (model.predict(data.Q[:200]) == expected)[after - last > 1e-6 * after].all(), "the answers differ"


def prepared(name: str, data: Split) -> None:
    (X, y, Q), index = data, flat_index(data.X)
    for k in (1, 5):
        model = rectvis.Classifier(X, y, n_neighbors=k).prepare()
        check(model, data, k)
        calls: list[Callable[[], Any]] = [partial(model.predict, Q, threads=1), partial(index.search, Q, k)]
        calls.append(partial(KNeighborsClassifier(k, n_jobs=1).fit(X, y).predict, Q))
        calls += [partial(KDTree(X).query, Q, k)] if X.shape[1] <= TREE_FEATURES else []
        # A short call is repeated, since the first finds the caches as the last peer left them.
        times = in_turns(3, calls) if X.size > 1e6 else in_turns(15, calls, repeats=3)
        ours, *peers = (seconds / len(Q) * 1e6 for seconds in times)
        row(f"{name}, {len(X):,} by {X.shape[1]}", k, ours, *[*peers, ""][:3], min(peers) / ours)


def whole_jobs(name: str, data: Split) -> None:
    def ours(Q: NDArray[np.float32], k: int) -> None:
        rectvis.Classifier(data.X, data.y, n_neighbors=k, threads=1).predict(Q, threads=1)

    def theirs(Q: NDArray[np.float32], k: int) -> None:
        flat_index(data.X).search(Q, k)

    for k in (1, 5):
        jobs = ([partial(job, data.Q[:count], k) for job in (ours, theirs)] for count in (1, 10, 100, 500, QUERIES))
        row(name, k, *(own / other for own, other in map(partial(in_turns, 3), jobs)))


def costs(name: str, data: Split, folder: Path) -> None:
    (X, y, Q), model = data, rectvis.Classifier(data.X, data.y, n_neighbors=5)
    seconds = best_of(1, model.prepare, threads=1)[0]
    model.save(folder / "model")
    cosine = rectvis.Classifier(X, y, n_neighbors=5, metric="cosine").prepare()
    calls = [partial(own.predict, Q, threads=threads) for own, threads in [(model, 1), (model, 2), (cosine, 1)]]
    one, two, angular, alone = in_turns(7, [*calls, lambda: [model.predict(query) for query in Q[:, None]]])
    sizes = model.nbytes / X.nbytes, (folder / "model").stat().st_size / X.nbytes
    row(name, seconds, *sizes, one / two, angular / one, alone / one)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    parser.add_argument("--images", type=Path, help="a folder with the four files of Fashion-MNIST")
    parser.add_argument("--arrays", type=Path, nargs="*", default=[], help=".npz files with X and y")
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    large = images(arguments.images) if arguments.images else {}
    large |= {name: split(*data) for name, data in arrays(arguments.arrays).items()}
    large["noise"] = split(rng.normal(size=(52_000, 128)), rng.integers(0, 10, 52_000))
    files = ((name, read(arguments.data, name)) for name in ("phoneme", "penbased", "segment"))
    tables = {name: split(*data) for name, data in [*files, ("digits", load_digits(return_X_y=True))] if data}

    daal4py.daalinit(1)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        heading("input", "k", "µs a query", "FAISS", "intelex", "pykdtree", "times faster than the fastest")
        for name, data in (large | tables).items():
            prepared(name, data)
        heading("fit and answer, over FAISS's time", "k", "1 query", "10", "100", "500", f"{QUERIES:,}")
        for name, data in large.items():
            whole_jobs(name, data)
        heading("k = 5", "prepare, s", "memory", "file", "two threads", "cosine", "one by one")
        for name, data in large.items():
            costs(name, data, Path(folder))


if __name__ == "__main__":
    main()
