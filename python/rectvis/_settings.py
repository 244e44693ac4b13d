"""The options that the operations share."""

import math
import numbers
import operator
import sys
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from ._warnings import warn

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
    "cosine",
    # scikit-learn's other spellings
    "l1",
    "cityblock",
    "l2",
    "infinity",
    "minkowski",
    "p",
]

# The default must read "euclidean", and yet give way to `p`, which a "euclidean" that the caller wrote does not.
# scikit-learn allows no subclass of str as a default, so this one is told by identity. `clone` keeps that.
DEFAULT_METRIC = cast(Metric, "".join(["euclid", "ean"]))

# The metrics of the sphere, with the latitude of the north pole.
POLES = {"great-circle": 90.0, "haversine": math.pi / 2}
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
    all_rows: bool
    sample_weight: Any = None
    class_weight: str | list[float] | None = None


def settings(
    threads: int | None,
    rectangle: str = "closed",
    algorithm: str = "auto",
    *,
    n_neighbors: int = 1,
    within: float | None = None,
    conflicts: str = "keep",
    weights: str = "uniform",
    all_rows: bool = False,
) -> Settings:
    k = neighbor_count(n_neighbors)
    if all_rows not in (False, True):
        raise TypeError(f"all_rows must be True or False, not {all_rows!r}")
    if within is not None and not isinstance(within, numbers.Real):
        raise TypeError(f"within must be a distance, or None for every query, not {within!r}")
    radius = None if within is None else float(within)
    return Settings(
        thread_count(threads), str(rectangle), str(algorithm), k, radius, str(conflicts), str(weights), bool(all_rows)
    )


def neighbor_count(n_neighbors: int) -> int:
    if type(n_neighbors) is not int and not isinstance(n_neighbors, numbers.Integral):
        raise TypeError(f"n_neighbors must be a whole number, not {n_neighbors!r}")
    if not 1 <= n_neighbors <= sys.maxsize:
        raise ValueError(f"n_neighbors must be from 1 to the number of rows, not {n_neighbors}")
    return int(n_neighbors)


def thread_count(threads: int | None) -> int:
    """For the native module, where 0 means one for each core."""
    if threads is not None and operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")
    return threads or 0


def metric_name(metric: str, p: float | None = 2) -> str:
    """Our name for one of scikit-learn's. As there, `p` chooses the metric unless one is named."""
    name = named_metric(metric, p)
    if name is None:
        raise ValueError(f"the Minkowski metric works with p of 1, 2 or infinity, not {p!r}")
    if p is not None and p != 2 and _POWERS.get(p) != name:
        warn(f"p={p!r} has no effect with metric={metric!r}; to choose the metric by p, leave metric out")
    return name


def named_metric(metric: str, p: float | None) -> str | None:
    """The same without a word; None for a power that is not supported."""
    if metric is DEFAULT_METRIC or metric in ("minkowski", "p"):
        return _POWERS.get(2 if p is None else p)
    return _SPELLINGS.get(str(metric), str(metric))
