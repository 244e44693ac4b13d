"""What the Python benchmarks share: inputs, a clock and Markdown tables."""

import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import Delaunay

Data: TypeAlias = tuple[NDArray[np.float64], NDArray[np.int64]]
T = TypeVar("T")

# The file, its features and its label, by position.
FILES = {
    "cluto-t7-10k": ("cluto-t7-10k.arff", [0, 1], 2),
    "s-set1": ("s-set1.arff", [0, 1], 2),
    "D31": ("D31.arff", [0, 1], 2),
    "banana": ("banana.dat", [0, 1], 2),
    "housing": ("housing.csv", [0, 1], 9),
    "Skin_NonSkin": ("Skin_NonSkin.txt.gz", [0, 1, 2], 3),
    "umap": ("mnist_umap_NN_19_DISTMIN_1.0.csv", [0, 1, 2], 3),
    "haberman": ("haberman.csv", [0, 1, 2], 3),
    "cities15000": ("cities15000.csv.gz", [1, 2], 3),
    "cities15000 by zone": ("cities15000.csv.gz", [1, 2], 4),
    "phoneme": ("phoneme.csv.gz", list(range(5)), 5),
    "penbased": ("penbased.csv.gz", list(range(16)), 16),
    "segment": ("segment.csv.gz", list(range(19)), 19),
}
SHAPES = (
    *("ball", "groups", "onehot", "flag", "units", "rings", "shares", "directions", "scan", "terrain", "track"),
    *("complement", "total", "helix", "sentinel", "stamped", "skewed", "towns", "outposts", "ratings", "globe"),
)
# The numbers of features of the shapes that do not have both.
ONLY = {"onehot": (3,), "terrain": (3,), "globe": (2,)}


def family(name: str, rows: int, seed: int = 0) -> Data:
    """One of the planar families that `rectvis-testkit` defines."""
    rng = np.random.default_rng(seed)
    X, coin = rng.random((rows, 2)), rng.integers(0, 2, rows)
    if name == "blobs":
        return rng.normal(size=(rows, 2)) + 10.0 * coin[:, None], coin
    labels = {
        "disc": ((X - 0.5) ** 2).sum(axis=1) < 0.09,
        "checker": (X * 8).astype(int).sum(axis=1) % 2,
        "noise": coin,
    }
    return X, labels[name].astype(np.int64)


def ball(rows: int, features: int) -> Data:
    """Uniform rows. The three tenths nearest to the centre have a label of their own."""
    X = np.random.default_rng(0).random((rows, features))
    radius = ((X - 0.5) ** 2).sum(axis=1)
    return X, (radius < np.quantile(radius, 0.3)).astype(np.int64)


def globe(rows: int, seed: int = 0) -> NDArray[np.float64]:
    """Latitudes and longitudes in degrees, uniform on the sphere."""
    height, turn = np.random.default_rng(seed).uniform(-1, 1, (2, rows))
    return np.column_stack([np.degrees(np.arcsin(height)), 180 * turn])


def read(folder: Path | None, name: str) -> Data | None:
    """A public file, if the folder has it."""
    file, features, label = FILES[name]
    if folder is None or not (folder / file).exists():
        return None
    options: dict[str, Any] = {"sep": "\t"} if ".txt" in file else {"comment": "@"}
    options |= {"header": None, "dtype": str, "keep_default_na": False, "on_bad_lines": "skip"}
    rows = pd.read_csv(folder / file, names=range(5 if "cities" in file else label + 1), **options)
    X = rows[features].apply(pd.to_numeric, errors="coerce").dropna()
    return np.ascontiguousarray(X, np.float64), pd.factorize(rows[label][X.index].str.strip())[0]


def arrays(paths: list[Path]) -> dict[str, Data]:
    """The arrays X and y of some .npz files."""
    return {path.stem: (file["X"], file["y"]) for path in paths for file in [np.load(path)]}


def shapes(path: Path | None, rows: int) -> dict[str, Data]:
    """The `SHAPES` in two and three features, from a Python file with `make(name, rows, features)`."""
    if path is None:
        return {}
    make = runpy.run_path(str(path))["make"]
    named = ((name, features) for name in SHAPES for features in ONLY.get(name, (2, 3)))
    return {f"{name} {features}": make(name, rows, features) for name, features in named}


def queries(X: NDArray[np.float64], count: int, kind: str, seed: int = 1) -> NDArray[np.float64]:
    """`near` rows, by 1% of each feature's deviation; the `rows` as they are; or `uniform` in their box."""
    rng = np.random.default_rng(seed)
    if kind == "uniform":
        return rng.uniform(X.min(axis=0), X.max(axis=0), (count, X.shape[1]))
    rows = X[rng.integers(0, len(X), count)]
    return rows if kind == "rows" else rows + 0.01 * X.std(axis=0) * rng.normal(size=rows.shape)


def best_of(repeats: int, call: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    """The least time of some calls, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(rounds: int, calls: list[Callable[[], Any]], repeats: int = 1) -> list[float]:
    """The least time of each call. They take turns, so that a busy spell of the host meets them all."""
    times = [[best_of(repeats, call)[0] for call in calls] for _ in range(rounds)]
    return [float(least) for least in np.min(times, axis=0)]


def by_delaunay(X: NDArray[np.float64], y: NDArray[np.int64]) -> tuple[float, NDArray[np.intp]]:
    """The time that SciPy takes just to triangulate the distinct locations, and the rows that are thus needed."""
    locations, first, location = np.unique(X, axis=0, return_index=True, return_inverse=True)
    seconds, delaunay = best_of(1, Delaunay, locations)
    # A location whose rows disagree gets a label of its own.
    labels = y[first]
    mixed = np.unique(location[y != labels[location]])
    labels[mixed] = -1 - mixed
    corners = labels[delaunay.simplices]
    needed = np.unique(delaunay.simplices[corners.min(axis=1) != corners.max(axis=1)])
    distinct = np.unique(np.column_stack([location, y]), axis=0, return_index=True)[1]
    return seconds, np.sort(distinct[np.isin(location[distinct], needed)])


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---|" + "--:|" * (len(names) - 1))


def row(*cells: object) -> None:
    """Prints counts with separators, and other numbers to three digits."""
    shown = (
        f"{c:,}" if isinstance(c, int) else f"{float(f'{c:.3g}'):,g}" if isinstance(c, float) else c for c in cells
    )
    print("|", " | ".join(map(str, shown)), "|", flush=True)
