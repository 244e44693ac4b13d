"""Euclidean condensation in more than two features, beside SciPy's Delaunay and imbalanced-learn."""

import argparse
from pathlib import Path

import numpy as np
from common import ball, best_of, by_delaunay, heading, read, row
from imblearn.under_sampling import CondensedNearestNeighbour
from sklearn.datasets import load_digits

import rectvis


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with Skin_NonSkin.txt.gz")
    skin = read(parser.parse_args().data, "Skin_NonSkin")
    inputs = [("ball", ball(100_000, 3)), ("Skin_NonSkin", skin), ("ball", ball(2000, 6))]
    heading("input", "rows", "features", "kept", "rectvis, ms", "rival", "its ms", "ratio")
    for name, (X, y) in ((name, data) for name, data in inputs if data is not None):
        (ours, kept), (theirs, needed) = best_of(3, rectvis.condense, X, y, threads=2), by_delaunay(X, y)
        # On a lattice, a triangulation also joins cells that share no wall.
        assert np.array_equal(kept, needed) if name == "ball" else rectvis.verify(X, y, kept)
        row(name, *X.shape, len(kept), ours * 1e3, "Delaunay", theirs * 1e3, theirs / ours)
    X, y = load_digits(return_X_y=True)
    ours, kept = best_of(3, rectvis.condense, X, y, threads=2)
    theirs = best_of(1, CondensedNearestNeighbour(random_state=0).fit_resample, X, y)[0]
    row("digits", *X.shape, len(kept), ours * 1e3, "CNN", theirs * 1e3, theirs / ours)


if __name__ == "__main__":
    main()
