"""The options that the operations share."""

import operator
from typing import Literal, NamedTuple, TypeAlias

Rectangle: TypeAlias = Literal["closed", "open"]
Algorithm: TypeAlias = Literal["auto", "instance-optimal", "merge"]
Metric: TypeAlias = Literal["euclidean", "manhattan", "chebyshev"]


class Settings(NamedTuple):
    """What the native module reads. It checks the names."""

    threads: int
    rectangle: str
    algorithm: str


def settings(threads: int | None, rectangle: str = "closed", algorithm: str = "auto") -> Settings:
    if threads is not None and operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all cores, not {threads}")
    return Settings(threads or 0, str(rectangle), str(algorithm))
