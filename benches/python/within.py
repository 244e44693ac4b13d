"""Condensation within a radius, beside imbalanced-learn. It takes four fifths of each file, and tries the rest."""

import argparse
from pathlib import Path

import numpy as np
from common import Data, best_of, heading, read, row
from imblearn.under_sampling import CondensedNearestNeighbour
from sklearn.neighbors import NearestNeighbors

import rectvis


def compare(name: str, data: Data) -> None:
    order = np.random.default_rng(0).permutation(len(data[1]))
    held_out, rows = np.split(order, [len(order) // 5])
    X, y, Q = data[0][rows], data[1][rows], data[0][held_out]
    gaps = NearestNeighbors(n_neighbors=1, algorithm="kd_tree").fit(X).kneighbors(Q)[0][:, 0]
    whole = rectvis.Classifier(X, y)

    def report(method: str, seconds: float, kept: np.ndarray, radius: float | None) -> None:
        reduced = rectvis.Classifier(X[kept], y[kept])
        changed, own = (reduced.predict(queries) != whole.predict(queries) for queries in (Q, X))
        covered = "" if radius is None else f"{(gaps <= radius).mean():.0%}"
        assert radius is None or not (own.any() or changed[gaps < radius].any()), "the guarantee is broken"
        shares = (f"{share:.1%}" for share in (changed.mean(), own.mean()))
        row(name, method, f"{len(kept) / len(y):.1%}", covered, *shares, seconds * 1e3)

    sampler = CondensedNearestNeighbour(random_state=0)
    report("CNN", best_of(1, sampler.fit_resample, X, y)[0], sampler.sample_indices_, None)
    for radius in (0.0, *(float(f"{gap:.2g}") for gap in np.quantile(gaps, [0.25, 0.5, 0.9]))):
        report(f"R = {radius:g}", *best_of(3, rectvis.condense, X, y, within=radius, threads=2), radius)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder with the public files")
    folder = parser.parse_args().data
    heading("input", "method", "rows kept", "held-out covered", "held-out changed", "own rows changed", "ms")
    for name in ("phoneme", "penbased", "segment"):
        if (data := read(folder, name)) is not None:
            compare(name, data)


if __name__ == "__main__":
    main()
