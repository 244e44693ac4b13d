"""Condensation of awkward shapes on one thread, over pykdtree's build and search of five neighbours for each row."""

import argparse
import os
import warnings
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

from common import FILES, Data, arrays, best_of, heading, read, row, shapes
from pykdtree.kdtree import KDTree

import rectvis

# A call that takes longer than so many seconds is timed only once.
PATIENCE = 1.0


def condense(name: str, data: Data, k: int) -> tuple[float, int, bool]:
    """The seconds, the rows kept, and whether a step ran over its budget."""
    metric = "great-circle" if name == "globe 2" else "euclidean"
    options = {"metric": metric, "n_neighbors": k, "threads": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seconds, kept = best_of(1, rectvis.condense, *data, **options)
        if seconds < PATIENCE:
            seconds = min(seconds, best_of(2, rectvis.condense, *data, **options)[0])
    return seconds, len(kept), any("not minimal" in str(warning.message) for warning in caught)


def cells(name: str, data: Data, larger: Data | None, k: int, peer: float) -> list[object]:
    seconds, kept, is_over_budget = condense(name, data, k)
    growth = "" if larger is None else condense(name, larger, k)[0] / seconds
    # More neighbours in three features may keep a superset within the budget too.
    minimal = "no" if is_over_budget else "not promised" if k > 1 and data[0].shape[1] > 2 else "yes"
    return [seconds / peer, growth, kept, minimal]


def search(data: Data) -> None:
    KDTree(data[0]).query(data[0], 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", type=Path, help="a Python file with make(name, rows, features)")
    parser.add_argument("--rows", type=int, default=20_000, help="of each shape; growth is for ten times as many")
    parser.add_argument("--data", type=Path, help="a folder with the public files")
    parser.add_argument("--arrays", type=Path, nargs="*", default=[], help=".npz files with X and y")
    parser.add_argument("--neighbors", type=int, nargs="*", default=[1, 5], help="the values of k")
    parser.add_argument("--only", nargs="*", help="the names of some inputs")
    given = parser.parse_args()
    inputs = {name: data for name in FILES if len(FILES[name][1]) <= 3 and (data := read(given.data, name))}
    inputs |= arrays(given.arrays) | shapes(given.shapes, given.rows)
    larger = shapes(given.shapes, 10 * given.rows)
    columns = (title for k in given.neighbors for title in (f"k = {k}: time", "growth", "kept", "minimal"))
    heading("input", "rows", *columns)
    for name, data in inputs.items():
        if name in (given.only or inputs):
            peer = best_of(3, search, data)[0]
            results = (cells(name, data, larger.get(name), k, peer) for k in given.neighbors)
            row(name, len(data[1]), *(cell for result in results for cell in result))


if __name__ == "__main__":
    main()
