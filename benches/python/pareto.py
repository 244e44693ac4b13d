"""Pareto fronts and ranks on one thread, as shares of moocore's time."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from common import FILES, best_of, heading, in_turns, read, row, shapes
from numpy.typing import NDArray

import rectvis


def shell(rows: int, features: int) -> NDArray[np.float64]:
    """Rows on a sphere, in one orthant. All are on the front."""
    X = np.abs(np.random.default_rng(0).normal(size=(rows, features)))
    return X / np.linalg.norm(X, axis=1, keepdims=True)


def normal(rows: int, features: int) -> NDArray[np.float64]:
    return np.random.default_rng(0).normal(size=(rows, features))


def compare(X: NDArray[np.float64], ranks: bool) -> tuple[int, float, float]:
    """The size of the front or the number of ranks, our milliseconds, and our share of moocore's time."""
    ours: Any = partial(rectvis.pareto_ranks if ranks else rectvis.pareto, X, threads=1)
    theirs = partial(moocore.pareto_rank, X) if ranks else partial(moocore.is_nondominated, X, keep_weakly=True)
    found, (seconds, expected) = ours(), best_of(1, theirs)
    assert np.array_equal(found, expected if ranks else np.flatnonzero(expected)), "the results differ"
    own, peer = in_turns(1 if seconds > 2 else 3 if seconds > 0.05 else 20, [ours, theirs])
    return int(found.max()) + 1 if ranks else len(found), own * 1e3, own / peer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the public files")
    parser.add_argument("--shapes", type=Path, help="a Python file that makes the shapes")
    arguments = parser.parse_args()
    heading("job", "rows", "2 features: answer, ms, share", "3", "5", "10")
    jobs = [("front", normal, 1_000_000), ("front", shell, 30_000), ("ranks", normal, 30_000), ("ranks", normal, 200)]
    for job, make, rows in jobs:
        found = (compare(make(rows, features), job == "ranks") for features in (2, 3, 5, 10))
        row(f"{job}, {make.__name__}", rows, *(f"{size:,}, {ms:.3g}, {share:.2g}" for size, ms, share in found))

    heading("input", "rows", "features", "front", "ms", "share", "ranks", "ms", "share")
    files = {name: data for name in FILES if (data := read(arguments.data, name))}
    for name, (X, _) in (files | shapes(arguments.shapes, 30_000)).items():
        row(name, *X.shape, *compare(X, False), *compare(X, True))


if __name__ == "__main__":
    main()
