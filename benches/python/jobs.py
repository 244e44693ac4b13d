"""Whole jobs, from arrays to labels, as shares of pykdtree's time. Both sides run on one thread."""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from threading import Thread
from typing import Any, TypeAlias

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from common import FILES, Data, arrays, best_of, heading, queries, read, row, shapes
from numpy.typing import NDArray
from pykdtree.kdtree import KDTree
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier

import rectvis
from rectvis.sklearn import CondensedClassifier

Floats: TypeAlias = NDArray[np.float64]
Predict: TypeAlias = Callable[[Floats], NDArray[Any]]

# A peer answers a sample of a batch that would take it longer than so many seconds, and the time is scaled up.
PATIENCE = 0.2
PER_ROW = [10.0**power for power in range(-3, 4)]


class Peer:
    """pykdtree, and the least that its user must add: a vote among the labels."""

    def __init__(self, X: Floats, y: NDArray[Any], k: int) -> None:
        self.tree, self.y, self.k = KDTree(X), y, k

    def predict(self, Q: Floats) -> NDArray[Any]:
        labels = self.y[self.tree.query(Q, self.k, sqr_dists=True)[1]]
        if self.k == 1:
            return labels
        # Only where the neighbours disagree is there anything to count.
        winners, mixed = labels[:, 0].copy(), np.flatnonzero((labels != labels[:, :1]).any(axis=1))
        voters = np.sort(labels[mixed], axis=1)
        winners[mixed] = voters[
            np.arange(len(mixed)), (voters[:, None] == voters[:, :, None]).sum(axis=2).argmax(axis=1)
        ]
        return winners


def least(call: Callable[[], Any]) -> float:
    """The least time of as many calls as a tenth of a second allows, and of two unless one takes a second."""
    first = best_of(1, call)[0]
    return first if first > 1 else min(first, best_of(int(0.1 / first) + 1, call)[0])


def each_query(predict: Predict, Q: Floats) -> float:
    trial = best_of(1, predict, Q[:200])[0] / len(Q[:200])
    sample = Q[: max(200, int(PATIENCE / trial))]
    return least(lambda: predict(sample)) / len(sample)


def job(data: Data, k: int, batches: list[Floats], threads: int = 1) -> None:
    model = rectvis.Classifier(*data, n_neighbors=k, threads=threads)
    for Q in batches:
        model.predict(Q, threads=threads)


def check(data: Data, k: int, Q: Floats) -> None:
    """Wherever the k-th row does not tie with the next, the answers must agree."""
    peer = Peer(*data, k)
    differing = Q[rectvis.Classifier(*data, n_neighbors=k).predict(Q) != peer.predict(Q)]
    distances = peer.tree.query(differing, k + 1)[0]
    assert np.allclose(distances[:, -1], distances[:, -2], rtol=1e-9), "the answers differ"


def jobs(inputs: dict[str, Data], kinds: list[str], counts: list[int]) -> None:
    heading("input", "rows", *(f"{count}, {kind}" for count in counts for kind in kinds))
    for name, (X, y) in inputs.items():
        build, cells = least(partial(KDTree, X)), {}
        for kind in kinds:
            batches = [queries(X, len(X), kind, seed) for seed in range(min(4, max(counts)))]
            for k in (1, 5):
                check((X, y), k, batches[0][:300])
                search = len(X) * each_query(Peer(X, y, k).predict, batches[0])
                for count in counts:
                    ours = least(partial(job, (X, y), k, [batches[index % 4] for index in range(count)]))
                    cells[count, kind, k] = f"{ours / (build + count * search):.2f}"
        row(name, len(X), *(f"{cells[count, kind, 1]} / {cells[count, kind, 5]}" for count in counts for kind in kinds))


def load(inputs: dict[str, Data]) -> None:
    heading("input", "rows", "pykdtree's build, ms", "load and one query, k = 1", "k = 5")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model"

        def share(X: Floats, y: NDArray[Any], k: int) -> float:
            rectvis.Classifier(X, y, n_neighbors=k).save(path)
            return least(lambda: rectvis.Classifier.load(path, threads=1).predict(X[:1])) / least(lambda: KDTree(X))

        for name, (X, y) in inputs.items():
            row(name, len(X), 1e3 * least(partial(KDTree, X)), share(X, y, 1), share(X, y, 5))


def grid_search(inputs: dict[str, Data]) -> None:
    heading("input", "scikit-learn, ms", "our share")
    for name, (X, y) in inputs.items():
        grids = (
            GridSearchCV(model, {"n_neighbors": [1, 5, 15]})
            for model in (KNeighborsClassifier(), CondensedClassifier(threads=1))
        )
        theirs, ours = (least(partial(grid.fit, X, y)) for grid in grids)
        row(name, 1e3 * theirs, ours / theirs)


def gains(call: Callable[[int], Any]) -> str:
    """The gain from two threads, and the machine's limit: that of two such calls at once, on a thread each."""

    def twice() -> None:
        other = Thread(target=call, args=(1,))
        other.start()
        call(1)
        other.join()

    calls, times, start = (partial(call, 1), partial(call, 2), twice), list[list[float]](), time.perf_counter()
    while len(times) < 5 or time.perf_counter() < start + 3:
        times.append([best_of(1, each)[0] for each in calls])
    one, two, both = np.min(times, axis=0)
    return f"{one / two:.2f} ({2 * one / both:.2f})"


def two_threads(inputs: dict[str, Data]) -> None:
    heading("input", "rows", "k", "fit and a query a row", "100 a row", "prepared, a query a row")
    for (name, data), k in product(inputs.items(), (1, 5)):
        Q, model = queries(data[0], len(data[0]), "near"), rectvis.Classifier(*data, n_neighbors=k).prepare()
        whole = (gains(partial(job, data, k, [Q] * count)) for count in (1, 100))
        row(name, len(Q), k, *whole, gains(partial(model.predict, Q)))


def kiddo(data: Data, k: int, bench: Path) -> tuple[float, float]:
    """The seconds of its build and of each query, in Rust and without labels."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "rows.csv", np.column_stack(data), "%.17g", ",")
        command = [str(bench), "kiddo", "rows.csv", "--data", folder, "--neighbors", str(k)]
        build, each = subprocess.check_output(command, env=os.environ | {"RAYON_NUM_THREADS": "1"}).split()
    return float(build), float(each)


def curve(data: Data, k: int, bench: Path) -> dict[str, list[float]]:
    """Milliseconds for each of `PER_ROW`. All but the first take a fixed time to fit, and then one for each query."""
    Q = queries(data[0], 10 * len(data[1]), "near")

    def line(fit: Callable[[], Any], **options: Any) -> tuple[float, float]:
        return least(fit), each_query(partial(fit().predict, **options), Q)

    lines = {
        "prepared at once": line(lambda: rectvis.Classifier(*data, n_neighbors=k, threads=1).prepare(1), threads=1),
        "pykdtree": line(partial(Peer, *data, k)),
        "kiddo": kiddo(data, k, bench),
        "scikit-learn": line(partial(KNeighborsClassifier(k).fit, *data)),
    }
    counts = [max(1, round(share * len(data[1]))) for share in PER_ROW]
    ours = [1e3 * least(partial(job, data, k, [Q[:count]] * max(1, count // len(Q)))) for count in counts]
    theirs = {name: [1e3 * (fit + count * each) for count in counts] for name, (fit, each) in lines.items()}
    return {"rectvis": ours, **theirs}


def curves(inputs: dict[str, Data], bench: Path, picture: Path | None) -> None:
    found = {f"{name}, k = {k}": curve(data, k, bench) for k in (1, 5) for name, data in inputs.items()}
    for title, times in found.items():
        heading(f"{title}: ms for so many queries a row", *(f"{share:,g}" for share in PER_ROW))
        for name, own in times.items():
            row(name, *own)
    if picture is not None:
        from pictures import whole_jobs

        whole_jobs(PER_ROW, found, picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["jobs", "load", "grid", "threads", "curve"])
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    parser.add_argument("--arrays", type=Path, nargs="*", default=[], help=".npz files with X and y")
    parser.add_argument("--shapes", type=Path, help="a Python file with make(name, rows, features)")
    parser.add_argument("--rows", type=int, default=20_000, help="of each shape")
    parser.add_argument("--only", nargs="*", help="the names of some inputs")
    parser.add_argument("--queries", nargs="*", default=["near", "uniform"], choices=["near", "uniform", "rows"])
    parser.add_argument("--batches", type=int, nargs="*", default=[1, 100], help="each of one query a row")
    parser.add_argument("--bench", type=Path, default="target/release/rectvis-bench", help="which times kiddo")
    parser.add_argument("--picture", type=Path, help="where to draw the curves; needs matplotlib")
    given = parser.parse_args()
    inputs = {name: data for name in FILES if len(FILES[name][1]) <= 3 and (data := read(given.data, name))}
    inputs |= arrays(given.arrays) | shapes(given.shapes, given.rows)
    inputs = {name: data for name, data in inputs.items() if name in (given.only or inputs)}
    tables: dict[str, Callable[[dict[str, Data]], None]] = {
        "jobs": partial(jobs, kinds=given.queries, counts=given.batches),
        "load": load,
        "grid": grid_search,
        "threads": two_threads,
        "curve": partial(curves, bench=given.bench, picture=given.picture),
    }
    tables[given.what](inputs)


if __name__ == "__main__":
    main()
