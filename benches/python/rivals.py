"""rectvis beside imbalanced-learn, SciPy and networkx, and beside its own Rust call."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from common import Data, best_of, by_delaunay, family, heading, read, row
from imblearn.under_sampling import CondensedNearestNeighbour
from sklearn.neighbors import KNeighborsClassifier

import rectvis

QUERIES = 100_000


def queries(data: Data) -> np.ndarray:
    return np.random.default_rng(1).uniform(data[0].min(axis=0), data[0].max(axis=0), (QUERIES, 2))


def neighbour(X: np.ndarray, y: np.ndarray) -> KNeighborsClassifier:
    return KNeighborsClassifier(1, algorithm="kd_tree").fit(X, y)


def condensers(inputs: dict[str, Data]) -> None:
    heading("input", "rows", "method", "ms", "times rectvis", "rows kept", f"changed of {QUERIES:,}")
    for name, (X, y) in inputs.items():
        probes, sampler = queries((X, y)), CondensedNearestNeighbour(random_state=0)
        ours = best_of(20, rectvis.condense, X, y)
        hart = best_of(1, sampler.fit_resample, X, y)[0], sampler.sample_indices_
        expected = neighbour(X, y).predict(probes)
        for method, (seconds, kept) in {"rectvis": ours, "Delaunay": by_delaunay(X, y), "CNN": hart}.items():
            changed = int((neighbour(X[kept], y[kept]).predict(probes) != expected).sum())
            row(name, len(y), method, seconds * 1e3, seconds / ours[0], len(kept), changed)


def dominance(rows: int) -> None:
    X = family("noise", rows)[0]
    order = nx.DiGraph(np.argwhere((X[:, None] < X[None]).all(axis=2)).tolist())
    (ours, edges), (theirs, reduced) = best_of(20, rectvis.dominance, X), best_of(1, nx.transitive_reduction, order)
    assert edges.tolist() == sorted(map(list, reduced.edges))
    heading("job", "rows", "rectvis, ms", "networkx, ms", "ratio")
    row("`dominance`", rows, ours * 1e3, theirs * 1e3, theirs / ours)


def large(binary: Path | None) -> None:
    X, y = family("disc", 1_000_000)
    (ours, kept), (theirs, needed) = best_of(20, rectvis.condense, X, y), by_delaunay(X, y)
    assert np.array_equal(kept, needed)
    heading("job", "rows", "rectvis, ms", "SciPy's Delaunay, ms", "ratio")
    row("`condense`, disc", len(y), ours * 1e3, theirs * 1e3, theirs / ours)
    if binary is None:
        return
    heading("job on disc", "Python, ms", "Rust, ms", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "disc.csv"), np.column_stack([X, y]), delimiter=",")
        for job, call in (("points", rectvis.participating), ("euclidean", rectvis.condense)):
            command = [str(binary), "planar", job, "--data", folder, "--inputs=disc.csv", "--rows=0", "--threads=1"]
            python, rust = [], []
            for _ in range(5):
                cells = subprocess.check_output([*command, "--quick"], text=True).splitlines()[-1].split("|")
                rust.append(float(cells[4]) * float(cells[5]))
                python.append(best_of(5, call, X, y.astype(np.uint32), threads=1)[0] * 1e3)
            row(f"`{call.__name__}`", min(python), min(rust), min(python) / min(rust))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the public files; without it, families are used")
    parser.add_argument("--rust", type=Path, help="a release build of rectvis-bench, to compare the two languages")
    arguments = parser.parse_args()
    files = {name: read(arguments.data, name) for name in ("cluto-t7-10k", "s-set1", "banana", "housing")}
    inputs = {name: data for name, data in files.items() if data is not None}
    inputs = inputs or {name: family(name, 10_000) for name in ("disc", "checker")}
    condensers(inputs)
    dominance(1000)
    large(arguments.rust)


if __name__ == "__main__":
    main()
