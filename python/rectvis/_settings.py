"""The options that the operations share."""

import math
import numbers
import operator
import sys
from typing import Literal, NamedTuple, TypeAlias

Rectangle: TypeAlias = Literal["closed", "open"]
Algorithm: TypeAlias = Literal["auto", "instance-optimal", "merge"]
Conflicts: TypeAlias = Literal["keep", "commonest"]
Weights: TypeAlias = Literal["uniform", "distance"]
Metric: TypeAlias = Literal[
    "euclidean",
    "manhattan",
    "chebyshev",
    "great-circle",
    "haversine",
    # scikit-learn's other spellings
    "l1",
    "cityblock",
    "l2",
    "infinity",
    "minkowski",
    "p",
]

SPHERICAL = ("great-circle", "haversine")
_SPELLINGS = {"l1": "manhattan", "cityblock": "manhattan", "l2": "euclidean", "infinity": "chebyshev"}
_POWERS = {1: "manhattan", 2: "euclidean", math.inf: "chebyshev"}


class Settings(NamedTuple):
    """What the native module reads. It checks the names."""

    threads: int
    rectangle: str
    algorithm: str
    neighbors: int
    within: float | None
    conflicts: str
    weights: str


def settings(
    threads: int | None,
    rectangle: str = "closed",
    algorithm: str = "auto",
    *,
    n_neighbors: int = 1,
    within: float | None = None,
    conflicts: str = "keep",
    weights: str = "uniform",
) -> Settings:
    if not isinstance(n_neighbors, numbers.Integral):
        raise TypeError(f"n_neighbors must be a whole number, not {n_neighbors!r}")
    if not 1 <= n_neighbors <= sys.maxsize:
        raise ValueError(f"n_neighbors must be from 1 to the number of rows, not {n_neighbors}")
    if within is not None and not isinstance(within, numbers.Real):
        raise TypeError(f"within must be a distance, or None for every query, not {within!r}")
    radius = None if within is None else float(within)
    return Settings(
        thread_count(threads), str(rectangle), str(algorithm), int(n_neighbors), radius, str(conflicts), str(weights)
    )


def thread_count(threads: int | None) -> int:
    """For the native module, where 0 means one for each core."""
    if threads is not None and operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")
    return threads or 0


def metric_name(metric: str, p: float = 2) -> str:
    """Our name for one of scikit-learn's. As there, only "minkowski" reads `p`."""
    if metric not in ("minkowski", "p"):
        return _SPELLINGS.get(str(metric), str(metric))
    if p not in _POWERS:
        raise ValueError(f"metric={metric!r} works with p of 1, 2 or infinity, not {p!r}")
    return _POWERS[p]
