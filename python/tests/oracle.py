"""Inputs, and the definitions by brute force."""

import numpy as np


def tied(rng, rows, features=2, side=8, labels=3):
    """Whole coordinates on a small lattice, labelled mostly by region."""
    X = rng.integers(0, side, (rows, features))
    centres = rng.random((labels, features)) * side
    y = ((X[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    noisy = rng.choice(rows, min(rows // 10, 10), replace=False)
    y[noisy] = rng.integers(0, labels, len(noisy))
    return X, y


def disc(rng, rows, features=2):
    X = rng.random((rows, features))
    return X, (((X - 0.5) ** 2).sum(axis=1) < 0.045 * features).astype(np.int64)


def facing(rng, rows):
    """Two antichains in full view of each other."""
    along, y = rng.permutation(rows) / rows, np.arange(rows) % 2
    return np.column_stack([along, 1 - along]) + 2.0 * y[:, None], y


def sees(X, p, q, rectangle):
    low, high = np.minimum(p, q), np.maximum(p, q)
    inside = (low <= X) & (high >= X) if rectangle == "closed" else (low < X) & (high > X)
    return not (inside.all(axis=1) & (p != X).any(axis=1) & (q != X).any(axis=1)).any()


def graph(X, rectangle):
    return [[i, j] for i in range(len(X)) for j in range(i + 1, len(X)) if sees(X, X[i], X[j], rectangle)]


def nearest_labels(X, y, queries, metric):
    """For each query and label, whether the label is at the nearest distance. Exact for small integers."""
    gaps = np.abs(queries[:, None] - X)
    distances = {"euclidean": (gaps**2).sum(axis=2), "manhattan": gaps.sum(axis=2), "chebyshev": gaps.max(axis=2)}[
        metric
    ]
    nearest = distances == distances.min(axis=1, keepdims=True)
    return np.column_stack([nearest[:, y == label].any(axis=1) for label in range(64)])
